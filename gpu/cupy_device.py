"""A real GPU. CuPy makes the calls to CUDA, and loads the cubins that numba-cuda built.

Nothing here makes CuPy compile a kernel. Its memory pool and its default stream are not used
either, since they belong to the program that calls us.
"""

import ctypes
import functools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import cupy
import numpy as np
from cupy.cuda import runtime
from numpy.typing import NDArray

from flocksat.cpu.native.kernel import Kernel
from flocksat.gpu import driver
from flocksat.gpu.cubins import request_cubin
from flocksat.gpu.cuda_thread import CudaThread
from flocksat.gpu.device import DeviceError, Launch
from flocksat.gpu.kernels.entry import ENTRY
from flocksat.gpu.patience import TIMEOUT_VARIABLE, Patience, timeout_seconds
from flocksat.gpu.planner import DeviceProperties, Plan

F = TypeVar("F", bound=Callable[..., Any])
_OUT_OF_MEMORY, _NOT_READY = 2, 600  # cudaError_t
_UUID_BYTES = 16
_ALL_SHARED, _AS_NEEDED = 100, -1  # carve-outs, in percent
# A launch may have to wait for each one before it, and a wave for each one before it.
_SECONDS_A_LAUNCH, _SECONDS_A_WAVE = 0.1, 0.01
# A slice that is told to stop takes a millisecond.
_PART_ONCE_STOPPED = 0.2


def identities() -> Iterator[str]:
    for number in range(runtime.getDeviceCount()):
        # The parts of a MIG device share a bus id, and CuPy may cut a UUID at a zero byte.
        uuid = runtime.getDeviceProperties(number)["uuid"][:_UUID_BYTES]
        yield f"{runtime.deviceGetPCIBusId(number)} {uuid.hex()}"


def _in_cuda(method: F) -> F:
    """Run on the device's own thread. Any failure but a lack of memory retires the device."""

    def attempt(self: "CupyDevice", arguments: Any) -> Any:
        self.require_health()
        try:
            return method(self, *arguments)
        except (runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError) as error:
            if error.status == _OUT_OF_MEMORY:
                raise MemoryError("the GPU is out of memory") from None
            self.retire(str(error))

    @functools.wraps(method)
    def call(self: "CupyDevice", *arguments: Any) -> Any:
        self.require_health()
        try:
            return self.thread.call(lambda: attempt(self, arguments))
        except TimeoutError:
            self.retire_as_hung("a call to its driver")

    return cast(F, call)


class CupyDevice:
    def __init__(self, number: int) -> None:
        self.number = number
        self.trouble: str | None = None
        self._timeout = timeout_seconds()
        self.thread = CudaThread(f"gpu {number}", self._timeout)
        self._kernels: dict[type[Kernel], Any] = {}
        self._idle_streams: list[Any] = []
        self._busy_streams: set[Any] = set()
        self.properties = self.thread.call(self._open, may_be_slow=True)
        # Never torn down: on a failed device CuPy's destructors print errors, or wait for ever.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self))

    def _open(self) -> DeviceProperties:
        driver.make_context(self.number)
        runtime.setDevice(self.number)
        self._copies = cupy.cuda.Stream(non_blocking=True)
        described = runtime.getDeviceProperties(self.number)
        limits = (
            runtime.cudaDevAttrMaxThreadsPerMultiProcessor,
            runtime.cudaDevAttrMaxBlocksPerMultiprocessor,
            runtime.cudaDevAttrMaxRegistersPerMultiprocessor,
            runtime.cudaDevAttrMaxSharedMemoryPerMultiprocessor,
            runtime.cudaDevAttrMaxSharedMemoryPerBlockOptin,
            runtime.cudaDevAttrReservedSharedMemoryPerBlock,
        )
        return DeviceProperties(
            described["name"].decode(errors="replace"),
            (described["major"], described["minor"]),
            runtime.deviceGetAttribute(runtime.cudaDevAttrMultiProcessorCount, self.number),
            1000 * runtime.deviceGetAttribute(runtime.cudaDevAttrClockRate, self.number),
            *(runtime.deviceGetAttribute(limit, self.number) for limit in limits),
        )

    def require_health(self) -> None:
        if self.trouble:
            raise DeviceError(self.trouble)

    def retire(self, cause: str) -> NoReturn:
        self.trouble = self.trouble or cause
        raise DeviceError(self.trouble)

    def retire_as_hung(self, what: str) -> NoReturn:
        self.retire(f"{what} has hung; if the GPU is only slow, raise {TIMEOUT_VARIABLE}")

    @_in_cuda
    def free_memory(self) -> int:
        return int(runtime.memGetInfo()[0])

    @_in_cuda
    def allocate(self, size: int) -> int:
        address: int = runtime.malloc(max(size, 1))
        runtime.memsetAsync(address, 0, size, self._copies.ptr)
        self._copies.synchronize()  # the kernels' streams do not wait for it
        return address

    @_in_cuda
    def release(self, addresses: Sequence[int]) -> None:
        for address in addresses:
            runtime.free(address)

    @_in_cuda
    def write(self, address: int, array: NDArray[Any], start: int = 0) -> None:
        array = np.ascontiguousarray(array)
        self._copy(address + start, array.ctypes.data, array.nbytes, runtime.memcpyHostToDevice)

    @_in_cuda
    def read(self, address: int, start: int, size: int) -> NDArray[np.uint8]:
        array = np.empty(size, np.uint8)
        self._copy(array.ctypes.data, address + start, size, runtime.memcpyDeviceToHost)
        return array

    def _copy(self, target: int, source: int, size: int, direction: int) -> None:
        runtime.memcpyAsync(target, source, size, direction, self._copies.ptr)
        self._copies.synchronize()

    def request(self, cls: type[Kernel]) -> Future[bytes]:
        return request_cubin(cls, self.properties.architecture)

    def _kernel(self, cls: type[Kernel]) -> Any:
        if cls not in self._kernels:
            self._load(cls, self.request(cls).result())
        return self._kernels[cls]

    @_in_cuda
    def _load(self, cls: type[Kernel], cubin: bytes) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "walk.cubin")
            path.write_bytes(cubin)
            kernel = self._kernels.get(cls) or cupy.RawModule(path=str(path)).get_function(ENTRY)
        room = self.properties.shared_bytes_a_block - kernel.shared_size_bytes
        kernel.max_dynamic_shared_size_bytes = room
        self._kernels[cls] = kernel

    def registers(self, cls: type[Kernel]) -> int:
        return self._registers(self._kernel(cls))

    @_in_cuda
    def _registers(self, kernel: Any) -> int:
        return int(kernel.num_regs)

    def launch(self, cls: type[Kernel], plan: Plan, *calls: Sequence[int]) -> Launch:
        stream = self._start(self._kernel(cls), plan, calls)
        queueing = _SECONDS_A_LAUNCH * len(self._busy_streams) + _SECONDS_A_WAVE * plan.waves
        patience = Patience(self._timeout + queueing)
        once_stopped: Patience | None = None
        is_running = True

        def has_ended(is_stopped: bool = False) -> bool:
            nonlocal is_running, once_stopped
            if is_stopped and not once_stopped:
                once_stopped = Patience(_PART_ONCE_STOPPED * self._timeout + queueing)
            is_running = is_running and not self._has_drained(stream)
            if is_running and (once_stopped or patience).has_run_out():
                self.retire_as_hung("a kernel")
            return not is_running

        return has_ended

    @_in_cuda
    def _start(self, kernel: Any, plan: Plan, calls: Sequence[Sequence[int]]) -> Any:
        # On a stream of its own, a launch waits for no other, and holds up no copy.
        idle = self._idle_streams
        stream = idle.pop() if idle else cupy.cuda.Stream(non_blocking=True)
        self._busy_streams.add(stream)
        kernel.preferred_shared_memory_carveout = _ALL_SHARED if plan.shares_device else _AS_NEEDED
        for arguments in calls:
            kernel(
                (plan.blocks,),
                (plan.threads_a_block,),
                tuple(map(np.int64, arguments)),
                shared_mem=plan.shared_bytes_a_block,
                stream=stream,
            )
        return stream

    @_in_cuda
    def _has_drained(self, stream: Any) -> bool:
        # `Stream.done` would answer a fault with False for ever.
        if (status := runtime.streamQuery(stream.ptr)) == _NOT_READY:
            return False
        if status:
            raise runtime.CUDARuntimeError(status)
        self._busy_streams.remove(stream)
        self._idle_streams.append(stream)
        return True
