"""How many walkers to launch, and in what blocks. Pure arithmetic, so it is tested anywhere."""

from typing import NamedTuple

from cpu.native.blueprint import round_up
from gpu.kernels.lanes import LANES

_WARPS_A_BLOCK = 4
_REGISTER_UNIT = 8
_SCHEDULERS = 4  # each has a quarter of a multiprocessor's registers
_SHARED_RESERVED_A_BLOCK = 1024
_MOST_BLOCKS = 16  # that every architecture allows on a multiprocessor
# More walkers of a thread each would only share the same caches and slow every walk.
_MOST_THREAD_WALKERS = 256
_ITEMS_A_BLOCK = 256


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
    """What one walker needs. `staged_bytes` are its part of shared memory."""

    by_warps: bool
    registers: int
    state_bytes: int
    staged_bytes: int


class Plan(NamedTuple):
    """`occupancy` is the part of a multiprocessor's threads that can be resident. Walkers that
    cannot all be resident at once run in `waves`."""

    walkers: int
    blocks: int
    threads_a_block: int
    staged_bytes: int
    occupancy: float
    short_of_memory: bool
    waves: int = 1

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
    warps_a_block = min(_WARPS_A_BLOCK, resident)
    if staged := walker.staged_bytes:
        # Smaller blocks leave less of the shared memory over, but each takes a reserve.
        sizes = range(1, min(warps_a_block, device.shared_bytes_a_block // staged) + 1)
        fitting = {n: device.shared_bytes // (n * staged + _SHARED_RESERVED_A_BLOCK) for n in sizes}
        by_size = {n: min(fitting[n], resident // n, _MOST_BLOCKS) * n for n in sizes}
        resident, warps_a_block = max((count, n) for n, count in by_size.items())
    each = resident if walker.by_warps else min(resident * LANES, _MOST_THREAD_WALKERS)
    asked = wanted or max(round(each * device.multiprocessors * share), 1)
    walkers = min(asked, memory // walker.state_bytes)
    warps = walkers if walker.by_warps else -(-walkers // LANES)
    # Small blocks spread a few walkers over all the multiprocessors.
    warps_a_block = max(min(warps_a_block, warps // device.multiprocessors), 1)
    occupancy = resident * LANES / device.threads
    blocks = -(-warps // warps_a_block)
    waves = -(-warps // max(round(resident * device.multiprocessors * share), 1))
    return Plan(walkers, blocks, warps_a_block * LANES, staged, occupancy, walkers < asked, waves)


def plan_items(count: int, device: DeviceProperties) -> Plan:
    """A thread for each item, or as many as can be resident. `walkers` counts the threads."""
    threads = min(_ITEMS_A_BLOCK, device.threads)
    blocks = min(-(-count // threads), device.multiprocessors * (device.threads // threads))
    return Plan(blocks * threads, blocks, threads, 0, 1.0, False)
