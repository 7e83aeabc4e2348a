"""Everything but `launch`, for a tiny device whose arrays are numpy's."""

from concurrent.futures import Future
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpu.native.blueprint import host_address
from cpu.walker import Walker
from gpu.kernels.lanes import LANES
from gpu.planner import Properties


class HostMemory:
    def __init__(self, number: int = 0) -> None:
        self.number = number
        self.properties = Properties("CUDA simulator", (7, 5), 1, LANES, 1 << 16, 1 << 16, 48 << 10)

    def activate(self) -> None:
        pass

    def free_memory(self) -> int:
        return 1 << 30

    def zeros(self, rows: int, words: int) -> Any:
        return np.zeros((rows, words), np.int64)

    def upload(self, array: NDArray[Any]) -> Any:
        return array.copy()

    def download(self, array: Any) -> NDArray[Any]:
        return np.array(array)

    def address(self, array: Any) -> int:
        return host_address(array)

    def request(self, cls: type[Walker]) -> Future[bytes]:
        nothing_to_compile: Future[bytes] = Future()
        nothing_to_compile.set_result(b"")
        return nothing_to_compile

    def registers(self, cls: type[Walker]) -> int:
        return 128
