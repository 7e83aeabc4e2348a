"""A CDCL process must end with its parent, even one that is killed outright. It cannot see to that
itself, since a solver keeps the GIL."""

import ctypes
import os
import signal
import sys
import time

_PR_SET_PDEATHSIG = 1
_SECONDS_BETWEEN_LOOKS = 0.5


def die_with(parent: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    else:
        fork_a_guard(parent)


def fork_a_guard(parent: int) -> None:
    """It kills this process once `parent` has gone, and exits once this process has."""
    guarded = os.getpid()
    if os.fork():
        return
    try:
        # Or whoever reads our pipes would not see them close.
        os.closerange(0, max(map(int, os.listdir("/dev/fd"))) + 1)
        import psutil

        while os.getppid() == guarded:
            if psutil.Process(guarded).ppid() != parent:
                os.kill(guarded, signal.SIGKILL)
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    finally:
        os._exit(0)
