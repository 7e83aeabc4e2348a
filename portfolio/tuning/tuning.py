"""Tune a walker: search on training instances, then judge on instances that were held out."""

import contextlib
import dataclasses
import hashlib
import itertools
import json
import random
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.formula.objective import Number
from flocksat.portfolio.jobs.hashes import content_hash
from flocksat.portfolio.search.search import load
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.search.warming import warm
from flocksat.portfolio.simplify.form import Decided
from flocksat.portfolio.tuning.evaluator import Evaluator
from flocksat.portfolio.tuning.space import Space
from flocksat.portfolio.tuning.trials import TrialLog, Trials
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import Spec

# Parts of the budget. The best of many noisy trials is partly lucky, so the leaders meet again.
_SEARCH, _FINAL, _HELD_OUT = 0.7, 0.12, 0.18
_FINALISTS = 4
_MOST_ROUNDS = 400
# A gain must exceed this many standard errors before the default is given up.
_CONFIDENCE = 1.0


class Tuned(NamedTuple):
    """The PAR-10s are on held-out runs; None if the budget allowed none."""

    spec: Spec
    challenger: Spec
    default_par10: float | None
    tuned_par10: float | None
    held_out: list[str]
    held_out_runs: int
    trials: int


def split(instances: Sequence[str], seed: int) -> tuple[list[str], list[str]]:
    """A quarter is held out. A lone instance serves as both, with other seeds."""
    shuffled = random.Random(seed).sample(sorted(instances), len(instances))
    held = max(len(shuffled) // 4, 1)
    return shuffled[held:] or shuffled, shuffled[:held]


def _cases(instances: Sequence[str], first_seed: int, count: int) -> Iterator[tuple[str, int]]:
    return zip(itertools.cycle(instances), range(first_seed, first_seed + count))


def _space(
    start: Spec, instances: Sequence[str], fixed: Sequence[str], settings: Settings
) -> Space:
    """Built on the first instance that needs a search, whose kernels are compiled on the way."""
    for instance in instances:
        formula = load(instance, settings)
        try:
            sample = settings.question(formula).form(start).clauses
        except Decided:
            continue
        if sample.num_clauses:
            space = Space(start, sample, fixed)
            low_end = {
                k: span.low for k, span in space.distributions.items() if hasattr(span, "low")
            }
            entries = Entry(start), Entry(space.spec_at(low_end))
            warm(formula, dataclasses.replace(settings, entries=entries))
            return space
    raise FlockError("simplification alone decides every instance, so there is nothing to tune")


def _targets(
    start: Spec, instances: Sequence[str], evaluator: Evaluator, log: TrialLog
) -> dict[str, Number]:
    """They are kept by content, since trials can be compared only on the same ones."""
    contents, known = {name: str(content_hash(name)) for name in instances}, log.read_targets()
    if new := [instance for instance in instances if contents[instance] not in known]:
        found = {contents[name]: cost for name, cost in evaluator.find_targets(start, new).items()}
        log.append_targets(found)
        known |= found
    return {instance: known[content] for instance, content in contents.items()}


def tune(
    start: Spec,
    instances: Sequence[str],
    evaluator: Evaluator,
    settings: Settings,
    budget: float,
    log_path: str,
    say: Callable[[str], None],
    runs: int | None,
    fixed: Sequence[str],
    seed: int,
) -> Tuned:
    training, held_out = split(instances, seed)
    space = _space(start, training, fixed, settings)
    cases = list(_cases(training, 0, runs or min(max(len(training), 24), 60)))
    contents = [content_hash(instance) for instance, _ in cases]
    identity = json.dumps([str(start), list(space.distributions), contents, evaluator.cutoff])
    say(f"tuning {len(space.distributions)} parameters on {len(training)} instances")

    def on_best(spec: Spec, par10: float) -> None:
        say(f"PAR-10 {par10:.4f} s in training: {spec}")

    mark = hashlib.sha256(identity.encode()).hexdigest()[:16]
    with contextlib.closing(TrialLog(log_path, mark)) as log:
        if settings.question.optimises:
            evaluator.targets = _targets(start, instances, evaluator, log)
        trials = Trials(space, cases, evaluator, log, seed, on_best)
        if trials.outcomes:
            say(f"resumed {len(trials.outcomes)} trials, {trials.spent:.0f} s of the budget")
        trials.run(_SEARCH * budget)
    finalists = trials.leaders(_FINALISTS) or [start]
    fresh = _cases(training, 1 << 20, _MOST_ROUNDS)
    totals = list(map(sum, evaluator.compare(finalists, fresh, time.monotonic() + _FINAL * budget)))
    challenger = finalists[totals.index(min(totals))]
    unseen = _cases(held_out, 1 << 21, _MOST_ROUNDS)
    before, after = evaluator.compare(
        [start, challenger], unseen, time.monotonic() + _HELD_OUT * budget
    )
    better = challenger != space.spec_at(space.point_near(start)) and _is_better(after, before)
    means = [statistics.mean(costs) if costs else None for costs in (before, after)]
    chosen = challenger if better else start
    return Tuned(
        chosen, challenger, means[0], means[1], held_out, len(before), len(trials.outcomes)
    )


def _is_better(costs: Sequence[float], others: Sequence[float]) -> bool:
    gains = [other - cost for cost, other in zip(costs, others, strict=True)]
    if len(gains) < 2:
        return False
    return bool(statistics.mean(gains) > _CONFIDENCE * statistics.stdev(gains) / len(gains) ** 0.5)
