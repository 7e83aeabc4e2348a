"""What a search has used: time on the wall, and time on cores."""

import contextlib
import threading
import time
from collections.abc import Iterator

# A search's owner looks at it far more often than this.
_LONGEST_GAP = 0.25
_HAS_THREAD_CLOCKS = hasattr(time, "pthread_getcpuclockid")


class Stopwatch:
    """Wall time. One that `skips_stops` leaves out the time for which the process stood still,
    and must be read several times a second: a stop shows as a gap without CPU time in it.
    A signal would not do, since a frozen control group or a paused machine gets none."""

    def __init__(self, skips_stops: bool) -> None:
        self._skips_stops, self._is_running = skips_stops, True
        self._lock = threading.Lock()
        self._now, self._cpu, self._busy_cores = time.monotonic(), time.process_time(), 1.0
        self._stops: list[tuple[float, float]] = []  # the end of each, and its length

    def since(self, moment: float) -> float:
        with self._lock:
            self._look()
            stopped = sum(min(length, end - moment) for end, length in self._stops if end > moment)
            return max(self._now - moment - stopped, 0.0)

    @property
    def stopped_seconds(self) -> float:
        return sum((length for _, length in self._stops), 0.0)

    def halt(self) -> None:
        with self._lock:
            self._look()
            self._is_running = False

    def _look(self) -> None:
        if not self._is_running:
            return
        before, self._now = self._now, time.monotonic()
        if self._skips_stops:
            cpu_before, self._cpu = self._cpu, time.process_time()
            gap, used = self._now - before, self._cpu - cpu_before
            if (idle := gap - used / self._busy_cores) > _LONGEST_GAP:
                self._stops.append((self._now, idle))
            elif gap > _LONGEST_GAP / 10:  # a shorter gap says little of the pace
                self._busy_cores = max(used / gap, 1.0)


class CpuMeter:
    """The CPU time of some of the process's threads, since others may serve other searches."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counted = 0.0
        self._beginnings: dict[int, float] = {}  # by the thread's clock

    @contextlib.contextmanager
    def counting(self) -> Iterator[None]:
        """The calling thread."""
        thread = threading.get_ident()
        clock = time.pthread_getcpuclockid(thread) if _HAS_THREAD_CLOCKS else thread
        with self._lock:
            self._beginnings[clock] = time.thread_time()
        try:
            yield
        finally:
            with self._lock:
                self._counted += time.thread_time() - self._beginnings.pop(clock)

    def seconds(self) -> float | None:
        """None where one thread cannot read another's clock, or a fork has left it behind."""
        with self._lock, contextlib.suppress(OSError):
            if _HAS_THREAD_CLOCKS:
                running = (time.clock_gettime(c) - began for c, began in self._beginnings.items())
                return self._counted + sum(running)
        return None
