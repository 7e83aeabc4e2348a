"""Every kind of row through every command, against enumeration. Also run with bounds checks on."""

import json
import random
from pathlib import Path

import pytest

import flocksat
from flocksat import FlockError
from flocksat.portfolio.samples.question import SampleQuestion, copied_variables
from tests import naive
from tests.constrained import Mixed, awkward, planted
from tests.support import printed_model


def with_defined_variables(seed):
    """Elimination removes its XORs, so walkers for plain clauses get it."""
    draw, base = random.Random(seed), planted(seed, 6, 5, 0, 0)
    xors = [[var, *draw.sample(range(1, var), draw.randint(1, 3))] for var in (8, 9, 10)]
    return base._replace(num_vars=10, xors=xors)


def formula_of(seed):
    makers = awkward, with_defined_variables, lambda seed: planted(seed, 9, 6, seed % 2, 2)
    return makers[seed % 3](seed)


def rows_in(path):
    rows = (line.split(",") for line in Path(path).read_text().splitlines()[1:])
    return [[var * (2 * int(bit) - 1) for var, bit in enumerate(row, 1)] for row in rows]


@pytest.mark.parametrize("seed", range(45))
def test_each_command_agrees_with_enumeration(command, seed):
    formula, search = formula_of(seed), f"f.knf --seed {seed} --threads 1"
    formula.write(Path("f.knf"))
    models, status = formula.models(), "SAT" if formula.models() else "UNSAT"

    code, printed = command(f"{search} --complete")
    assert code == (10 if models else 20)
    assert not models or printed_model(printed) in models

    wanted = min(len(models), 12) or 1
    command(f"sample {search} --models {wanted} --out some.csv" + " --complete" * (not models))
    drawn = rows_in("some.csv")
    assert len(set(map(tuple, drawn))) == min(len(models), 12)
    assert all(model in models for model in drawn)
    command(f"sample {search} --models 9999 --complete --out all.csv")
    assert sorted(rows_in("all.csv")) == sorted(models)

    command("batch f.knf --complete --runs 2 --out r.jsonl")
    for record in map(json.loads, Path("r.jsonl").read_text().splitlines()):
        assert (record["status"], record["model"] in models) == (status, bool(models))

    walkers = "--walker probsat --walker transfer --walker probsat:xors=solved"
    command(f"runs {search} {walkers} --runs 5 --max-flips {50_000 if models else 99} --out r.csv")
    solved = [line.split(",")[3] for line in Path("r.csv").read_text().splitlines()[1:]]
    assert solved == [str(int(bool(models)))] * 15

    true = random.Random(seed).choice(list(naive.assignments(formula.num_vars)))
    for claimed in [*models[:1], sorted(true, key=abs)]:
        Path("answer").write_text(" ".join(map(str, claimed)))
        if claimed in models:
            assert "s VERIFIED" in command("verify f.knf answer")[1]
        else:
            with pytest.raises(FlockError, match="not a model"):
                command("verify f.knf answer")

    for name in ["horn", "maxsat"] * bool(formula.bounds or formula.xors):
        with pytest.raises(FlockError, match=r"cardinality|XOR|xor"):
            command(f"{name} f.knf --max-flips 9")


def test_a_sum_of_variables_is_no_copy():
    formula = Mixed(7, [[1, 2, 3], [-1, -2]], [], [[4, 1, 2], [5, 3], [6, 1, 2, 3]])
    assert copied_variables(SampleQuestion(formula.read(), None).plain).tolist() == [
        1,
        2,
        3,
        0,
        3,
        0,
        0,
    ]


def test_a_variable_that_an_xor_defines_may_be_the_sampling_set(tmp_path):
    path = Mixed(3, [[1, 2]], [], [[1, 2, 3]]).write(tmp_path / "f.cnf")
    assert {model[2] for model in flocksat.sample(path, 2, sampling_set=[3])} == {3, -3}
