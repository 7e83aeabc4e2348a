"""Timed runs of walkers for the tuner, on whatever slots a dispatcher has."""

import itertools
import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.formula.objective import Number
from flocksat.portfolio.jobs.dispatcher import Dispatcher, run_jobs
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.jobs.seeds import SeedDealer, SeedRanges
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.uses import NO_RUNS, Runs
from flocksat.portfolio.walkers.spec import Spec

PENALTY = 10
# Given the seconds to a solution, or None, and how far it was from one: in false clauses, or in
# percent above its target.
OnResult = Callable[[float | None, int], None]
# A GPU repeats a run with this many seeds; it must finish at least the first few.
_GPU_SEEDS, _FEWEST_GPU_SEEDS = 1024, 16
# By estimate, that takes this many times as long as the run on a core.
_GPU_SLOWNESS = 100
_CALIBRATION_SECONDS = 0.02
_RUNS_FOR_A_TARGET, _PART_OF_CUTOFF, _FIRST_SEED_FOR_A_TARGET = 3, 1 / 4, 1 << 22
# The target of an instance whose hard clauses the walker does not meet in the time.
ANY_COST = (1 << 64) - 1


class Timed(NamedTuple):
    """A series' runs, and a core's seconds on them."""

    runs: Runs
    seconds: float
    result: Result

    @property
    def lowest_cost(self) -> Number:
        feasible = self.runs.cost[self.runs.best_unsat == 0].tolist()
        return min([*feasible, ANY_COST if self.result.cost is None else self.result.cost])


class Evaluator:
    """A run is timed on a core. Where a GPU can repeat it with many seeds within `gpu_seconds`,
    their mean flips, at what a flip costs the core, take its place. One that `insists` tries that
    for every run, and ends the tuning if it has no GPU. A run on an instance that has one of the
    `targets` is solved at that cost."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        cutoff: float,
        interrupted: Callable[[], bool],
        gpu_seconds: float = 0.0,
        insists: bool = False,
    ) -> None:
        self.cutoff, self.gpu_seconds = cutoff, gpu_seconds
        self.targets: dict[str, Number] = {}
        self._dispatcher, self._interrupted, self._insists = dispatcher, interrupted, insists
        self._round = 0

    def cost(self, seconds: float | None) -> float:
        return PENALTY * self.cutoff if seconds is None else seconds

    def submit(self, spec: Spec, instance: str, seed: int, limit: float, then: OnResult) -> None:
        """Only the search is timed, so reading and compiling cost a trial nothing."""

        request = Request(Instance(instance), 0, spec, target=self.targets.get(instance))

        def after_run(timed: Timed) -> None:
            if not (timed.runs.solved.any() and timed.seconds <= limit):
                distance = timed.result.best_unsat or 0
                if (target := request.target) is not None:
                    excess = float(max(timed.lowest_cost - target, 0))
                    distance = int(100 * excess / (abs(float(target)) + 1))
                then(0.0 if timed.result.is_decided else None, distance)
            elif self._insists or _GPU_SLOWNESS * timed.seconds < self.gpu_seconds:
                self._repeat_on_a_gpu(request, seed, timed, then)
            else:
                then(timed.seconds, 0)

        on_a_core = request._replace(search_time=limit, backend="cpu")
        self.start_series(on_a_core, (seed * spec.grouping.lanes, 1), after_run)

    def _repeat_on_a_gpu(self, request: Request, seed: int, first: Timed, then: OnResult) -> None:
        seeds = (seed + 1) << 32, _GPU_SEEDS

        def after_calibration(second: Timed) -> None:
            flips = int(first.runs.flips.sum() + second.runs.flips.sum())
            a_flip = (first.seconds + second.seconds) / max(flips, 1)

            def score(timed: Timed) -> None:
                seconds = np.where(timed.runs.solved, timed.runs.flips * a_flip, self.cost(None))
                is_enough = len(seconds) >= _FEWEST_GPU_SEEDS
                then(float(seconds.mean()) if is_enough else first.seconds, 0)

            on_a_gpu = request._replace(search_time=self.gpu_seconds, backend="gpu")
            most_flips = int(self.cutoff / a_flip) + 1
            self.start_series(on_a_gpu._replace(max_flips=most_flips), seeds, score)

        on_a_core = request._replace(search_time=_CALIBRATION_SECONDS, backend="cpu")
        self.start_series(on_a_core, seeds, after_calibration)

    def start_series(
        self, request: Request, seeds: tuple[int, int], then: Callable[[Timed], None]
    ) -> None:
        """`seeds` are the first, and how many."""
        assert request.spec
        dealer, its_round = SeedDealer(SeedRanges(*seeds), request.spec.grouping.lanes), self._round

        def on_result(result: Result) -> None:
            if result.error:
                raise FlockError(result.error)
            if its_round == self._round and result.stopped_seconds:
                self.start_series(request, seeds, then)  # a suspension is in the time of its walks
            elif its_round == self._round:
                runs = NO_RUNS if result.is_decided else dealer.take_in_order()
                then(Timed(runs, dealer.seconds, result))

        def on_failure(cause: str) -> None:
            if self._insists or request.backend != "gpu":
                raise FlockError(cause)
            if self.gpu_seconds:
                self._dispatcher.warn(f"{cause}; the tuning goes on without GPUs")
            self.gpu_seconds = 0.0
            on_result(Result())

        self._dispatcher.add(dealer.new_job(request, on_result, on_failure))

    def run(self, until: float, offer_work: Callable[[], bool]) -> None:
        """Call `offer_work` whenever a slot is free, until the deadline or until it has no more
        and all runs have ended. Runs that the deadline cuts off are forgotten."""
        run_jobs(
            self._dispatcher, offer_work, lambda: time.monotonic() >= until or self._interrupted()
        )
        if self._interrupted() or self._dispatcher.a_rank_is_signalled:
            raise FlockError("interrupted; the same command resumes the tuning")
        self._round += 1
        self._dispatcher.wind_down()

    def find_targets(self, spec: Spec, instances: Sequence[str]) -> dict[str, Number]:
        """The cost that the walker reaches on each, as a median, in a part of the cutoff."""
        costs: dict[str, list[Number]] = {instance: [] for instance in instances}
        waiting = list(itertools.product(instances, range(_RUNS_FOR_A_TARGET)))

        def offer_work() -> bool:
            if not waiting:
                return False
            name, number = waiting.pop()
            request = Request(Instance(name), 0, spec, None, _PART_OF_CUTOFF * self.cutoff, "cpu")
            seeds = _FIRST_SEED_FOR_A_TARGET + number, 1
            self.start_series(request, seeds, lambda timed: costs[name].append(timed.lowest_cost))
            return True

        self.run(math.inf, offer_work)
        return {instance: statistics.median_low(own) for instance, own in costs.items()}

    def compare(
        self, specs: Sequence[Spec], cases: Iterator[tuple[str, int]], until: float
    ) -> list[list[float]]:
        """Each spec's costs on the cases that all of them finished before the deadline."""
        rounds: list[dict[int, float]] = []

        def offer_work() -> bool:
            if (case := next(cases, None)) is None:
                return False
            rounds.append(costs := {})
            for place, spec in enumerate(specs):

                def note(seconds: float | None, _: int, place: int = place) -> None:
                    costs[place] = self.cost(seconds)

                self.submit(spec, *case, self.cutoff, note)
            return True

        self.run(until, offer_work)
        whole = [costs for costs in rounds if len(costs) == len(specs)]
        return [[costs[place] for costs in whole] for place in range(len(specs))]
