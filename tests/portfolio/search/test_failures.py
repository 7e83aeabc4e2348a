"""A failure is said, never waited out."""

import importlib.util
import itertools
import json
import os
import shutil
import sys

import pytest

import flocksat
from tests.support import (
    UNSATISFIABLE,
    assert_one_error,
    flocksat_run,
    random_clauses,
    shell,
    write_cnf,
)

ENDLESS = "--walker=probsat", "--time=600"


@pytest.fixture
def hard(tmp_path):
    return write_cnf(tmp_path / "hard.cnf", UNSATISFIABLE)


@pytest.fixture
def no_numba(tmp_path):
    (package := tmp_path / "broken" / "numba").mkdir(parents=True)
    (package / "__init__.py").write_text("raise ImportError('numba is broken')")
    # Its version is part of a cached kernel's key.
    shutil.copy(importlib.util.find_spec("numba").origin.replace("__init__", "_version"), package)
    return {"PYTHONPATH": tmp_path / "broken", "FLOCKSAT_CACHE_DIR": tmp_path / "kernels"}


@pytest.mark.parametrize("options", [ENDLESS, ENDLESS[1:], (*ENDLESS, "--walker=walksat")])
def test_a_compiler_that_fails_is_one_error(hard, no_numba, options):
    done = flocksat_run(hard, *options, timeout=60, **no_numba)
    assert_one_error(done, "a kernel does not compile", "numba is broken")


@pytest.mark.parametrize("command", ["warm {}", "horn {}", "runs {} --walker probsat --out r"])
def test_so_it_is_for_other_commands(tmp_path, hard, no_numba, command):
    done = shell("flocksat " + command.format(hard), tmp_path, **no_numba)
    assert (done.returncode, "internal error" in done.stderr) == (1, False)
    assert "numba is broken" in done.stderr.splitlines()[-1]


def test_a_batch_keeps_what_python_has_solved_without_the_compiler(tmp_path, no_numba):
    write_cnf(tmp_path / "easy.cnf", random_clauses(1, 40, 150, planted=True))
    shell("flocksat batch easy.cnf --walker walksat --out r.jsonl", tmp_path, **no_numba)
    assert json.loads((tmp_path / "r.jsonl").read_text())["status"] == "SAT"


@pytest.mark.matrix
def test_walkers_that_are_compiled_go_on_with_one_warning(hard, no_numba):
    flocksat_run("warm", hard, ENDLESS[0], FLOCKSAT_CACHE_DIR=no_numba["FLOCKSAT_CACHE_DIR"])
    others = "--walker=walksat", "--walker=sparrow"
    done = flocksat_run(hard, ENDLESS[0], *others, "--time=3", "--threads=1", "-q", **no_numba)
    assert (done.stdout, done.stderr.count("numba is broken")) == ("s UNKNOWN\n", 1)


PROVING = f"""
import sys
{{}}
import flocksat
try:
    print(flocksat.solve({UNSATISFIABLE}, complete=True, walker="probsat", time=60).status)
except flocksat.FlockError as error:
    print(error)
"""


@pytest.fixture
def impostor(tmp_path):
    """A program that is not Python, and leaves a mark if it is started."""
    (program := tmp_path / "app").write_text(f"#!/bin/sh\ntouch {tmp_path}/started\n")
    program.chmod(0o755)
    yield program
    assert not (tmp_path / "started").exists()


@pytest.mark.parametrize(
    "change",
    ["sys.executable = None", "sys.executable = '{0}'", "sys.executable, sys.frozen = '{0}3', 1"],
)
def test_a_real_interpreter_is_found(tmp_path, impostor, change):
    (tmp_path / "python3").symlink_to(impostor)
    program = PROVING.format(change.replace("{0}3", f"{tmp_path}/python3").format(impostor))
    done = flocksat_run(program=program, FLOCKSAT_CACHE_DIR=tmp_path / "kernels")
    assert (done.stdout, done.stderr) == ("UNSAT\n", "")


def test_without_an_interpreter_there_is_one_clear_error(tmp_path, impostor):
    change = f"import numpy; sys.executable, sys.frozen = '{impostor}', True\n"
    change += "sys.prefix = sys.base_prefix = sys.base_exec_prefix = '/'.join(['', 'absent'])"
    nothing = {"PATH": "", "FLOCKSAT_CACHE_DIR": tmp_path / "kernels"}
    assert "set FLOCKSAT_PYTHON" in flocksat_run(program=PROVING.format(change), **nothing).stdout
    done = flocksat_run(program=PROVING.format(change), FLOCKSAT_PYTHON=sys.executable, **nothing)
    assert done.stdout == "UNSAT\n"


@pytest.mark.matrix
def test_a_program_that_passes_for_python_starts_no_child_of_its_own(tmp_path, hard):
    program = tmp_path / "python"
    again = f"{sys.executable} -m flocksat {hard} {' '.join(ENDLESS)}"
    program.write_text(f"#!/bin/sh\necho >> {tmp_path}/starts\nexec {again}\n")
    program.chmod(0o755)
    settings = {"FLOCKSAT_PYTHON": program, "FLOCKSAT_CACHE_DIR": tmp_path / "kernels"}
    assert_one_error(flocksat_run(hard, *ENDLESS, timeout=60, **settings), "is not Python")
    assert (tmp_path / "starts").read_text().count("\n") < 12


@pytest.mark.parametrize("command", ["--complete", "--max-flips=3000000"])
@pytest.mark.matrix
def test_what_a_child_prints_is_not_taken_for_its_answer(tmp_path, hard, command):
    (tmp_path / "sitecustomize.py").write_text("print('welcome to the cluster', flush=True)")
    noisy = {"PYTHONPATH": tmp_path, "FLOCKSAT_CACHE_DIR": tmp_path / "kernels"}
    done = flocksat_run(hard, *ENDLESS, command, "-q", timeout=120, **noisy)
    assert (done.returncode, done.stderr) == (20 if command == "--complete" else 0, "")


@pytest.mark.matrix
def test_a_cache_that_cannot_be_filled_is_said(tmp_path, hard):
    cache = {"FLOCKSAT_CACHE_DIR": hard / "c"}
    done = flocksat_run("warm", hard, ENDLESS[0], **cache)
    assert_one_error(done, "hard.cnf/c: cannot store kernels there: Not a directory")
    assert done.stdout == ""
    assert "cannot store" in flocksat_run(hard, *ENDLESS, "--max-flips=3000000", **cache).stdout


def for_a_minute(items):
    """Endless, to whoever keeps to a limit."""
    for count, item in enumerate(items):
        assert count < 20_000_000
        yield item


@pytest.mark.parametrize("call", ["solve", "horn", "runs"])
@pytest.mark.parametrize("what", ["clauses", "literals"])
def test_the_time_limit_covers_an_endless_formula(call, what):
    formula = for_a_minute(itertools.repeat([1, 2]))
    formula = formula if what == "clauses" else iter([for_a_minute(itertools.repeat(1))])
    if call == "solve":
        assert flocksat.solve(formula, time=0.1).reason == "time limit reached"
        return
    with pytest.raises(flocksat.InputError, match="before the"):
        getattr(flocksat, call)(
            formula, time=0.1, **{"walker": "probsat"} if call == "runs" else {}
        )


def test_horn_does_not_wait_for_a_silent_pipe(tmp_path):
    os.mkfifo(tmp_path / "p")
    program = f"import flocksat; flocksat.horn('{tmp_path}/p', time=0.2)"
    assert "before the formula was read" in flocksat_run(program=program, timeout=60).stderr


@pytest.mark.parametrize("command", ["sat.cnf --portfolio p", "batch @p --out r"])
def test_a_signal_ends_the_wait_for_a_side_file(tmp_path, command):
    script = f"mkfifo p; flocksat {command} & exec 3> p; kill $!; wait $!"
    assert_one_error(
        shell(script, tmp_path, prefix=("timeout", "--signal=KILL", "30")), "interrupted"
    )
