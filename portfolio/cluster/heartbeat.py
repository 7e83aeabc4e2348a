"""Abort a job, on an error or when a rank has died. `srun` would leave the other ranks waiting."""

import os
import threading
import time
from typing import Any

from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.text import write_line

_BEATS_A_TIMEOUT = 30
_SECONDS_TO_PASS_ON_OUTPUT = 1.0
_ALIVE, _LEAVING = True, False


def timeout_seconds() -> float:
    text = os.environ.get("FLOCKSAT_RANK_TIMEOUT") or "30"
    if not text.isdecimal() or not int(text):
        raise SettingsError(
            f"FLOCKSAT_RANK_TIMEOUT must be a whole number of seconds, not '{text}'"
        )
    return int(text)


def abort_job(mpi: Any) -> None:
    """A launcher that hears of an abort drops what it has not yet shown, such as the cause."""
    time.sleep(_SECONDS_TO_PASS_ON_OUTPUT)
    mpi.COMM_WORLD.Abort(1)


class Heartbeat:
    """Each rank listens to the one before it, on a thread, so that a busy rank is not taken for
    a dead one. Silence is counted in beats, so the time for which a job is suspended is not."""

    def __init__(self, mpi: Any) -> None:
        self._mpi, self._comm, self._timeout = mpi, mpi.COMM_WORLD.Dup(), timeout_seconds()
        rank, size = self._comm.rank, self._comm.size
        self._before, self._after = (rank - 1) % size, (rank + 1) % size
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        if mpi.Query_thread() == mpi.THREAD_MULTIPLE:
            self._thread.start()

    def stop(self) -> None:
        """Every rank must be about to call this."""
        self._leaving.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        try:
            self._beat_until_leaving()
        except (TimeoutError, self._mpi.Exception):
            cause = f"rank {self._before} does not answer, so the job ends; a batch can be resumed"
            write_line(f"flocksat: error: {cause}", is_error=True)
            abort_job(self._mpi)

    def _beat_until_leaving(self) -> None:
        silent_beats, heard = 0, _ALIVE
        sending = self._comm.isend(_ALIVE, self._after)
        while not self._leaving.wait(self._timeout / _BEATS_A_TIMEOUT):
            if sending.Test():
                sending = self._comm.isend(_ALIVE, self._after)
            silent_beats += 1
            # A probe may only start the transfer that the next one finds.
            while message := self._comm.improbe(self._before) or self._comm.improbe(self._before):
                silent_beats, heard = 0, message.recv()
            if silent_beats > _BEATS_A_TIMEOUT:
                raise TimeoutError
        last = self._comm.isend(_LEAVING, self._after)
        while heard != _LEAVING:  # MPI wants no message left over at its end
            heard = self._comm.recv(source=self._before)
        self._mpi.Request.Waitall([sending, last])
