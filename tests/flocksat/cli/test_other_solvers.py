"""Scripts that were written for other solvers can call the command."""

import json
import re
import sys
import tempfile
from pathlib import Path

import click
import pytest

import flocksat
from flocksat.cli.commands import batch, solve
from tests import naive
from tests.portfolio.search.test_portfolio import pigeonhole
from tests.support import (
    EXAMPLE,
    SAT_TEXT,
    UNSAT_TEXT,
    assert_one_error,
    flocksat_run,
    random_clauses,
    run_solve,
    shell,
    write_cnf,
)


def test_a_number_after_the_file_is_the_seed():
    options = "--walker=probsat", "--walkers=1", "-qn", "--json=-"
    given, named, other = (
        json.loads(flocksat_run(EXAMPLE, *seed, *options).stdout.splitlines()[-1])
        for seed in (["7"], ["--seed=7"], ["8"])
    )
    assert (given["seed"], given["winner"]) == (7, named["winner"])
    assert given["flips"] != other["flips"]
    assert_one_error(flocksat_run(EXAMPLE, 7, "--seed=8"), "two seeds")


def test_a_result_file_has_minisats_form_and_may_replace_an_earlier_one(tmp_path):
    script = """
        flocksat sat.cnf out -q; echo $?; cp out model; flocksat verify sat.cnf out; echo $?
        flocksat unsat.cnf out -q; echo $?; cp out refuted
        flocksat sat.cnf out -q --time 0; echo $?
    """
    codes = re.findall(r"^\d+$", shell(script, tmp_path).stdout, re.MULTILINE)
    model, refuted, undecided = ((tmp_path / n).read_text() for n in ("model", "refuted", "out"))
    assert (codes, refuted, undecided) == (["10", "0", "20", "0"], "UNSAT\n", "INDET\n")
    assert model in ("SAT\n1 -2 3 0\n", "SAT\n-1 2 -3 0\n")


def test_a_caller_can_read_the_result_through_the_file_that_it_holds_open(tmp_path):
    with tempfile.NamedTemporaryFile(dir=tmp_path) as result:
        flocksat_run("-", result.name, input="p cnf 0 0\n")
        assert result.read() == b"SAT\n0\n"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("*sat.cnf", "named like a formula"),
        ("sat.cnf new.cnf.gz", "named like a formula"),
        ("sat.cnf new.KNF", "named like a formula"),
        ("sat.cnf formula", "something other than a result"),
        ("sat.cnf link", "something other than a result"),
        ("sat.cnf notes", "something other than a result"),
        ("old formula", "something other than a result"),
        ("sat.cnf old notes", "flocksat batch"),
        ("old old", "already uses"),
        ("sat.cnf old --initial old", "already uses"),
        ("absent.cnf old", "No such file"),
    ],
)
def test_a_slip_of_the_shell_costs_no_file(tmp_path, words, complaint):
    files = {"formula": SAT_TEXT, "notes": "SAT is hard\n", "old": "SAT\n1 -2 3 0\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link").symlink_to("formula")
    assert_one_error(shell(f"flocksat {words}", tmp_path), complaint)
    files |= {"sat.cnf": SAT_TEXT, "unsat.cnf": UNSAT_TEXT, "link": SAT_TEXT}
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_a_failed_search_leaves_no_earlier_answer(tmp_path):
    script = "echo UNSAT > out; echo 99 0 > start; flocksat sat.cnf out --initial start"
    assert_one_error(shell(script, tmp_path), "99")
    assert (tmp_path / "out").read_text() == "INDET\n"


@pytest.mark.parametrize("convention", ["minisat", "cadical"])
def test_cnfgen_as_a_client(convention):
    cnfgen = pytest.importorskip("cnfgen")
    options = {"cmd": str(Path(sys.executable).with_name("flocksat")), "sameas": convention}
    clauses = random_clauses(1, 30, 90, planted=True)
    is_satisfiable, model = cnfgen.CNF(clauses).solve(**options)
    assert (is_satisfiable, naive.is_model(clauses, model, 30)) == (True, True)
    assert cnfgen.CNF([[1], [-1]]).solve(**options) == (False, None)


def parsed(words, command=solve.command):
    return command.make_context("flocksat", words.split()).params


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("-t 10", "--time 10"),
        ("-t10", "--time 10"),
        ("-cpu-lim=10 -verb=0", "--time 10 -q"),
        ("--timeout 2.5 -verb=2", "--time 2.5 -v"),
        ("--sat -relaxed -a -verb=1", "--relaxed"),
        ("--maxflips 99 -rnd-seed=4", "--max-flips 99 --seed 4"),
        ("-seed 4 -threads=2 -strict", "--seed 4 --threads 2 --strict"),
        ("--witness=false", "-n"),
        ("-qn", "-q -n"),
    ],
)
def test_flags_that_work(theirs, ours):
    assert parsed(f"{theirs} f") == parsed(f"f {theirs}") == parsed(f"f {ours}")


def test_values_and_files_are_not_taken_for_flags():
    given = parsed("--best -t --json - -- -verb=0")
    assert (given["best"], given["json_path"], given["file"]) == ("-t", "-", "-verb=0")


@pytest.mark.parametrize(
    ("flag", "pointer"),
    [
        ("--cb", "--walker probsat:cb="),
        ("--unsat", "--complete"),
        ("-verb=7", "-q or -v"),
        ("--conflicts=9", "--max-flips"),
        ("-mem-lim=99", "ulimit"),
        ("-theads", "did you mean --threads"),
        ("-luby", "--help"),
    ],
)
def test_other_flags_are_named_whole_with_a_pointer_to_ours(flag, pointer):
    with pytest.raises(click.UsageError, match=f"no option {flag}; .*{pointer}"):
        parsed(f"f {flag}")


def test_a_batch_takes_them_too():
    assert parsed("f -out r -t 3 -verb=0", batch.command) == parsed(
        "f --out r --time 3 -q", batch.command
    )


def test_the_last_comment_has_cpu_time_and_peak_memory():
    ballast = bytearray(b"x") * (700 << 20)  # a large parent's memory is not the solver's
    *_, last, answer = flocksat_run(EXAMPLE, "-n").stdout.splitlines()
    seconds, size = re.fullmatch(r"c (\S+) s of CPU time, (\d+) MB of peak memory", last).groups()
    assert (answer, float(seconds) > 0) == ("s SATISFIABLE", True)
    assert 20 < int(size) < len(ballast) >> 20


@pytest.mark.parametrize(
    ("clauses", "options", "suggestions"),
    [
        (pigeonhole(12), [], 1),
        (pigeonhole(12), ["--complete"], 0),
        (random_clauses(1, 100, 900), [], 0),
    ],
)
def test_complete_is_suggested_once_when_a_structured_search_stalls(
    tmp_path, monkeypatch, capsys, clauses, options, suggestions
):
    path = write_cnf(tmp_path / "f", clauses)
    flocksat.solve(path, walker="probsat", max_flips=1)
    monkeypatch.setattr("flocksat.cli.following.STALLED_SECONDS", 0.1)
    monkeypatch.setattr("flocksat.cpu.native.compile_server.is_compiling", lambda: False)
    said = run_solve(monkeypatch, capsys, path, "--walker=probsat", "--time=1.5", *options)
    assert said.count("--complete often does better") == suggestions
