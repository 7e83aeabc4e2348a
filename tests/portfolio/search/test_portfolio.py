"""The default mix, forms, starting assignments and the complete solver."""

import collections
import math
import os
import signal
import subprocess
from dataclasses import replace

import psutil
import pytest

import flocksat
from flocksat.api.options import make_settings
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.search import Search
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.mix import _spread, all_mixes, choose_mix, is_for_gpus, walkers_of
from flocksat.portfolio.walkers.spec import parse_spec
from tests import naive
from tests.launch import wait_until
from tests.support import (
    COMMAND,
    ROOT,
    UNSATISFIABLE,
    as_kernel_clauses,
    flocksat_run,
    printed_model,
    random_clauses,
    shared,
    write_cnf,
)

STRUCTURED = random_clauses(2, 300, 700, (2, 3, 3, 4), planted=True)


def pigeonhole(holes):
    pigeons = [[p * holes + h + 1 for h in range(holes)] for p in range(holes + 1)]
    return pigeons + [
        [-a[h], -b[h]] for a in pigeons for b in pigeons if a < b for h in range(holes)
    ]


def test_every_mix_is_well_formed():
    assert all_mixes()[-1]["when"] == {}
    clauses = as_kernel_clauses(STRUCTURED)
    for mix in all_mixes():
        assert not mix["walkers"][0].get("after")
        assert all(parse_spec(walker["spec"]).params(clauses) for walker in mix["walkers"])
        for walker in walkers_of(mix, on_gpu=True):
            if (spec := parse_spec(walker["spec"])).grouping.has_team:
                continue
            centre, *others = _spread(Entry(spec), walker.get("spread", {}), clauses)
            assert (centre.spec, len({entry.spec for entry in others}) > 25) == (spec, True)
            assert sum(entry.share for entry in (centre, *others)) == pytest.approx(1)


def test_the_mix_follows_the_formulas_shape():
    def leader(clauses):
        return max(choose_mix(as_kernel_clauses(clauses)).entries, key=lambda e: e.share).spec

    assert leader(random_clauses(0, 3000, 12_600)).algorithm.name == "probsat"
    assert leader(STRUCTURED).algorithm.name == "transfer"


@pytest.mark.parametrize(
    ("shape", "name", "span"), [((3000, 12_600), "cb", 1.35), ((900, 3000, (2, 9)), "cspt", 10)]
)
def test_a_gpu_spreads_parameters_around_the_tuned_values(shape, name, span):
    clauses = as_kernel_clauses(random_clauses(0, *shape))
    own, entries = (choose_mix(clauses, on_gpu).entries for on_gpu in (False, True))
    values = [entry.spec.params(clauses)[name] for entry in entries[:32]]
    assert (entries[0].spec, len({entry.spec for entry in entries})) == (own[0].spec, 32 * len(own))
    assert all(is_for_gpus(entry.spec) for entry in entries)
    assert min(values) * span**0.5 < values[0] < max(values) / span**0.5
    assert sum(e.share for e in entries) == pytest.approx(sum(e.share for e in own))


def test_verbose_shows_the_mix_and_why(tmp_path):
    shown = flocksat_run(write_cnf(tmp_path / "f", pigeonhole(11)), "-v", "--max-flips=9").stdout
    assert all(text in shown for text in ("degree_spread", "c mix '", "% transfer"))


def test_one_thread_covers_the_whole_mix():
    clauses = pigeonhole(11)
    result = flocksat.solve(clauses, threads=1, max_flips=50)
    assert result.walkers == len(choose_mix(as_kernel_clauses(clauses)).entries) > 2


def test_walkers_take_turns_on_one_thread_by_their_shares(monkeypatch, tmp_path):
    portfolio, flips, history = tmp_path / "p.toml", collections.Counter(), []
    entry = '[[walker]]\nspec = "probsat:cb={}"\nshare = {}\n'
    portfolio.write_text("format = 1\n" + entry.format(2, 3) + entry.format(2.01, 1))

    def review(self, walker, backend):
        flips[walker.spec.values["cb"]] = walker.flips
        history.append((flips[2], flips[2.01]))

    monkeypatch.setattr(Referee, "review", review)
    clauses = random_clauses(1, 100, 700)
    flocksat.solve(clauses, portfolio=portfolio, threads=1, walkers=2, max_flips=6_000_000)
    ratios = [heavy / max(light, 1) for heavy, light in history if 3_000_000 < heavy < 6_000_000]
    assert 2.5 < min(ratios) <= max(ratios) < 3.5


class TestStalling:
    # Without restarts, GSAT stays on the first plateau that has no way down.
    SPEC, CLAUSES = "gsat:restart=none", random_clauses(6, 70, 290)

    @pytest.fixture
    def seeds(self, monkeypatch):
        """Each walker's seed, and its flips."""
        flips, review = {}, Referee.review

        def noting(self, walker, backend):
            flips[walker.seed] = walker.flips
            review(self, walker, backend)

        monkeypatch.setattr(Referee, "review", noting)
        return flips

    def search(self, clauses, **options):
        entries = (Entry(parse_spec(self.SPEC), patience=0.2),)
        search = Search(
            clauses, replace(make_settings(walkers=1, backend="cpu", **options), entries=entries)
        )
        while not search.wait():
            pass
        return search.result()

    def test_a_stalled_walker_gives_way_to_a_start_that_replays(self, seeds):
        won = self.search(self.CLAUSES, time=120)
        assert (won.status, won.walkers, len(seeds) > 2) == ("SAT", 1, True)
        *stalled, _ = seeds.values()
        assert all(flips > 3000 << earlier for earlier, flips in enumerate(stalled))
        again = flocksat.solve(self.CLAUSES, walker=self.SPEC, seed=won.winner.seed, walkers=1)
        assert (again.model, again.flips) == (won.model, won.winner.flips)

    def test_a_limit_on_flips_is_one_walkers(self, seeds):
        assert (self.search(pigeonhole(5), max_flips=500_000).flips, len(seeds)) == (500_000, 1)

    @pytest.mark.parametrize(("patience", "least", "most"), [(10, 0.08, 0.2), (math.inf, 0.6, 1.6)])
    def test_a_walker_far_behind_gets_less_time(self, monkeypatch, patience, least, most):
        flips, review = {}, Referee.review

        def noting(self, walker, backend):
            flips[walker.spec.values["cb"]] = walker.flips
            if max(flips.values()) > 1_000_000:
                search.stop("enough")
            review(self, walker, backend)

        monkeypatch.setattr(Referee, "review", noting)
        monkeypatch.setattr("flocksat.portfolio.search.members.turns._EARLY", 0)
        specs = [parse_spec(f"probsat:fn=exp,cb={cb},layout=counters") for cb in (3, 1)]
        entries = tuple(Entry(spec, patience=patience) for spec in specs)
        search = Search(
            random_clauses(1, 300, 1500), replace(make_settings(threads=1), entries=entries)
        )
        search.done.wait()
        assert least < flips[1] / flips[3] < most

    def test_only_default_walkers_give_way(self):
        entries = choose_mix(as_kernel_clauses(STRUCTURED)).entries
        assert max(entry.patience for entry in entries) < Entry(entries[0].spec).patience


@pytest.mark.parametrize("form", ["probed", "eliminated"])
def test_a_walk_on_a_simplified_form_replays(form):
    clauses = random_clauses(3, 300, 1100, (2, 3, 3, 3, 4, 5), planted=True)
    won = flocksat.solve(clauses, walker=f"transfer:form={form}", walkers=3)
    assert naive.is_model(clauses, won.model, 300)
    again = flocksat.solve(clauses, walker=won.winner.walker, seed=won.winner.seed, walkers=1)
    assert (f"form={form}" in won.winner.walker, again.model) == (True, won.model)


def test_simplification_alone_can_decide():
    assert flocksat.solve(UNSATISFIABLE, walker="probsat:form=probed").status == "UNSAT"
    result = flocksat.solve(UNSATISFIABLE[1:], walker="probsat:form=eliminated")
    assert (result.model, result.winner) == ([-1, -2, -3], None)


def test_walkers_start_from_a_given_assignment():
    model = flocksat.solve(STRUCTURED).model
    again = flocksat.solve(STRUCTURED, initial=model, seed=9)
    assert again.flips == 0
    assert naive.is_model(STRUCTURED, again.model, 300)
    start = flocksat.solve(pigeonhole(5), initial=[1, -2, 7], max_flips=0, walker="probsat").best
    assert {1, -2, 7} < set(start)
    assert 5 < sum(literal > 0 for literal in start) < 25


def test_the_best_assignment_can_be_written_and_resumed_from(tmp_path):
    path, best = write_cnf(tmp_path / "f", pigeonhole(5)), tmp_path / "best"
    done = flocksat_run(path, "--walker=probsat", "--max-flips=5000", "--best", best)
    assert "--complete" in done.stdout
    assert len(naive.false_clauses(pigeonhole(5), set(printed_model(best.read_text())))) == 1
    again = flocksat_run(path, "--walker=probsat", "--max-flips=0", "--initial", best)
    assert "fewest false clauses: 1\n" in again.stdout


class TestComplete:
    def test_the_record_names_the_cdcl_solver(self):
        hopeless = {"walker": "probsat", "max_flips": 0, "complete": True}
        refuted, solved = (
            flocksat.solve(pigeonhole(5), **hopeless),
            flocksat.solve(STRUCTURED, **hopeless),
        )
        assert (refuted.status, refuted.winner.walker) == ("UNSAT", "kissat404")
        assert solved.winner.backend == "cdcl"
        assert naive.is_model(STRUCTURED, solved.model, 300)

    @pytest.mark.parametrize("gap", [1, 100])
    def test_units_repeats_and_gaps_in_the_numbering(self, gap):
        clauses = [[-301], [301, 302, 302], [5, -5], *STRUCTURED]
        clauses = [[gap * literal for literal in clause] for clause in clauses]
        solved = flocksat.solve(clauses, walker="probsat", max_flips=0, complete=True)
        assert (solved.winner.backend, naive.is_model(clauses, solved.model, 302 * gap)) == (
            "cdcl",
            True,
        )

    @pytest.mark.parametrize(
        ("name", "status"),
        [
            ("uuf/uuf50-01.cnf", "UNSAT"),
            ("qg/qg4-08.cnf", "UNSAT"),
            ("bf/bf0432-007.cnf", "UNSAT"),
            ("hanoi/hanoi4.cnf", "SAT"),
            ("bmc/bmc-ibm-1.cnf.xz", "SAT"),
        ],
    )
    def test_public_files(self, name, status):
        assert flocksat.solve(shared(name), complete=True).status == status

    @pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
    def test_the_child_never_outlives_the_solver(self, tmp_path, number):
        command = [
            *COMMAND,
            write_cnf(tmp_path / "f", pigeonhole(14)),
            "--complete",
            "--walker=probsat",
        ]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as solver:

            def cdcl_children():
                children = psutil.Process(solver.pid).children()
                try:
                    return [child for child in children if "cdcl" in " ".join(child.cmdline())]
                except psutil.NoSuchProcess:  # the compile worker has just ended
                    return cdcl_children()

            wait_until(cdcl_children)
            (child,) = cdcl_children()
            os.kill(solver.pid, number)
        wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
        assert solver.returncode == (0 if number == signal.SIGTERM else -number)
