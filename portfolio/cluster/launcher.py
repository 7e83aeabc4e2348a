"""Whether an MPI launcher started this process. Found without importing MPI."""

import os
from typing import NamedTuple

_RANKS_AND_SIZES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
)


class Launch(NamedTuple):
    """`size` is None when the launcher does not tell it."""

    rank: int
    size: int | None


def find_launch() -> Launch | None:
    """None for a lone process, or when FLOCKSAT_NO_MPI asks ranks to work on their own."""
    if os.environ.get("FLOCKSAT_NO_MPI"):
        return None
    for rank_name, size_name in _RANKS_AND_SIZES:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name, "")
        if rank.isdecimal() or size.isdecimal():
            launch = Launch(int(rank or 0), int(size) if size.isdecimal() else None)
            return None if launch.size == 1 else launch
    return None
