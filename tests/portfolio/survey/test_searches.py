"""The walker `survey` in whole searches."""

import functools
import gc
import json
import threading
import weakref
import zlib

import pytest

import flocksat
from flocksat.api.options import make_settings
from flocksat.cpu.native.loader import Runner
from flocksat.cpu.survey import sweeper, team
from flocksat.cpu.survey.sweep import Sweep
from flocksat.doctor.catalogue import KernelBenchmark
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.search.search import Search
from flocksat.portfolio.survey import decimation
from flocksat.portfolio.walkers.lineup import Entry, deal, walkers_to_fill
from flocksat.portfolio.walkers.mix import choose_mix
from flocksat.portfolio.walkers.spec import parse_spec
from tests import naive
from tests.launch import mpiexec, records_in, wait_until
from tests.support import DATA, UNSATISFIABLE, flocksat_run, random_clauses, shared, write_cnf

# probSAT alone needs far more than MOST_FLIPS for each.
HARD = {3: (1, 20_000, 84_000), 4: (1, 6000, 57_600, (4,)), 5: (1, 5000, 97_500, (5,))}
MOST_FLIPS = 2_000_000


@functools.cache
def hard(k):
    return random_clauses(*HARD[k])


@pytest.mark.parametrize("k", HARD)
@pytest.mark.matrix
def test_the_default_solves_what_probsat_cannot(k):
    options = {"threads": 1, "max_flips": MOST_FLIPS, "backend": "cpu"}
    won = flocksat.solve(hard(k), **options)
    assert naive.is_model(hard(k), won.model, HARD[k][1])
    assert won.winner.walker.startswith("survey:")
    assert flocksat.solve(hard(k), walker="probsat", **options).status == "UNKNOWN"


def test_one_search_uses_its_threads_and_replays_on_one(monkeypatch):
    monkeypatch.setattr(team, "_EDGES_A_THREAD", 20_000)
    parts, threads, run = set(), set(), Runner.run

    def watched(self, state):
        if self.blueprint.cls is Sweep:
            parts.add(state["part"])
            threads.add(threading.get_ident())
        run(self, state)

    monkeypatch.setattr(Runner, "run", watched)
    won = flocksat.solve(hard(3), walker="survey", threads=3, seed=5, backend="cpu")
    assert (won.walkers, parts, len(threads) > 1) == (1, {0, 1, 2}, True)
    again = flocksat.solve(hard(3), walker=won.winner.walker, seed=5, walkers=1, threads=1)
    assert (again.model, again.flips) == (won.model, won.winner.flips)


def test_when_the_graph_is_packed_never_changes_a_walk(monkeypatch):
    def solve(cost):
        monkeypatch.setattr(sweeper, "_PACKING_SWEEPS", cost)
        sizes.clear()
        won = flocksat.solve(hard(4), walker="survey", threads=1, backend="cpu")
        return won.model, won.flips, len(sizes)

    sizes, packed = [], decimation.packed
    monkeypatch.setattr(decimation, "packed", lambda graph: sizes.append(0) or packed(graph))
    often, never = solve(0), solve(1e9)
    assert (often[:2], often[2] > 50, never[2]) == (never[:2], True, 0)


SAMPLE = DATA / "walks" / "survey.json"


def fingerprint(spec, k):
    result = flocksat.solve(hard(k), walker=spec, seed=7, walkers=1, max_flips=MOST_FLIPS)
    return [result.flips, result.best_unsat, zlib.crc32(str(result.best).encode())]


@pytest.mark.parametrize("walk", json.loads(SAMPLE.read_text()), ids=lambda walk: str(walk["k"]))
def test_a_full_spec_and_seed_keep_their_walk(walk):
    assert fingerprint(walk["spec"], walk["k"]) == walk["end"]


def test_a_contradiction_means_a_finer_try(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", hard(3))
    done = flocksat_run(formula, "--walker=survey:step=0.16", "--walkers=1", "-vn")
    assert done.returncode == 10
    assert "try 1, step 0.16: a contradiction" in done.stdout
    assert "try 2, step 0.08: " in done.stdout


def test_messages_that_do_not_converge_mean_a_fresh_try(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", hard(3))
    spec = "--walker=survey:patience=2,finish=1"
    done = flocksat_run(formula, spec, "--walkers=1", "-vn", "--max-flips=50000")
    assert (done.returncode, done.stdout.count(": no convergence")) == (0, 2)


WITHOUT_A_MODEL = {
    "tiny": UNSATISFIABLE,
    "binary": [[1, 2], [-1, 2], [1, -2], [-1, -2]],
    "dense": random_clauses(1, 300, 1800),
    "long clauses": random_clauses(2, 200, 900, (2, 3, 60)) + UNSATISFIABLE,
}


@pytest.mark.parametrize("spec", ["survey", "survey:rho=0,step=1,bias=0,tolerance=1,sweeps=1"])
@pytest.mark.parametrize("flips", [0, 7, 5000])
@pytest.mark.parametrize("name", WITHOUT_A_MODEL)
def test_without_a_model_it_ends_at_the_limit_with_its_best(name, flips, spec):
    clauses = WITHOUT_A_MODEL[name]
    result = flocksat.solve(clauses, walker=spec, walkers=2, max_flips=flips, backend="cpu")
    assert (result.status, result.flips) == ("UNKNOWN", 2 * flips)
    assert result.best_unsat == len(naive.false_clauses(clauses, set(result.best))) > 0


@pytest.mark.parametrize("seed", range(40))
def test_tiny_formulas(seed):
    clauses = random_clauses(seed, 8, 3 + seed, (1, 2, 3, 3, 3, 3, 3, 4))
    result = flocksat.solve(clauses, walker="survey", walkers=1, max_flips=3000, backend="cpu")
    assert (result.status == "SAT") == naive.is_satisfiable(clauses, 8)


@pytest.mark.parametrize("form", ["plain", "eliminated"])
def test_a_structured_formula_ends_at_either_limit(tmp_path, form):
    path, trace = shared("cbmc/assoc_mult_err_3.c.cnf.xz"), tmp_path / "trace"
    options = f"--walker=survey:form={form}", "--walkers=1", "--json=-", "-qn", "--trace", trace
    for limit, reason in ("--time=2", "time limit"), ("--max-flips=20000", "flip limit"):
        record = json.loads(flocksat_run(path, limit, *options).stdout.splitlines()[-1])
        assert (record["status"], record["reason"]) == ("UNKNOWN", f"{reason} reached")
    assert record["flips"] == 20_000
    if form == "plain":  # on any other form, a clock spaces out the trace's points
        *_, (_, flips, _, best) = json.loads(trace.read_text())["points"]
        assert (flips, best) == (20_000, record["best_unsat"])


def test_it_starts_from_a_given_assignment():
    model = flocksat.solve(hard(4), walker="survey").model
    assert flocksat.solve(hard(4), walker="survey", initial=model).flips == 0
    ones = flocksat.solve(UNSATISFIABLE, walker="survey:start=ones", max_flips=0).best
    assert ones == [1, 2, 3]


def test_an_ended_search_frees_its_graph(monkeypatch):
    graphs, make = [], decimation.random_graph

    def watched(*arguments):
        graph = make(*arguments)
        graphs.append(weakref.ref(graph.messages))
        return graph

    monkeypatch.setattr(decimation, "random_graph", watched)
    gc.disable()
    try:
        search = Search(hard(5), make_settings(walker="survey:tolerance=0,patience=1e9", threads=2))
        wait_until(lambda: graphs)
        search.stop("enough")
        wait_until(lambda: not any(graph() is not None for graph in graphs))
    finally:
        gc.enable()
    assert search.result().best_unsat > 0


@pytest.mark.parametrize(
    ("k", "variables", "ratio", "share"),
    [
        (3, 40_000, 4.2, 0.95),
        (3, 40_000, 3.9, 0),
        (3, 40_000, 4.4, 0),
        (3, 6000, 4.2, 1 / 3),
        (3, 1000, 4.2, 0),
        (4, 12_000, 9.6, 0.95),
        (5, 10_000, 19.5, 0.95),
        (5, 10_000, 16.5, 0),
        (5, 500, 21, 0),
        (6, 2000, 38, 1 / 3),
        (7, 5000, 70, 0.95),
        (7, 5000, 60, 0),
    ],
)
def test_the_mix_uses_it_where_it_pays(k, variables, ratio, share):
    clauses = SatQuestion(KernelBenchmark("", k, variables, ratio).formula()).plain.clauses
    for on_gpu in False, True:
        entries = choose_mix(clauses, on_gpu).entries
        surveys = [entry.share for entry in entries if entry.spec.grouping.has_team]
        assert sum(surveys) / sum(entry.share for entry in entries) == pytest.approx(share)
        assert len(surveys) <= 1


def test_more_threads_mean_more_surveys_only_when_one_cannot_use_them():
    def dealt(useful, threads):
        entries = (
            Entry(parse_spec("survey"), 19, threads=useful),
            Entry(parse_spec("probsat"), 1, 5),
        )
        walkers = deal(entries, walkers_to_fill(entries, threads))
        return [walkers.count(entry) for entry in entries]

    assert [dealt(80, 1), dealt(80, 64), dealt(8, 16), dealt(1, 4)] == [
        [1, 1],
        [1, 3],
        [2, 1],
        [4, 1],
    ]


@pytest.mark.parametrize("command", ["solve", "batch"])
def test_ranks_and_batches(tmp_path, command):
    formula, out = write_cnf(tmp_path / "f.cnf", hard(3)), tmp_path / "r.jsonl"
    options = ("--json", out, "-n") if command == "solve" else ("--out", out, "--runs=3")
    done = flocksat_run(command, formula, *options, "--threads=1", prefix=mpiexec(2))
    records = records_in(out)
    assert len(records) == (1 if command == "solve" else 3), done.stderr
    for winner in (record["winner"] for record in records):
        again = flocksat.solve(formula, walker=winner["walker"], seed=winner["seed"], walkers=1)
        assert (winner["walker"][:7], again.flips) == ("survey:", winner["flips"])
