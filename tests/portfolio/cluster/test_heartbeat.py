"""The end of a job that cannot go on, on a mock of MPI. `test_launchers.py` has a real launcher."""

import time
from unittest import mock

from flocksat.portfolio.cluster.heartbeat import Heartbeat
from flocksat.portfolio.cluster.mpi_world import MpiWorld
from flocksat.portfolio.text import write_line


def slow_launcher(monkeypatch, capsys):
    """It passes on what a rank has written only while that rank waits, and nothing once aborted."""
    mpi, shown = mock.Mock(Exception=RuntimeError), []
    mpi.COMM_WORLD.Dup.return_value = mock.Mock(rank=0, size=2, improbe=lambda _: None)
    mpi.COMM_WORLD.Split_type.return_value.allgather = lambda own: [own]
    mpi.COMM_WORLD.Abort.side_effect = lambda code: shown.append(code)
    monkeypatch.setattr(time, "sleep", lambda _: shown.extend(capsys.readouterr().err.splitlines()))
    return mpi, shown


def test_a_lost_rank_is_named_before_the_job_is_aborted(monkeypatch, capsys):
    monkeypatch.setenv("FLOCKSAT_RANK_TIMEOUT", "1")
    mpi, shown = slow_launcher(monkeypatch, capsys)
    mpi.THREAD_MULTIPLE = mpi.Query_thread()
    Heartbeat(mpi)._thread.join()
    cause = "rank 1 does not answer, so the job ends; a batch can be resumed"
    assert shown == [f"flocksat: error: {cause}", 1]


def test_a_failure_is_shown_before_the_job_is_aborted(monkeypatch, capsys):
    mpi, shown = slow_launcher(monkeypatch, capsys)
    world = MpiWorld(mpi)
    write_line("the cause", is_error=True)
    world.abort()
    assert shown == ["the cause", 1]
