"""The table of algorithms, and portfolio files."""

import pytest

import flocksat
from flocksat.portfolio.walkers.portfolio_file import portfolio_text, read_portfolio
from flocksat.portfolio.walkers.spec import parse_spec
from flocksat.portfolio.walkers.table import ALGORITHMS
from tests import naive
from tests.support import DATA, as_kernel_clauses, flocksat_run, random_clauses

SAMPLE = DATA / "records" / "portfolio-format-1.toml"


@pytest.mark.parametrize(("variables", "count"), [(20, 85), (250, 1000)])
@pytest.mark.parametrize("walker", ALGORITHMS)
def test_every_algorithm_solves(walker, variables, count):
    clauses = random_clauses(3, variables, count, planted=True)
    result = flocksat.solve(clauses, walker=walker, walkers=2, max_flips=20_000_000)
    assert naive.is_model(clauses, result.model, variables)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_defaults_and_presets_are_in_range(name):
    for length in 2, 3, 5, 9:
        clauses = as_kernel_clauses(random_clauses(0, 12, 40, (length,)))
        for text in name, *(f"{name}:preset={preset}" for preset in ALGORITHMS[name].presets):
            full = parse_spec(text).in_full(clauses)
            assert parse_spec(str(full)).in_full(clauses) == full
            full.kernel_class(clauses, full.params(clauses))


def test_the_listing_names_every_parameter():
    listing = flocksat_run("walkers").stdout
    for algorithm in ALGORITHMS.values():
        assert f"{algorithm.name}: " in listing
        assert all(f"  {parameter.name} " in listing for parameter in algorithm.parameters)


def test_a_format_1_portfolio_opens_whole(tmp_path):
    probsat, jack = read_portfolio(SAMPLE)
    assert (str(probsat.spec), probsat.share, jack.share) == ("probsat:fn=poly,cb=2.3", 3, 1)
    assert (jack.spec.values["promising"], jack.spec.values["age5"]) == ("no", 40)
    (tmp_path / "again.toml").write_text(portfolio_text([probsat, jack], {}))
    assert read_portfolio(tmp_path / "again.toml") == (probsat, jack)


def test_a_portfolio_runs():
    result = flocksat.solve(random_clauses(0, 50, 150), portfolio=SAMPLE, threads=1)
    assert result.winner.walker.startswith(("probsat:fn=poly,cb=2.3,", "captainjack:promising=no"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "format 2 is unknown"),
        ("format = 1", "", "starts with 'format = 1'"),
        ("share = 3", "shaer = 3", "line 6: walker 1: .*did you mean 'share'"),
        ("share = 3", "share = 0", "above 0"),
        ("share = 3", "share = ", "line 8"),
        ("captainjack", "captianjack", "did you mean 'captainjack'"),
        ("age5", "age_5", "line 10: walker 2: .*did you mean 'age5'"),
        ("3sat-1k", "3sat1k", "did you mean '3sat-1k'"),
    ],
)
def test_a_bad_portfolio_gets_a_hint(tmp_path, old, new, cause):
    (tmp_path / "p.toml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(flocksat.InputError, match=f"p.toml: .*{cause}"):
        read_portfolio(tmp_path / "p.toml")
