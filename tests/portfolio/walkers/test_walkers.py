"""The table of algorithms, and portfolio files."""

import pytest

import flocksat
from flocksat.portfolio.formula.soft import Lists, from_lists
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.questions.typical_formulas import (
    typical_formulas,
    typical_weighted_formulas,
)
from flocksat.portfolio.search.options import OPTIONS
from flocksat.portfolio.walkers.lineup import INDICES_A_BACKEND
from flocksat.portfolio.walkers.mix import all_mixes
from flocksat.portfolio.walkers.portfolio_file import portfolio_text, read_portfolio
from flocksat.portfolio.walkers.spec import parse_spec
from flocksat.portfolio.walkers.table import ALGORITHMS
from tests import naive
from tests.support import DATA, as_kernel_clauses, flocksat_run, random_clauses, write_cnf
from tests.weighted import mixed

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


MIX_NAMES = {mix["name"] for mix in all_mixes()} | {"cardinality", "xor"}


@pytest.mark.parametrize("question", [SatQuestion, MaxSatQuestion])
def test_each_default_mix_can_be_written_as_a_portfolio_file(tmp_path, question):
    formulas = [*(typical_weighted_formulas if question.optimises else typical_formulas)()]
    if question.optimises:
        soft = random_clauses(1, 30, 200)
        formulas += [from_lists(Lists([], soft, weights)) for weights in (None, range(200))]
    mixes = [question(each).default_mix(on_gpu) for each in formulas for on_gpu in (False, True)]
    for mix in mixes:
        (tmp_path / "p.toml").write_text(portfolio_text(mix.entries, {}, question.name))
        assert read_portfolio(tmp_path / "p.toml", question.name) == mix.entries
    wanted = {"partial", "weighted", "unweighted"} if question.optimises else MIX_NAMES
    assert wanted <= {mix.name for mix in mixes}


def test_a_written_mix_searches_as_the_default_does(command, tmp_path):
    path = mixed(1).write(tmp_path / "f.wcnf")
    (tmp_path / "p.toml").write_text(text := command("walkers --mix f.wcnf")[1])
    options = {"max_flips": 2000, "threads": 1, "backend": "cpu"}
    written = flocksat.maxsat(path, portfolio=tmp_path / "p.toml", **options)
    assert ('table = "sat"' in text, written.status) == (True, "FEASIBLE")
    assert written.cost == mixed(1).cost(written.model)
    assert {"after", "patience", "table"} <= written.settings["portfolio"][-1].keys()
    write_cnf(tmp_path / "f.cnf", [[1]])
    with pytest.raises(flocksat.InputError, match="so it has no mix"):
        command("walkers --mix f.cnf")


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        ("sat", 'spec = "probsat"\nafter = -1', "after must be a number from 0 up"),
        ("sat", 'spec = "probsat"\npatience = 0', "above 0"),
        ("sat", 'spec = "probsat"\nshare = true', "share must be a number"),
        ("sat", "spec = 3", "spec must be a string"),
        ("sat", "share = 3", "it needs a spec"),
        ("sat", 'spec = "nuwls"\ntable = "maxsat"', "only a portfolio for MaxSAT"),
        ("maxsat", 'spec = "probsat"\ntable = "sat"', "needs a walker of `flocksat maxsat`"),
    ],
)
def test_bad_keys_of_a_walker_are_named(tmp_path, table, keys, cause):
    (tmp_path / "p.toml").write_text(f"format = 1\n[[walker]]\n{keys}\n")
    with pytest.raises(flocksat.InputError, match=cause):
        read_portfolio(tmp_path / "p.toml", table)


def test_the_walkers_of_one_backend_cannot_take_the_seeds_of_the_next():
    assert OPTIONS["walkers"].allowed[1] == INDICES_A_BACKEND
