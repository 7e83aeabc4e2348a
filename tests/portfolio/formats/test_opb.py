"""OPB and WBO: what is read, and what is refused."""

import gzip
from decimal import Decimal

import numpy as np
import pytest

from flocksat import InputError
from flocksat.portfolio.errors import UnsupportedInput
from flocksat.portfolio.formats.opb import OpbReader
from flocksat.portfolio.formats.opb_tokens import OpbScanner
from flocksat.portfolio.formats.reading import read_formula, scanners_for
from flocksat.portfolio.formats.source import Captured
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formats.write import formula_text
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import LINEAR
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from tests import naive
from tests.linear import awkward

CLEAN = "min: +2 x1 -3 x2 ;\n+4 x1 +5 ~x2 +1 x3 >= 5 ;\n+1 x1 +1 x3 = 1 ;\n"


def read(text, name="f", **options):
    data = text.encode() if isinstance(text, str) else text
    return read_formula(Captured(name, data), reader_class=WcnfReader, **options)


def costs(formula):
    question = MaxSatQuestion(formula)
    models = (
        np.array(sorted(true, key=abs), np.int32) for true in naive.assignments(formula.num_vars)
    )
    shown = (question.shown(question.cost(model)) for model in models)
    return [None if cost.hard else cost.soft for cost in shown]


def test_every_assignment_costs_what_the_text_says():
    for seed in range(150):
        problem = awkward(seed)
        formula, wanted = (
            read(problem.text()),
            [*map(problem.cost, naive.assignments(problem.num_vars))],
        )
        assert costs(formula) == wanted, seed
        assert costs(Formula.from_packed(formula.packed().mapped(bytes))) == wanted, seed
        if problem.top is None:
            assert costs(read(b"".join(formula_text(formula, "")))) == wanted, seed


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " "),
        CLEAN.replace(" ", "\t").encode("utf-16"),
        CLEAN.encode("utf-8-sig") + b"\x1a",
        gzip.compress(CLEAN.upper().encode(), mtime=0),
        "* café; x9 >= 1 ;\n\nmin :2 x1 - 3 x2;* note\n4*x1+5~x2+x3>=+5;\nx1\n* inside\n+ x3 == 1;",
        "max: -2.0 x1 +30e-1 x2 ;\n-0.4 x1 -.5 ~x2 -1e-1 x3 <= -0.50 ;\n1e3 x1 1000 x3 = 1E+3 ;",
        "min: 1 +2 x1 +3 ~x2 -4 ;" + CLEAN.partition(";")[2],
    ],
)
def test_other_spellings_whole_and_in_pieces(text):
    assert costs(read(text)) == costs(read(CLEAN))
    if isinstance(text, str):
        for size in 1, 2, 7:
            reader, data = OpbReader("f", False, False, True), text.encode()
            for first in range(0, len(data), size):
                reader.feed(data[first : first + size])
            assert costs(reader.finish()) == costs(read(CLEAN))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("+1 x1 >= 1\n+1 x2 >= 1 ;", "line 2: expected the ; that ends a line"),
        ("min: +1 x1\n+1 x2 >= 1 ;", "line 2: the objective of line 1 has no closing ;"),
        ("+1 x1 > 1 ;", "expected a term such as"),
        ("+1 x1 ;", "expected a term such as"),
        ("+1 x1 + >= 1 ;", "expected a term such as"),
        ("+1 x1 >= ;", "expected a number as the row's bound"),
        ("+1 x1 +2 y2 >= 1 ;", "expected a variable such as x1 or ~x1, found 'y2'"),
        ("+1 x1 +2,5 x2 >= 1 ;", "found '\\+2,5'"),
        ("+1 x1 +2 >= 1 ;", "expected a variable"),
        ("+1 x0 >= 1 ;", "variables are named x1 to"),
        ("+1 x99999999999999999999 >= 1 ;", "variables are named x1 to"),
        ("soft: ;\n[-1] +1 x1 >= 1 ;", "line 2: expected a weight from 0 up"),
        ("min: +1 x1 ;\nmax: +1 x2 ;", "line 2: a second objective"),
        ("+1 x1 >= 1 ;\n+1 x1 +2 x", "variables are named"),
        ("+1 x1 >= 1 ;\n+1 x1 +2", "line 2: the file is cut off in mid-row"),
        ("+1 x1 >= 1", "seems to be cut off; --relaxed"),
        ("* #variable= 1 #constraint= 2\n+1 x1 >= 1 ;", "seems to be cut off; --relaxed"),
        ("* nothing\n", "the file is empty"),
        ("+1 x1 >= 1 ;\x1a+1 x2 >= 1 ;", "nothing after a Ctrl-Z"),
    ],
)
def test_a_fault_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
    if "--relaxed" in cause:
        assert costs(read(text, relaxed=True)) == costs(read("+1 x1 >= 1 ;"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("+2 x1 ~x4 >= 1 ;", "product of literals"),
        ("min: +2 x1*x4 ;", "product of literals"),
        (f"+{1 << 63} x1 >= 1 ;", "too many digits"),
        ("+1e99 x1 >= 1 ;", "too many digits"),
        (
            f"+1 x1 >= 1 ;\n+{1 << 61} x1 -{1 << 61} x2 >= 1 ;",
            "line 2: a row's numbers are too large",
        ),
        ("+1e-30 x1 +1 x2 >= 1 ;", "a row's numbers are too large"),
        ("min: +1e-30 x1 +1 x2 ;", "in units of 1e-30; round them"),
    ],
)
def test_what_cannot_be_held_is_unsupported(text, cause):
    with pytest.raises(UnsupportedInput, match=cause):
        read(text)


def test_a_reader_for_sat_leaves_the_costs_out_unless_they_have_a_limit():
    formula = read_formula(Captured("f", CLEAN.encode()))
    assert ([*formula.others], "costs are ignored" in formula.warnings[0]) == ([LINEAR], True)
    with pytest.raises(InputError, match="its costs have a limit"):
        read_formula(Captured("f", b"soft: 2 ;\n[2] +1 x1 >= 1 ;"))


def test_decimal_and_negative_weights_of_wcnf():
    text = "p wcnf 2 5 2.5\n2.5 1 2 0\n.7 -1 0\n-4 1 2 0\n-1.25 2 0\n2.25e-0 -2 1 0\n"
    true = list(naive.assignments(2))
    by_hand = {
        (-1, -2): None,
        (-1, 2): Decimal("2.25"),
        (1, -2): Decimal("-0.55"),
        (1, 2): Decimal("0.7"),
    }
    assert costs(read(text)) == [by_hand[tuple(sorted(each, key=abs))] for each in true]
    with pytest.raises(InputError, match="could be CNF"):
        read("1 2 0\n-1 3 0\n")


@pytest.mark.parametrize(
    ("text", "is_needed"), [(b"+1 x1 >= 1 ;\n", True), (b"h 1 0\n2 -1 0\n", False)]
)
def test_its_scanner_is_compiled_ahead_only_for_opb(text, is_needed):
    formula = read_formula(Captured("f", text), reader_class=WcnfReader)
    assert (OpbScanner in scanners_for(formula, WcnfReader)) == is_needed
