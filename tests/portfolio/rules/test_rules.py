"""Users' pick rules: their walks, their versions and their faults."""

import collections
import csv
import json
import math
import textwrap
from pathlib import Path

import pytest

import flocksat
from flocksat import rules
from flocksat.portfolio.walkers.table import ALGORITHMS
from tests import naive
from tests.launch import mpiexec
from tests.portfolio.search.test_uses import ON_THE_GPU_ALONE
from tests.support import ROOT, Walk, blueprint, flocksat_run, random_clauses, write_cnf

EXAMPLE = ROOT / "examples/aged_probsat.py"
CLAUSES = random_clauses(1, 40, 150, planted=True)
HEAD = "import math\nfrom flocksat.rules import *\nLIST = [1]\nclass Mine(Rule):\n"
SCALE = 2


@pytest.fixture(autouse=True)
def only_our_own_walkers_afterwards():
    before = dict(ALGORITHMS)
    yield
    ALGORITHMS.clear()
    ALGORITHMS.update(before)


def write_rule(body, path="mine.py"):
    Path(path).write_text(HEAD + textwrap.indent(textwrap.dedent(body).strip("\n"), "    ") + "\n")


def squared(number):
    return number * number


def test_a_rule_is_told_the_truth():
    class Recorder(rules.Rule):
        seen = rules.array(40)
        root = rules.state(0.0)
        # These are also the names of fields of the kernel's other parts.
        first, seed = rules.state(0), rules.per_variable()
        offset = 7

        def pick(self, size):
            for i in range(size):
                self.seen[4 * i], self.seen[4 * i + 1] = self.variable(i), self.breaks(i)
                self.seen[4 * i + 2], self.seen[4 * i + 3] = self.makes(i), self.age(i)
            self.first = self.below(size)
            self.seed[self.variable(self.first)] += SCALE
            self.root = (
                math.sqrt(squared(self.num_false)) + self.offset + self.num_vars * self.flips
            )
            return self.first

    clauses = random_clauses(2, 12, 90, (2, 3, 4))
    walk, last, counts = Walk(blueprint(clauses, "recorder")), {}, collections.Counter()
    for flips in range(60):
        true = walk.to(flips).true()
        false = set(naive.false_clauses(clauses, true))
        (flipped,) = map(abs, walk.to(flips + 1).true() - true)
        var, *told = walk.state.array("rule_seen").reshape(-1, 4)[walk.state["rule_first"]].tolist()
        after = set(naive.false_clauses(clauses, walk.true()))
        assert var + 1 == flipped
        assert told == [len(after - false), len(false - after), flips - last.get(var, 0)]
        assert walk.state["rule_root"] == len(false) + 7 + 12 * flips
        last[var], counts[var] = flips + 1, counts[var] + SCALE
    assert walk.state.array("rule_seed").tolist() == [counts[var] for var in range(12)]


def test_candidates_are_drawn_by_their_weights():
    class Leaning(rules.Rule):
        def weight(self, i):
            return 1 + 3 * self.variable(i)

    walk = Walk(blueprint([[1, 2, 3]], "leaning:start=zeros"))
    firsts = collections.Counter(max(walk.restart(seed).to(1).true()) for seed in range(3000))
    assert [firsts[var] / 3000 for var in (1, 2, 3)] == pytest.approx(
        [1 / 12, 4 / 12, 7 / 12], abs=0.03
    )


def test_python_takes_the_class_and_its_winner_replays():
    class Greedy(rules.Rule):
        power = rules.parameter(2, 1, 9)

        @rules.per_break
        def appeal(self, breaks):
            return 1 / (1 + breaks) ** self.power

        def weight(self, i):
            return self.appeal[self.breaks(i)]

    result = flocksat.solve(CLAUSES, walker=Greedy(power=3), threads=1)
    again = flocksat.solve(CLAUSES, walker=result.winner.walker, seed=result.winner.seed, walkers=1)
    assert (
        "power=3," in result.winner.walker and "code=" in result.settings["portfolio"][0]["walker"]
    )
    assert (again.model, again.winner.flips) == (result.model, result.winner.flips)
    assert len(flocksat.runs(CLAUSES, walker=[Greedy, "probsat"], runs=2)["seed"]) == 4
    assert len(list(flocksat.sample(CLAUSES, 3, walker=Greedy))) == 3


def test_an_edited_rule_runs_its_new_code_and_no_resume_mixes_them(command):
    write_cnf(Path("f.cnf"), CLAUSES)
    for power in 2, 3, 2:
        write_rule(f"def weight(self, i):\n    return 1 / (1 + self.breaks(i)) ** {power}")
        command("runs f.cnf --rule mine.py --runs 5 --out t.csv")
        command("batch f.cnf --rule mine.py --out r.jsonl")
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    old, new = rows[:5], rows[5:]
    assert len(new) == 5 and len({row["walker"] for row in rows}) == 2
    assert [row["flips"] for row in old] != [row["flips"] for row in new]
    records = [json.loads(line) for line in Path("r.jsonl").read_text().splitlines()]
    assert [each["settings"]["portfolio"][0]["walker"] for each in records] == [
        old[0]["walker"],
        new[0]["walker"],
    ]
    with pytest.raises(flocksat.SettingsError, match="another version of the rule mine"):
        command(f"solve f.cnf --rule mine.py --walker {new[0]['walker']}")
    del ALGORITHMS["mine"]
    with pytest.raises(flocksat.SettingsError, match="give its file with --rule"):
        command(f"solve f.cnf --walker {new[0]['walker']}")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("def pick(self, size:\n    return 0", "mine.py: line 5: "),
        ("x = 1 / 0", "mine.py: line 5: ZeroDivisionError"),
        ("x = 1", "defines no subclass"),
        ("name = 'probsat'\ndef pick(self, size): return 0", "one of FlockSAT's own walkers"),
        ("age = state()\ndef pick(self, size): return 0", "every rule has age"),
        ("form = parameter(1, 0, 2)\ndef pick(self, size): return 0", "has a parameter form"),
        ("def pick(self, size):\n    return size", "pick has returned 3"),
        ("def weight(self, i):\n    return -1", "weight has returned -1"),
        (
            "def pick(self, size):\n    return self.breaks(size)",
            "line 6: the index 3 is out of range",
        ),
        (
            "a = array(9)\ndef weight(self, i):\n    return self.a[-1]",
            "line 7: the index -1 is out",
        ),
        (
            "a = array(900)\ndef weight(self, i):\n    return 1 + self.a[self.age(i)]",
            "line 7: the index",
        ),
        ("def weight(self, i):\n    return self.brakes(i)", "line 6: AttributeError"),
        ("def weight(self, i):\n    return LIST[0]", "line 6: LIST is no number"),
        (
            "@per_break\ndef t(self, n):\n    return 1 / n\ndef weight(self, i): return 1",
            "line 7: Zero",
        ),
        (
            "def pick(self, size):\n    x = 1\n    return len(str(x)) - 1",
            "line 7: it does not compile",
        ),
        ("def pick(self, size):\n    self.new = 1\n    return 0", "line 6: it does not compile"),
        (
            "a = array(9)\ndef weight(self, i):\n    return 1 + self.a[9 * (self.flips == 900)]",
            "out of range",
        ),
    ],
)
def test_a_fault_is_named_with_its_line(command, body, cause):
    write_cnf(Path("f.cnf"), random_clauses(1, 60, 500))
    write_rule(body)
    with pytest.raises(flocksat.FlockError, match=cause):
        command("solve f.cnf --rule mine.py --max-flips 1000")


AFTER_A_FAULT = f"""
import flocksat
from flocksat.rules import Rule

class Faulty(Rule):
    def pick(self, size):
        self.new = 1
        return 0

try:
    flocksat.solve({CLAUSES}, walker=Faulty)
except flocksat.FlockError as error:
    print(error)
print(*flocksat.runs({CLAUSES}, walker="walksat", runs=3, threads=1)["seed"])
"""


@pytest.mark.matrix
def test_a_later_study_is_not_blamed_for_a_rules_fault(tmp_path):
    (program := tmp_path / "study.py").write_text(AFTER_A_FAULT)
    running = f"import runpy; runpy.run_path({str(program)!r})"
    done = flocksat_run(program=running, FLOCKSAT_CACHE_DIR=tmp_path / "empty")
    assert "it does not compile" in done.stdout
    assert (done.stdout.splitlines()[-1], done.stderr) == ("0 1 2", "")


@pytest.mark.parametrize("place", ["ranks", pytest.param("gpu", marks=pytest.mark.matrix)])
def test_the_examples_table_is_the_same_everywhere(tmp_path, place):
    path = write_cnf(tmp_path / "f.cnf", CLAUSES)
    study = "runs", path, "--rule", EXAMPLE, "--runs=70", "--max-flips=150", "--out"
    assert flocksat_run(*study, tmp_path / "one.csv", "--threads=1").returncode == 0
    if place == "ranks":
        done = flocksat_run(*study, tmp_path / "other.csv", "--threads=1", prefix=mpiexec(2))
    else:
        from tests.gpu.emulated import run_on_cards

        done = run_on_cards(
            *study, tmp_path / "other.csv", "--backend=gpu", program=ON_THE_GPU_ALONE
        )
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "one.csv").read_text() == (tmp_path / "other.csv").read_text()
    assert len(EXAMPLE.read_text().splitlines()) <= 25
