"""`flocksat maxsat`, and the other commands on weighted formulas."""

import csv
import gzip
import json
import re
import signal
import subprocess

import pytest

from tests.launch import mpiexec, records_in
from tests.support import (
    COMMAND,
    DATA,
    ROOT,
    UNSATISFIABLE,
    assert_one_error,
    flocksat_run,
    slow,
    write_cnf,
)
from tests.weighted import Weighted, costs_in, hard_to_meet, mixed, model_in

SMALL, LARGE = mixed(1, 10, 15, 25), mixed(2, 800, 2000, 2500)
REFUTED = Weighted([[1], [-1]], [[2]], [3])


def assert_answer(done, formula, words, code):
    lines = [line for line in done.stdout.splitlines() if not line.startswith("c ")]
    assert (done.returncode, done.stderr, lines[-2]) == (code, "", f"s {words}")
    costs = costs_in(done.stdout)
    assert costs == sorted(set(costs), reverse=True)
    assert (len(lines), formula.cost(model_in(done.stdout))) == (len(costs) + 2, costs[-1])


def test_each_answer_has_its_line_and_exit_code():
    done = flocksat_run("maxsat", "--max-flips=9000", input=SMALL.text(top=10**6))
    assert_answer(done, SMALL, "SATISFIABLE", 10)
    free = Weighted([[1]], [[-1], [], [2, 3], [-2, 3]], [4, 2, 1, 1])
    assert_answer(flocksat_run("maxsat", input=free.text()), free, "OPTIMUM FOUND", 30)
    for formula, code, words in (
        (REFUTED, 20, "UNSATISFIABLE"),
        (
            Weighted(UNSATISFIABLE, [[1]], [1]),
            0,
            "UNKNOWN",
        ),
    ):
        done = flocksat_run("maxsat", "-q", "--walker=spb", "--max-flips=99", input=formula.text())
        assert (done.returncode, done.stdout) == (code, f"s {words}\n")
    assert flocksat_run("maxsat", "-q", input="c empty\n").stdout == "o 0\ns OPTIMUM FOUND\nv \n"


def test_complete_proves_the_optimum_of_compressed_cnf():
    text = "p cnf 3 8\n" + "".join(" ".join(map(str, [*c, "0\n"])) for c in UNSATISFIABLE)
    done = flocksat_run("maxsat", "--complete", "-qn", input=gzip.compress(text.encode()))
    assert (done.returncode, done.stdout) == (30, b"o 1\ns OPTIMUM FOUND\n")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_gives_the_best_model(tmp_path, number):
    command = [*COMMAND, "maxsat", LARGE.write(tmp_path / "f.wcnf")]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as job:
        first = next(line for line in job.stdout if line.startswith("o "))
        job.send_signal(number)
        output = first + job.stdout.read()
    assert_answer(
        subprocess.CompletedProcess(command, job.returncode, output, ""), LARGE, "SATISFIABLE", 10
    )


def test_the_replay_line_replays(tmp_path):
    path = LARGE.write(tmp_path / "f.wcnf")
    done = flocksat_run("maxsat", path, "--walker=spb", "--walkers=1", "--max-flips=50000")
    options = re.search(r"replay it with\nc +(.*)", done.stdout)[1].split()
    assert model_in(flocksat_run("maxsat", path, *options).stdout) == model_in(done.stdout)


def test_errors(tmp_path):
    path = SMALL.write(tmp_path / "f.wcnf")
    assert_one_error(flocksat_run(path), "line 1", "flocksat maxsat")
    assert_one_error(flocksat_run("maxsat", path, "--walker=probsat"), "probsat", "nuwls")
    assert_one_error(flocksat_run("maxsat", path, "--target=nan"), "target")
    assert_one_error(flocksat_run("batch", "f.cnf", "--target=1", "--out=r"), "--maxsat")
    done = flocksat_run("maxsat", "--json", tmp_path / "r.json", input="h 1 0\nq 1 0\n")
    assert_one_error(done, "<stdin>: line 2", "a weight or h")
    assert json.loads((tmp_path / "r.json").read_text())["status"] == "ERROR"


def test_verify(tmp_path):
    formula = Weighted([[1, 2]], [[-1], [-2], [3]], [5, 3, 2])
    path, record = formula.write(tmp_path / "f.txt"), tmp_path / "r.json"
    own = flocksat_run("maxsat", path, "--target=3", "--json", record).stdout
    for answer, cost in (
        (own, 3),
        (record.read_text(), 3),
        ("o 9\r\no 5\r\ns OPTIMUM FOUND\r\nv 1 0\r\nv 1\r\n", 5),
        ("o 7 0.25\nv 1 -2 -3 0\n", 7),
        ("v 1 -2 -3 0\n", 7),
    ):
        done = flocksat_run("verify", path, "-", input=answer)
        assert (done.returncode, costs_in(done.stdout)) == (0, [cost]), done.stderr
    for answer, cause in (
        ("o 2\nv 011\n", "states the cost 2, but its model costs 3"),
        ("v 001\n", "1 of 1 hard clauses"),
        ("v 01\n", "values for 2 variables, but the formula has 3"),
        ("v 1 0\n", "variable 3 has no value"),
        ("s UNSATISFIABLE\n", "no model"),
    ):
        assert_one_error(flocksat_run("verify", path, "-", input=answer), cause)
    plain = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE)
    assert costs_in(flocksat_run("verify", plain, "-", "--maxsat", input="v 010\n").stdout) == [1]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for name, formula in {"small": SMALL, "large": LARGE, "refuted": REFUTED}.items():
        formula.write(tmp_path / "in" / f"{name}.wcnf")
    return tmp_path / "in"


@pytest.mark.parametrize("ranks", [0, *slow(3)])
def test_a_batch_resumes_and_is_scored(folder, ranks):
    pytest.importorskip("matplotlib")
    out, prefix = folder.parent / "r.jsonl", mpiexec(ranks) if ranks else ()
    for flips, remark in (0, "feasible"), (40_000, "feasible"), (40_000, "3 of 3 runs are already"):
        done = flocksat_run("batch", folder, "--out", out, f"--max-flips={flips}", prefix=prefix)
        assert (done.returncode, done.stderr, remark in done.stdout) == (0, "", True)
    records = [r for r in records_in(out) if r["instance"].endswith("large.wcnf")]
    assert all(LARGE.cost(r["model"]) == r["cost"] for r in records if r["model"])
    assert records[1]["status"] == "FEASIBLE"
    for name in "r.csv", "r.html":
        assert flocksat_run("report", out, "--out", folder.parent / name).stderr == ""
    rows = list(csv.DictReader((folder.parent / "r.csv").read_text().splitlines()))
    start, later = (row for row in rows if row["instance"].endswith("large.wcnf"))
    expected = (records[1]["cost"] + 1) / (int(start["cost"]) + 1) if start["cost"] else 0
    assert (float(start["score"]), float(later["score"])) == (expected, 1)
    assert expected < 1
    assert re.search(r"max_flips=40000.*?>1\.0000<", (folder.parent / "r.html").read_text(), re.S)


def test_a_batch_of_mostly_cnf_stays_one_for_sat(folder):
    write_cnf(folder / "plain.cnf", [[1], [-1]])
    for options, status in ([], "UNSAT"), (["--maxsat"], "FEASIBLE"):
        out = folder.parent / f"{status}.jsonl"
        flocksat_run("batch", folder, "--out", out, "--max-flips=10", *options)
        statuses = {r["instance"][-9:]: r["status"] for r in records_in(out)}
        assert (statuses["plain.cnf"], len(statuses)) == (status, 1 + 3 * len(options))


def test_a_trace_has_feasible_costs(folder):
    pytest.importorskip("matplotlib")
    trace, page = folder / "t.json", folder / "t.html"
    done = flocksat_run("maxsat", folder / "large.wcnf", "--max-flips=30000", "--trace", trace)
    bests = [best for *_, best in json.loads(trace.read_text())["points"]]
    assert bests == sorted(bests, reverse=True)
    assert costs_in(done.stdout)[-1] <= bests[-1] < bests[0] < sum(LARGE.weights)
    assert flocksat_run("report", trace, "--out", page).returncode == 0


@pytest.mark.matrix
def test_warming_leaves_nothing_to_compile(folder, tmp_path):
    cache = {"FLOCKSAT_CACHE_DIR": tmp_path / "cache"}
    soft = Weighted([], LARGE.soft, LARGE.weights).write(tmp_path / "soft.wcnf")
    assert flocksat_run("warm", soft, **cache).returncode == 0
    assert "compiling" not in flocksat_run("maxsat", soft, "--time=1.5", **cache).stdout


@pytest.mark.matrix
def test_tuning_keeps_its_targets_and_gives_a_portfolio(tmp_path):
    pytest.importorskip("optuna")
    paths = [mixed(s, 300, 600, 900).write(tmp_path / f"{s}.wcnf") for s in range(3)]
    out, options = tmp_path / "t.toml", ["--walker=spb", "--time=0.1", "--runs=4"]
    for budget, remark in (3, "tuning"), (5, "resumed"):
        done = flocksat_run("tune", *paths, *options, f"--budget={budget}", "--out", out)
        assert (done.returncode, remark in done.stdout) == (0, True), done.stderr
    assert (tmp_path / "t.toml.trials").read_text().count(' targets"]') == 1
    done = flocksat_run("maxsat", paths[0], "--portfolio", out, "--max-flips=100000")
    assert done.returncode == 10


def test_ranks_share_their_best(tmp_path):
    """Rank 0's walker alone would stay near its start."""
    path, record = LARGE.write(tmp_path / "f.wcnf"), tmp_path / "r.json"
    idle = "--walker=nuwls:restart_flips=1,start=free"
    target = costs_in(flocksat_run("maxsat", path, "--walker=spb", "--max-flips=50000").stdout)[-1]
    options = idle, "--walker=spb", "--walkers=2", f"--target={target * 11 // 10}", "--json", record
    done = flocksat_run("maxsat", path, *options, prefix=mpiexec(2))
    assert_answer(done, LARGE, "SATISFIABLE", 10)
    result = json.loads(record.read_text())
    assert (result["winner"]["rank"], result["cost"]) == (1, costs_in(done.stdout)[-1])


@pytest.mark.matrix
def test_a_rank_takes_a_feasible_assignment_from_another(tmp_path):
    formula = hard_to_meet()
    path, target = formula.write(tmp_path / "f.wcnf"), sum(formula.weights)
    done = flocksat_run("maxsat", path, f"--target={target}", "--threads=1", prefix=mpiexec(2))
    assert_answer(done, formula, "SATISFIABLE", 10)


def test_stored_records_and_traces_keep_their_exact_costs(tmp_path):
    for name, row in (
        ("maxsat-format-1.jsonl", "FEASIBLE"),
        ("maxsat-trace-format-1.json", "a.wcnf"),
    ):
        flocksat_run("report", DATA / "records" / name, "--out", tmp_path / "r.csv")
        assert re.search(f"{row},.*,{(1 << 63) - 2}", (tmp_path / "r.csv").read_text())
