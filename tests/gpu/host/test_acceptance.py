"""`flocksat doctor --full` on an emulated H100."""

import json
import os
import signal
import subprocess
from types import SimpleNamespace

import pytest

from flocksat.doctor import acceptance, comparisons, workloads
from tests.gpu.emulated import python_on_cards, run_on_cards, with_cards
from tests.launch import wait_until
from tests.support import COMMAND, assert_one_error

pytestmark = pytest.mark.matrix
# It passes the command on, and objects under one tool.
SANITIZER = """#!/bin/sh
tool=$2; shift 8; "$@"
[ $tool = memcheck ] || { echo ERROR SUMMARY: 1 error; exit 99; }
"""
ALTERED = """
import flocksat.cli.main
from flocksat.doctor import acceptance
from flocksat.doctor.acceptance import Step
{}
flocksat.cli.main.main()
"""
ONLY = """
from tests.gpu.host.test_acceptance import crashing, faulting, hanging
retracing = acceptance.checks()[1]
acceptance.checks, acceptance.measurements = lambda: [], lambda: [{}]
"""


def findings_in(path, **facts):
    found = json.loads(path.read_text())["findings"] if path.exists() else []
    return [each for each in found if facts.items() <= each.items()]


def run_steps(path, steps, *options):
    program = ALTERED.format(ONLY.format(steps))
    return run_on_cards("doctor", "--full", "--json", path, *options, program=program)


def test_every_step_runs_and_the_table_comes_last(tmp_path):
    (tmp_path / "compute-sanitizer").write_text(SANITIZER)
    (tmp_path / "compute-sanitizer").chmod(0o755)
    path, found = tmp_path / "d.json", {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    # Every measurement is short, and the run has time to spare on any machine.
    program = ALTERED.format("acceptance._PART_FOR_MEASURING = 0.01")
    full = "doctor", "--full", "--json", path, "--time=3000"
    done = run_on_cards(*full, program=program, timeout=3000, **found)
    (failed,) = findings_in(path, status="failed")
    assert failed["text"] == "synccheck: ERROR SUMMARY: 1 error"
    assert (done.returncode, done.stderr, json.loads(path.read_text())["finished"]) == (1, "", True)
    for step in acceptance.checks() + acceptance.measurements():
        assert findings_in(path, topic=step.topic, gpu=0), step.topic
    rates = [each["figures"]["flips_a_second"] for each in findings_in(path, topic="rates")]
    assert min(rates) > 0
    table = done.stdout.partition("Card's gain\n")[2].splitlines()
    works = ["study", "race", "race", "samples", "MaxSAT", "survey", "transfer"]
    assert [line.split()[0] for line in table] == works
    assert findings_in(path, topic="transfer")[0]["figures"]["ratio"] < 0.1
    assert 0 < findings_in(path, topic="flock")[0]["figures"]["equal_cores"] < 0.1


def test_the_ladder_passes_over_formulas_without_a_model(monkeypatch):
    def solve(formula, time, **options):
        clock[0] += 0 if (is_solved := formula.num_vars in (8, 11, 12)) else time
        return SimpleNamespace(status="SAT" if is_solved else "UNKNOWN")

    clock = [0.0]
    monkeypatch.setattr(comparisons, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(comparisons.flocksat, "solve", solve)
    *_, found = comparisons.largest(workloads.Trial(0, 60, workloads.FOR_A_SLOW_DEVICE, None))
    assert (found.figures["variables"], clock[0]) == (12, 60)


def faulting(trial):
    from flocksat.gpu.device import wait_for
    from flocksat.gpu.planner import Plan

    cls = acceptance.catalogue.gpu_kernels()["probsat:layout=inline"].cls
    wait_for(trial.device.launch(cls, Plan(1, 1, 32, 0, 1, False), [8] * 60))
    yield "not reached"


def crashing(trial):
    os.kill(os.getpid(), signal.SIGSEGV)
    yield "not reached"


def hanging(trial):
    yield "waiting"
    signal.pause()


def test_it_goes_on_after_a_fault_a_crash_and_a_hang(tmp_path):
    steps = "Step('faulting', faulting), Step('crashing', crashing), retracing"
    done = run_steps(path := tmp_path / "d.json", steps)
    fault, crash = (each["text"] for each in findings_in(path, status="failed"))
    assert ("IllegalAddress" in fault, "signal 11" in crash) == (True, True)
    assert (done.returncode, findings_in(path)[-1]["status"]) == (1, "ok")
    program = """
        from flocksat.doctor import acceptance
        from flocksat.doctor import findings
        from flocksat.doctor import preparation
        from tests.gpu.host.test_acceptance import hanging
        run = acceptance.Acceptance(findings.Findings(None), 1000, Path(), lambda: False)
        acceptance._GRACE_SECONDS = 0
        run._do(acceptance.Step("hanging", hanging), None)
        acceptance._GRACE_SECONDS = 100
        run._do(acceptance.Step("after", preparation.cpu), None)
    """
    lines = [line for line in python_on_cards(program).splitlines() if "..." not in line]
    assert [line.split()[:2] for line in lines] == [["hanging", "FAILED"], ["after", "ok"]]


def test_a_walk_that_differs_is_a_failure():
    program = """
        from flocksat.doctor import launches
        from flocksat.doctor import workloads
        walk = launches.walk_on_cpu
        launches.walk_on_cpu = lambda twin, seed, flips: walk(twin, seed + (seed == 5), flips)
        with pytest.raises(RuntimeError, match=r"differ from the CPU's in .*values"):
            list(launches.long_walks(workloads.Trial(0, 0.2, None, None), "probsat"))
    """
    assert python_on_cards(program) == ""


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_run_that_is_ended_keeps_its_findings(tmp_path, number):
    command = *COMMAND, "doctor", "--full", "--json", (path := tmp_path / "d.json")
    with subprocess.Popen(command, env=os.environ | with_cards(), stdout=subprocess.PIPE) as doctor:
        wait_until(lambda: findings_in(path, topic="devices"))
        doctor.send_signal(number)
        output = doctor.communicate(timeout=60)[0]
    assert (findings_in(path, topic="devices")[0]["status"], doctor.returncode != 0) == ("ok", True)
    assert not json.loads(path.read_text())["finished"]
    assert (b"it was interrupted with" in output) == (number == signal.SIGTERM)


def test_a_run_whose_time_is_up_has_not_passed(tmp_path):
    done = run_steps(tmp_path / "d.json", "Step('hanging', hanging)", "--time=0.1")
    assert (done.returncode, "the time ran out with" in done.stdout) == (1, True)


def test_a_node_without_a_gpu_fails(tmp_path):
    done = run_on_cards("doctor", "--full", "--json", tmp_path / "d.json", cards=[])
    (failed,) = findings_in(tmp_path / "d.json", status="failed")
    assert (done.returncode, "no CUDA GPU found" in failed["text"]) == (1, True)


def test_only_its_own_findings_are_replaced(tmp_path):
    (tmp_path / "f.cnf").write_text("1 0\n")
    assert_one_error(run_on_cards("doctor", "--full", "--json", tmp_path / "f.cnf"), "not replaced")
    assert (tmp_path / "f.cnf").read_text() == "1 0\n"
    assert_one_error(run_on_cards("doctor", "--full", "--json=-"), "an ordinary file")
    assert_one_error(run_on_cards("doctor", "--time=5"), "need --full")
    assert_one_error(run_on_cards("doctor", "--full", "--time=nan"), "more than 0 seconds")
