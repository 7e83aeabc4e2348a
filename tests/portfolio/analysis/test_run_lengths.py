"""The statistics of tables of runs, on samples whose laws are known; and their report."""

import itertools
import re

import numpy as np
import pytest

pytest.importorskip("scipy")

import flocksat
from flocksat.portfolio.analysis.run_lengths import RunLengths, duel, holm
from tests.flocksat.report.test_report import Page
from tests.support import DATA, assert_one_error, flocksat_run, random_clauses, write_cnf

DRAW = np.random.default_rng


def censored(flips, limit=1 << 60):
    flips = np.ceil(flips).astype(np.int64)
    return RunLengths(np.minimum(flips, limit), flips <= limit)


@pytest.mark.parametrize("limit", [1 << 60, 8000])
def test_each_fit_finds_its_own_law_and_not_the_other(limit):
    exponential = censored(DRAW(1).exponential(10_000, 5000), limit)
    log_normal = censored(DRAW(2).lognormal(9, 0.5, 5000), limit)
    assert exponential.exponential().law.mean() == pytest.approx(10_000, rel=0.05)
    fit = log_normal.log_normal()
    assert (np.log(fit.law.median()), fit.law.args[0]) == pytest.approx((9, 0.5), abs=0.03)
    assert exponential.exponential().distance < 0.02 < exponential.log_normal().distance
    assert fit.distance < 0.02 < log_normal.exponential().distance


def test_the_speed_up_of_a_shifted_exponential():
    for each in censored(1000 + DRAW(3).exponential(50_000, 20_000)).speed_ups:
        exact = 51_000 / (1000 + 50_000 / each.walkers)
        assert each.factor == pytest.approx(exact, rel=0.06)
        assert (each.low < each.factor < each.high, each.is_lower_bound) == (True, False)
    assert each.walkers == 4096


def test_a_speed_up_is_the_mean_over_all_choices_of_walks():
    flips = [3, 8, 8, 20, 61]
    firsts = [min(chosen) for chosen in itertools.product(flips, repeat=4)]
    four = censored(np.array(flips)).speed_ups[1]
    assert (four.factor, four.is_lower_bound) == (pytest.approx(20 / np.mean(firsts)), True)


@pytest.mark.matrix
def test_the_intervals_hold_the_truth_about_as_often_as_they_say():
    found = [censored(DRAW(seed).exponential(1e5, 400)).speed_ups[2] for seed in range(100)]
    assert 85 <= sum(each.low < 8 < each.high for each in found) < 100


def test_censoring_hides_the_speed_up_of_few_walkers():
    found = censored(DRAW(4).exponential(1e5, 5000), 20_000).speed_ups
    assert (found[0].walkers, {each.is_lower_bound for each in found}) == (32, {True})


def test_restarts_pay_only_on_a_heavy_tail():
    for seed in range(10):
        assert censored(300 + DRAW(seed).exponential(1e4, 1000)).cut_off() is None
    cut = censored(np.where(DRAW(5).random(4000) < 0.5, 100, 100_000)).cut_off()
    assert (cut.flips, cut.gain) == (100, pytest.approx(50_050 / 200, rel=0.1))


def test_duels():
    one, same, slower = (DRAW(n).exponential(mean, 1000) for n, mean in enumerate((1e4, 1e4, 2e4)))
    found = duel(censored(one), censored(slower))
    assert (found.shorter, found.p < 1e-9) == (pytest.approx(2 / 3, abs=0.03), True)
    assert duel(censored(one, 2000), censored(same)).p > 0.05, "a lower limit is no advantage"
    assert duel(censored(one, 0), censored(same, 0)) == (0.5, 1)
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for seed in range(6):
        write_cnf(folder / f"_${seed}<i>.cnf", random_clauses(seed, 60, 240, planted=True))
    walkers = "probsat", "probsat:cb=1"
    flocksat.runs(folder, walker=walkers, runs=200, max_flips=2000, out=folder / "r.csv")
    return folder / "r.csv"


def test_the_page_of_a_study(table, tmp_path):
    done = flocksat_run("report", table, table.parent / "." / "r.csv", "--out", tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert (done.returncode, done.stderr, "i" in page.tags) == (0, "", False)
    assert page.row("_$0<i>.cnf", 2) == ["probsat", "200"]
    assert page.row("6 instances", 3) == ["probsat", "probsat:cb=1", "probsat"]
    assert (len(page.sources), "4096" in page.texts) == (12, True)


@pytest.mark.matrix
def test_figures_for_a_paper(table, tmp_path):
    records = DATA / "records"
    others = records / "format-1.jsonl", records / "trace-format-1.json"
    done = flocksat_run("report", table, *others, "--out", tmp_path / "r.pdf")
    document = (tmp_path / "r.pdf").read_bytes()
    assert (done.returncode, done.stderr, document[:4]) == (0, "", b"%PDF")
    assert len(re.findall(rb"/Type /Page\b", document)) >= 14
    assert (b"/Type3" in document, b"/Subtype /Image" in document) == (False, False)


def test_tables_from_other_tools_and_with_nothing_solved(tmp_path):
    (tmp_path / "t").write_text("flips,seed,solved,walker,instance\r\n9,1,False,x,a\r\n9.0,2,0,x,a")
    assert flocksat_run("report", tmp_path / "t", "--out", tmp_path / "r.html").returncode == 0
    assert Page(tmp_path / "r.html").row("a", 5) == ["x", "2", "0", ">9.0", "censored"]
    assert_one_error(
        flocksat_run("report", tmp_path / "t", "--out", tmp_path / "r.pdf"), "no figure"
    )
    flocksat_run("report", tmp_path / "t", "--out", tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text().splitlines()[1:] == ["a,x,1,0,9,,,", "a,x,2,0,9,,,"]
