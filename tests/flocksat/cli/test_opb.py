"""The commands on OPB and WBO files."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import pytest

from flocksat import InputError
from tests.launch import mpiexec
from tests.linear import knapsack, named_model_in
from tests.support import answers_in, flocksat_run
from tests.weighted import costs_in

PROBLEM = knapsack(1, items=12)
BEST = PROBLEM.optimum()


def test_an_answer_is_the_competitions_and_is_verified(command):
    PROBLEM.write(Path("f.opb"))
    code, output = command("maxsat f.opb --complete --json r.json")
    assert (code, answers_in(output), costs_in(output)[-1]) == (30, ["OPTIMUM FOUND"], BEST)
    assert PROBLEM.cost(named_model_in(output)) == BEST
    record = json.loads(Path("r.json").read_text())
    assert (record["cost"], record["lower_bound"]) == (BEST, BEST)
    Path("a.txt").write_text(output)
    assert command("verify f.opb a.txt")[1].endswith(f"o {BEST}\ns VERIFIED\n")
    assert command("verify f.opb r.json")[0] == 0
    assert costs_in(command("maxsat f.opb --initial a.txt --max-flips 0")[1]) == [BEST]
    Path("all.txt").write_text("v " + " ".join(f"x{var}" for var in range(1, 13)))
    with pytest.raises(InputError, match="3 of 3 linear constraints do not hold"):
        command("verify f.opb all.txt")
    Path("some.txt").write_text("v -x1")
    with pytest.raises(InputError, match="do not hold"):
        command("verify f.opb some.txt")
    priced = "--initial all.txt --change-cost 0.5"
    Path("b.txt").write_text(command(f"maxsat f.opb {priced} --complete")[1])
    assert command(f"verify f.opb b.txt {priced}")[0] == 0


@pytest.mark.parametrize(
    ("text", "code", "lines"),
    [
        ("+1 x1 +1 ~x2 = 2 ;", 10, ["s SATISFIABLE", "v x1 -x2"]),
        ("max: +2.5 x1 ;", 30, ["o -2.5", "s OPTIMUM FOUND", "v x1"]),
        ("soft: 3 ;\n[2] +1 x1 >= 1 ;\n[5] +1 x1 = 0 ;", 30, ["o 2", "s OPTIMUM FOUND", "v -x1"]),
        ("soft: 2 ;\n[2] +1 x1 >= 1 ;\n[5] +1 x1 = 0 ;", 20, ["s UNSATISFIABLE"]),
    ],
)
def test_small_answers(command, text, code, lines):
    Path("f").write_text(text)
    assert command("maxsat f -q --complete") == (code, "\n".join([*lines, ""]))


def test_a_product_is_unsupported():
    done = flocksat_run("maxsat", "-q", input="+1 x1 x2 >= 1 ;\n")
    assert (done.returncode, done.stdout, "product" in done.stderr) == (1, "s UNSUPPORTED\n", True)


def test_solve_and_sample_meet_the_rows(command):
    PROBLEM.write(Path("f.opb"))
    code, output = command("solve f.opb")
    assert (code, "costs are ignored" in output) == (10, True)
    assert PROBLEM.cost(named_model_in(output)) is not None
    lines = command("sample f.opb --models 20 -q")[1].splitlines()[1:]
    assert all(PROBLEM.cost(map(int, line.split()[1:-1])) is not None for line in lines)
    assert len(set(lines)) == 20


def test_batches_studies_and_reports_keep_signs_and_points(command):
    halved = PROBLEM._replace(objective=[(Decimal(a) / 2, x) for a, x in PROBLEM.objective])
    Path("in").mkdir()
    halved.write(Path("in/f.opb"))
    best = Decimal(BEST) / 2
    for _ in range(2):
        command(f"batch in --target {best} --out r.jsonl")
        command(f"runs in/f.opb --walker linear --runs 3 --target {best} --out t.csv")
    (line,) = Path("r.jsonl").read_text().splitlines()
    assert json.loads(line, parse_float=Decimal)["cost"] == best
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [(row["solved"], row["cost"]) for row in rows] == [("1", str(best))] * 3
    command("report r.jsonl --out r.html")
    assert "1.0000" in Path("r.html").read_text()


@pytest.mark.parametrize("place", ["ranks", pytest.param("gpu", marks=pytest.mark.matrix)])
def test_on_ranks_and_on_a_gpu(tmp_path, place):
    path = PROBLEM.write(tmp_path / "f.opb")
    if place == "ranks":
        done = flocksat_run("maxsat", path, "--target", BEST, "--threads=1", prefix=mpiexec(2))
    else:
        from tests.gpu.emulated import run_on_cards

        done = run_on_cards("maxsat", path, "--target", BEST, "--backend=gpu", "--walkers=4")
    assert PROBLEM.cost(named_model_in(done.stdout)) == costs_in(done.stdout)[-1] == BEST
