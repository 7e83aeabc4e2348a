"""Run a command under an MPI launcher: as a rank of one job, or as a task of its own."""

import os
import re
import time
from collections.abc import Callable, Sequence
from typing import Any

from flocksat.output.messages import complain, describe
from flocksat.portfolio.cluster.joining import is_one_job, on_its_own, start_mpi
from flocksat.portfolio.cluster.launcher import Launcher, has_private_input
from flocksat.portfolio.errors import FlockError

_SECONDS_FOR_RANK_0 = 2
# Given the job's world or None, it gives the exit code, and the error if there was one.
Run = Callable[[Any], tuple[int, BaseException | None]]


def run_under_launcher(
    launch: Launcher, arguments: Sequence[str], reads_input: bool, run: Run
) -> int:
    """In one job only rank 0 speaks and has an exit code: launchers combine the ranks' codes in
    their own ways, and some kill the rest when one fails."""
    try:
        mpi = start_mpi(launch)
        if not is_one_job(mpi, _task(arguments, reads_input)):
            with on_its_own(mpi, launch):
                code, error = run(None)
                if error:
                    complain(error)
            return code
        from flocksat.portfolio.cluster.mpi_world import MpiWorld
        from flocksat.portfolio.cluster.world import Dismissed

        world = MpiWorld(mpi)
    except FlockError as refusal:
        if launch.rank == 0:
            complain(refusal)
        time.sleep(_SECONDS_FOR_RANK_0 if launch.rank else 0)
        return 1
    code, error = run(world)
    if isinstance(error, Dismissed):
        error = None
    if error and world.rank == 0:
        complain(error)
    if not world.leave(describe(error) if error else None):
        if error and world.rank:
            complain(error)
        world.abort()
    return 0 if world.rank else code


def _task(arguments: Sequence[str], reads_input: bool) -> Any:
    """What this rank has been asked to do. Equal words can still name different files."""
    names = [word.rpartition("=")[2].removeprefix("@") for word in arguments]
    descriptors = [name for name in names if re.fullmatch(r"/(dev|proc/self)/fd/\d+", name)]
    if reads_input and (os.path.isfile("/dev/stdin") or has_private_input()):
        descriptors.append("/dev/fd/0")
    return list(arguments), os.path.realpath("."), list(map(_file_behind, descriptors))


def _file_behind(descriptor: str) -> str | int | None:
    """On macOS a descriptor's path is no link, so the file's number stands for its name."""
    try:
        if os.path.islink(descriptor):
            return os.readlink(descriptor)
        return os.fstat(int(os.path.basename(descriptor))).st_ino
    except (OSError, OverflowError):
        return None
