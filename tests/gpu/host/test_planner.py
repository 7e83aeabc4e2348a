import itertools
import random

from emulator.architectures import ARCHITECTURES
from emulator.direct import A100, H100, T4
from flocksat.gpu.kernels.warps.walker import MOST_STAGED_BYTES
from flocksat.gpu.planner import Footprint, plan_items, plan_launch

PLENTY = 1 << 40


def test_registers_bound_the_resident_warps():
    plan = plan_launch(Footprint(True, 128, 10_000, 500), A100, PLENTY)
    assert plan[:5] == (108 * 16, 108 * 4, 128, 500, 0.25)


def test_shared_memory_bounds_them_too():
    plan = plan_launch(Footprint(True, 64, 90_000, 8_000), T4, PLENTY)
    assert (plan.walkers, plan.shared_bytes_a_block) == (40 * 8, 32_000)


def test_smaller_blocks_use_shared_memory_that_large_ones_would_leave():
    plan = plan_launch(Footprint(True, 64, 90_000, 7_000), T4, PLENTY)
    assert (plan.walkers, plan.threads_a_block) == (40 * 9, 96)


def fitting_blocks(device, plan, registers):
    holds = ARCHITECTURES[device.architecture]
    each = holds.resident_blocks(plan.threads_a_block, registers, plan.shared_bytes_a_block)
    return each * device.multiprocessors


def test_a_plan_that_fills_a_device_is_resident_at_once():
    for device, registers in itertools.product([T4, A100, H100], [48, 64, 92]):
        for staged in range(0, MOST_STAGED_BYTES + 1, 16):
            plan = plan_launch(Footprint(True, registers, 90_000, staged), device, PLENTY)
            assert (plan.blocks, plan.waves) == (fitting_blocks(device, plan, registers), 1)


def test_a_sweep_has_as_many_blocks_as_its_registers_allow():
    plan = plan_items(1 << 30, 48, H100, shares_device=False)
    assert plan.blocks == fitting_blocks(H100, plan, 48) == 5 * 132


def test_thread_walkers_number_thousands():
    assert plan_launch(Footprint(False, 120, 20_000, 0), A100, PLENTY).walkers == 108 * 256


def test_short_memory_means_fewer_walkers():
    plan = plan_launch(Footprint(False, 120, 3 << 30, 0), A100, 40 << 30)
    assert (plan.walkers, plan.short_of_memory) == (13, True)


def test_every_plan_can_be_launched():
    rng = random.Random(0)
    for _ in range(2000):
        device, by_warps = rng.choice([A100, T4]), rng.random() < 0.5
        staged = by_warps * rng.choice([0, 8, rng.randint(8, MOST_STAGED_BYTES)])
        walker = Footprint(by_warps, rng.randint(16, 255), 8 << rng.randrange(11, 18), staged)
        memory, wanted = 1 << rng.randint(22, 36), rng.choice([None, 1, 33, 100_000])
        plan = plan_launch(walker, device, memory, rng.random(), wanted)
        threads = plan.walkers * (32 if walker.by_warps else 1)
        assert threads <= plan.blocks * plan.threads_a_block < threads + plan.threads_a_block
        assert plan.threads_a_block % 32 == 0
        assert plan.threads_a_block * walker.registers <= device.registers
        assert plan.shared_bytes_a_block <= device.shared_bytes_a_block
        assert 0 < plan.walkers * walker.state_bytes <= memory
