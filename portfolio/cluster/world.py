"""Messages between ranks, for code that also runs alone."""

import dataclasses
import queue
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from flocksat.cpu.native.background import awaited
from flocksat.portfolio import machine
from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.search.settings import Settings

# MPI's blocking calls spin, so ranks poll: often just after a message, then ever more seldom.
_SHORTEST_PAUSE = 0.0002
_LONGEST_PAUSE = 0.005
T = TypeVar("T")


class RankFailed(NamedTuple):
    """To rank 0, from a rank that cannot go on."""

    message: str


class Dismissed(Exception):
    """Raised on the other ranks when rank 0 has left."""


class World:
    """A world of one. Any thread may `post`; only the main thread may do anything else."""

    rank, size = 0, 1

    def __init__(self) -> None:
        # A `SimpleQueue` waits for ever if its time runs out during a signal, in Python 3.11.
        self._inbox: queue.Queue[tuple[int, Any]] = queue.Queue()
        self._pause = _SHORTEST_PAUSE

    def cores(self) -> int:
        """This rank's part of the node's cores."""
        return machine.usable_cores()

    def localise(self, settings: Settings) -> Settings:
        """Settings with this rank's number and its part of the node. Every rank calls it once."""
        return dataclasses.replace(settings, threads=settings.threads or self.cores())

    def post(self, message: Any) -> None:
        """Send a message to this rank's main thread."""
        self._inbox.put((self.rank, message))

    def send(self, rank: int, message: Any) -> None:
        """Never waits."""
        self.post(message)

    def send_to_others(self, message: Any) -> None:
        for rank in range(self.size):
            if rank != self.rank:
                self.send(rank, message)

    def receive(self, wait: bool = True) -> tuple[int, Any] | None:
        """The sender and the message, or None after a short pause."""
        try:
            polled = self._poll() if self._inbox.empty() else None
            received = polled or self._inbox.get(wait, self._next_pause())
        except queue.Empty:
            return None
        self._pause = _SHORTEST_PAUSE
        if isinstance(received[1], RankFailed):
            raise FlockError(f"rank {received[0]}: {received[1].message}")
        if isinstance(received[1], Dismissed):
            raise received[1]
        return received

    def wait_for(self, work: Callable[[], T], interrupted: Callable[[], bool]) -> T:
        """For slow work that other ranks may have a part in. Messages are kept for later."""
        heard = []

        def tick() -> None:
            if interrupted():
                raise FlockError("interrupted")
            heard.append(self.receive(wait=False))

        outcome = awaited(work, tick, _LONGEST_PAUSE)
        for received in filter(None, heard):
            self._inbox.put(received)
        return outcome

    def _poll(self) -> tuple[int, Any] | None:
        return None

    def _next_pause(self) -> float:
        if self.size == 1:  # nothing to poll: a posted message ends the pause
            return 10 * _LONGEST_PAUSE
        self._pause = min(1.5 * self._pause, _LONGEST_PAUSE)
        return self._pause

    def broadcast(self, buffer: memoryview) -> None:
        """Fill bytes from rank 0's. Every rank must be about to call this."""

    def leave(self, failure: str | None = None) -> bool:
        """End in step with the other ranks. False if they do not come; then call `abort`."""
        return True

    def abort(self) -> None:
        """End every rank at once."""
