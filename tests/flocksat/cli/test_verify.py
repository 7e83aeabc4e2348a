"""`verify` passes a MaxSAT solver's answer only if its last model and its last cost are right."""

from pathlib import Path

import pytest

from flocksat import InputError


@pytest.fixture
def verify(command):
    def run(answer, formula="h 1 2 0\n5 -1 0\n3 -2 0\n", name="f.wcnf"):
        Path(name).write_text(formula)
        Path("answer").write_text(answer, newline="")
        return command(f"verify {name} answer")[1]

    return run


@pytest.mark.parametrize(
    "answer",
    [
        "o 5\nv 10\no 3\ns SATISFIABLE\nv 01\n",
        "o 5\rv 10\ro 3\rv 01\r",
        "v 10\no 5\nv 01\no 3\n",
        "o 3\nv 10\nv 01\n",
        "o 3\nv 0\nv 1\n",
        "o 5\nv 1 -2\no 3\nv -1\nc between\nv 2\n",
        "v 1 -2 0\nv -1 2 0\no\t3.0\ns OPTIMUM FOUND\n",
    ],
)
def test_the_last_answer_counts(verify, answer):
    assert verify(answer).endswith("o 3\ns VERIFIED\n")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ("o 3\nv 01\no 3\ns SATISFIABLE\nv 00\n", "not a model"),
        ("o 3\nv 01\nv 00\n", "not a model"),
        ("o 3\nv 0100\n", "values for 4 variables"),
        ("o 3\nv 01\nv 0\n", "values for 3 variables"),
        ("o 3\nv 01\no 2\n", "states the cost 2"),
        ("o 3.5\nv 01\n", "states the cost 3.5"),
        ("o 3e2\nv 01\n", "states the cost"),
        ("o -3\nv 01\n", "states the cost -3"),
        ("o\t2\nv 01\n", "states the cost 2"),
        (" o 2\nv 01\n", "states the cost 2"),
        ("c first\ro 2\rv -1 2\r", "states the cost 2"),
        ("o 3,000\nv 01\n", "expected o and a cost"),
        ("o 3 000\nv 01\n", "expected o and a cost"),
        ("s UNSATISFIABLE\nv 01\n", "no model"),
        ("o 8\nv 2\n", "variable 1 has no value"),
        ('{"status": "UNSAT", "model": [-1, 2]}', "status is UNSAT"),
    ],
)
def test_a_wrong_answer_is_refused(verify, answer, cause):
    with pytest.raises(InputError, match=cause):
        verify(answer)


def test_a_records_cost_is_checked_on_a_plain_formula_too(verify):
    with pytest.raises(InputError, match="states the cost 4"):
        verify('{"model": [1], "cost": 4}', "p cnf 1 1\n1 0\n", "f.cnf")


def test_a_long_line_of_literals_needs_no_closing_zero(verify):
    model = "v " + " ".join(map(str, range(1, 300_001)))
    assert "o 5\n" in verify(f"o 5\n{model}\n", "h 300000 0\n5 -1 0\n")
