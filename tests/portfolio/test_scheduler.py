"""What Slurm's variables change. tests/slurm has the real thing."""

import os
import re
import subprocess
import sys

import pytest

from tests.launch import mpiexec, open_mpi
from tests.support import EXAMPLE, ROOT, assert_one_error, shell

STEP = {"SLURM_STEP_NUM_TASKS": 2, "SLURM_PROCID": 0}
GPUS = {"SLURM_STEP_GPUS": "0,1", "CUDA_VISIBLE_DEVICES": "0,1"}
SOLVE = "flocksat sat.cnf --walker probsat "
BATCH = "flocksat batch sat.cnf --walker probsat --out r "
STUDY = "flocksat runs sat.cnf --walker probsat --out r "


def test_tasks_that_repeat_each_other_are_told_how_not_to(tmp_path):
    said = shell(SOLVE, tmp_path, **STEP).stderr
    assert ("the same walks" in said, "--seed $SLURM_PROCID" in said) == (True, True)
    assert "--shard $SLURM_PROCID/$SLURM_NTASKS" in shell(BATCH, tmp_path, **STEP).stderr
    assert shell(BATCH + "--shard 0/2", tmp_path, **STEP).stderr == ""


@pytest.mark.parametrize(("launcher", "kind"), [(mpiexec, "pmi2"), (open_mpi, "pmix")])
def test_the_mpi_type_suits_the_library(tmp_path, launcher, kind):
    library = dict(word.split("=") for word in launcher(1) if word.startswith("MPI4PY"))
    assert shell("flocksat doctor --mpi-type", tmp_path, **library).stdout == f"{kind}\n"
    assert f"srun --mpi={kind} " in shell(SOLVE, tmp_path, **STEP, **library).stderr


def test_ranks_that_cannot_find_each_other_name_the_mpi_type(tmp_path):
    mpiexec(1)
    assert_one_error(shell(SOLVE, tmp_path, PALS_RANKID=0, **STEP), "needs srun --mpi=pmi2")


@pytest.mark.parametrize(("command", "ranks"), [(SOLVE, 0), (BATCH, 0), (BATCH, 2), (STUDY, 0)])
def test_gpus_that_were_granted_in_vain_get_one_warning(tmp_path, command, ranks):
    done = shell(command, tmp_path, prefix=mpiexec(ranks), **GPUS)
    warnings = re.findall("granted GPUs, but none is used.*", done.stdout + done.stderr)
    assert len(warnings) == 1


def test_gpus_that_no_run_has_needed_get_it_at_the_end(tmp_path):
    done = shell(BATCH, tmp_path, NUMBA_ENABLE_CUDASIM=1, **GPUS)
    assert ("2 GPUs" in done.stdout, done.stderr.count("no run has lasted")) == (True, 1)
    assert shell(BATCH, tmp_path, NUMBA_ENABLE_CUDASIM=1, **GPUS).stderr == ""  # nothing was run


def test_a_batch_begins_with_what_it_runs_on(tmp_path):
    done = shell(BATCH + "--jobs 3 --backend cpu", tmp_path, prefix=mpiexec(2))
    assert done.stdout.splitlines()[0] == "2 ranks, 1 host, 6 slots, 0 GPUs"


def test_cpus_per_task_caps_threads_and_slots(tmp_path):
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("one core is capped already")
    solve = f"flocksat {EXAMPLE} --walker probsat"
    assert "walkers 1, threads 1" in shell(solve, tmp_path, SLURM_CPUS_PER_TASK=1).stdout
    assert "threads 2" in shell(f"{solve} --threads 2", tmp_path, SLURM_CPUS_PER_TASK=1).stdout
    assert " 1 slot," in shell(BATCH, tmp_path, SLURM_CPUS_PER_TASK=1).stdout


def test_the_cap_is_on_a_ranks_share_of_the_node(monkeypatch):
    from flocksat.portfolio import machine

    monkeypatch.setattr(machine, "allowed_cores", lambda: set(range(32)))
    monkeypatch.setattr(machine, "_core_quotas", list)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "8")
    assert [machine.usable_cores(1 / ranks) for ranks in (1, 4, 8)] == [8, 8, 4]


def test_warm_takes_the_paths_of_a_batch(tmp_path):
    script = f"mkdir in; cp {EXAMPLE} in/b.cnf; echo x > in/a.cnf; echo sat.cnf > list"
    done = shell(f"{script}; flocksat warm in @list - --walker probsat < unsat.cnf", tmp_path)
    assert_one_error(done, "in/a.cnf: line 1")
    assert re.findall(r"(.*): \d+ kernels", done.stdout) == ["<stdin>", "in/b.cnf", "sat.cnf"]


def test_without_slurm_its_tests_say_how_to_get_it():
    command = sys.executable, ROOT / "scripts" / "dev.py", "test", "--slurm"
    done = subprocess.run(command, env={"PATH": ""}, capture_output=True, text=True, timeout=60)
    assert_one_error(done, "slurmctld", "apt-get install")
