"""Ranks work as one job only when they have been given one."""

import json
import subprocess

import psutil
import pytest

from tests.launch import mpiexec, open_mpi, ranks_of, records_in, wait_until
from tests.support import COMMAND, UNSATISFIABLE, answers_in, assert_one_error, shell, write_cnf

SAT, UNSAT = "SATISFIABLE", "UNSATISFIABLE"
OWN_FILE = "set -- sat unsat; shift $PMI_RANK$OMPI_COMM_WORLD_RANK; "
FROM_PYTHON = 'python -c \'{}import subprocess; subprocess.run(["flocksat", "sat.cnf"], {})\''
SCRIPTS = {
    "one job": ("flocksat sat.cnf", [SAT]),
    "one job behind a wrapper": ("flocksat sat.cnf; true", [SAT]),
    "other arguments": (OWN_FILE + "flocksat $1.cnf", [SAT, UNSAT]),
    "other folders": (OWN_FILE + "mkdir $1; cp $1.cnf $1/f; cd $1; flocksat ./f", [SAT, UNSAT]),
    "other redirections": (OWN_FILE + "flocksat < $1.cnf", [SAT, UNSAT]),
    "other pipes": (OWN_FILE + "cat $1.cnf | flocksat", [SAT, UNSAT]),
    "other substitutions": (OWN_FILE + "flocksat <(cat $1.cnf)", [SAT, UNSAT]),
    "one task is slow": (OWN_FILE + "flocksat <(sleep $((6 - 3 * $#)); cat $1.cnf)", [SAT, UNSAT]),
    "a second call": ("flocksat sat.cnf; flocksat unsat.cnf; true", [SAT, UNSAT, UNSAT]),
    "below an MPI program": (FROM_PYTHON.format("from mpi4py import MPI; ", ""), [SAT, SAT]),
    "below one that keeps its files open": (
        FROM_PYTHON.format("from mpi4py import MPI; ", "close_fds=False"),
        [SAT, SAT],
    ),
}


@pytest.mark.parametrize("launcher", [mpiexec, open_mpi])
@pytest.mark.parametrize("case", SCRIPTS)
@pytest.mark.matrix
def test_every_task_is_answered(tmp_path, launcher, case):
    script, expected = SCRIPTS[case]
    done = shell(script, tmp_path, prefix=launcher(2))
    assert (answers_in(done.stdout), "flocksat:" in done.stderr) == (expected, False), done.stderr


@pytest.mark.parametrize("launcher", [mpiexec, open_mpi])
def test_batches_with_their_own_results_files(tmp_path, launcher):
    shell(OWN_FILE + "flocksat batch $1.cnf --out $1.jsonl", tmp_path, prefix=launcher(2))
    statuses = [r["status"] for n in ("sat", "unsat") for r in records_in(tmp_path / f"{n}.jsonl")]
    assert statuses == ["SAT", "UNSAT"]


@pytest.mark.matrix
def test_what_cannot_be_told_names_the_way_out(tmp_path):
    # Only one rank calls FlockSAT.
    script = "[ $PMI_RANK = 1 ] || timeout --foreground 3 flocksat sat.cnf 2> said; sleep 4"
    shell(script, tmp_path, prefix=mpiexec(2))
    assert "FLOCKSAT_NO_MPI" in (tmp_path / "said").read_text()
    other_library = {"OMPI_COMM_WORLD_RANK": 0, "OMPI_COMM_WORLD_SIZE": 2}
    assert_one_error(shell("flocksat sat.cnf", tmp_path, **other_library), "FLOCKSAT_NO_MPI")


@pytest.mark.parametrize(("task", "notices"), [(None, 0), (0, 1), (3, 0)])
def test_a_plain_srun(tmp_path, task, notices):
    slurm = {"SLURM_STEP_NUM_TASKS": 4} | ({} if task is None else {"SLURM_PROCID": task})
    done = shell("flocksat sat.cnf", tmp_path, **slurm)
    assert (done.returncode, done.stderr.count("--mpi=pmi2")) == (10, notices)


@pytest.mark.parametrize("lost", ["0", "1"])
@pytest.mark.matrix
def test_a_lost_rank_ends_the_job_under_a_launcher_that_would_wait(tmp_path, lost, monkeypatch):
    """A rank that is frozen tells its launcher nothing, as one that dies under srun."""
    monkeypatch.setenv("FLOCKSAT_RANK_TIMEOUT", "3")
    endless, out = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), tmp_path / "r.jsonl"
    options = "--out", out, "--walker=probsat", "--max-flips=1000000", "--runs=100000", "-q"
    command = [*mpiexec(2), *COMMAND, "batch", endless, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as job:
        wait_until(lambda: out.exists() and out.stat().st_size)
        ranks = psutil.Process(job.pid).children(recursive=True)
        ranks_of(job)[lost].suspend()
        try:
            said = job.communicate(timeout=40)[1]
        finally:
            for rank in filter(psutil.Process.is_running, ranks):
                rank.kill()
    assert (job.returncode != 0, f"rank {lost} does not answer" in said) == (True, True), said
    assert json.loads(out.read_text().partition("\n")[0])["status"] == "UNKNOWN"


def test_ranks_in_containers_that_share_a_temporary_folder(tmp_path):
    contained = "unshare --pid --fork --mount-proc --kill-child"
    if shell(f"{contained} true", tmp_path).returncode:
        pytest.skip("no PID namespace can be made here")
    script = f"exec timeout --signal=KILL 40 {contained} flocksat sat.cnf"
    apart = {"MPIR_CVAR_CH4_CMA_ENABLE": 0, "UCX_TLS": "self,sysv"}
    done = shell(script, tmp_path, prefix=mpiexec(2), TMPDIR=tmp_path, **apart)
    assert (answers_in(done.stdout), done.returncode) == ([SAT], 10), done.stderr


@pytest.mark.parametrize("case", ["one job", "other arguments", "a second call"])
def test_hydra_with_a_port_in_place_of_a_descriptor(tmp_path, case):
    script, expected = SCRIPTS[case]
    launcher = *mpiexec(2), "-pmi-port", "-iface", "lo"
    done = shell(script.replace("PMI_RANK", "PMI_ID"), tmp_path, prefix=launcher)
    assert (answers_in(done.stdout), "flocksat:" in done.stderr) == (expected, False), done.stderr


def test_a_rank_of_crays_launcher_does_not_pass_for_a_lone_process(tmp_path):
    done = shell("flocksat sat.cnf", tmp_path, PALS_RANKID=0, SLURM_STEP_NUM_TASKS=2)
    assert_one_error(done, "the launcher and mpi4py use different MPI libraries")
