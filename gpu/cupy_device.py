"""A real GPU. CuPy owns its memory and streams, and loads the cubins that numba-cuda built."""

import functools
import importlib.metadata
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpu.native import workshop
from cpu.native.kernel import recipe_of
from cpu.walker import Walker
from gpu.device import DeviceError
from gpu.kernels.entry import ENTRY
from gpu.planner import Plan, Properties

try:
    import cupy
except ImportError as error:
    raise DeviceError(f"CuPy is installed but does not load: {error}".splitlines()[0]) from None

_cubins: dict[tuple[type[Walker], tuple[int, int]], Future[bytes]] = {}


def count_devices() -> tuple[int, str]:
    """The count, and why it is 0 if it is."""
    try:
        return cupy.cuda.runtime.getDeviceCount(), "none is visible"
    except RuntimeError as error:
        return 0, str(error)


class CupyDevice:
    def __init__(self, number: int) -> None:
        self.number = number
        self._device = cupy.cuda.Device(number)
        self._kernels: dict[type[Walker], tuple[Any, Any]] = {}
        attributes = self._device.attributes
        self.properties = Properties(
            cupy.cuda.runtime.getDeviceProperties(number)["name"].decode(errors="replace"),
            (attributes["ComputeCapabilityMajor"], attributes["ComputeCapabilityMinor"]),
            attributes["MultiProcessorCount"],
            attributes["MaxThreadsPerMultiProcessor"],
            attributes["MaxRegistersPerMultiprocessor"],
            attributes["MaxSharedMemoryPerMultiprocessor"],
            attributes["MaxSharedMemoryPerBlockOptin"],
        )

    def activate(self) -> None:
        self._device.use()

    def free_memory(self) -> int:
        cupy.get_default_memory_pool().free_all_blocks()
        return int(self._device.mem_info[0])

    def zeros(self, rows: int, words: int) -> Any:
        return cupy.zeros((rows, words), np.int64)

    def upload(self, array: NDArray[Any]) -> Any:
        return cupy.asarray(array, blocking=True)

    def download(self, array: Any) -> NDArray[Any]:
        return np.asarray(cupy.asnumpy(array))

    def address(self, array: Any) -> int:
        return int(array.data.ptr)

    def request(self, cls: type[Walker]) -> Future[bytes]:
        key = cls, self.properties.architecture
        if key not in _cubins:
            # A cubin runs only on drivers of its toolkit's major version.
            toolkit = [importlib.metadata.version(name) for name in ("numba-cuda", "cuda-bindings")]
            _cubins[key] = workshop.order("gpu.kernels.compiler", [recipe_of(cls), key[1]], toolkit)
        return _cubins[key]

    def _kernel_and_stream(self, cls: type[Walker]) -> tuple[Any, Any]:
        if cls not in self._kernels:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "walk.cubin")
                path.write_bytes(self.request(cls).result())
                kernel = cupy.RawModule(path=str(path)).get_function(ENTRY)
            kernel.max_dynamic_shared_size_bytes = (
                self.properties.shared_bytes_a_block - kernel.shared_size_bytes
            )
            # A blocking stream is ordered with the default one, where copies and reductions run.
            self._kernels[cls] = kernel, cupy.cuda.Stream(non_blocking=False)
        return self._kernels[cls]

    def registers(self, cls: type[Walker]) -> int:
        return int(self._kernel_and_stream(cls)[0].num_regs)

    def launch(
        self, cls: type[Walker], plan: Plan, arguments: Sequence[int]
    ) -> Callable[[], float]:
        kernel, stream = self._kernel_and_stream(cls)
        # Waiting on a blocking event sleeps, and unlike polling the stream it reports a fault.
        began, ended = cupy.cuda.Event(), cupy.cuda.Event(block=True)
        began.record(stream)
        kernel(
            (plan.blocks,),
            (plan.threads_a_block,),
            tuple(map(np.int64, arguments)),
            shared_mem=plan.shared_bytes_a_block,
            stream=stream,
        )
        ended.record(stream)

        def wait() -> float:
            ended.synchronize()
            return float(cupy.cuda.get_elapsed_time(began, ended)) / 1000

        return wait


@functools.cache
def open_device(number: int) -> CupyDevice:
    """One for the life of the process, so that a batch loads each kernel once."""
    return CupyDevice(number)
