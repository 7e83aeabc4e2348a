"""The driver's own state: whether it has started, its cards, and each thread's context."""

import json
import os
import threading
import time
from typing import NamedTuple

from emulator.driver.calls import stall_until
from emulator.driver.cards import Card
from emulator.driver.status import Status, Unwell, require


class _Started(NamedTuple):
    process: int
    ready_at: float
    cards: list[Card]


_lock = threading.Lock()
_started: _Started | None = None
_thread = threading.local()


def _start() -> _Started:
    described = json.loads(os.environ.get("EMULATED_GPUS", "[{}]"))
    if isinstance(described, int):
        raise Unwell(described)
    cards = [Card(**{"uuid": f"{place + 1:032x}"} | each) for place, each in enumerate(described)]
    if (chosen := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        cards = [cards[int(n)] for n in chosen.split(",") if n.isdecimal() and int(n) < len(cards)]
    for card in cards:
        card.note(start=time.time())
    return _Started(os.getpid(), time.monotonic() + sum(c.start_seconds for c in cards), cards)


def all_cards(may_start: bool = True) -> list[Card]:
    """The runtime's calls start the driver by themselves, but of the driver's only cuInit does."""
    global _started
    require(_started or may_start, Status.NOT_INITIALIZED)
    with _lock:
        started = _started = _started or _start()
    if started.process != os.getpid():  # CUDA does not survive a fork
        raise Unwell(Status.NOT_INITIALIZED)
    if not started.cards:
        raise Unwell(Status.NO_DEVICE)
    stall_until(started.ready_at)
    return started.cards


def numbered_card(number: int, may_start: bool = True) -> Card:
    cards = all_cards(may_start)
    require(0 <= number < len(cards), Status.INVALID_DEVICE)
    return cards[number]


def current_number() -> int:
    return getattr(_thread, "number", 0)


def make_current(number: int) -> Card:
    card = numbered_card(number)
    stall_until(card.open())
    _thread.number = number
    return card


def runtime_context() -> Card:
    """A thread that has chosen no device gets device 0."""
    card = make_current(current_number())
    card.report_error()
    return card


def driver_context() -> Card:
    all_cards(may_start=False)
    require(hasattr(_thread, "number"), Status.INVALID_CONTEXT)
    return runtime_context()


def status_at_exit() -> int:
    """For the calls of destructors, when no answer in Python can run. NOT_READY is a hang."""
    cards = _started.cards if _started else []
    return max((Status.NOT_READY if c.has_hung else c.error for c in cards), default=0)
