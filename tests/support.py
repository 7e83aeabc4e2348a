"""Formulas, walkers and command lines for the tests."""

import dataclasses
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from flocksat.cpu.assignment import unpack
from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.native.loader import Runner
from flocksat.doctor.catalogue import parse_any
from flocksat.portfolio.questions.question import kernel_class

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared" / "cnf"
EXAMPLE = ROOT / "examples" / "random-3sat.cnf"
COMMAND = [sys.executable, "-m", "flocksat"]
# Finds the `flocksat` and `mpiexec` that are installed beside this Python.
OWN_PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
# Every clause over three variables: unsatisfiable, and beyond unit propagation.
UNSATISFIABLE = [[a, b, c] for a in (1, -1) for b in (2, -2) for c in (3, -3)]


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip("the public benchmark files are not here")
    return SHARED / name


def slow(*cases):
    """Parameters of a test that only `scripts/dev.py test --all` runs."""
    rows = (case if isinstance(case, tuple) else [case] for case in cases)
    return [pytest.param(*row, marks=pytest.mark.matrix) for row in rows]


def random_clauses(seed, num_vars, num_clauses, lengths=(3,), planted=False):
    rng = random.Random(seed)
    hidden = {rng.choice((v, -v)) for v in range(1, num_vars + 1)}
    clauses = []
    while len(clauses) < num_clauses:
        variables = rng.sample(range(1, num_vars + 1), rng.choice(lengths))
        clause = [rng.choice((v, -v)) for v in variables]
        if not planted or hidden & set(clause):
            clauses.append(clause)
    return clauses


def count_variables(clauses):
    return max((abs(literal) for clause in clauses for literal in clause), default=0)


def write_cnf(path, clauses):
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    path.write_text("\n".join([f"p cnf {count_variables(clauses)} {len(clauses)}", *lines, ""]))
    return path


def as_kernel_clauses(clauses):
    literals = [2 * abs(x) - 2 + (x < 0) for clause in clauses for x in clause]
    starts = running_starts(np.array([len(clause) for clause in clauses]))
    return Clauses(count_variables(clauses), starts, np.array(literals, np.int32))


def signed_literal(literal):
    return (int(literal) // 2 + 1) * (-1 if literal % 2 else 1)


def params_with(spec, clauses, **changes):
    """Each change is of a parameter, or of another field of `Params`."""
    params = spec.params(clauses)
    fields = {name: changes.pop(name) for name in changes.keys() & vars(params).keys()}
    return dataclasses.replace(params | changes, **fields)


def blueprint(clauses, spec, on_gpu=False, **changes):
    spec, clauses = parse_any(spec), as_kernel_clauses(clauses)
    params = params_with(spec, clauses, **changes)
    return kernel_class(spec, clauses, on_gpu, params if params.portable else None).blueprint(
        clauses, params
    )


class Walk:
    """One compiled walker, stepped by hand."""

    def __init__(self, plan, seed=0):
        self.runner, self.kernel = Runner(plan), plan.kernel
        self.restart(seed)

    def restart(self, seed):
        self.state = self.runner.blueprint.new_state()
        self.state["seed"] = seed
        return self

    def to(self, flips, fuel=1 << 40):
        self.state["flip_limit"] = flips
        self.state["fuel"] = 0
        while self.state["fuel"] <= 0:
            self.state["fuel"] = fuel
            self.runner.run(self.state)
        return self

    def true(self, array="values"):
        values = unpack(self.state.array(array), self.kernel.num_vars)
        return {v if value else -v for v, value in enumerate(values, 1)}


def flocksat_run(*arguments, input=None, timeout=240, prefix=(), program=None, **environment):
    """A `program` in Python runs in the command's place."""
    return subprocess.run(
        [*prefix, *([sys.executable, "-c", program] if program else COMMAND), *map(str, arguments)],
        input=input,
        capture_output=True,
        text=not isinstance(input, bytes),
        timeout=timeout,
        env=os.environ | {key: str(value) for key, value in environment.items()},
        stdin=subprocess.DEVNULL if input is None else None,
        cwd=ROOT,
        check=False,
    )


def run_solve(monkeypatch, capsys, *arguments):
    """What `flocksat solve` prints, when it runs in this process and leaves its signals alone."""
    from flocksat.cli.commands import solve

    monkeypatch.setattr("flocksat.cli.following.BEGAN", None)
    monkeypatch.setattr("flocksat.output.console.STOP_SIGNALS", ())
    solve.command.main(list(map(str, arguments)), standalone_mode=False)
    return capsys.readouterr().out


def run_here(monkeypatch, capsys, *arguments):
    """The exit code and the output of any command, in this process. An error is raised."""
    from flocksat.cli.main import cli

    monkeypatch.setattr("flocksat.cli.following.BEGAN", None)
    monkeypatch.setattr("flocksat.output.console.STOP_SIGNALS", ())
    code = cli.main(list(map(str, arguments)), standalone_mode=False)
    return code or 0, capsys.readouterr().out


def printed_model(output):
    words = [word for line in output.splitlines() if line[:2] == "v " for word in line.split()[1:]]
    assert words[-1] == "0"
    return [int(word) for word in words[:-1]]


def assert_one_error(done, *phrases):
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert "internal error" not in done.stderr
    for phrase in phrases:
        assert phrase in done.stderr


SAT_TEXT = "p cnf 3 3\n1 2 0\n-1 3 0\n-2 -3 0\n"
# Too long to be read without a compiled kernel.
LONG_TEXT = "1 0\n" * 100_000
UNSAT_TEXT = "p cnf 3 4\n1 2 0\n-1 2 0\n3 0\n-3 0\n"


def shell(script, folder, prefix=(), **environment):
    """Run by bash in `folder`, which gets sat.cnf and unsat.cnf. `flocksat` is on the path."""
    (folder / "sat.cnf").write_text(SAT_TEXT)
    (folder / "unsat.cnf").write_text(UNSAT_TEXT)
    return subprocess.run(
        [*prefix, "bash", "-c", script],
        cwd=folder,
        env=os.environ | OWN_PATH | {key: str(value) for key, value in environment.items()},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )


def answers_in(output):
    return sorted(line[2:] for line in output.splitlines() if line.startswith("s "))
