"""Studies and tunings on emulated GPUs."""

import pytest

import flocksat
from tests.gpu.emulated import (
    assert_one_warning,
    launches_in,
    notes_in,
    python_on_cards,
    run_on_cards,
)
from tests.launch import mpiexec
from tests.support import flocksat_run, random_clauses, slow, write_cnf

CLAUSES = random_clauses(1, 40, 168, planted=True)
# So that the GPU does nearly all.
LATE_HAND_OVER = """
import flocksat.cli.main
from flocksat.portfolio.search.members import gpu_series
gpu_series.WALKERS_A_THREAD = 2
flocksat.cli.main.main()
"""
# The command's evaluator scores one run, by a clock on which every flip takes a microsecond.
SCORE_OF_SEED_5 = """
import flocksat.cli.main
from flocksat.portfolio.tuning import evaluator
from flocksat.portfolio.tuning import tuning
evaluator._GPU_SEEDS, Timed = 64, evaluator.Timed
evaluator.Timed = lambda runs, _, result: Timed(runs, runs.flips.sum() * 1e-6, result)
def score(start, instances, scorer, *_, **more):
    print(scorer.compare([start], iter([(instances[0], 5)]), float("inf"))[0][0])
    raise SystemExit
tuning.tune = score
flocksat.cli.main.main()
"""


def study(tmp_path, spec, runs=120):
    """The arguments, and the table that the CPU writes."""
    formula = write_cnf(tmp_path / "f.cnf", CLAUSES)
    flocksat.runs(formula, walker=spec, runs=runs, max_flips=250, out=tmp_path / "cpu.csv")
    options = f"--walker={spec}", f"--runs={runs}", "--max-flips=250", "--threads=1"
    arguments = "runs", formula, *options, "--backend=gpu", "--out", tmp_path / "r.csv"
    return arguments, (tmp_path / "cpu.csv").read_text()


@pytest.mark.parametrize(
    "spec",
    [
        "probsat",
        *slow("transfer", "probsat:gpu=thread", "survey"),
    ],
)
def test_a_gpu_writes_the_cpus_table(tmp_path, spec):
    (arguments, expected), log = study(tmp_path, spec), tmp_path / "log"
    done = run_on_cards(*arguments, cards=[{"seed": 1, "log": str(log)}], program=LATE_HAND_OVER)
    assert (done.returncode, done.stderr, (tmp_path / "r.csv").read_text()) == (0, "", expected)
    if spec != "survey":
        assert len(launches_in(log)) > 1 and notes_in(log, "used")[-1]["used"] == 0


def test_the_gpu_does_most_walks_and_the_cpu_the_last():
    program = """
        from flocksat.portfolio.search.referee import Referee
        review, counts = Referee.review_walks, {"cpu": 0, "gpu": 0}
        def counting(self, spec, logged, seconds):
            counts["cpu" if seconds else "gpu"] += len(logged.seeds)
            review(self, spec, logged, seconds)
        Referee.review_walks = counting
        options = dict(walker="probsat", runs=20, max_flips=2000, threads=1, backend="gpu")
        print(set(flocksat.runs(UNSATISFIABLE, **options)["flips"].tolist()), counts)
    """
    assert python_on_cards(program) == "{2000} {'cpu': 4, 'gpu': 16}\n"


@pytest.mark.parametrize("ranks", [0, 2])
@pytest.mark.matrix
def test_the_seeds_of_a_gpu_that_fails_are_done_by_another(tmp_path, ranks):
    arguments, expected = study(tmp_path, "probsat", 1000)
    done = run_on_cards(*arguments, cards=[{"fails_at_launch": 7}, {}], prefix=mpiexec(ranks))
    assert_one_warning(done.stderr, "gpu 0 is dropped")
    assert (done.returncode, (tmp_path / "r.csv").read_text()) == (0, expected)


@pytest.mark.parametrize(
    ("card", "cause"), [({"fails_at_launch": 7}, "no GPU is left"), ({"memory": 3000}, "memory")]
)
@pytest.mark.matrix
def test_without_a_gpu_a_study_stops_and_resumes(tmp_path, card, cause):
    arguments, expected = study(tmp_path, "probsat", 400)
    done = run_on_cards(*arguments, cards=[card])
    assert (done.returncode, cause in done.stderr.splitlines()[-1]) == (1, True)
    assert flocksat_run(*arguments, "--backend=cpu").returncode == 0
    assert (tmp_path / "r.csv").read_text() == expected


@pytest.mark.matrix
def test_under_auto_a_gpu_joins_a_long_series():
    program = f"""
        import time
        from flocksat.portfolio.search.members.cpu_series import CpuSeries
        from flocksat.portfolio.search.members.gpu_series import GpuSeries
        options = dict(walker="probsat", runs=300, max_flips=250, threads=1)
        expected = flocksat.runs({CLAUSES}, backend="cpu", **options)
        gpus, advance, close = [], CpuSeries.advance, GpuSeries._hand_over
        GpuSeries._hand_over = lambda self: gpus.append(self.flips) or close(self)
        CpuSeries.advance = lambda self: advance(self) if gpus else time.sleep(0.01) or True
        table = flocksat.runs({CLAUSES}, **options)
        print((table["flips"] == expected["flips"]).all(), gpus[0] > table["flips"].sum() / 2)
    """
    assert python_on_cards(program) == "True True\n"


@pytest.mark.matrix
def test_walks_whose_lists_are_full_are_begun_again():
    program = """
        from flocksat.gpu.kernels.warps import walker
        walker._false_at_the_start = lambda clauses, start: 0
        clauses, options = random_clauses(1, 600, 1800), dict(walker="probsat", runs=50, threads=1)
        tables = [flocksat.runs(clauses, backend=name, **options) for name in ("cpu", "gpu")]
        print(tables[0]["flips"].tolist() == tables[1]["flips"].tolist())
    """
    assert python_on_cards(program) == "True\n"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("logged.flips[:] += 1", "did not retrace.*the walks in its log"),
        ("logged.best_false[logged.seeds > 20] = 0", "claimed 0 false clauses"),
    ],
)
@pytest.mark.matrix
def test_a_gpu_whose_log_is_wrong_gives_no_row(change, cause):
    program = f"""
        from flocksat.gpu.feed import DeviceFeed
        drain = DeviceFeed.drain
        def wrong(self):
            drawn, logged = drain(self)
            {change}
            return drawn, logged
        DeviceFeed.drain = wrong
        with pytest.raises(flocksat.FlockError), pytest.warns(UserWarning, match="{cause}"):
            flocksat.runs(UNSATISFIABLE, walker="probsat", max_flips=9, backend="gpu")
        print("refused")
    """
    assert python_on_cards(program) == "refused\n"


def test_numbas_simulator(tmp_path):
    arguments, expected = study(tmp_path, "probsat", 60)
    done = flocksat_run(*arguments, NUMBA_ENABLE_CUDASIM=1, program=LATE_HAND_OVER)
    assert (done.returncode, (tmp_path / "r.csv").read_text()) == (0, expected)


@pytest.mark.matrix
def test_a_tuning_scores_a_run_by_the_mean_flips_of_a_gpus_seeds(tmp_path):
    pytest.importorskip("optuna")
    formula, log = write_cnf(tmp_path / "f.cnf", random_clauses(1, 20, 60)), tmp_path / "log"
    tuning = "tune", formula, "--walker=probsat", "--out", tmp_path / "t", "--jobs=1"
    on_a_gpu = {"cards": [{"log": str(log)}], "program": SCORE_OF_SEED_5}
    done = run_on_cards(*tuning, "--backend=gpu", "--budget=36000", **on_a_gpu)
    flips = flocksat.runs(formula, walker="probsat", seed=6 << 32, runs=64)["flips"]
    assert (done.stderr, bool(launches_in(log))) == ("", True)
    assert float(done.stdout) == pytest.approx(flips.mean() * 1e-6)
    done = run_on_cards(*tuning, "--budget=4", cards=[], CUDA_VISIBLE_DEVICES="")
    assert (done.returncode, done.stderr) == (0, "")
