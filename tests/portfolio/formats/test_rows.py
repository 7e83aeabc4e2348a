import itertools
import random

import pytest

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.dimacs import Reader
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.source import Captured
from flocksat.portfolio.formats.write import formula_text
from flocksat.portfolio.formula.packed import CARDINALITY, XOR
from tests.constrained import awkward


def as_lists(formula):
    def rows(starts, literals):
        return [literals[a:b].tolist() for a, b in itertools.pairwise(starts)]

    own = {
        kind: list(zip(rows(starts, literals), numbers.tolist(), strict=True))
        for kind, (starts, literals, numbers, _) in formula.others.items()
    }
    assert all(parity == 1 for _, parity in own.get(XOR, []))
    xors = [literals for literals, _ in own.get(XOR, [])]
    return formula.num_vars, rows(formula.starts, formula.literals), own.get(CARDINALITY, []), xors


def read(text):
    return read_formula(Captured("f", text.encode()), strict=True)


@pytest.mark.parametrize(
    "text",
    [
        "p knf 3 3\n1 -2 0\nk 2 1 2 -3 0\nx 1 -3 0\n",
        "p xnf 3 3\r\nx1 -3 0\r\nk2 1 2\r\n-3 0\r\n1 -2 0",
        "p cnf 3 2\nx 1 -3 0\n1 2 -3 >= 2\n1 -2 0\n",
        "p cnf+ 3 3\n1 -2 0 x 1 -3 0 c why\n-1 -2 3 <=1",
        "k +2 1 2 -3 0\nx\t1 -3 0\n1 -2 0\n",
    ],
)
def test_one_formula_in_many_spellings(text):
    assert as_lists(read(text)) == (3, [[1, -2]], [([1, 2, -3], 2)], [[1, -3]])


def test_a_bound_of_0_closes_no_clause_and_a_huge_one_stays_impossible():
    _, clauses, bounds, _ = as_lists(read(f"1 2 <= 0\nk 0 1 0\nk {10**30} 2 0\n<= -1\n"))
    assert (clauses, bounds[:2], bounds[3]) == ([], [([-1, -2], 2), ([1], 0)], ([], 1))
    assert bounds[2][1] > 10**9


def test_random_formulas_cut_into_pieces_anywhere_and_written_again():
    draw = random.Random(0)
    for formula in map(awkward, range(200)):
        text, reader, start = formula.text().encode(), Reader("f", strict=True), 0
        while start <= len(text):
            reader.feed(text[start : (start := start + draw.choice([1, 2, 7, 40]))])
        assert as_lists(found := reader.finish()) == formula
        assert as_lists(read(b"".join(formula_text(found, "again")).decode())) == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0\nk two 1 2 0\n", "line 2: expected a whole number as the bound, found 'two'"),
        ("k 1.5 1 2 0\n", "line 1: expected a whole number as the bound, found '1.5'"),
        ("k\n1 2 0\n", "line 1: expected a whole number as the bound"),
        ("1 2 <=", "line 1: expected a whole number as the bound"),
        ("1 2 < 2\n", "line 1: expected <= or >=, found '<'"),
        ("1 2 = 2\n", "line 1: expected <= or >=, found '='"),
        ("x 1 2\nx 3 0\n", "line 2: the constraint before this x has no closing 0"),
        ("1 2\nk 1 3 0\n", "line 2: the constraint before this k has no closing 0"),
        ("k 1 1 2 <= 1\n", "line 1: expected a literal or 0, found '<='"),
        ("1 x 2 0\n", "line 1: expected a literal or 0, found 'x'"),
        ("xor 1 0\n", "line 1: expected a literal or 0, found 'xor'"),
        ("p cnf 1 1\nx\n", "line 2: the file is cut off"),
        ("1 0\nx", "line 2: the file is cut off"),
        ("1 0\nk 2 1 2", "line 2: the file is cut off"),
        ("1 2 <= 1 0\n", "line 1: .*no closing 0; remove"),
        ("p cnf+ 2 1\nw 1*1 2*2 >= 2\n", "line 2: weighted CNF\\+ lines are not read"),
        ("p wknf 2 1 9\n", "line 1: this is a weighted file"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(InputError, match=f"^f: {message}"):
        read(text)
