"""How many walkers to launch, and in what blocks. Pure arithmetic, so it is tested anywhere."""

from typing import NamedTuple

from flocksat.cpu.native.blueprint import round_up
from flocksat.gpu.kernels.lanes import LANES

MOST_WARPS = 64  # on any multiprocessor
_WARPS_A_BLOCK = 4
_REGISTER_UNIT = 8
_SCHEDULERS = 4  # each has a quarter of a multiprocessor's registers
# More walkers of a thread each would only share the same caches and slow every walk.
_MOST_THREAD_WALKERS = 256
_ITEMS_A_BLOCK = 256


class DeviceProperties(NamedTuple):
    """`threads` and all after it are for one multiprocessor. Each block takes `reserved_bytes` of
    its shared memory besides its own."""

    name: str
    architecture: tuple[int, int]
    multiprocessors: int
    hertz: int
    threads: int
    blocks: int
    registers: int
    shared_bytes: int
    shared_bytes_a_block: int
    reserved_bytes: int


class Footprint(NamedTuple):
    """What one walker needs. `staged_bytes` are its part of shared memory. A multiprocessor gets
    no more than `most_resident` warps of them."""

    by_warps: bool
    registers: int
    state_bytes: int
    staged_bytes: int
    most_resident: int = MOST_WARPS


class Plan(NamedTuple):
    """`occupancy` is the part of a multiprocessor's threads that can be resident. Walkers that
    cannot all be resident at once run in `waves`. One that `shares_device` with other kernels asks
    for all of the shared memory, since kernels that split it otherwise from the cache may have to
    take turns."""

    walkers: int
    blocks: int
    threads_a_block: int
    staged_bytes: int
    occupancy: float
    short_of_memory: bool
    waves: int = 1
    shares_device: bool = False

    @property
    def shared_bytes_a_block(self) -> int:
        return self.staged_bytes * self.threads_a_block // LANES


def resident_warps(device: DeviceProperties, warps: int, registers: int, shared_bytes: int) -> int:
    """On one multiprocessor, in blocks of that many `warps` and bytes."""
    registers_a_warp = round_up(registers, _REGISTER_UNIT) * LANES
    by_registers = device.registers // _SCHEDULERS // registers_a_warp * _SCHEDULERS
    unit = 128 if device.architecture >= (8, 0) else 256
    granted = round_up(shared_bytes + device.reserved_bytes, unit)
    by_memory = device.shared_bytes // max(granted, 1)
    blocks = min(min(by_registers, device.threads // LANES) // warps, by_memory, device.blocks)
    return blocks * warps if shared_bytes <= device.shared_bytes_a_block else 0


def plan_launch(
    walker: Footprint,
    device: DeviceProperties,
    memory: int,
    share: float = 1.0,
    wanted: int | None = None,
) -> Plan:
    """`wanted` walkers, or enough to fill `share` of the device, within `memory` bytes."""
    staged = walker.staged_bytes
    # Smaller blocks leave less of the shared memory over, but each takes a reserve.
    by_size = {
        size: min(
            resident_warps(device, size, walker.registers, size * staged), walker.most_resident
        )
        for size in range(1, min(_WARPS_A_BLOCK, walker.most_resident) + 1)
    }
    resident, warps_a_block = max((count, size) for size, count in by_size.items())
    each = resident if walker.by_warps else min(resident * LANES, _MOST_THREAD_WALKERS)
    asked = wanted or max(round(each * device.multiprocessors * share), 1)
    walkers = min(asked, memory // walker.state_bytes)
    warps = walkers if walker.by_warps else -(-walkers // LANES)
    # Small blocks spread a few walkers over all the multiprocessors.
    warps_a_block = max(min(warps_a_block, warps // device.multiprocessors), 1)
    return Plan(
        walkers,
        blocks=-(-warps // warps_a_block),
        threads_a_block=warps_a_block * LANES,
        staged_bytes=staged,
        occupancy=resident * LANES / device.threads,
        short_of_memory=walkers < asked,
        waves=-(-warps // max(round(resident * device.multiprocessors * share), 1)),
        shares_device=share < 1,
    )


def plan_items(count: int, registers: int, device: DeviceProperties, shares_device: bool) -> Plan:
    """A thread for each item, or as many as can be resident. `walkers` counts the threads."""
    threads = min(_ITEMS_A_BLOCK, device.threads)
    resident = resident_warps(device, threads // LANES, registers, 0) * LANES
    blocks = min(-(-count // threads), device.multiprocessors * resident // threads)
    occupancy = resident / device.threads
    return Plan(blocks * threads, blocks, threads, 0, occupancy, False, 1, shares_device)
