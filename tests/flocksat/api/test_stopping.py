"""Calls that have no end of their own. Each runs in a process, which a time-out would kill."""

import signal
import subprocess

import psutil
import pytest

from tests.launch import wait_until
from tests.support import COMMAND, EXAMPLE, ROOT, SAT_TEXT, assert_one_error, flocksat_run

# Even weights cannot sum to an odd number, and a CDCL solver takes for ever to see that.
HEAVY = """
import os, random, signal, threading, flocksat
from pysat.engines import BooleanEngine
draw, items = random.Random(1), list(range(1, 61))
weights = [2 * draw.randrange(10**5, 10**6) for _ in items]
odd = sum(weights) // 2 | 1
rows = (items, odd), ([-item for item in items], sum(weights) - odd)
def constrained(**options):
    solver = flocksat.Solver(complete=True, threads=1, **options)
    for literals, bound in rows:
        solver.add_atmost(literals, bound, weights=weights)
    return solver
"""
STOPS = {
    "time": "assert (solver := constrained(time=0.3)).solve_limited() is None",
    "interrupt": """
threading.Timer(0.3, (solver := constrained()).interrupt).start()
assert solver.solve() is None
solver.clear_interrupt()""",
    "Ctrl-C": """
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    raise SystemExit(f"it gave {(solver := constrained()).solve()}")
except KeyboardInterrupt:
    pass""",
    "a user's propagator": """
solver = flocksat.Solver(complete=True, time=0.3)
engine = BooleanEngine([("linear", [*row, weights]) for row in rows])
solver.connect_propagator(engine)
engine.setup_observe(solver)
assert solver.solve_limited() is None""",
}


@pytest.mark.parametrize("name", STOPS)
def test_a_solver_with_heavy_weights_stops_and_stays_right(name):
    then = "\nassert solver.solve(items) is False"
    done = flocksat_run(program=HEAVY + STOPS[name] + then, timeout=40)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_batch_of_too_many_runs_is_refused(tmp_path):
    (tmp_path / "f.cnf").write_text(SAT_TEXT)
    options = "--runs=100000000", "--out", tmp_path / "r.jsonl"
    done = flocksat_run("batch", tmp_path / "f.cnf", *options, timeout=20)
    assert_one_error(done, "limit of 5000000", "flocksat runs")


def test_a_signal_ends_a_batch_while_it_lists_its_runs(tmp_path):
    (tmp_path / "f.cnf").write_text(SAT_TEXT)
    command = [*COMMAND, "batch", tmp_path / "f.cnf", "--runs=5000000", "--out", tmp_path / "r"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: psutil.Process(process.pid).memory_info().rss > 200e6)
        process.send_signal(signal.SIGTERM)
        assert process.communicate(timeout=60)[1] == "flocksat: error: interrupted\n"
    assert not (tmp_path / "r").exists()


def test_a_signal_that_a_finaliser_has_swallowed_is_raised_again():
    program = """
import os, signal, time
from flocksat.output.console import Interruption
class Finalised:
    def __del__(self):
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(60)
with Interruption().at_once():
    Finalised()
    time.sleep(600)
"""
    assert flocksat_run(program=program, timeout=60).stderr.count("FlockError: interrupted") == 1


def test_a_tuning_of_too_many_runs_is_refused(tmp_path):
    options = "--walker=probsat", "--budget=9", "--runs=100000000", "--out", tmp_path / "t"
    assert_one_error(flocksat_run("tune", EXAMPLE, *options, timeout=20), "--runs", "100000")
