"""Start MPI, and find out whether the ranks have been given one job or a task each."""

import contextlib
import os
import select
import time
import warnings
from collections.abc import Iterator
from typing import Any

from flocksat.portfolio import scheduler
from flocksat.portfolio.cluster.launcher import OPT_OUT, Launcher
from flocksat.portfolio.cluster.library import srun_option
from flocksat.portfolio.errors import FlockError, missing_extra
from flocksat.portfolio.text import write_line

_PATIENCE_SECONDS = 15
_PAUSE_SECONDS = 0.01


def start_mpi(launch: Launcher) -> Any:
    """mpi4py's `MPI` module, initialised."""
    purpose = "an MPI launcher started this process, and working together"
    try:
        with _lookout(), warnings.catch_warnings(action="ignore"):  # of what is refused below
            from mpi4py import MPI
    except ImportError:
        raise FlockError(f"{missing_extra(purpose, 'mpi4py', 'mpi')}; {OPT_OUT}") from None
    except RuntimeError as error:
        cause = str(error).splitlines()[0]
        raise FlockError(f"mpi4py finds no MPI library: {cause}; {OPT_OUT}") from None
    if launch.size not in (None, MPI.COMM_WORLD.size) or launch.rank != MPI.COMM_WORLD.rank:
        raise FlockError(f"the launcher and mpi4py use different MPI libraries; {_way_out()}")
    return MPI


def _way_out() -> str:
    if scheduler.tasks_in_step() == 1:
        return OPT_OUT
    return f"under Slurm this MPI library needs {srun_option()}; {OPT_OUT}"


@contextlib.contextmanager
def _lookout() -> Iterator[None]:
    """An MPI that cannot start hangs or kills the process, so a child is left to say why."""
    listening, telling = os.pipe()
    if (child := os.fork()) == 0:
        try:
            os.close(telling)
            way_out = _way_out()  # now, since Slurm kills what a failed step leaves behind
            if not select.select([listening], [], [], _PATIENCE_SECONDS)[0]:
                cause = "MPI is still waiting for other ranks to run flocksat"
                write_line(f"flocksat: warning: {cause}; {OPT_OUT}", is_error=True)
            elif not os.read(listening, 1):
                write_line(f"flocksat: error: MPI did not start; {way_out}", is_error=True)
        finally:
            os._exit(0)
    try:
        yield
    finally:
        os.write(telling, b"!")
        os.waitpid(child, 0)
        os.close(telling)
        os.close(listening)


def is_one_job(mpi: Any, task: Any) -> bool:
    """Whether every rank has the same `task`."""
    first = mpi.COMM_WORLD.bcast(task)
    return bool(mpi.COMM_WORLD.allreduce(task == first, mpi.LAND))


@contextlib.contextmanager
def on_its_own(mpi: Any, launch: Launcher) -> Iterator[None]:
    """Around a rank's own task. Open MPI kills all ranks when one exits with a code such as 10,
    so there they wait for each other at the end."""
    if not launch.is_open_mpi:
        mpi.Finalize()
    yield
    if launch.is_open_mpi:
        meeting = mpi.COMM_WORLD.Ibarrier()
        while not meeting.Test():
            time.sleep(_PAUSE_SECONDS)
        mpi.Finalize()
