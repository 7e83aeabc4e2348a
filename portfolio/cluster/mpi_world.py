"""The world of an MPI job."""

import collections
import contextlib
import dataclasses
import functools
import time
from typing import Any

from flocksat.portfolio import machine
from flocksat.portfolio.cluster.gpu_sharing import NodeGpus
from flocksat.portfolio.cluster.heartbeat import Heartbeat, abort_job
from flocksat.portfolio.cluster.world import Dismissed, RankFailed, World
from flocksat.portfolio.search.settings import Settings

# MPI counts elements in 32 bits.
PIECE_BYTES = 1 << 30
_PATIENCE_SECONDS = 20.0
_PAUSE_WHILE_SENDING = 0.0002


class MpiWorld(World):
    def __init__(self, mpi: Any) -> None:
        super().__init__()
        self._mpi, self._comm = mpi, mpi.COMM_WORLD
        self.rank, self.size = self._comm.rank, self._comm.size
        self._heartbeat = Heartbeat(mpi)
        self._sending: list[Any] = []
        self._node = self._comm.Split_type(self._mpi.COMM_TYPE_SHARED)
        self._gpus = NodeGpus(self, self._node.allgather(self.rank))
        self._is_dismissed = False
        self._cores = _share_of_cores(self._node.allgather(machine.allowed_cores()))

    def cores(self) -> int:
        return self._cores

    def localise(self, settings: Settings) -> Settings:
        local = dataclasses.replace(super().localise(settings), rank=self.rank)
        if settings.backend == "cpu" or self._node.size == 1:
            return local
        return dataclasses.replace(local, allotted=functools.partial(self._gpus.allotted, settings))

    def receive(self, wait: bool = True) -> tuple[int, Any] | None:
        try:
            received = super().receive(wait)
        except Dismissed:
            self._is_dismissed = True
            raise
        return None if received and self._gpus.hear(*received) else received

    def send(self, rank: int, message: Any) -> None:
        if rank == self.rank:
            self.post(message)
        else:
            # A synchronous send is complete only once received, which `leave` relies on.
            self._sending.append(self._comm.issend(message, rank))
            self._pause = _PAUSE_WHILE_SENDING

    def _poll(self) -> tuple[int, Any] | None:
        self._sending = [request for request in self._sending if not request.Test()]
        status = self._mpi.Status()
        # A probe may only start the transfer that the next one finds.
        message = self._comm.improbe(status=status) or self._comm.improbe(status=status)
        return (status.source, message.recv()) if message else None

    def broadcast(self, buffer: memoryview) -> None:
        for first in range(0, len(buffer), PIECE_BYTES):
            self._comm.Bcast(buffer[first : first + PIECE_BYTES])

    def leave(self, failure: str | None = None) -> bool:
        if self.rank == 0:
            self.send_to_others(Dismissed())
        elif failure:
            self.send(0, RankFailed(failure))
        # A rank that is merely done may have to wait for rank 0 to print a large model.
        hurried = self.rank == 0 or failure
        with contextlib.suppress(Dismissed):
            while not hurried and not self._is_dismissed:
                self.receive()  # its neighbours may yet ask which GPUs it sees
        deadline = time.monotonic() + _PATIENCE_SECONDS if hurried else float("inf")
        meeting = None
        while meeting is None or not meeting.Test():
            if time.monotonic() > deadline:
                return False
            if not self._poll():
                time.sleep(self._next_pause())
            if meeting is None and not self._sending:
                meeting = self._comm.Ibarrier()
        self._heartbeat.stop()
        self._mpi.Finalize()
        return True

    def abort(self) -> None:
        abort_job(self._mpi)


def _share_of_cores(node_affinities: list[set[int]]) -> int:
    """A core that several ranks may use counts as a fraction for each."""
    claims = collections.Counter(core for cores in node_affinities for core in cores)
    mine = machine.allowed_cores()
    fraction = sum(1 / claims[core] for core in mine) / len(mine)
    return machine.usable_cores(fraction)
