"""The search for good parameters. Optuna proposes; each trial races the best one so far."""

import collections
import functools
import json
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import optuna

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats.side_files import lines_in
from flocksat.portfolio.formula.objective import Number, for_json
from flocksat.portfolio.jobs.log import Log
from flocksat.portfolio.stored import restored
from flocksat.portfolio.tuning.evaluator import Evaluator
from flocksat.portfolio.tuning.space import Space
from flocksat.portfolio.walkers.spec import Spec

T = TypeVar("T")
# A trial is cut once it has taken this many times the best trial's time on the same runs...
_BOUND = 1.5
# ...plus this many of that trial's mean runs, since single runs vary so much.
_SLACK_RUNS = 3
# With no best trial to compare it to, a trial that begins with this many time-outs is hopeless.
_HOPELESS_START = 2
# A slow trial is judged on its first runs, so that there is time for at least this many.
_FEWEST_TRIALS = 20
# An instance that this many full-length runs have all failed on is no longer run.
_GIVE_UP_ATTEMPTS = 8
_SYNC_SECONDS = 1.0


@dataclass
class Outcome:
    """`times` has None for a time-out. `value` estimates PAR-10 if the trial was `cut`."""

    point: dict[str, Any]
    times: list[float | None] = field(default_factory=list)
    cut: bool = False
    value: float = 0.0
    spent: float = 0.0


class TrialLog(Log):
    """Finished trials, a line each, so that a killed tuning goes on where it was."""

    if_locked = "another tuning is writing to this file"

    def __init__(self, path: str, identity: str) -> None:
        self._identity = identity
        super().__init__(path)

    def _take_up(self) -> None:
        """A torn line has no mark at its end, so it is passed over."""
        self.drop_end(b"")

    def read(self) -> list[Outcome]:
        return self._entries(Outcome, self._identity)

    def read_targets(self) -> dict[str, Number]:
        parts = self._entries(dict[str, Number], f"{self._identity} targets")
        return {content: cost for part in parts for content, cost in part.items()}

    def _entries(self, kind: type[T], mark: str) -> list[T]:
        lines = (raw.decode("utf-8-sig", "replace") for raw in lines_in(self.pieces(), self.path))
        outcomes = []
        for number, line in enumerate(lines, 1):
            try:
                if line.rstrip().endswith(f'"{mark}"]'):
                    outcomes.append(restored(kind, json.loads(line)[0]))
            except (ValueError, RecursionError) as error:
                raise InputError(f"the trial is damaged: {error}", self.path, number) from None
        return outcomes

    def append(self, outcome: Outcome) -> None:
        self._add(vars(outcome), self._identity)

    def append_targets(self, targets: dict[str, Number]) -> None:
        self._add(
            {content: for_json(cost) for content, cost in targets.items()},
            f"{self._identity} targets",
        )

    def _add(self, entry: dict[str, Any], mark: str) -> None:
        self.write(json.dumps([entry, mark]).encode() + b"\n", _SYNC_SECONDS)


class Trials:
    """Every trial runs the same `cases`, (instance, seed) pairs, in the same order."""

    def __init__(
        self,
        space: Space,
        cases: Sequence[tuple[str, int]],
        evaluator: Evaluator,
        log: TrialLog,
        seed: int,
        on_best: Callable[[Spec, float], None],
    ) -> None:
        self._space, self._cases, self._evaluator, self._log = space, cases, evaluator, log
        self._on_best = on_best
        self._best: Outcome | None = None
        self._longest_trial = 0.0
        self._failures: collections.Counter[str] = collections.Counter()
        self._solvable: set[str] = set()
        self.outcomes = log.read()
        self.spent = max((outcome.spent for outcome in self.outcomes), default=0.0)
        self._began = time.monotonic() - self.spent
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=6, seed=(seed + len(self.outcomes)) % (1 << 32)
        )
        self._study = optuna.create_study(sampler=sampler)
        for outcome in self.outcomes:
            self._study.add_trial(
                optuna.trial.create_trial(
                    params=outcome.point, distributions=space.distributions, value=outcome.value
                )
            )
            self._consider(outcome)
        for point in space.point_near(space.start), *space.known_points():
            self._study.enqueue_trial(point, skip_if_exists=True)

    def run(self, seconds: float) -> None:
        """`seconds` includes the time of the trials that were read from the log."""
        self._longest_trial = seconds / _FEWEST_TRIALS
        self._evaluator.run(self._began + seconds, self._begin_trial)

    def leaders(self, count: int) -> list[Spec]:
        ranked = sorted(self.outcomes, key=lambda outcome: outcome.value)
        return list(dict.fromkeys(self._space.spec_at(outcome.point) for outcome in ranked))[:count]

    def _begin_trial(self) -> bool:
        trial = self._study.ask(self._space.distributions)
        self._next_run(trial, Outcome(trial.params))
        return True

    def _allowance(self, outcome: Outcome) -> float:
        """The time that the next run may take before the trial is out of the race."""
        if self._best is None:
            return float("inf")
        cost, theirs = self._evaluator.cost, self._best.times[: len(outcome.times) + 1]
        slack = _SLACK_RUNS * statistics.mean([t for t in self._best.times if t is not None] or [0])
        bound = sum(cost(None) if t is None else _BOUND * t for t in theirs) + slack
        bound += _BOUND * self._best.value * (len(outcome.times) + 1 - len(theirs))
        return bound - sum(map(cost, outcome.times))

    def _next_run(self, trial: Any, outcome: Outcome) -> None:
        taken = sum(self._evaluator.cutoff if t is None else t for t in outcome.times)
        has_time = taken <= self._longest_trial or len(outcome.times) < _HOPELESS_START
        while has_time and len(outcome.times) < len(self._cases):
            instance, seed = self._cases[len(outcome.times)]
            if instance in self._solvable or self._failures[instance] < _GIVE_UP_ATTEMPTS:
                limit = max(min(self._evaluator.cutoff, self._allowance(outcome)), 0.001)
                then = functools.partial(self._after_run, trial, outcome, limit)
                self._evaluator.submit(
                    self._space.spec_at(outcome.point), instance, seed, limit, then
                )
                return
            outcome.times.append(None)
        self._end(trial, outcome, statistics.mean(map(self._evaluator.cost, outcome.times)))

    def _after_run(
        self, trial: Any, outcome: Outcome, limit: float, seconds: float | None, false: int
    ) -> None:
        instance, _ = self._cases[len(outcome.times)]
        cost, allowance = self._evaluator.cost, self._allowance(outcome)
        outcome.times.append(seconds)
        if seconds is not None:
            self._solvable.add(instance)
        elif limit == self._evaluator.cutoff and self._best:
            self._failures[instance] += 1
        if self._best and cost(seconds) > allowance:
            # The sooner it was cut, and the further from a model, the worse it ranks.
            outcome.cut = True
            not_run = 1 - len(outcome.times) / len(self._cases)
            self._end(trial, outcome, self._best.value * (_BOUND + not_run + false / (false + 20)))
        elif not self._best and outcome.times == [None] * _HOPELESS_START:
            outcome.cut = True
            self._end(trial, outcome, cost(None) * (1 + false / (false + 20)))
        else:
            self._next_run(trial, outcome)

    def _end(self, trial: Any, outcome: Outcome, value: float) -> None:
        outcome.value, outcome.spent = value, time.monotonic() - self._began
        self._study.tell(trial, value)
        self._log.append(outcome)
        self.outcomes.append(outcome)
        self._consider(outcome)

    def _consider(self, outcome: Outcome) -> None:
        if not outcome.cut and (self._best is None or outcome.value < self._best.value):
            self._best = outcome
            self._on_best(self._space.spec_at(outcome.point), outcome.value)
