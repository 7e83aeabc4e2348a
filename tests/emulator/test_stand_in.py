"""The stand-in refuses what CuPy refuses, and is as late as CuPy may be."""

from tests.gpu.emulated import python_on_cards


def test_it_is_no_kinder_than_cupy():
    program = """
        import threading, cupy
        from cupy.cuda import runtime
        from emulator.cupy_stand_in.likeness import real

        with pytest.raises(KeyError):
            cupy.cuda.Device(0).attributes["ComputeCapabilityMajor"]
        for wrong_call in (
            lambda: cupy.cuda.Stream(blocking=False),
            lambda: cupy.RawModule(path=Path("walk.cubin")),
            lambda: runtime.getDeviceProperties("0"),
            lambda: np.asarray(cupy.zeros(4)),
            lambda: cupy.zeros(4).set(np.zeros(4, np.int8)),
        ):
            pytest.raises(TypeError, wrong_call)
        pytest.raises(ValueError, cupy.zeros(4).set, np.zeros(3))
        pytest.raises(real.cuda.memory.OutOfMemoryError, cupy.zeros, 1 << 28)
        pytest.raises(runtime.CUDARuntimeError, cupy.cuda.Device(2).use)

        array = cupy.zeros(1000, np.uint8)
        assert array._view.all(), "the memset has not happened yet"
        assert not array.get().any()
        cupy.cuda.Device(1).use()
        pytest.raises(ValueError, array.get)
        threading.Thread(target=lambda: print(runtime.getDevice())).start()
        assert runtime.getDevice() == 1

        cupy.zeros(1000, np.uint8).get()
        free, total = runtime.memGetInfo()
        cupy.get_default_memory_pool().free_all_blocks()
        assert (total - free, runtime.memGetInfo()[0]) == (1024, total)
        assert runtime.getDeviceProperties(1)["uuid"] == b"\\xab"
    """
    assert python_on_cards(program, [{}, {"uuid": "ab00" + "cd" * 14}]) == "0\n"
