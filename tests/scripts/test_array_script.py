"""The shard that each task of a job array takes. `tests/slurm` has a real Slurm run the script."""

import os
import subprocess

import pytest

from tests.support import ROOT

ARRAYS = [[5], range(4), range(10, 14), range(0, 31, 2), [3, 7], [0, 2, 3, 6], [1, 2, 3, 900]]


def shard_of(folder, array, task):
    facts = {"ID": task, "MIN": min(array), "MAX": max(array), "COUNT": len(array)}
    environment = {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in facts.items()}
    environment |= {"SLURM_ARRAY_JOB_ID": "41", "SLURM_CPUS_PER_TASK": "1", "SLURM_SUBMIT_DIR": "."}
    environment["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"
    command = "bash", ROOT / "scripts/flocksat-array.slurm", "in", "r.jsonl"
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()[-1]


@pytest.mark.parametrize("array", ARRAYS, ids=str)
def test_every_shard_is_taken_once_and_again_after_a_requeue(tmp_path, array):
    for name, line in ("flocksat", "true"), ("srun", 'echo "$@"'):
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    taken = {task: shard_of(tmp_path, array, task) for task in reversed(array)}
    assert set(taken.values()) == {f"{index}/{len(array)}" for index in range(len(array))}
    assert {task: shard_of(tmp_path, array, task) for task in array} == taken
