"""Streams. Work on one is unfinished, and unseen by the others, until it is waited for."""

from concurrent.futures import Future
from typing import Any

from emulator.cupy_stand_in.cards import INVALID_HANDLE, NOT_READY, Card, CudaError, current_card
from emulator.cupy_stand_in.likeness import like, real


def finish_default_stream(card: Card) -> None:
    """It waits for the blocking streams, and for no others."""
    for stream in card.streams:
        if not stream.non_blocking:
            stream.synchronize()
    while card.deferred:
        card.deferred.popleft()()
    card.check()


class _DefaultStream:
    ptr = 0

    @like(real.cuda.Stream.synchronize)
    def synchronize(self) -> None:
        finish_default_stream(current_card())


class Stream:
    @like(real.cuda.Stream)
    def __init__(self, *, non_blocking: bool = False) -> None:
        self.non_blocking, self.card, self.ptr = non_blocking, current_card(), id(self)
        self.last: Future[None] | None = None
        self.card.streams.append(self)

    def is_busy(self) -> bool:
        return bool(self.last and not self.last.done())

    def enqueue(self, *launch: Any) -> None:
        if self.card is not current_card():
            raise CudaError(INVALID_HANDLE)
        if not self.non_blocking:
            finish_default_stream(self.card)
        self.last = self.card.enqueue(*launch)

    @like(real.cuda.Stream.synchronize)
    def synchronize(self) -> None:
        if self.last:
            self.last.result()
        self.card.check()


@like(real.cuda.get_current_stream)
def get_current_stream() -> _DefaultStream:
    return _DefaultStream()


@like(real.cuda.runtime.streamQuery)
def streamQuery(stream: int) -> int:
    """It gives the status and raises nothing (cupy_backends/cuda/api/runtime.pyx)."""
    try:
        (found,) = (each for each in current_card().streams if each.ptr == stream)
    except CudaError as error:
        return error.status
    return NOT_READY if found.is_busy() else 0
