import gzip
import random

import pytest

import flocksat
from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.source import Captured
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.soft import hard_part, soft_rows
from tests.support import DATA
from tests.weighted import Weighted, awkward

LARGEST = (1 << 63) - 1


def as_lists(formula):
    starts, literals, weights, _ = soft_rows(formula)
    soft = list(Formula(formula.num_vars, starts, literals))
    return Weighted(list(hard_part(formula)), soft, weights.tolist())


def read(text, strict=False):
    data = text if isinstance(text, bytes) else text.encode()
    return read_formula(Captured("f", data), strict, reader_class=WcnfReader)


@pytest.mark.parametrize(
    "text",
    [
        "h 1 -2 0\n5 2 0\n7 -1 3 0\n",
        "cc odd\r\nH\t1  -2 0\r\n+5 2 0 c why\r\n 7 -1 3 0",
        "h 1 -2 0 5 2 0 7 -1 3 0\n%\n0\n",
        "p wcnf 3 3 8\n8 1 -2 0\n5 2 0\n7 -1 3 0\n",
        "P  WCNF 3 3 8 c x\n5 2 0\n900 1 -2 0\n7\n-1\n3 0\n",
        f"p wcnf 3 3 {(1 << 64) - 1}\n{(1 << 64) - 1} 1 -2 0\n5 2 0\n7 -1 3 0\n",
        f"p wcnf 3 3 {10**30}\nh 1 -2 0\n5 2 0\n0007 -1 3 0\n",
        "h 1 -2 0\n5 2 0\n7 -1 3 0\n".encode("utf-16"),
        gzip.compress(b"h 1 -2 0\n5 2 0\n7 -1 3 0\n", mtime=0),
    ],
)
def test_one_formula_in_many_spellings(text):
    assert as_lists(read(text, strict=True)) == ([[1, -2]], [[2], [-1, 3]], [5, 7])


def test_without_a_top_all_are_soft():
    assert as_lists(read("p wcnf 2 2\n9 1 0\n1 -2 0\n")) == ([], [[1], [-2]], [9, 1])


@pytest.mark.parametrize("path", sorted((DATA / "accepted").iterdir()), ids=lambda path: path.name)
def test_plain_cnf_is_soft_in_every_spelling(path):
    if path.name != "no-header.cnf":
        clauses = list(read_formula(path))
        assert as_lists(read(path.read_bytes())) == ([], clauses, [1] * len(clauses))


def test_random_formulas_cut_into_pieces_anywhere():
    draw = random.Random(0)
    for seed in range(150):
        formula = awkward(seed)
        top = draw.choice([None, max(formula.weights, default=0) + 1, (1 << 64) - 1])
        text, reader, start = formula.text(top).encode(), WcnfReader("f", strict=False), 0
        while start <= len(text):
            reader.feed(text[start : (start := start + draw.choice([1, 2, 7, 40]))])
        assert as_lists(reader.finish()) == formula, text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hard 1 0\n", "line 1: expected a weight or h, found 'hard'"),
        ("1 1 0\n2 1 y 0\n", "line 2: expected a literal or 0, found 'y'"),
        ("h 1 2\nh 3 0\n", "line 2: the clause of line 1 has no closing 0"),
        ("p cnf 1 1\nh 1 0\n", "line 2: a hard clause under the header 'p cnf'"),
        (f"1 1 0\n{LARGEST + 1} 1 0\n", f"line 2: the weight {LARGEST + 1} is too large"),
        (f"p wcnf 1 1 5\n{1 << 64} 1 0\n", f"line 2: the weight {1 << 64} is too large"),
        (f"{LARGEST} 1 0\n{LARGEST} 1 0\n1 2 0\n", "line 3: .* must sum to less than 2\\^64 - 1"),
        (f"{LARGEST} 1 0\n" * 3, "line 3: .* must sum to less than"),
        ("1 999999999999 0\n", "line 1: the number 999999999999 is too large"),
        ("1 1 0\n0\n3 4 0\n", "line 2: a 0 stands alone"),
        ("1 1 0\n0\n3 4 0\n4 4 4 4 4 4 4 4 0\n", "line 2: a 0 stands alone"),
        ("1 1 0\n0\n", "line 2: a 0 stands alone"),
        ("1 1 0\n3 2", "line 2: the file is cut off"),
        ("p wcnf 1 1 9\n9\n", "line 2: the file is cut off"),
        ("1 1 0\nh", "line 2: the file is cut off"),
        ("1 1\n3 2\n", "line 2: clauses are ended only by newlines"),
        ("p wcnf 1\n", "line 1: expected the header 'p wcnf"),
        ("p wcnf 1 1 0\n1 1 0\n", "line 1: the header's TOP is 0"),
        ("1 1 0\np wcnf 1 1 4\n", "line 2: the header comes after clauses"),
        ("p knf 1 1\n", "line 1: WCNF has no cardinality"),
        ("1 1 0\nx 1 2 0\n", "line 2: WCNF has no cardinality"),
        ("p cnf 2 1\n1 2 <= 1\n", "line 2: WCNF has no cardinality"),
        ("<html>\n", "line 1: this is a web page"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(InputError, match=f"^f: {message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning", "expected"),
    [
        ("c nothing\n", "no header and no clause", ([], [], [])),
        ("p wcnf 2 2 9\n9 1 0\n4 2\n", "no closing 0", ([[1]], [[2]], [4])),
    ],
)
def test_what_gets_a_warning(text, warning, expected):
    formula = read(text)
    assert (as_lists(formula), warning in formula.warnings[0]) == (expected, True)
    with pytest.raises(InputError, match="--strict"):
        read(text, strict=True)


@pytest.mark.parametrize(
    ("text", "cause", "expected"),
    [
        ("1 1\n3 2 0\n", "line 1: a clause runs over the end", ([], [[1, 3, 2]], [1])),
        ("p wcnf 2 2 9\n9 1 0\n4 2", "no closing 0", ([[1]], [[2]], [4])),
        ("p wcnf 2 5 9\n9 1 0\n", "clause count is 5", ([[1]], [], [])),
    ],
)
def test_what_needs_relaxed(text, cause, expected):
    with pytest.raises(InputError, match=f"{cause}.*--relaxed"):
        read(text)
    formula = read_formula(Captured("f", text.encode()), reader_class=WcnfReader, relaxed=True)
    assert (as_lists(formula), cause in formula.warnings[0]) == (expected, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1]],), "there are no soft clauses"),
        (([[1]], [[0]]), "soft: clause 1 holds 0"),
        (([1], [[1]]), "hard: clause 1 is 1"),
        (([], [[1]], [1, 2]), "1 soft clauses need as many weights, not more"),
        (([], [[1]], 4), "weights must be a list"),
        *((([], [[1]], [w]), "no decimal number") for w in ("2", True, float("nan"))),
        (([], [[1]], [1 << 63]), "must be below 2\\^63"),
        (([], [[1]] * 3, [LARGEST, LARGEST, 1]), "must sum to less"),
        (("f.wcnf", [[1]]), "has its own soft clauses"),
    ],
)
def test_lists_that_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        flocksat.maxsat(*arguments)
