import json

import pytest

import flocksat
from flocksat.api.horn_result import horn_result
from flocksat.portfolio.formula.formula import from_clauses
from tests import naive
from tests.portfolio.simplify.test_simplify import messy_formulas
from tests.support import count_variables, flocksat_run, random_clauses, shared, write_cnf

WALKERS = ["anneal", "walksat", "walksat:make=yes", "probsat", "probsat:fn=poly,skip=yes"]
CLAUSES = random_clauses(0, 60, 250, (2, 3, 4))


def non_horn(clauses, renamed):
    return sum(sum((x > 0) != (abs(x) in renamed) for x in set(clause)) > 1 for clause in clauses)


def fewest(clauses):
    everything = naive.assignments(count_variables(clauses))
    return min(non_horn(clauses, {-x for x in signs if x < 0}) for signs in everything)


def test_small_formulas_get_their_best_renaming():
    for clauses in messy_formulas(100):
        result = flocksat.horn(clauses, max_flips=20_000, threads=1)
        assert result.non_horn_before == non_horn(clauses, set())
        assert result.non_horn == non_horn(clauses, set(result.renamed)) == fewest(clauses)
        assert result.non_horn or result.flips == 0, "the exact test needs no search"


def test_a_hidden_horn_formula_is_found_without_a_search():
    hidden = set(range(1, 3000, 3))
    horn = [[abs(c[0]), *(-abs(x) for x in c[1:])] for c in random_clauses(1, 3000, 9000, (2, 9))]
    result = flocksat.horn([[-x if abs(x) in hidden else x for x in clause] for clause in horn])
    assert (result.non_horn_before > 1000, result.non_horn, result.flips) == (True, 0, 0)


@pytest.mark.parametrize("walker", WALKERS)
def test_every_search_improves_and_counts_right(walker):
    result = flocksat.horn(CLAUSES, walker=walker, max_flips=5000, walkers=2)
    assert non_horn(CLAUSES, set(result.renamed)) == result.non_horn < 0.9 * result.non_horn_before


def test_a_walk_that_only_goes_uphill_gives_no_renaming():
    first = flocksat.horn(CLAUSES, max_flips=300_000, walkers=1)
    settled = [[-x if abs(x) in first.renamed else x for x in clause] for clause in CLAUSES]
    result = flocksat.horn(settled, walker="anneal:hot=1000,cold=1000", max_flips=500, walkers=1)
    assert (result.flips, result.non_horn, result.renamed) == (500, first.non_horn, [])


def test_a_searchs_best_is_dropped_if_it_is_worse_than_no_renaming():
    searched = flocksat.Result(best=[-1, -2, 3])
    result = horn_result(from_clauses([[-1, -2], [-2, 3]]), searched)
    assert (result.non_horn, result.renamed) == (0, [])


def test_the_options_that_belong_to_sat_have_no_effect():
    options = {"max_flips": 2000, "walkers": 1}
    result = flocksat.horn(CLAUSES, complete=True, initial=[-1, -2], **options)
    assert (result.flips, result.renamed) == (2000, flocksat.horn(CLAUSES, **options).renamed)
    assert result.settings["complete"] is False


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [("uf250/uf250-01.cnf", 543, 279), ("bf/bf0432-007.cnf", 920, 357)],
)
def test_public_files(name, before, after):
    result = flocksat.horn(shared(name), max_flips=30_000_000, walkers=1)
    assert (result.non_horn_before, result.non_horn <= after) == (before, True)


def test_the_command_writes_a_record_and_the_renamed_formula(tmp_path):
    outputs = "--json", tmp_path / "r.json", "--output", tmp_path / "renamed.cnf"
    done = flocksat_run("horn", write_cnf(tmp_path / "f", CLAUSES), "--max-flips=9000", *outputs)
    record = json.loads((tmp_path / "r.json").read_text())
    _, renamed = naive.read_formula((tmp_path / "renamed.cnf").read_bytes())
    assert (done.returncode, f"\no {record['non_horn']}\n" in done.stdout) == (0, True)
    assert renamed == [[-x if abs(x) in record["renamed"] else x for x in c] for c in CLAUSES]
    assert non_horn(renamed, set()) == record["non_horn"] < record["non_horn_before"]
