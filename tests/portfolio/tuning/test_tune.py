import contextlib
import json
import math
import shutil
import subprocess
import tomllib

import pytest

from flocksat import Result
from flocksat.api.options import make_settings
from flocksat.cpu.feed import NO_SEEDS
from flocksat.portfolio.formats.generate import uniform_ksat
from flocksat.portfolio.search.uses import Done, Runs, Wanted
from flocksat.portfolio.walkers.portfolio_file import read_portfolio
from flocksat.portfolio.walkers.spec import parse_spec
from tests.launch import mpiexec, wait_until
from tests.support import (
    COMMAND,
    DATA,
    ROOT,
    UNSATISFIABLE,
    as_kernel_clauses,
    assert_one_error,
    flocksat_run,
)

pytest.importorskip("optuna")


@pytest.fixture
def family(tmp_path):
    (tmp_path / "in").mkdir()
    for seed in range(8):
        (tmp_path / "in" / f"{seed}.cnf").write_bytes(b"".join(uniform_ksat(3, 400, 3.9, seed)))
    return tmp_path / "in"


class Imagined:
    """A dispatcher whose runs take an imagined time, least at cb = 3, on a clock of its own."""

    def __init__(self, steepness):
        self.tasks, self.now, self.limits, self.steepness = [], 0.0, [], steepness

    a_rank_is_signalled = is_out_of_slots = False
    busy = property(lambda self: bool(self.tasks))
    room = property(lambda self: 1 - len(self.tasks))

    def add(self, job):
        self.tasks.append(job)

    def wind_down(self):
        self.tasks.clear()

    def step(self):
        request = (job := self.tasks.pop(0)).request
        cb = request.spec.values.get("cb", 2.06)
        seconds = 0.01 * math.exp(self.steepness * math.log(cb / 3) ** 2)
        self.limits.append((cb, request.search_time))
        self.now += min(seconds, request.search_time)
        if seconds < request.search_time:
            solve_in(job, seconds)
        job.on_result(Result())


def solve_in(job, seconds):
    seeds = job.hear(Wanted(1, NO_SEEDS, True, None))
    job.hear(Done(Runs.of(seeds, True, 1, 0, 0), seconds))


def test_a_run_that_was_suspended_is_timed_again():
    from flocksat.portfolio.tuning.evaluator import Evaluator

    class Suspended(Imagined):
        def step(self):
            if self.limits:
                return super().step()
            self.limits.append(job := self.tasks.pop())
            solve_in(job, 50.01)
            job.on_result(Result(stopped_seconds=50.0))

    arena = Evaluator(Suspended(0), 1.0, lambda: False)
    assert arena.compare([parse_spec("probsat")], iter([("f", 0)]), math.inf) == [[0.01]]


def imagined_tuning(family, monkeypatch, start, steepness):
    from flocksat.portfolio.tuning import evaluator, trials, tuning

    runs = Imagined(steepness)
    clock = type("Clock", (), {"monotonic": staticmethod(lambda: runs.now)})
    for module in evaluator, trials, tuning:
        monkeypatch.setattr(module, "time", clock)
    options = {"runs": None, "fixed": [], "seed": 0, "log_path": family / "log", "say": len}
    instances = list(map(str, family.glob("*.cnf")))
    arena = evaluator.Evaluator(runs, 1.0, lambda: False)
    settings = make_settings(backend="cpu")
    return tuning.tune(parse_spec(start), instances, arena, settings, budget=30, **options), runs


def test_tuning_finds_the_optimum_and_cuts_hopeless_trials(family, monkeypatch):
    tuned, runs = imagined_tuning(family, monkeypatch, "probsat:cb=7", steepness=12)
    assert 2.7 < tuned.spec.values["cb"] < 3.3
    assert (tuned.default_par10, len(tuned.held_out)) == (10, 2)
    assert [cb == 7 for cb, _ in runs.limits[:3]] == [True, True, False]
    assert min(limit for _, limit in runs.limits) < 0.1


def test_the_default_is_kept_when_nothing_is_better(family, monkeypatch):
    assert str(imagined_tuning(family, monkeypatch, "probsat", steepness=0)[0].spec) == "probsat"


@pytest.mark.parametrize("ranks", [0, 2])
@pytest.mark.matrix
def test_a_killed_tuning_resumes(family, tmp_path, ranks):
    out, log = tmp_path / "tuned.toml", tmp_path / "tuned.toml.trials"
    arguments = ["tune", family, "--walker=probsat:cb=6", "--time=0.1", "--runs=6", "--out", out]
    with subprocess.Popen([*COMMAND, *arguments, "--budget=600", "-q"], cwd=ROOT) as first:
        wait_until(lambda: log.exists() and log.read_text().count("\n") > 3)
        first.kill()
    with log.open("a") as file:
        file.write('\n[{"point": {"cb')
    done = flocksat_run(*arguments, "--budget=3", prefix=mpiexec(ranks))
    assert (done.returncode, "resumed " in done.stdout) == (0, True), done.stderr
    assert json.loads(log.read_text().splitlines()[0])[0]["point"]["cb"]
    assert read_portfolio(out)[0].spec.algorithm.name == "probsat"
    assert tomllib.loads(out.read_text())["notes"]["trials"] >= 3


def test_a_bad_instance_stops_the_tuning(family, tmp_path):
    for path in family.iterdir():
        path.write_text("p cnf 1 1\nx\n")
    done = flocksat_run("tune", family, "--walker=probsat", "--budget=9", "--out", tmp_path / "t")
    assert_one_error(done, "line 2")


def test_a_tuned_choice_brings_in_the_parameters_that_it_can_need():
    from flocksat.portfolio.tuning.space import Space

    def tuned(spec, *fixed):
        return set(Space(parse_spec(spec), as_kernel_clauses(UNSATISFIABLE), fixed).distributions)

    assert {"greedy", "weights", "sp", "alpha", "maxinc", "d"} <= tuned("satenstein")
    assert tuned("satenstein", "weights") & {"sp", "alpha", "maxinc", "d"} == {"sp", "d"}
    assert tuned("probsat") == {"cb"}


def test_a_second_tuning_cannot_write_the_same_trials(family, tmp_path):
    from flocksat.portfolio.tuning.trials import TrialLog

    with contextlib.closing(TrialLog(str(tmp_path / "t.trials"), "")):
        done = flocksat_run(
            "tune", family, "--walker=probsat", "--budget=9", "--out", tmp_path / "t"
        )
    assert_one_error(done, "another tuning is writing")


def test_a_maxsat_tuning_of_release_0_2_0_resumes_with_its_targets(command, tmp_path):
    shutil.copytree(DATA / "records" / "release-0.2.0" / "maxsat", tmp_path, dirs_exist_ok=True)
    before = (log := tmp_path / "tuned.toml.trials").read_text()
    said = command("tune x.wcnf --walker nuwls --budget 1 --time 0.2 --runs 4 --out tuned.toml")[1]
    assert f"resumed {before.count('point')} trials" in said
    assert (log.read_text().startswith(before), log.read_text().count(" targets")) == (True, 1)
