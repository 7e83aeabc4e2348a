"""The CDCL solver beside the default mixes."""

import itertools
import json
import threading
from pathlib import Path

import psutil
import pytest

import flocksat
from flocksat.api.options import make_settings
from flocksat.portfolio.batch import queue
from flocksat.portfolio.search import supervisor
from flocksat.portfolio.search.members import cdcl_turns
from flocksat.portfolio.search.members.cdcl import CdclMember
from flocksat.portfolio.search.members.cpu_race import CpuRace
from tests.support import UNSATISFIABLE, random_clauses, write_cnf


def pigeons(holes):
    rows = [[holes * bird + hole + 1 for hole in range(holes)] for bird in range(holes + 1)]
    columns = zip(*rows, strict=True)
    return rows + [[-a, -b] for own in columns for a, b in itertools.combinations(own, 2)]


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(cdcl_turns, "JOINS_AFTER_SECONDS", 0)


def test_an_easy_formula_is_refuted_by_every_interface():
    assert flocksat.solve(pigeons(4), time=60, threads=1).status == "UNSAT"
    assert flocksat.Solver(pigeons(4), threads=1).solve() is False
    assert list(flocksat.sample(pigeons(4), 3, threads=1)) == []
    assert list(flocksat.sample(UNSATISFIABLE, 3, threads=1)) == []


@pytest.mark.parametrize(
    "options",
    [{"walker": "probsat"}, {"max_flips": 10**9}, {"backend": "gpu"}, {"complete": False}],
)
def test_it_stays_out(options):
    assert (make_settings().cdcl_joins, make_settings(**options).cdcl_joins) == (True, False)


def test_it_runs_only_while_a_thread_rests(monkeypatch):
    give_slice, set_paused, seen, turns = CpuRace._give_slice, CdclMember.set_paused, [], []

    def watch(self, queued):
        seen.append(turns[-1:] != [False])
        give_slice(self, queued)

    def note(self, is_paused):
        set_paused(self, is_paused)
        turns.append(is_paused)
        if len(turns) > 6:
            stop.set()

    monkeypatch.setattr(CpuRace, "_give_slice", watch)
    monkeypatch.setattr(CdclMember, "set_paused", note)
    monkeypatch.setattr("flocksat.portfolio.search.members.cpu_race._LONGEST_WAIT_FOR_A_THREAD", 60)
    before, stop = set(psutil.Process().children()), threading.Event()
    assert flocksat.solve(pigeons(12), threads=1, stop=stop).status == "UNKNOWN"
    assert all(seen) and len(seen) > 3
    left = set(psutil.Process().children()) - before
    assert not any("cdcl" in " ".join(each.cmdline()) for each in left)


def test_a_short_search_starts_no_thread_for_it(monkeypatch):
    monkeypatch.setattr(supervisor, "_SHORT_SEARCH_SECONDS", 1e9)
    drive, driven = supervisor.Supervisor._drive, []

    def note(self, member):
        driven.append(member.name)
        drive(self, member)

    monkeypatch.setattr(supervisor.Supervisor, "_drive", note)
    assert flocksat.solve(random_clauses(1, 200, 800), threads=1).status == "SAT"
    assert driven == ["cpu"]


def test_it_starts_when_the_walkers_have_no_more_work(monkeypatch):
    monkeypatch.setattr(supervisor, "_SHORT_SEARCH_SECONDS", 1e9)
    monkeypatch.setattr(CpuRace, "advance", lambda self: False)
    monkeypatch.setattr(CpuRace, "started_at", 1.0)
    assert flocksat.solve(pigeons(4), time=60, threads=1).status == "UNSAT"


def test_a_large_random_formula_gets_none(monkeypatch):
    monkeypatch.setattr(CdclMember, "__init__", None)
    assert flocksat.solve(random_clauses(1, 2500, 15_000), time=0.7, threads=1).warnings == []


def without_progressions(length, numbers):
    """Two colours for the numbers, with no arithmetic progression in one colour."""
    starts = itertools.product(range(1, numbers), repeat=2)
    runs = [range(a, a + length * step, step) for a, step in starts]
    return [[sign * x for x in run] for run in runs if run[-1] <= numbers for sign in (1, -1)]


@pytest.mark.parametrize(
    ("clauses", "seconds", "expected"),
    [(pigeons(13), 1e9, 0.5), (pigeons(12), 2.9, 0.2), (without_progressions(5, 180), 1e9, 0.2)],
)
def test_stalled_walkers_keep_most_time_early_on_and_on_clauses_of_one_length(
    monkeypatch, clauses, seconds, expected
):
    share, shares, stop = cdcl_turns.CdclTurns._share, [], threading.Event()

    def in_a_stall(self, now):
        # An earlier test's member may still be ending its last turn.
        if self._referee.question.formula.num_clauses == len(clauses):
            self._fell_at = 1.0
            shares.append(share(self, seconds))
            stop.set()
        return share(self, now)

    monkeypatch.setattr(cdcl_turns.CdclTurns, "_share", in_a_stall)
    flocksat.solve(clauses, threads=1, stop=stop)
    assert set(shares) == {expected}


def test_a_sample_ends_when_no_model_is_left():
    clauses = [[1, 2, 3], [-1, -2], [4, 5], [-4, -5, 6]]
    assert len(list(flocksat.sample(clauses, 500, time=300))) == 25


def test_progress_and_comments_show_the_lower_bound(command):
    soft, bounds, stop = random_clauses(1, 120, 1200, (2,)), [], threading.Event()

    def watch(now):
        if now.lower_bound:
            bounds.append(now.lower_bound)
            stop.set()

    result = flocksat.maxsat([], soft, complete=True, progress=watch, stop=stop)
    assert 0 < bounds[0] <= result.lower_bound < result.cost
    Path("f.wcnf").write_text("h 1 0\n7 -1 0\n1 2 0\n1 -2 0\n")
    assert "c lower bound 7\n" in command("maxsat f.wcnf --max-flips 9")[1]


def test_an_undecided_file_lets_the_rest_of_a_batch_run(command, monkeypatch):
    monkeypatch.setattr(queue, "FIRST_TURN_SECONDS", 0.2)
    monkeypatch.setattr(cdcl_turns, "JOINS_AFTER_SECONDS", 1.5)
    write_cnf(Path("a.cnf"), pigeons(4)), write_cnf(Path("b.cnf"), [[1]])
    assert command("batch a.cnf b.cnf --jobs 1 --out r.jsonl")[0] == 0
    records = map(json.loads, Path("r.jsonl").read_text().splitlines())
    found = [(each["instance"], each["status"], each["settings"]["time"]) for each in records]
    assert found == [("b.cnf", "SAT", None), ("a.cnf", "UNSAT", None)]
