"""Timed runs of MaxSAT's walkers for the tuner. A run is solved once it reaches its instance's
target: the cost that the walker to be tuned reaches, as a median, in a part of the cutoff."""

import functools
import math
import statistics
from collections.abc import Callable, Sequence

from flocksat.portfolio.jobs.hashes import content_hash
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.questions.maxsat_goal import MaxSatGoal
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.tuning.evaluator import Evaluator, OnResult, Waiting
from flocksat.portfolio.tuning.trials import TrialLog
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import Spec

_RUNS_FOR_A_TARGET, _PART_OF_CUTOFF = 3, 1 / 4
_FIRST_SEED = 1 << 22
# For an instance whose hard clauses that walker does not meet in the time.
ANY_COST = (1 << 64) - 1


class TargetEvaluator(Evaluator):
    goal = MaxSatGoal

    def get_ready(self, start: Spec, instances: Sequence[str], log: TrialLog) -> None:
        """Targets are kept by content, since trials can be compared only on the same ones."""
        contents = {instance: str(content_hash(instance)) for instance in instances}
        known = log.read_targets()
        if new := [instance for instance in instances if contents[instance] not in known]:
            found = {contents[name]: cost for name, cost in self._find_targets(start, new).items()}
            log.append_targets(found)
            known |= found
        self._targets = {instance: known[content] for instance, content in contents.items()}

    def _find_targets(self, start: Spec, instances: Sequence[str]) -> dict[str, int]:
        costs: dict[str, list[int]] = {instance: [] for instance in instances}
        runs = [(name, _FIRST_SEED + run) for name in costs for run in range(_RUNS_FOR_A_TARGET)]

        def offer_work() -> bool:
            if runs:
                name, seed = runs.pop()
                limit = _PART_OF_CUTOFF * self.cutoff
                self._race(start, name, seed, limit, None, lambda r: costs[name].append(_cost(r)))
            return bool(runs)

        self.run(math.inf, offer_work)
        return {instance: statistics.median_low(own) for instance, own in costs.items()}

    def submit(self, spec: Spec, instance: str, seed: int, limit: float, then: OnResult) -> None:
        target = self._targets[instance]

        def after_run(result: Result) -> None:
            is_reached = result.is_decided or (result.cost is not None and result.cost <= target)
            percent_above = 100 * (_cost(result) - target) // (target + 1)
            then(result.search_seconds if is_reached else None, max(percent_above, 0))

        self._race(spec, instance, seed, limit, target, after_run)

    def _race(
        self,
        spec: Spec,
        instance: str,
        seed: int,
        limit: float,
        target: int | None,
        then: Callable[[Result], None],
    ) -> None:
        changes = {"entries": (Entry(spec),), "walkers": 1, "search_time": limit, "target": target}
        task = Request(Instance(instance), seed, tuple(changes.items()), next(self._tickets))
        again = functools.partial(self._race, spec, instance, seed, limit, target, then)
        self._waiting[task.ticket] = Waiting(lambda ticket, message: None, then, again)
        self._dispatcher.add([task])


def _cost(result: Result) -> int:
    return ANY_COST if result.cost is None else result.cost
