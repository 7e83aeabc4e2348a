"""Read a batch's pipes, once each, so that every seed, helper and rank gets the whole formula."""

import math
import queue
import threading
import time
from collections.abc import Callable

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.source import PIECE_BYTES
from flocksat.portfolio.jobs.instances import Instance, is_read_once
from flocksat.portfolio.machine import require_memory

_TICK_SECONDS = 0.05


def as_instance(name: str, limit: float | None, interrupted: Callable[[], bool]) -> Instance:
    """A pipe must end within the time `limit` of a run."""
    if not is_read_once(name):
        return Instance(name)
    outcome: queue.Queue[bytes | InputError] = queue.Queue()
    threading.Thread(target=lambda: outcome.put(_read(name)), daemon=True).start()
    deadline = time.monotonic() + (math.inf if limit is None else limit)
    while True:
        try:
            content = outcome.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            if interrupted() or time.monotonic() > deadline:
                cause = "interrupted" if interrupted() else "the time limit was reached"
                raise InputError(f"{cause} before the pipe had ended", name) from None
            continue
        if isinstance(content, InputError):
            raise content
        return Instance(name, content)


def _read(name: str) -> bytes | InputError:
    pieces = []
    try:
        with open(name, "rb") as file:
            while piece := file.read(PIECE_BYTES):
                pieces.append(piece)
                require_memory(len(pieces) * PIECE_BYTES, name)
        return b"".join(pieces)
    except OSError as error:
        return InputError(f"cannot read it: {error.strerror}", name)
    except InputError as error:
        return error
