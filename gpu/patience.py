"""How long a GPU may be silent before it counts as hung."""

import os
import time

TIMEOUT_VARIABLE = "FLOCKSAT_GPU_TIMEOUT"
# Whoever waits looks far more often. After a longer gap the process was suspended.
_LONGEST_GAP = 0.5


def timeout_seconds() -> int:
    """Raises ValueError, with a message for the user."""
    text = os.environ.get(TIMEOUT_VARIABLE) or "10"
    if not text.isdecimal() or not int(text):
        raise ValueError(f"{TIMEOUT_VARIABLE} must be a whole number of seconds, not '{text}'")
    return int(text)


class Patience:
    """A countdown that stands still while the process does."""

    def __init__(self, seconds: float) -> None:
        self._left, self._asked_at = seconds, time.monotonic()

    def has_run_out(self) -> bool:
        before, self._asked_at = self._asked_at, time.monotonic()
        self._left -= min(self._asked_at - before, _LONGEST_GAP)
        return self._left <= 0
