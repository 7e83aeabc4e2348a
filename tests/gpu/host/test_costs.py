"""What a GPU may cost a search: no wait, no frozen process, and a share of its memory."""

import pytest

from tests.gpu.emulated import launches_in, notes_in, python_on_cards, run_on_cards
from tests.launch import mpiexec, records_in
from tests.support import UNSATISFIABLE, random_clauses, write_cnf

pytestmark = pytest.mark.matrix
IDLE_H100 = {"multiprocessors": 132, "threads": 2048, "idles": True}
SEARCHING = """
        import time
        from flocksat.api.options import make_settings
        from flocksat.portfolio.search import gpu_pool
        from flocksat.portfolio.search.search import Search
        from tests.launch import wait_until
        def on(search, device):
            return [each for each in search.activities() if each.device == device and each.flips]
"""
# No search of these tests lasts that long, however busy the machine is.
NEVER_DUE = """
import flocksat.portfolio.search.gpu_pool, flocksat.cli.main
flocksat.portfolio.search.gpu_pool.LEFT_ALONE_SECONDS = 100
flocksat.cli.main.main()
"""


@pytest.mark.parametrize("ranks", [0, 2])
@pytest.mark.parametrize("command", ["batch", "solve"])
def test_short_searches_do_not_start_cuda(tmp_path, ranks, command):
    formula, log = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "log"
    own = ["--runs=40", "--out", tmp_path / "r"] if command == "batch" else ["--walkers=200"]
    arguments = command, formula, "--walker=probsat", "--max-flips=1000", "--threads=1", *own
    done = run_on_cards(
        *arguments, cards=[{"log": str(log)}], prefix=mpiexec(ranks), program=NEVER_DUE
    )
    assert (done.returncode, done.stderr, log.exists()) == (0, "", False)


def test_cupy_is_imported_only_once_a_search_has_lasted():
    program = """
        import sys
        from flocksat.portfolio.search import gpu_pool
        for gpu_pool.LEFT_ALONE_SECONDS, device in (1000, "cpu"), (0, "gpu 0"):
            search = Search(UNSATISFIABLE, make_settings(walker="probsat"))
            wait_until(lambda: on(search, device))
            search.stop("enough")
            print("cupy" in sys.modules)
    """
    assert python_on_cards(SEARCHING + program) == "False\nTrue\n"


@pytest.mark.parametrize("step", ["start_seconds", "context_seconds"])
def test_a_slow_start_holds_up_neither_the_time_limit_nor_the_heartbeat(tmp_path, step):
    formula, cards = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), [{step: 1000}]
    arguments = formula, "--walker=probsat", "--time=8"
    options = {"cards": cards, "timeout": 100, "FLOCKSAT_RANK_TIMEOUT": 4}
    done = run_on_cards(*arguments, prefix=mpiexec(2), FLOCKSAT_GPU_TIMEOUT=1, **options)
    assert (done.returncode, done.stderr, "time limit reached" in done.stdout) == (0, "", True)


def test_devices_are_opened_side_by_side(tmp_path):
    """Each is asked for its context long before any has given one."""
    program = f"""
        from tests.gpu.emulated import notes_in
        Search(UNSATISFIABLE, make_settings(backend="gpu"))
        wait_until(lambda: len(notes_in(Path("{tmp_path}/log"), "context")) == 3)
        print("asked", flush=True)
        os._exit(0)
    """
    cards = [{"context_seconds": 1000, "log": str(tmp_path / "log")}] * 3
    assert python_on_cards(SEARCHING + program, cards) == "asked\n"


def test_a_batch_lends_its_gpu_to_whichever_run_is_left(tmp_path):
    write_cnf(tmp_path / "a.cnf", random_clauses(1, 40, 120, planted=True))
    write_cnf(tmp_path / "b.cnf", random_clauses(1, 50, 400))
    assert run_on_cards("warm", tmp_path / "b.cnf", "--walker=probsat").returncode == 0
    options = "--walker=probsat", "--jobs=2", "--no-join", "--time=15", "--out", tmp_path / "r"
    assert run_on_cards("batch", tmp_path, *options).returncode == 0
    assert [bool(record["gpu_walkers"]) for record in records_in(tmp_path / "r")] == [False, True]


def test_each_gpu_goes_to_the_oldest_search_that_has_none():
    program = """
        from flocksat.portfolio.search.members.gpu_choice import usable_devices
        settings = make_settings(walker="probsat", threads=1)
        pool = gpu_pool.GpuPool(lambda: usable_devices(settings, print), slots=4)
        settings, searches = dataclasses.replace(settings, gpu_pool=pool), []
        for _ in range(4):
            searches.append(Search(UNSATISFIABLE, settings))
            wait_until(lambda: on(searches[-1], "cpu"))
        def holders():
            return [[n for n, s in enumerate(searches) if on(s, f"gpu {g}")] for g in (0, 1)]
        for ended in 0, 3, 2:
            wait_until(lambda: all(holders()))
            print(holders())
            searches[ended].stop("enough")
        searches[1].stop("enough")
    """
    output = python_on_cards(SEARCHING + "        import dataclasses" + program, [{}, {}])
    assert output == "[[0], [1]]\n[[2], [1]]\n[[2], [1]]\n"


@pytest.mark.parametrize(
    ("card", "held_back"),
    [
        ({}, "on(search, 'gpu 0') and is_done[-1]()"),
        ({"idles": True}, "on(search, 'gpu 0')"),
        ({"fails_at_launch": 3}, "search._warnings"),
    ],
)
def test_the_cpu_does_the_counted_walkers_that_a_gpu_does_not(card, held_back):
    """The CPU is held back until the GPU has finished, has shown itself slow, or has failed."""
    program = f"""
        from flocksat.portfolio.search.members.cpu_race import CpuRace
        from flocksat.portfolio.search.members.gpu_race import GpuRace
        is_done, advance, gpu_advance = [], CpuRace.advance, GpuRace.advance
        GpuRace.advance = lambda self: is_done.append(lambda: self.is_done) or gpu_advance(self)
        def late(self):
            wait_until(lambda: "search" in globals() and {held_back})
            return advance(self)
        CpuRace.advance = late
        settings = make_settings(walker="probsat", threads=1, walkers=40, max_flips=900)
        search = Search(random_clauses(1, 50, 400), settings)
        while not search.wait():
            pass
        result = search.result()
        print(result.reason, result.walkers, result.flips // 900, sum(result.gpu_walkers.values()))
    """
    on_gpu = 0 if "fails_at_launch" in card else 8
    assert python_on_cards(SEARCHING + program, [card]) == f"flip limit reached 40 40 {on_gpu}\n"


@pytest.mark.parametrize(("backend", "share"), [("auto", 0.1), ("gpu", 0.5)])
def test_large_walkers_take_only_a_share_of_the_memory(tmp_path, backend, share):
    program = f"""
        settings = make_settings(walker="transfer", backend="{backend}", threads=1)
        search = Search(random_clauses(1, 3000, 15_000), settings)
        wait_until(lambda: on(search, "gpu 0"))
        search.stop("enough")
        print(len(search.result().warnings))
    """
    memory, log = 200 << 20, tmp_path / "log"
    card = IDLE_H100 | {"memory": memory, "log": str(log)}
    assert python_on_cards(SEARCHING + program, [card]) == f"{int(backend == 'gpu')}\n"
    assert (
        0.7 * share < max(note["used"] for note in notes_in(log, "used")) / memory <= share + 1e-4
    )


def test_under_auto_a_formula_that_does_not_fit_is_left_to_the_cpu():
    program = """
        search, said = Search(random_clauses(1, 2000, 10_000), make_settings(walker="probsat")), []
        def is_told():
            search.relay_notices(lambda level, text: said.append(text))
            return any("out of memory" in text for text in said)
        wait_until(is_told)
        time.sleep(0.5)
        search.stop("enough")
        print(search.result().warnings, search.result().gpu_walkers)
    """
    assert python_on_cards(SEARCHING + program, [{"memory": 1 << 20}]) == "[] {}\n"


def test_many_walkers_share_one_slice_among_their_waves(tmp_path):
    program = """
        search = Search(UNSATISFIABLE, make_settings(walker="probsat", backend="gpu", walkers=1024))
        wait_until(lambda: on(search, "gpu 0"))
        search.stop("enough")
    """
    python_on_cards(SEARCHING + program, [{"idles": True, "log": str(tmp_path / "log")}])
    *_, count, _, _, cycles = launches_in(tmp_path / "log")[-1]["arguments"][:8]
    assert (count, cycles) == (1024, 1_980_000_000 // 25 // (1024 // 8))


def test_an_entry_with_a_delay_is_not_prepared_before_its_time():
    program = """
        from flocksat.portfolio.search.members import gpu_race as gpu_backend
        gpu_backend._FUEL_A_SECOND = 1
        clauses = random_clauses(1, 250, 1070)
        flocksat.solve(clauses, backend="gpu", walker="sparrow", walkers=1, max_flips=1)
        search = Search(clauses, make_settings(backend="gpu", max_flips=10**12))  # so no flock
        wait_until(lambda: any(each.flips > 30 * each.walkers for each in on(search, "gpu 0")))
        print([each.kind for each in search.activities()])
        search.stop("enough")
    """
    assert python_on_cards(SEARCHING + program, [IDLE_H100]) == "['probsat']\n"


@pytest.mark.parametrize(
    ("walkers", "carve_out"), [(["probsat"], -1), (["probsat", "sparrow"], 100)]
)
def test_groups_fit_together_and_none_runs_while_a_kernel_loads(tmp_path, walkers, carve_out):
    program = f"""
        settings = make_settings(backend="gpu", walker={walkers})
        search = Search(random_clauses(1, 250, 1070), settings)
        wait_until(lambda: len(on(search, "gpu 0")) == {len(walkers)})
        search.stop("enough")
    """
    python_on_cards(SEARCHING + program, [IDLE_H100 | {"log": str(log := tmp_path / "log")}])
    searching = [each for each in launches_in(log) if each["blocks"] > 100]
    assert {(each["carve_out"], each["waves"]) for each in searching} == {(carve_out, 1)}
    assert [each["beside"] for each in notes_in(log, "load")] == [0] * len(walkers)


def test_a_batch_keeps_no_run_whose_time_went_on_compiling(tmp_path):
    formula, out = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "r.jsonl"
    options = "--backend=gpu", "--walker=probsat", "--time=3", "--runs=2", "--out", out
    done = run_on_cards("batch", formula, *options, FLOCKSAT_CACHE_DIR=tmp_path / "cache")
    assert (done.returncode, [record["flips"] > 0 for record in records_in(out)]) == (0, [True] * 2)


@pytest.mark.parametrize(
    ("backend", "gpus", "cause"), [("cpu", 0, "--backend cpu"), ("auto", 2, "no run has lasted")]
)
def test_gpus_that_slurm_has_granted_in_vain_are_named(tmp_path, backend, gpus, cause):
    formula, slurm = write_cnf(tmp_path / "f.cnf", [[1]]), {"SLURM_STEP_GPUS": "2,3"}
    batch = "batch", formula, f"--backend={backend}", "--out", tmp_path / "r"
    done = run_on_cards(*batch, cards=[{}, {}], CUDA_VISIBLE_DEVICES="0,1", **slurm)
    assert (f" {gpus} GPUs\n" in done.stdout, done.stderr.count(cause)) == (True, 1)
