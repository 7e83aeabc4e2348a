"""A record is about the formula, never about the machine."""

import collections
import errno
import itertools
import signal
import subprocess
import threading
import time
import types

import psutil
import pytest

import flocksat
from flocksat.api.options import make_settings
from flocksat.portfolio.formula.formula import from_clauses
from flocksat.portfolio.search.search import Search
from tests.launch import records_in, wait_until
from tests.support import COMMAND, EXAMPLE, UNSATISFIABLE, assert_one_error, flocksat_run, write_cnf

ONE_SLOT = "--walker=probsat", "--jobs=1"


def patched(change):
    return f"{change}\nimport flocksat.__main__"


def pigeons(holes):
    """No CDCL solver refutes it soon."""
    seats = [[p * holes + h + 1 for h in range(holes)] for p in range(holes + 1)]
    pairs = [(a, b) for a in seats for b in seats if a < b]
    return seats + [[-x, -y] for a, b in pairs for x, y in zip(a, b, strict=True)]


def child_of(job, module):
    def found():
        return [child for child in psutil.Process(job.pid).children() if module in child.cmdline()]

    wait_until(found)
    return found()[0]


def test_a_batch_notices_a_suspension(tmp_path):
    formula, out = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "r"
    command = [*COMMAND, "batch", formula, "--out", out, *ONE_SLOT, "--time=1", "--runs=2", "-q"]
    with subprocess.Popen(command) as job:
        wait_until(lambda: out.exists() and out.stat().st_size)
        time.sleep(0.2)
        job.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        job.send_signal(signal.SIGCONT)
    assert any(record["stopped_seconds"] for record in records_in(out))


@pytest.mark.parametrize("skips_stops", [False, True])
def test_time_spent_suspended_does_not_count(monkeypatch, skips_stops):
    now = [time.monotonic()]
    frozen = types.SimpleNamespace(**vars(time) | {"monotonic": lambda: now[0]})
    monkeypatch.setattr("flocksat.portfolio.search.clocks.time", frozen)
    settings = make_settings(time=500, backend="cpu", threads=1, skips_stops=skips_stops)
    search = Search(UNSATISFIABLE, settings, began=now[0])
    now[0] += 1000
    search.wait(0)
    search.stop("enough")
    search.done.wait()
    assert search.result().reason == ("enough" if skips_stops else "time limit reached")


def test_a_busy_process_is_not_taken_for_a_stopped_one(monkeypatch):
    from flocksat.portfolio.search.clocks import Stopwatch

    now = [0.0, 0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(time, "process_time", lambda: now[1])
    watch, read = Stopwatch(skips_stops=True), []
    # One long call; a tick of 64 busy cores; a stop of 5 s in the next.
    for wall, cpu in (2, 2), (0.05, 3.2), (5.05, 3.2):
        now[:] = now[0] + wall, now[1] + cpu
        read.append(watch.since(0))
    assert (read, watch.stopped_seconds) == (pytest.approx([2, 2.05, 2.1]), pytest.approx(5))


@pytest.mark.matrix
def test_a_run_whose_cdcl_solver_is_killed_is_done_again(tmp_path):
    formula, out = write_cnf(tmp_path / "f.cnf", pigeons(13)), tmp_path / "r"
    flocksat_run("warm", formula, ONE_SLOT[0])
    command = [*COMMAND, "batch", formula, "--out", out, *ONE_SLOT, "--time=2", "--complete"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as job:
        child_of(job, "flocksat.portfolio.search.cdcl.child").kill()
        said = job.stderr.read().decode()
    assert [(r["status"], r["warnings"]) for r in records_in(out)] == [("UNKNOWN", [])]
    assert "signal 9; the run is done again" in said


TROUBLES = {
    "a CDCL solver that always dies": (
        "from flocksat.portfolio.search.members import cdcl; cdcl.KISSAT = 'none'",
        "cdcl failed",
    ),
    "no memory for the formula": (
        "from flocksat.portfolio import machine as m; m.TRIFLING_BYTES, m.free_memory = 0, int",
        "MB are free",
    ),
    "no memory for a walker": (
        "from flocksat.portfolio.search.members import sites; sites.machine = type('', (), "
        "{'TRIFLING_BYTES': 0, 'free_memory': int})",
        "more memory than is free",
    ),
    "an allocation that fails": (
        "import flocksat.portfolio.search.search as s; s.make_question = lambda *_: bytes(1 << 60)",
        "out of memory",
    ),
    "a disk that fails": (
        "from flocksat.portfolio.formats import source\n"
        f"def fail(*_): raise OSError({errno.EIO}, 'Input/output error')\n"
        "source._Rewound.readinto = fail",
        "Input/output error",
    ),
}


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.matrix
def test_a_run_that_the_machine_cannot_do_is_left_for_the_resume(tmp_path, trouble):
    change, cause = TROUBLES[trouble]
    formula, out = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "r"
    options = ["--complete", "--time=1"] if "CDCL" in trouble else ["--max-flips=10"]
    batch = "batch", formula, "--out", out, *ONE_SLOT, *options
    done = flocksat_run(*batch, program=patched(change))
    assert (done.returncode, out.read_text()) == (1, "")
    assert cause in done.stderr.splitlines()[-1]
    assert (flocksat_run(*batch).returncode, len(records_in(out))) == (0, 1)


@pytest.mark.matrix
def test_a_run_whose_compiler_is_killed_is_done_again(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOCKSAT_CACHE_DIR", str(tmp_path / "kernels"))
    formula, out = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "r"
    command = [*COMMAND, "batch", formula, "--out", out, *ONE_SLOT, "--time=0.5", "-q"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as job:
        child_of(job, "flocksat.cpu.native.compile_server").kill()
    (record,) = records_in(out)
    assert record["flips"] > 100_000  # more than Python makes


def test_a_compiler_that_always_fails_leaves_no_time_out(tmp_path):
    formula, out = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "r"
    change = "from flocksat.cpu.native import child; child._PROGRAM = 'exit(\"no numba\")'"
    batch = "batch", formula, "--out", out, *ONE_SLOT, "--time=0.5"
    done = flocksat_run(*batch, program=patched(change), FLOCKSAT_CACHE_DIR=tmp_path / "kernels")
    assert (done.returncode, out.read_text()) == (1, "")
    assert "no numba; stopped with 1 runs to go" in done.stderr


@pytest.mark.parametrize("command", ["batch", "runs"])
@pytest.mark.parametrize("beginning", [b"", b"1 0\n" * 100], ids=["zeros", "clauses"])
def test_a_huge_bad_file_is_not_read_to_its_end(tmp_path, command, beginning):
    """Reading a terabyte would outlast any patience."""
    with open(tmp_path / "x.cnf", "wb") as file:
        file.write(beginning + b"x")
        file.truncate(1 << 40)
    for _ in range(2):
        arguments = command, tmp_path / "x.cnf", "--out", tmp_path / "r", ONE_SLOT[0]
        assert_one_error(flocksat_run(*arguments, timeout=60), "x.cnf: line")


def test_a_record_says_where_it_came_from(tmp_path):
    slurm = {"SLURM_JOB_ID": 9, "SLURM_ARRAY_JOB_ID": 7, "SLURM_ARRAY_TASK_ID": 0}
    began = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    flocksat_run("batch", EXAMPLE, "--out", tmp_path / "b", *ONE_SLOT, SLURMD_NODENAME="n", **slurm)
    flocksat_run(EXAMPLE, "--json", tmp_path / "s", ONE_SLOT[0], SLURM_JOB_ID=9)
    flocksat_run("horn", EXAMPLE, "--json", tmp_path / "h", "--max-flips=9", PBS_JOBID="3.x")
    records = [records_in(tmp_path / name)[0] for name in "bsh"]
    assert [record["job_id"] for record in records] == ["7_0", "9", "3.x"]
    assert records[0]["host"] == "n" != records[1]["host"]
    for record in records:
        assert (record["release"], record["date"] >= began) == (flocksat.__version__, True)
        assert record["cpu_seconds"] > 0


def test_cpu_seconds_are_those_of_one_run_with_all_its_threads_and_children(monkeypatch):
    """By these clocks each thread uses one second, the CDCL process 1000, and all else 10^6."""
    readings = collections.defaultdict(itertools.count)
    clocks = {
        "thread_time": lambda: next(readings[threading.current_thread()]),
        "clock_gettime": lambda clock: 1,
        "process_time": lambda: 10**6,
    }
    made_up = types.SimpleNamespace(**vars(time) | clocks)
    monkeypatch.setattr("flocksat.portfolio.search.clocks.time", made_up)
    monkeypatch.setattr("flocksat.cpu.native.child.Child.cpu_seconds", lambda child: 1000)
    formula = from_clauses(pigeons(5))
    result = flocksat.solve(formula, walker="probsat", threads=2, complete=True, backend="cpu")
    assert (result.status, len(readings), result.cpu_seconds) == ("UNSAT", 4, 1004)
