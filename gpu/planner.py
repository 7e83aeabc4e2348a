"""How many walkers to launch, and in what blocks. Pure arithmetic, so it is tested anywhere."""

from typing import NamedTuple

from cpu.native.blueprint import round_up
from gpu.kernels.lanes import LANES

_WARPS_A_BLOCK = 4
_REGISTER_UNIT = 8
_SCHEDULERS = 4  # each has a quarter of a multiprocessor's registers
_SHARED_RESERVED_A_BLOCK = 1024
# Staging is not worth running fewer walkers than this on a multiprocessor.
_FEWEST_STAGED = 4
# More walkers of a thread each would only share the same caches and slow every walk.
_MOST_THREAD_WALKERS = 256


class DeviceProperties(NamedTuple):
    """All but the first three are for one multiprocessor."""

    name: str
    architecture: tuple[int, int]
    multiprocessors: int
    threads: int
    registers: int
    shared_bytes: int
    shared_bytes_a_block: int


class Footprint(NamedTuple):
    """What one walker needs."""

    by_warps: bool
    registers: int
    state_bytes: int
    staged_bytes: int


class Plan(NamedTuple):
    """`occupancy` is the part of a multiprocessor's threads that can be resident."""

    walkers: int
    blocks: int
    threads_a_block: int
    staged_bytes: int
    occupancy: float
    short_of_memory: bool

    @property
    def shared_bytes_a_block(self) -> int:
        return self.staged_bytes * self.threads_a_block // LANES


def plan_launch(
    walker: Footprint,
    device: DeviceProperties,
    memory: int,
    share: float = 1.0,
    wanted: int | None = None,
) -> Plan:
    """`wanted` walkers, or enough to fill `share` of the device, within `memory` bytes."""
    registers_a_warp = round_up(walker.registers, _REGISTER_UNIT) * LANES
    by_registers = device.registers // _SCHEDULERS // registers_a_warp * _SCHEDULERS
    resident = min(by_registers, device.threads // LANES)
    warps_a_block, staged = min(_WARPS_A_BLOCK, resident), 0
    if walker.by_warps:
        for warps in warps_a_block, 1:
            block_bytes = warps * walker.staged_bytes
            fitting = device.shared_bytes // (block_bytes + _SHARED_RESERVED_A_BLOCK) * warps
            if block_bytes <= device.shared_bytes_a_block and fitting >= min(
                _FEWEST_STAGED, resident
            ):
                warps_a_block, staged, resident = warps, walker.staged_bytes, min(resident, fitting)
                break
    each = resident if walker.by_warps else min(resident * LANES, _MOST_THREAD_WALKERS)
    asked = wanted or max(round(each * device.multiprocessors * share), 1)
    walkers = min(asked, memory // walker.state_bytes)
    warps = walkers if walker.by_warps else -(-walkers // LANES)
    # Small blocks spread a few walkers over all the multiprocessors.
    warps_a_block = max(min(warps_a_block, warps // device.multiprocessors), 1)
    occupancy = resident * LANES / device.threads
    blocks = -(-warps // warps_a_block)
    return Plan(walkers, blocks, warps_a_block * LANES, staged, occupancy, walkers < asked)
