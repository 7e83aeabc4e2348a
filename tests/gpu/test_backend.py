"""The host code, on stand-in devices that run the real thread kernels one walker at a time."""

import functools
import json
import mmap
import threading

import numpy as np
import pytest

import flocksat
from cpu.native.blueprint import interpret, save
from cpu.native.kernel import fields
from gpu import device as gpus
from gpu.host_memory import HostMemory
from gpu.kernels import entry
from gpu.planner import Plan
from gpu.retrace import probe_formula
from gpu.squad import Residence, Squad
from portfolio.race import gpu_backend
from portfolio.race.problem import kernel_class
from portfolio.walkers.spec import parse_spec
from tests import naive
from tests.gpu.comparison import assert_same_state
from tests.support import (
    UNSATISFIABLE,
    Walk,
    as_kernel_clauses,
    assert_one_error,
    blueprint,
    flocksat_run,
    random_clauses,
    write_cnf,
)

CLAUSES = random_clauses(1, 20, 80, planted=True)
THREADS = "probsat:gpu=thread"


class Serial(HostMemory):
    def __init__(self, number=0):
        super().__init__(number)
        self.seeds = set()

    def launch(self, cls, plan, arguments):
        run = entry.entry_point(cls, functools.partial(self.open, cls), self.save)
        for thread in range(plan.blocks * plan.threads_a_block):
            entry.thread_in_grid.here.index = thread
            run(*arguments)
        return lambda: 0.04

    def open(self, cls, *addresses):
        walker = interpret(cls, *addresses)
        if walker.num_vars != 16:  # not the probe
            self.seeds.add(walker.seed)
        return walker

    def save(self, walker, head):
        save(walker, head)


class Crashing(Serial):
    def launch(self, cls, plan, arguments):
        raise RuntimeError("cudaErrorIllegalAddress")


class Straying(Serial):
    def save(self, walker, head):
        walker.stream ^= 1
        save(walker, head)


class Lying(Serial):
    """Passes the retrace, then claims a model that it does not have."""

    def save(self, walker, head):
        if walker.num_vars != 16:
            walker.best_false = walker.low_false = 0
        save(walker, head)


class Cramped(Serial):
    """Reports plenty of memory, and then fails to allocate it."""

    def zeros(self, rows, words):
        if rows > 8:
            raise MemoryError
        return super().zeros(rows, words)


@pytest.fixture
def plug_in(monkeypatch):
    def thread_in_grid():
        return thread_in_grid.here.index

    thread_in_grid.here = threading.local()
    monkeypatch.setattr(entry, "thread_in_grid", thread_in_grid)
    monkeypatch.setattr(gpu_backend, "_trusted", set())
    monkeypatch.setattr(gpus, "may_have_devices", lambda: True)

    def plug(*devices):
        monkeypatch.setattr(gpus, "find_devices", lambda numbers: list(devices))
        return devices

    return plug


def test_two_devices_run_disjoint_walkers(plug_in):
    for walkers, expected in (None, 64), (7, 7):
        first, second = plug_in(Serial(0), Serial(1))
        options = {"walker": [THREADS, "sparrow"], "walkers": walkers, "max_flips": 5}
        result = flocksat.solve(UNSATISFIABLE, backend="gpu", **options)
        assert first.seeds.isdisjoint(second.seeds)
        assert 0 in first.seeds
        assert len(first.seeds | second.seeds) == result.walkers == expected
        assert (result.status, result.flips, result.best_unsat) == ("UNKNOWN", 5 * expected, 1)


def test_a_gpu_winner_replays_on_the_cpu(plug_in):
    plug_in(Serial())
    won = flocksat.solve(CLAUSES, backend="gpu", walker=[THREADS, "sparrow"])
    assert won.winner.backend == "gpu"
    replay = {"walker": won.winner.walker, "seed": won.winner.seed, "walkers": 1}
    again = flocksat.solve(CLAUSES, backend="cpu", **replay)
    assert (again.model, again.flips) == (won.model, won.winner.flips)


@pytest.mark.parametrize(
    ("walker", "shape"), [(THREADS, (33_000, 100_000, (3,))), ("hsat", (20, 900, (2, 5)))]
)
def test_kernels_that_the_probe_would_not_get_are_retraced_too(plug_in, walker, shape):
    (device,) = plug_in(Serial())
    clauses = as_kernel_clauses(random_clauses(0, *shape))
    spec = parse_spec(walker).completed(clauses)
    cls = kernel_class(spec, clauses, on_gpu=True)
    assert cls is not kernel_class(spec, probe_formula(clauses.shortest, clauses.longest), True)
    gpu_backend.check_kernel(device, spec, cls, clauses.shortest, clauses.longest)


def test_horn_runs_on_a_device(plug_in):
    plug_in(Serial())
    result = flocksat.horn(CLAUSES, backend="gpu", walkers=2, max_flips=400)
    assert (result.flips, result.non_horn < result.non_horn_before) == (800, True)


def test_the_default_mix_runs_on_a_device(plug_in):
    plug_in(Serial())
    result = flocksat.solve(
        random_clauses(0, 30, 400, (4, 5, 6), planted=True), backend="gpu", walkers=2
    )
    assert (result.status, result.winner.backend) == ("SAT", "gpu")


def test_auto_races_the_cpu_beside_the_devices(plug_in):
    (device,) = plug_in(Serial())
    result = flocksat.solve(UNSATISFIABLE, walker=THREADS, threads=1, max_flips=3)
    assert result.walkers == 1 + len(device.seeds) == 33
    assert 0 not in device.seeds


@pytest.mark.parametrize(
    ("kind", "cause"),
    [(Crashing, "IllegalAddress"), (Straying, "did not retrace"), (Lying, "claimed a model")],
)
def test_a_bad_device_is_dropped(plug_in, kind, cause):
    plug_in(kind(0), Serial(1))
    with pytest.warns(UserWarning, match=f"gpu 0 is dropped: .*{cause}"):
        result = flocksat.solve(UNSATISFIABLE, backend="gpu", walker=THREADS, max_flips=20)
    assert (result.status, result.best_unsat, result.walkers) == ("UNKNOWN", 1, 32)
    plug_in(kind(0))
    with pytest.raises(flocksat.FlockError, match=cause):
        flocksat.solve(UNSATISFIABLE, backend="gpu", walker=THREADS, max_flips=20)


def test_out_of_memory_means_fewer_walkers(plug_in):
    plug_in(Cramped())
    with pytest.warns(UserWarning, match="memory is short"):
        result = flocksat.solve(CLAUSES, backend="gpu", walker=THREADS)
    assert result.walkers == 8
    assert naive.is_model(CLAUSES, result.model, 20)


def test_offsets_past_two_to_the_31(plug_in):
    class Vast(Serial):
        def zeros(self, rows, words):
            untouched = mmap.mmap(-1, 8 * rows * words, flags=mmap.MAP_PRIVATE)
            return np.frombuffer(untouched, np.int64).reshape(rows, words)

    plan = blueprint(UNSATISFIABLE, THREADS, on_gpu=True)
    real_bytes, plan.state_bytes = plan.state_bytes, (1 << 31) + 64
    squad = Squad(Residence(Vast()), Plan(3, 1, 32, 0, 1, False), [(plan, 7)] * 3, 30)
    while not squad.report().finished:
        squad.launch()()
    assert squad._states[2, fields(plan.cls)["flips"].slot] == 30
    plan.state_bytes = real_bytes
    got = plan.new_state()
    got.block[:] = squad._states[2, : real_bytes // 8].view(np.uint8)
    assert_same_state(got, Walk(blueprint(UNSATISFIABLE, "probsat"), 7).to(30).state)


@pytest.mark.parametrize("walker", ["probsat", "sparrow"])
def test_the_command_runs_on_the_simulator(tmp_path, walker):
    pytest.importorskip("numba_cuda")
    options = "--backend", "gpu", "--walker", walker, "--walkers", 4, "--json", tmp_path / "r.json"
    easy = CLAUSES[:50]
    done = flocksat_run(write_cnf(tmp_path / "f.cnf", easy), *options, NUMBA_ENABLE_CUDASIM=1)
    assert done.returncode == 10, done.stderr
    record = json.loads((tmp_path / "r.json").read_text())
    winner = record["winner"]
    again = flocksat.solve(easy, walker=winner["walker"], seed=winner["seed"], walkers=1)
    assert (winner["backend"], winner["flips"]) == ("gpu", again.flips)
    assert record["model"] == again.model


def test_asking_for_a_missing_gpu_says_what_to_install():
    done = flocksat_run("--backend", "gpu", input="1 0", CUDA_VISIBLE_DEVICES="")
    assert_one_error(done, "cuda12", "cuda13")
