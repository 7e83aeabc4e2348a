"""The made-up driver refuses what a real one refuses, and is as late as a real one may be."""

import pytest

from tests.gpu.emulated import python_on_cards

pytestmark = pytest.mark.matrix

PRELUDE = """
        import ctypes, threading, time, cupy
        from cupy.cuda import driver, runtime
        from flocksat.gpu.cubins import request_cubin
        def status_of(call, *arguments):
            with pytest.raises((runtime.CUDARuntimeError, driver.CUDADriverError)) as caught:
                call(*arguments)
            return caught.value.status
        def load(folder, architecture=(9, 0)):
            cls = blueprint(UNSATISFIABLE, "probsat:gpu=thread", on_gpu=True).cls
            Path(folder, "k").write_bytes(request_cubin(cls, architecture).result())
            return cupy.RawModule(path=folder + "/k").get_function("walk")
        # With a count of 0 the kernel does nothing, and with 1 it writes to address 0.
        def launch(kernel, stream, count=0, threads=32, shared=0):
            arguments = tuple(np.array([0, 0, 0, 0, count, 0, 0, 0, 0, 0]))
            kernel((1,), (threads,), arguments, stream=stream, shared_mem=shared)
"""


def test_memory_and_devices():
    program = """
        cuda, number = ctypes.CDLL("libcuda.so.1"), ctypes.c_int()
        assert cuda.cuDeviceGet(ctypes.byref(number), 0) == 3, "before cuInit"
        assert (cuda.cuInit(1), cuda.cuInit(0)) == (1, 0)
        assert cuda.cuDeviceGet(ctypes.byref(number), 2) == 101
        assert cuda.cuModuleLoad(ctypes.byref(number), b"/") == 201, "with no context"
        assert (status_of(runtime.setDevice, 2), status_of(runtime.malloc, 1 << 31)) == (101, 2)

        one, other = (cupy.cuda.Stream(non_blocking=True) for _ in range(2))
        array = cupy.zeros(1000, np.uint8)
        assert array.get(one).all(), "the default stream's memset has not happened yet"
        assert not array.get().any()
        array.set(np.ones(1000, np.uint8), one)
        assert not array.get(other).any() and array.get(one).all()
        assert status_of(runtime.memsetAsync, array.data.ptr, 0, 1025, 0) == 1
        assert status_of(runtime.free, array.data.ptr + 1) == 1

        runtime.setDevice(1)
        assert status_of(one.synchronize) == 400, "it is another device's"
        (thread := threading.Thread(target=lambda: print(runtime.getDevice()))).start()
        thread.join()
        assert runtime.getDeviceProperties(1)["uuid"][:1] == b"\\xab"
    """
    assert python_on_cards(PRELUDE + program, [{}, {"uuid": "ab00" + "cd" * 14}]) == "0\n"


def test_launches_and_their_faults(tmp_path):
    program = f"""
        assert status_of(load, "{tmp_path}", (8, 0)) == 209
        kernel, stream = load("{tmp_path}"), cupy.cuda.Stream(non_blocking=True)
        assert status_of(launch, kernel, stream, 0, 2048) == 1
        assert status_of(launch, kernel, stream, 0, 32, 50_000) == 1
        assert status_of(launch, kernel, stream, 0, 1024) == 701
        launch(kernel, stream)
        assert status_of(stream.synchronize) == 214
        stream.synchronize()  # that error is not sticky
        launch(kernel, stream, 1)
        print(status_of(stream.synchronize), status_of(runtime.malloc, 8), flush=True)
        os._exit(0)
    """
    card = {"fails_at_launch": 1, "fails_with": 214}
    assert python_on_cards(PRELUDE + program, [card]) == "700 700\n"


@pytest.mark.parametrize(("architecture", "kilobytes"), [((8, 6), 99), ((9, 0), 227)])
def test_a_block_has_its_architectures_shared_memory(tmp_path, architecture, kilobytes):
    program = f"""
        kernel = load("{tmp_path}", {architecture})
        kernel.max_dynamic_shared_size_bytes = most = {kilobytes} << 10
        print(status_of(setattr, kernel, "max_dynamic_shared_size_bytes", most + 1))
    """
    assert python_on_cards(PRELUDE + program, [{"architecture": architecture}]) == "1\n"


def test_freeing_waits_for_a_hung_kernel_but_a_copy_does_not(tmp_path):
    program = f"""
        kernel, stream = load("{tmp_path}"), cupy.cuda.Stream(non_blocking=True)
        address = runtime.malloc(8)
        launch(kernel, stream)
        assert not cupy.zeros(8).get().any()
        (thread := threading.Thread(target=runtime.free, args=[address])).start()
        thread.join(0.5)
        print(runtime.streamQuery(stream.ptr), thread.is_alive(), flush=True)
        os._exit(0)
    """
    assert python_on_cards(PRELUDE + program, [{"hangs_at_launch": 1}]) == "600 True\n"


@pytest.mark.parametrize(
    ("start", "frozen"),
    [("runtime.getDeviceCount()", True), ("ctypes.CDLL('libcuda.so.1').cuInit(0)", False)],
)
def test_a_slow_start_keeps_the_gil_if_its_caller_does(start, frozen):
    program = f"""
        ticks = []
        def tick():
            while True:
                ticks.append(time.monotonic())
                time.sleep(0.01)
        threading.Thread(target=tick, daemon=True).start()
        {start}
        time.sleep(0.1)
        print(max(np.diff(ticks)) > 2.5)
    """
    assert python_on_cards(PRELUDE + program, [{"start_seconds": 3}]) == f"{frozen}\n"
