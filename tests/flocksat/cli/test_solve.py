import gzip
import json
import os
import re
import signal
import subprocess
import sys

import pytest

from tests import naive
from tests.support import (
    COMMAND,
    DATA,
    EXAMPLE,
    ROOT,
    UNSATISFIABLE,
    assert_one_error,
    flocksat_run,
    printed_model,
    shared,
    write_cnf,
)

CLEAN = DATA / "accepted" / "clean.cnf"


@pytest.fixture
def endless(tmp_path):
    return write_cnf(tmp_path / "endless.cnf", UNSATISFIABLE)


def test_solves_the_example_and_verify_accepts(tmp_path):
    done = flocksat_run(EXAMPLE, "--json", tmp_path / "r.json")
    assert (done.returncode, done.stderr) == (10, "")
    assert {line[:2] for line in done.stdout.splitlines()} == {"c ", "s ", "v "}
    num_vars, clauses = naive.read_formula(EXAMPLE.read_bytes())
    assert naive.is_model(clauses, printed_model(done.stdout), num_vars)
    record = json.loads((tmp_path / "r.json").read_text())
    assert (record["format"], record["status"], record["best_unsat"]) == (1, "SAT", 0)
    assert record["model"] == printed_model(done.stdout)
    assert flocksat_run("verify", EXAMPLE, "-", input=done.stdout).returncode == 0
    assert_one_error(flocksat_run("verify", EXAMPLE, "-", input="v 1 2 0"), "not a model")


@pytest.mark.parametrize("name", ["uf250/uf250-01.cnf", "lran/f600.cnf", "flat200/flat200-1.cnf"])
def test_solves_public_files(name):
    done = flocksat_run("solve", shared(name))
    num_vars, clauses = naive.read_formula(shared(name).read_bytes())
    assert naive.is_model(clauses, printed_model(done.stdout), num_vars)


def test_every_declared_variable_is_printed():
    done = flocksat_run("-q", input=gzip.compress(b"p cnf 3 1\n2 0\n"))
    assert (done.returncode, done.stdout) == (10, b"s SATISFIABLE\nv -1 2 -3 0\n")


def test_unsatisfiable_exits_with_20():
    done = flocksat_run("solve", "-", "-qn", input="1 0 -1 0")
    assert (done.returncode, done.stdout) == (20, "s UNSATISFIABLE\n")


def test_paths_with_spaces_and_accents(tmp_path):
    path = write_cnf(tmp_path / "une formule é.cnf", [[1]])
    assert flocksat_run(path, "--json", tmp_path / "ré sultat").returncode == 10
    assert json.loads((tmp_path / "ré sultat").read_text())["instance"] == str(path)


@pytest.mark.parametrize(("budget", "which"), [("--time=0.5", "time"), ("--max-flips=99", "flip")])
def test_a_spent_budget_is_unknown(endless, budget, which):
    done = flocksat_run(endless, budget, "--walker", "probsat")
    assert done.returncode == 0
    assert f"c {which} limit reached" in done.stdout
    assert done.stdout.endswith("s UNKNOWN\n")


def test_the_time_limit_holds_while_input_never_comes():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "--time", "0.5", "-q"], cwd=ROOT, **pipes) as process:
        assert (process.wait(60), process.stdout.read()) == (0, b"s UNKNOWN\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_with_statistics(endless, number):
    command = [*COMMAND, endless, "--walker", "probsat"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        next(line for line in process.stdout if "flips/s" in line)
        process.send_signal(number)
        rest = process.stdout.read()
    assert process.returncode == 0
    assert "flips in" in rest
    assert rest.endswith("s UNKNOWN\n")


def test_warnings_are_shown_even_when_quiet():
    path = DATA / "warned" / "more-clauses-than-declared.cnf"
    assert "c warning: " in flocksat_run(path).stdout
    assert "clause count" in flocksat_run(path, "-q").stderr
    assert_one_error(flocksat_run(path, "--strict"), "clause count")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([DATA / "refused" / "word.cnf"], "word.cnf: line 3: "),
        (["absent.cnf"], "No such file"),
        (["slove"], "did you mean 'solve'"),
        ([CLEAN, "--tiem", "1"], "--tiem"),
        ([CLEAN, "--time", "soon"], "--time"),
        ([CLEAN, "--walker", "nobody"], "unknown walker"),
        ([CLEAN, "--json", CLEAN], "already uses"),
        (["generate", "ksat", "--k", "9", "--vars", "3", "--ratio", "1"], "k <= variables"),
    ],
)
def test_errors_are_one_line(arguments, cause):
    done = flocksat_run(*arguments)
    assert_one_error(done, cause)
    assert "\ns " not in done.stdout


def test_an_unwritable_record_is_found_before_the_search(endless, tmp_path):
    assert_one_error(flocksat_run(endless, "--json", tmp_path / "no" / "r.json"), "cannot write")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
def test_a_full_disk_loses_nothing():
    done = flocksat_run(CLEAN, "--json", "/dev/full")
    assert_one_error(done, "No space left")
    assert printed_model(done.stdout)
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, CLEAN], stdout=full, stderr=subprocess.PIPE, text=True)
    assert_one_error(done, "No space left")


def test_a_closed_pipe_ends_quietly():
    command = [*COMMAND, "generate", "ksat", "--vars", "100000", "--ratio", "4"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *map(str, arguments)]
    done = subprocess.run(command, input="v 1 2 4 0", capture_output=True, text=True, cwd=ROOT)
    assert done.returncode in (0, 10)
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_start_up_imports_nothing_heavy():
    assert "click" in (helping := imported_by("--help"))
    assert "numpy" not in helping
    heavy = {"numba", "cupy", "mpi4py", "rich", "pysat"}
    assert not heavy & imported_by("verify", CLEAN, "-")
    unused = {
        "difflib",
        "flocksat.gpu.device",
        "flocksat.portfolio.cluster.world",
        "flocksat.portfolio.simplify.lucky",
    }
    assert not (heavy | unused) & imported_by(CLEAN, "--backend", "cpu")


def test_a_model_that_nothing_shows_takes_little_memory(tmp_path):
    path = write_cnf(tmp_path / "f.cnf", [[1, 10_000_000], [-1, -10_000_000]])
    done = flocksat_run(path, "-n")
    assert done.returncode == 10
    assert int(re.search(r"(\d+) MB", done.stdout)[1]) < 350  # a list of it would take 400
