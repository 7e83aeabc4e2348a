"""However a search ends, it ends with its result, counted on the clauses as read."""

import gc
import itertools
import json
import os
import random
import signal
import subprocess
import sys
import time
import weakref

import psutil
import pytest

import flocksat
from flocksat.cpu.native import blueprint
from flocksat.portfolio.walkers.mix import choose_mix
from tests import naive
from tests.launch import wait_until
from tests.support import (
    COMMAND,
    ROOT,
    UNSATISFIABLE,
    as_kernel_clauses,
    flocksat_run,
    printed_model,
    random_clauses,
    shell,
    write_cnf,
)

# Each clause stands five times, which the deeper forms reduce to once: they count too few.
REPEATED = random_clauses(3, 120, 900) * 5


def test_counts_on_different_forms_are_not_compared():
    options = {"max_flips": 3000, "threads": 1}
    alone = flocksat.solve(REPEATED, walker="probsat", **options)
    mixed = flocksat.solve(REPEATED, walker=["probsat", "probsat:cb=1,form=probed"], **options)
    assert (
        mixed.best_unsat == len(naive.false_clauses(REPEATED, set(mixed.best))) <= alone.best_unsat
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_default_mix_does_as_well_as_its_first_walker(seed):
    # Longer clauses that the first ones subsume, which deeper forms drop and so do not count.
    core, draw = random_clauses(seed, 150, 1000), random.Random(seed)
    extra = [[*clause, draw.choice((x, -x))] for clause in core[:250] for x in range(151, 156)]
    clauses, options = core + extra, {"threads": 1, "max_flips": 20_000, "seed": seed}
    first, *others = (entry.spec for entry in choose_mix(as_kernel_clauses(clauses)).entries)
    assert {spec.form_name for spec in others} - {first.form_name}
    alone = flocksat.solve(clauses, walker=str(first), walkers=1, **options)
    mixed = flocksat.solve(clauses, **options)
    assert mixed.best_unsat == len(naive.false_clauses(clauses, set(mixed.best)))
    assert 0 < mixed.best_unsat <= alone.best_unsat


def test_progress_trace_and_best_count_the_clauses_as_read(tmp_path):
    walker, seen = "probsat:form=probed", []
    result = flocksat.solve(REPEATED, walker=walker, max_flips=1_500_000, progress=seen.append)
    counts = {each.best_unsat for each in seen} - {None}
    assert min(counts) >= result.best_unsat > 0
    files = "--trace", tmp_path / "t", "--best", tmp_path / "b"
    flocksat_run(
        write_cnf(tmp_path / "f", REPEATED), f"--walker={walker}", "--max-flips=999", *files
    )
    points = json.loads((tmp_path / "t").read_text())["points"]
    best = printed_model((tmp_path / "b").read_text())
    assert points[-1][3] == len(naive.false_clauses(REPEATED, set(best)))
    assert all(false % 5 == 0 and false >= fewest for *_, false, fewest in points)


def test_a_large_formulas_candidates_are_all_counted_by_the_end(monkeypatch):
    from flocksat.portfolio.search import referee

    options = {"walker": "probsat:form=probed", "max_flips": 30_000, "walkers": 1}
    monkeypatch.setattr(referee, "_QUICKLY_COUNTED", 0)
    monkeypatch.setattr(referee, "_SPACING", 1e9)
    spaced = flocksat.solve(REPEATED, **options).best_unsat
    monkeypatch.undo()
    assert spaced == flocksat.solve(REPEATED, **options).best_unsat


def test_an_ended_search_keeps_no_walker_alive(monkeypatch):
    states, construct = [], blueprint.State.__init__

    def noting(self, *arguments):
        construct(self, *arguments)
        states.append(weakref.ref(self))

    monkeypatch.setattr(blueprint.State, "__init__", noting)
    flocksat.solve(UNSATISFIABLE, walker="probsat", max_flips=1)
    gc.disable()
    try:
        states.clear()
        assert flocksat.solve(UNSATISFIABLE, walker="probsat", walkers=9, time=1.5).flips
        wait_until(lambda: not any(state() for state in states))
    finally:
        gc.enable()
    assert states


def test_the_clock_starts_on_entry(monkeypatch):
    result = flocksat.solve(itertools.islice(itertools.repeat([1, 2]), 10**7), time=0.1)
    assert (result.status, result.reason, result.clauses) == ("UNKNOWN", "time limit reached", None)

    def slowly():
        """The call began an hour before its first clause came."""
        monkeypatch.undo()
        yield [1, 2]

    for search in flocksat.solve, flocksat.horn:
        monkeypatch.setattr("flocksat.api.searches.monotonic", lambda: time.monotonic() - 3600)
        assert search(slowly()).seconds // 3600 == 1


@pytest.mark.parametrize("name", ["XCPU", "USR1", "USR2", "HUP", "ALRM", "QUIT"])
def test_a_schedulers_signal_ends_the_run_with_its_result(tmp_path, name):
    formula, best = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "best"
    command = [*COMMAND, formula, "--walker=probsat", "--time=100", "--best", best]
    number = signal.Signals[f"SIG{name}"]
    inherited = signal.signal(number, signal.SIG_DFL)  # these tests may run under nohup
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as process:
        signal.signal(number, inherited)
        next(line for line in process.stdout if "flips/s" in line)
        process.send_signal(number)
        output = process.stdout.read()
    assert ("c interrupted" in output, output.endswith("s UNKNOWN\n")) == (True, True)
    assert (process.returncode, len(printed_model(best.read_text()))) == (0, 3)


def test_a_limit_on_cpu_time_ends_the_run_with_its_result(tmp_path):
    write_cnf(tmp_path / "f.cnf", UNSATISFIABLE)
    flocksat.solve(tmp_path / "f.cnf", walker="probsat", max_flips=1)
    done = shell("ulimit -S -t 2; flocksat f.cnf --walker probsat --best b -q", tmp_path)
    assert (done.returncode, done.stdout, (tmp_path / "b").exists()) == (0, "s UNKNOWN\n", True)


def test_a_signal_that_reaches_the_compiler_first_is_no_error(tmp_path):
    command = [*COMMAND, write_cnf(tmp_path / "f.cnf", [[1]] * 100_000), "-q"]
    environment = os.environ | {"FLOCKSAT_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        wait_until(psutil.Process(process.pid).children)
        time.sleep(0.1)
        psutil.Process(process.pid).children()[0].terminate()
        assert (process.stdout.read(), process.wait()) == (b"s SATISFIABLE\nv 1 0\n", 10)


def test_nohup_is_respected(tmp_path):
    write_cnf(tmp_path / "f.cnf", UNSATISFIABLE)
    script = "trap '' HUP; flocksat f.cnf --walker probsat --time 2 & sleep 1; kill -HUP $!; wait"
    assert "time limit reached" in shell(script, tmp_path).stdout


@pytest.mark.parametrize("module", ["click", "flocksat.cli.commands.solve"])
def test_ctrl_c_while_starting_is_silent(module):
    program = f"""
import os, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupter:
    def find_spec(name, *_):
        if name == {module!r}:
            os.kill(os.getpid(), signal.SIGINT)
sys.meta_path.insert(0, Interrupter)
runpy.run_module("flocksat", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", program, "f.cnf"], capture_output=True, cwd=ROOT)
    assert (done.returncode, done.stdout, done.stderr) == (-signal.SIGINT, b"", b"")
