"""Whether an MPI launcher started this process, and for what. Found without importing MPI.

Every descendant of a rank inherits the launcher's variables, but a rank can start MPI only once.
"""

import contextlib
import os
import stat
from collections.abc import Sequence
from typing import Any, NamedTuple

from flocksat.portfolio import scheduler

OPT_OUT = "FLOCKSAT_NO_MPI=1 makes each process work on its own"
_RANKS_AND_SIZES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
    ("PMI_ID", "PMI_SIZE"),  # Hydra's -pmi-port
    ("PALS_RANKID", "SLURM_STEP_NUM_TASKS"),  # Cray's PALS, and srun --mpi=cray_shasta
)


class Launcher(NamedTuple):
    """`size` is None when the launcher does not tell it. `variable` holds the rank."""

    rank: int
    size: int | None
    variable: str

    @property
    def is_open_mpi(self) -> bool:
        return self.variable.startswith("OMPI")


def find_launch() -> Launcher | None:
    """None for a lone process, or when FLOCKSAT_NO_MPI asks ranks to work on their own."""
    if os.environ.get("FLOCKSAT_NO_MPI"):
        return None
    for rank_name, size_name in _RANKS_AND_SIZES:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name, "")
        if rank.isdecimal():
            launch = Launcher(int(rank), int(size) if size.isdecimal() else None, rank_name)
            return None if launch.size == 1 else launch
    return None


def srun_notice(command: str, arguments: Sequence[str]) -> str | None:
    """For the first of several tasks that Slurm has started without a way to reach each other."""
    tasks = scheduler.tasks_in_step()
    is_meant = os.environ.get("FLOCKSAT_NO_MPI") or any(a.startswith("--shard") for a in arguments)
    if tasks == 1 or is_meant or not scheduler.is_first_task():
        return None
    from flocksat.portfolio.cluster.library import srun_option

    if command in ("batch", "runs"):
        waste, cure = "do the same runs", "--shard $SLURM_PROCID/$SLURM_NTASKS"
    else:
        waste, cure = "make the same walks", "--seed $SLURM_PROCID"
    return (
        f"these {tasks} tasks each work on their own, and with the same arguments they {waste}; "
        f"{srun_option()} makes them one job, or give each {cure}, inside sh -c '...'"
    )


def may_start_mpi(launch: Launcher) -> bool:
    """False if the rank's one start has been taken: by a program above us, or an earlier call."""
    descriptor = os.environ.get("PMI_FD", "")
    if launch.variable == "PMI_RANK" and descriptor.isdecimal() and not _is_socket(int(descriptor)):
        return False
    lineage = _lineage()
    return not any(map(_uses_mpi, lineage[1:])) and _is_first_call(launch, lineage[-1])


def has_private_input() -> bool:
    """Whether a script of this rank, and not the launcher, has made standard input a pipe."""
    with contextlib.suppress(OSError):
        own, given = os.fstat(0), os.stat(f"/proc/{_lineage()[-1].pid}/fd/0")
        return stat.S_ISFIFO(own.st_mode) and not os.path.samestat(own, given)
    return False


def _is_socket(descriptor: int) -> bool:
    try:
        return stat.S_ISSOCK(os.fstat(descriptor).st_mode)
    except OSError:
        return False


def _lineage() -> list[Any]:
    """This process and its ancestors, up to the one that the launcher started."""
    import psutil

    names = *(name for pair in _RANKS_AND_SIZES for name in pair), "PMI_FD", "PMIX_NAMESPACE"
    found = [psutil.Process()]
    with contextlib.suppress(psutil.Error):
        for parent in found[0].parents():
            theirs = parent.environ()
            if any(theirs.get(name) != os.environ.get(name) for name in names):
                break
            found.append(parent)
    return found


def _uses_mpi(process: Any) -> bool:
    with contextlib.suppress(OSError), open(f"/proc/{process.pid}/maps", "rb") as maps:
        return any(b"/libmpi" in line for line in maps)
    return False


def _is_first_call(launch: Launcher, script: Any) -> bool:
    """Leaves a mark while the rank's first process lives, and clears those of dead ones."""
    import tempfile

    import psutil

    try:
        folder = os.path.join(tempfile.gettempdir(), f"flocksat-ranks-{os.getuid()}")
        os.makedirs(folder, mode=0o700, exist_ok=True)
        # The folder may be shared by nodes, and by containers in which the same ids recur.
        place = f"{os.uname().nodename} {_pid_namespace()}"
        for name in os.listdir(folder):
            its_place, _, pid = name.rpartition(" ")[0].rpartition(" ")
            if its_place == place and pid.isdecimal() and not psutil.pid_exists(int(pid)):
                with contextlib.suppress(OSError):
                    os.unlink(os.path.join(folder, name))
        mark = os.path.join(folder, f"{place} {script.pid} {_birth(script)}-{launch.rank}")
        os.close(os.open(mark, os.O_CREAT | os.O_EXCL, 0o600))
    except FileExistsError:
        return False
    except OSError:  # it cannot be told
        pass
    return True


def _pid_namespace() -> int:
    with contextlib.suppress(OSError):
        return os.stat("/proc/self/ns/pid").st_ino
    return 0


def _birth(process: Any) -> int:
    """In seconds since boot, which no change of the clock moves. Process ids are used again."""
    import psutil

    return round(process.create_time() - psutil.boot_time())
