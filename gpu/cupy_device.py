"""A real GPU. CuPy owns its memory and streams, and loads the cubins that numba-cuda built.

CuPy only allocates, copies and launches here: nothing makes it compile a kernel of its own.
"""

import functools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import cupy
import numpy as np
from cupy.cuda import runtime
from numpy.typing import NDArray

from cpu.native.kernel import Kernel
from gpu.cubins import request_cubin
from gpu.device import Launch
from gpu.kernels.entry import ENTRY
from gpu.planner import DeviceProperties, Plan

F = TypeVar("F", bound=Callable[..., Any])
_NOT_READY = 600  # cudaErrorNotReady
_UUID_BYTES = 16


def identities() -> Iterator[str]:
    for number in range(runtime.getDeviceCount()):
        # The parts of a MIG device share a bus id, and CuPy cuts a UUID at its first zero byte.
        uuid = runtime.getDeviceProperties(number)["uuid"][:_UUID_BYTES]
        yield f"{runtime.deviceGetPCIBusId(number)} {uuid.hex()}"


def _on_own_thread(method: F) -> F:
    """CUDA's current device belongs to a thread, so a caller's is never disturbed. And Python
    waits for an executor's thread at exit, so CuPy is never torn down in mid-call."""

    @functools.wraps(method)
    def call(self: "CupyDevice", *arguments: Any) -> Any:
        return self.thread.submit(method, self, *arguments).result()

    return cast(F, call)


class CupyDevice:
    def __init__(self, number: int) -> None:
        self.number = number
        self.thread = ThreadPoolExecutor(1, f"gpu {number}")
        self._arrays: dict[int, Any] = {}
        self._kernels: dict[type[Kernel], Any] = {}
        self._idle_streams: list[Any] = []
        self.properties = self._open()

    @_on_own_thread
    def _open(self) -> DeviceProperties:
        attributes = cupy.cuda.Device(self.number).use().attributes
        described = runtime.getDeviceProperties(self.number)
        return DeviceProperties(
            described["name"].decode(errors="replace"),
            (described["major"], described["minor"]),
            attributes["MultiProcessorCount"],
            attributes["MaxThreadsPerMultiProcessor"],
            attributes["MaxRegistersPerMultiprocessor"],
            attributes["MaxSharedMemoryPerMultiprocessor"],
            attributes["MaxSharedMemoryPerBlockOptin"],
        )

    @_on_own_thread
    def free_memory(self) -> int:
        return int(runtime.memGetInfo()[0])

    @_on_own_thread
    def allocate(self, size: int) -> int:
        array = cupy.zeros(max(size, 1), np.uint8)
        cupy.cuda.get_current_stream().synchronize()  # the kernels' streams do not wait for it
        self._arrays[array.data.ptr] = array
        return int(array.data.ptr)

    @_on_own_thread
    def release(self, addresses: Sequence[int]) -> None:
        for address in addresses:
            del self._arrays[address]
        cupy.get_default_memory_pool().free_all_blocks()

    @_on_own_thread
    def write(self, address: int, array: NDArray[Any]) -> None:
        self._arrays[address][: array.nbytes].set(array.reshape(-1).view(np.uint8))
        cupy.cuda.get_current_stream().synchronize()

    @_on_own_thread
    def read(self, address: int, start: int, size: int) -> NDArray[np.uint8]:
        return self._arrays[address][start : start + size].get()

    def request(self, cls: type[Kernel]) -> Future[bytes]:
        return request_cubin(cls, self.properties.architecture)

    def _kernel(self, cls: type[Kernel]) -> Any:
        if cls not in self._kernels:
            self._kernels[cls] = self._load(self.request(cls).result())
        return self._kernels[cls]

    @_on_own_thread
    def _load(self, cubin: bytes) -> Any:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "walk.cubin")
            path.write_bytes(cubin)
            kernel = cupy.RawModule(path=str(path)).get_function(ENTRY)
        room = self.properties.shared_bytes_a_block - kernel.shared_size_bytes
        kernel.max_dynamic_shared_size_bytes = room
        return kernel

    def registers(self, cls: type[Kernel]) -> int:
        return self._registers(self._kernel(cls))

    @_on_own_thread
    def _registers(self, kernel: Any) -> int:
        return int(kernel.num_regs)

    def launch(self, cls: type[Kernel], plan: Plan, *calls: Sequence[int]) -> Launch:
        running = [self._start(self._kernel(cls), plan, calls)]

        def has_ended() -> bool:
            if running and self._has_drained(running[0]):
                self._idle_streams.append(running.pop())
            return not running

        return has_ended

    @_on_own_thread
    def _start(self, kernel: Any, plan: Plan, calls: Sequence[Sequence[int]]) -> Any:
        # On a stream of its own, a launch waits for no other, and holds up no copy.
        idle = self._idle_streams
        stream = idle.pop() if idle else cupy.cuda.Stream(non_blocking=True)
        for arguments in calls:
            kernel(
                (plan.blocks,),
                (plan.threads_a_block,),
                tuple(map(np.int64, arguments)),
                shared_mem=plan.shared_bytes_a_block,
                stream=stream,
            )
        return stream

    @_on_own_thread
    def _has_drained(self, stream: Any) -> bool:
        # `Stream.done` would answer a fault with False for ever.
        if runtime.streamQuery(stream.ptr) == _NOT_READY:
            return False
        stream.synchronize()
        return True
