"""The emulator as a FlockSAT device, without CuPy in between. A launch ends before it returns."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.architectures import ARCHITECTURES, REGISTERS
from emulator.cubin import Cubin, read_cubin
from emulator.device import EmulatedGpu
from emulator.ptx import Program, decode
from flocksat.cpu.native.kernel import Kernel
from flocksat.gpu.cubins import request_cubin
from flocksat.gpu.device import Launch
from flocksat.gpu.planner import DeviceProperties, Plan


def _properties(name: str, architecture: tuple[int, int], multiprocessors: int) -> DeviceProperties:
    holds = ARCHITECTURES[architecture]
    places = holds.threads, holds.blocks, REGISTERS
    shared = holds.shared_bytes, holds.shared_bytes_a_block, holds.reserved_bytes
    return DeviceProperties(name, architecture, multiprocessors, holds.hertz, *places, *shared)


T4 = _properties("T4", (7, 5), 40)
A100 = _properties("A100", (8, 0), 108)
H100 = _properties("H100", (9, 0), 132)


class DirectDevice:
    number = 0

    def __init__(self, gpu: EmulatedGpu, properties: DeviceProperties = H100) -> None:
        self.gpu, self.properties = gpu, properties
        self.trouble: str | None = None
        self.programs: dict[type[Kernel], Program] = {}
        self._blocks: dict[int, NDArray[np.uint8]] = {}

    def free_memory(self) -> int:
        return 40 << 30

    def allocate(self, size: int) -> int:
        address, block = self.gpu.allocate(size)
        self.gpu.fill(block, 0)
        self._blocks[address] = block
        return address

    def release(self, addresses: Sequence[int]) -> None:
        for address in addresses:
            del self._blocks[address]
            self.gpu.free(address)

    def bytes_at(self, address: int) -> NDArray[np.uint8]:
        return self._blocks[address]

    def write(self, address: int, array: NDArray[Any], start: int = 0) -> None:
        self._blocks[address][start : start + array.nbytes] = array.reshape(-1).view(np.uint8)

    def read(self, address: int, start: int, size: int) -> NDArray[np.uint8]:
        return self._blocks[address][start : start + size].copy()

    def request(self, cls: type[Kernel]) -> Future[bytes]:
        return request_cubin(cls, self.properties.architecture)

    def cubin(self, cls: type[Kernel]) -> Cubin:
        return read_cubin(self.request(cls).result())

    def registers(self, cls: type[Kernel]) -> int:
        return self.cubin(cls).registers

    def launch(self, cls: type[Kernel], plan: Plan, *calls: Sequence[int]) -> Launch:
        if cls not in self.programs:
            self.programs[cls] = decode(self.cubin(cls).ptx)
        shape = plan.blocks, plan.threads_a_block
        for arguments in calls:
            self.gpu.launch(self.programs[cls], *shape, arguments, plan.shared_bytes_a_block)
        return lambda is_stopped=False: True
