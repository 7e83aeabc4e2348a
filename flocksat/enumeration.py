"""Models for `Solver.enum_models`, at a cost that does not grow with those found so far.

A whole call would copy, simplify and check every blocking clause. Here the formula stays as it
was, and a set of the models given stands in for those clauses. Either way ends without a verdict;
a whole call then finds the next model, or shows that there is none.
"""

import dataclasses
import time
from collections.abc import Callable, Iterator, Sequence

from flocksat import calls
from flocksat.sample_api import as_lists
from flocksat.sampling import Sampling
from portfolio.cluster.world import World
from portfolio.cnf.formula import Formula
from portfolio.race.backend import say_nothing
from portfolio.race.cdcl.local import LocalCdcl
from portfolio.race.result import Result, provenance
from portfolio.race.settings import Settings
from portfolio.samples.goal import unfairness

# A harder model is worth a race with the walkers.
_CONFLICTS_A_MODEL = 2000
_FEWEST_REPEATS = 100


def from_cdcl(
    cdcl: Callable[[], LocalCdcl],
    formula: Formula,
    assumptions: Sequence[int],
    settings: Settings,
    must_stop: Callable[[], bool],
) -> Iterator[Result]:
    """`cdcl` gives a solver that has the blocking clauses."""
    while not must_stop():
        began = time.monotonic()
        reply = cdcl().solve(assumptions, _CONFLICTS_A_MODEL, None, must_stop)
        if not reply.status:
            return
        yield calls.result_of(reply, formula, settings, began, ())


def from_walkers(
    formula: Formula,
    variables: Sequence[int],
    is_known: Callable[[list[int]], bool],
    known: int,
    settings: Settings,
    must_stop: Callable[[], bool],
) -> Iterator[Result]:
    """It gives up after as many known models in a row as there are, which cost about one call."""
    fair = [entry for entry in settings.entries if not unfairness(entry.spec)]
    machine = {name: getattr(settings, name) for name in ("threads", "backend", "devices")}
    sampling = Sampling(None, variables or None, False, None, False, seed=settings.seed, **machine)
    limits = {"entries": tuple(fair), "max_flips": settings.max_flips}
    sampling.settings = dataclasses.replace(sampling.settings, **limits)  # type: ignore[arg-type]
    began, draws_before = time.monotonic(), 0

    def is_over() -> bool:
        sampler, limit = sampling.sampler, settings.time
        is_dry = sampler and sampler.draws > draws_before + max(2 * known, _FEWEST_REPEATS)
        return (
            bool(is_dry)
            or must_stop()
            or (limit is not None and time.monotonic() > began + limit / 2)
        )

    for model in as_lists(sampling.models(formula, World(), began, is_over, say_nothing)):
        if must_stop():
            return
        if not is_known(model):
            yield Result(
                status="SAT",
                seconds=time.monotonic() - began,
                best_unsat=0,
                model=model,
                best=model,
                variables=formula.num_vars,
                clauses=formula.num_clauses,
                seed=settings.seed,
                settings=settings.record(),
                **provenance(settings.release),
            )
            began, known = time.monotonic(), known + 1
            draws_before = sampling.sampler.draws if sampling.sampler else 0
