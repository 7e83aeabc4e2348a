"""The order of a batch's runs."""

import collections
from collections.abc import Sequence

from flocksat.portfolio.batch.resume import Run
from flocksat.portfolio.jobs.messages import Request

FIRST_TURN_SECONDS, _GROWTH = 10.0, 4


class RunQueue:
    """A run that has no limit might never end. So while more runs are left than there are slots,
    each gets a turn. One that is undecided at its end goes to the back, for a longer turn."""

    def __init__(self, runs: Sequence[Run], has_a_limit: bool) -> None:
        self._waiting = collections.deque((run, FIRST_TURN_SECONDS) for run in runs)
        self._has_a_limit, self._left = has_a_limit, len(runs)

    def take(self, slots: int) -> Request | None:
        if not self._waiting:
            return None
        run, turn = self._waiting.popleft()
        return Request(*run, time=None if self._has_a_limit or self._left <= slots else turn)

    def is_final(self, request: Request, has_run_out_of_time: bool) -> bool:
        """Call it once for each request that has ended. If not, its run comes again."""
        if request.time is not None and has_run_out_of_time:
            self._waiting.append((Run(request.instance, request.seed), _GROWTH * request.time))
            return False
        self._left -= 1
        return True
