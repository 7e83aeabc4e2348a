"""A GPU that fails or hangs is retired with one warning, and costs no result."""

import json
import os
import signal
import subprocess
import time

import pytest

from tests.gpu.emulated import (
    assert_one_warning,
    launches_in,
    python_on_cards,
    run_on_cards,
    with_cards,
)
from tests.launch import mpiexec, records_in, wait_until
from tests.support import COMMAND, ROOT, assert_one_error, random_clauses, write_cnf

pytestmark = pytest.mark.matrix

HARD = random_clauses(1, 50, 400)
ON_GPUS = "--backend=gpu", "--walker=probsat"
IMPATIENT = {"FLOCKSAT_GPU_TIMEOUT": 5}
ECC_ERROR = 214  # which is not sticky
# The first launch checks the kernel, and the third is in a search.
TROUBLES = {
    "a fault in the check": ({"fails_at_launch": 1}, "LaunchFailure"),
    "a fault": ({"fails_at_launch": 3}, "LaunchFailure"),
    "an error that passes": ({"fails_at_launch": 3, "fails_with": ECC_ERROR}, "ECC"),
    "a hang in the check": ({"hangs_at_launch": 1}, "hung"),
    "a hang": ({"hangs_at_launch": 3}, "hung"),
}


@pytest.fixture
def hard(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", HARD)
    assert run_on_cards("warm", formula, "--walker=probsat").returncode == 0
    return formula


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_batch_does_its_run_again_on_the_other_gpu(tmp_path, hard, trouble):
    (card, cause), log, out = TROUBLES[trouble], tmp_path / "log", tmp_path / "r.jsonl"
    options = *ON_GPUS, "--runs=4", "--max-flips=600", "--no-join", "--out", out
    cards = [card | {"log": str(log)}, {}]
    done = run_on_cards("batch", hard, *options, cards=cards, timeout=90, **IMPATIENT)
    assert done.returncode == 0, done.stderr
    assert_one_warning(done.stdout + done.stderr, "gpu 0 is dropped", cause)
    records = [(r["seed"], r["status"], r["flips"], r["warnings"]) for r in records_in(out)]
    assert sorted(records) == [(seed, "UNKNOWN", 8 * 600, []) for seed in range(4)]
    assert len(launches_in(log)) == max(card.get(f"{x}_at_launch", 0) for x in ("fails", "hangs"))


@pytest.mark.parametrize("trouble", ["a hang", "a fault", "a hang in the check"])
def test_with_no_gpu_left_a_batch_stops_and_resumes(tmp_path, hard, trouble):
    (card, cause), out = TROUBLES[trouble], tmp_path / "r.jsonl"
    batch = "batch", hard, *ON_GPUS, "--runs=2", "--time=3", "--out", out
    done = run_on_cards(*batch, cards=[card], timeout=90, **IMPATIENT)
    assert_one_warning(done.stderr, "gpu 0 is dropped", cause)
    assert (done.returncode, out.read_text()) == (1, "")
    assert "no GPU is left; stopped with 2 runs to go" in done.stderr
    assert run_on_cards(*batch).returncode == 0
    assert [record["flips"] > 0 for record in records_in(out)] == [True, True]


def test_another_rank_does_the_runs_of_one_whose_gpu_has_failed(tmp_path, hard):
    out, cards = tmp_path / "r.jsonl", [{}, {"fails_at_launch": 3}]
    batch = "batch", hard, *ON_GPUS, "--runs=6", "--max-flips=600", "--no-join", "--out", out
    done = run_on_cards(*batch, cards=cards, prefix=mpiexec(2))
    assert_one_warning(done.stderr, "rank 1: gpu 1 is dropped")
    assert (done.returncode, [r["flips"] for r in records_in(out)]) == (0, [8 * 600] * 6)


def test_a_formula_that_does_not_fit_gets_no_record(tmp_path):
    write_cnf(tmp_path / "a.cnf", random_clauses(1, 2000, 6000))
    write_cnf(tmp_path / "b.cnf", random_clauses(1, 40, 120, planted=True))
    out = tmp_path / "r.jsonl"
    done = run_on_cards("batch", tmp_path, *ON_GPUS, "--out", out, cards=[{"memory": 100_000}])
    assert_one_error(done, "a.cnf: gpu 0 failed: its memory cannot hold", "1 runs to go")
    assert [record["status"] for record in records_in(out)] == ["SAT"]


@pytest.mark.parametrize(("walkers", "spec"), [(1, "probsat"), (7, "probsat"), (2, "survey")])
def test_another_gpu_takes_over_the_walkers_that_were_asked_for(hard, walkers, spec):
    options = "--backend=gpu", f"--walker={spec}", f"--walkers={walkers}", "--max-flips=600"
    done = run_on_cards(hard, *options, "--json=-", cards=[{"fails_at_launch": 3}, {}])
    assert_one_warning(done.stdout, "gpu 0", "is dropped")
    record = json.loads(done.stdout.splitlines()[-1])
    assert (record["walkers"], record["flips"]) == (walkers, walkers * 600)


@pytest.mark.parametrize("trouble", ["a fault", "a hang"])
def test_a_program_is_warned_once_and_can_exit(hard, trouble):
    """The hang is found as the first search ends."""
    program = f"""
        import time
        from flocksat.api.options import make_settings
        from flocksat.portfolio.search.search import Search
        from tests.launch import wait_until
        from tests.gpu.emulated import launches_in
        options = dict(backend="gpu", walker="probsat")
        search = Search("{hard}", make_settings(**options))
        wait_until(lambda: len(launches_in(Path("{hard}.log"))) == 3)
        time.sleep(1)
        search.stop("enough")
        for result in search.result(), flocksat.solve("{hard}", max_flips=10, **options):
            print([text.partition(":")[0] for text in result.warnings])
    """
    cards = [TROUBLES[trouble][0] | {"log": f"{hard}.log"}, {}]
    assert python_on_cards(program, cards, **IMPATIENT) == "['gpu 0 is dropped']\n[]\n"


def test_a_call_that_never_returns_retires_the_device():
    program = """
        from flocksat.gpu.device import DeviceError
        from flocksat.gpu.discovery import open_device
        from flocksat.gpu.planner import Plan
        device = open_device(0)
        cls, address = blueprint(UNSATISFIABLE, "probsat:gpu=thread", True).cls, device.allocate(8)
        device.launch(cls, Plan(1, 1, 32, 0, 1.0, False), [0] * 10)
        for call in lambda: device.release([address]), device.free_memory:
            with pytest.raises(DeviceError, match="a call to its driver has hung"):
                call()
        print("retired")
    """
    assert python_on_cards(program, [{"hangs_at_launch": 1}], **IMPATIENT) == "retired\n"


def test_a_suspension_is_no_hang(tmp_path, hard):
    log = tmp_path / "log"
    environment = os.environ | with_cards([{"log": str(log)}], FLOCKSAT_GPU_TIMEOUT="4")
    command = [*COMMAND, hard, *ON_GPUS, "--max-flips=2500"]
    with subprocess.Popen(command, env=environment, cwd=ROOT, stdout=subprocess.PIPE) as process:
        wait_until(lambda: len(launches_in(log)) > 3)
        process.send_signal(signal.SIGSTOP)
        time.sleep(5)
        process.send_signal(signal.SIGCONT)
        assert b"20000 flips" in process.communicate(timeout=120)[0]


def test_a_timeout_that_is_no_number(hard):
    wrong = {"FLOCKSAT_GPU_TIMEOUT": "soon"}
    assert_one_error(run_on_cards(hard, *ON_GPUS, **wrong), "FLOCKSAT_GPU_TIMEOUT", "'soon'")
    done = run_on_cards("doctor", **wrong)
    assert (done.returncode, "FAILED  FLOCKSAT_GPU_TIMEOUT" in done.stdout) == (1, True)
