"""What a cluster's scheduler says of this process, in its environment."""

import os

# Slurm, PBS, LSF and Flux.
_JOB_IDS = "SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "FLUX_JOB_ID"


def _count(name: str) -> int | None:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() and int(text) else None


def host() -> str:
    return os.environ.get("SLURMD_NODENAME") or os.uname().nodename


def job_id() -> str | None:
    """A task of an array is named as `squeue` names it."""
    array, task = os.environ.get("SLURM_ARRAY_JOB_ID"), os.environ.get("SLURM_ARRAY_TASK_ID")
    if array and task:
        return f"{array}_{task}"
    return next(filter(None, map(os.environ.get, _JOB_IDS)), None)


def granted_gpus() -> list[str]:
    """By their numbers on the node. A task may see them under other numbers."""
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return []
    listed = os.environ.get("SLURM_STEP_GPUS") or os.environ.get("SLURM_JOB_GPUS")
    return listed.split(",") if listed else []


def tasks_in_step() -> int:
    """How many processes `srun` has started side by side."""
    return _count("SLURM_STEP_NUM_TASKS") or 1


def is_first_task() -> bool:
    return os.environ.get("SLURM_PROCID") == "0"
