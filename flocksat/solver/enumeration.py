"""`Solver.enum_models`, at a cost for each model that does not grow with those found so far.

A whole call copies, simplifies and checks every blocking clause. The quick ways keep the formula
as it was, and a set of the models given stands in for those clauses. They end without a verdict;
a whole call then finds the next model, or shows that there is none.
"""

import contextlib
import dataclasses
import math
import time
from collections.abc import Generator, Iterator
from typing import Any

from flocksat.portfolio.errors import FalseClaim, UndecidedError
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.search.member import say_nothing
from flocksat.portfolio.search.result import INTERRUPTED, Result
from flocksat.portfolio.search.settings import Settings
from flocksat.solver import calls

# So few cost less than getting ready for many.
_MODELS_BY_WHOLE_CALLS = 32
# A harder model is worth a race with the walkers.
_CONFLICTS_A_MODEL = 1000


class Enumeration:
    """A part of the `solver`, whose private state it uses. Models differ on the `variables`, or
    on all if there are none."""

    def __init__(self, solver: Any, assumptions: list[int], variables: list[int]) -> None:
        self._solver, self._assumptions, self._variables = solver, assumptions, variables
        self._given: set[tuple[int, ...]] = set()
        self._count = 0

    def models(self) -> Iterator[list[int]]:
        solver = self._solver
        while (yield from self._while_untouched()):
            self._given.clear()
        if solver.get_status() is None:
            why = INTERRUPTED if solver.result is None else solver.result.reason
            hint = "; complete=True can prove that there are none" * (not solver._settings.complete)
            raise UndecidedError(f"{why} after {self._count} models, and there may be more{hint}")

    def _while_untouched(self) -> Generator[list[int], None, bool]:
        """True if the caller has used the solver between two models."""
        with contextlib.closing(self._results()) as results:
            for result in results:
                if (model := self._shown(result.model or [])) in self._given:
                    raise FalseClaim("a model that had been blocked was found again")
                self._given.add(model)
                self._solver.add_clause([-literal for literal in model])
                self._count, state = self._count + 1, self._state()
                yield list(model)
                if self._state() != state:
                    return True
        return False

    def _shown(self, model: list[int]) -> tuple[int, ...]:
        return tuple([model[var - 1] for var in self._variables] if self._variables else model)

    def _state(self) -> tuple[Any, ...]:
        solver, formula = self._solver, self._solver._formula
        sizes = len(formula), formula.largest, formula.declared, len(solver._phases)
        rows = sum(map(len, formula.others.values()))
        return formula, sizes, rows, solver._is_constrained, solver._calls

    def _results(self) -> Generator[Result, None, None]:
        solver = self._solver
        formula = solver._formula.snapshot(self._assumptions)
        while solver._solve(self._assumptions):
            yield solver.result
            if len(self._given) >= _MODELS_BY_WHOLE_CALLS and not solver._is_constrained:
                settings = solver._next_settings()
                quick_way = self._from_cdcl if settings.complete else self._from_walkers
                for result in quick_way(formula, settings):
                    solver._note(result, result.seconds)
                    yield result
                    if solver._interrupted.is_set():
                        break

    def _from_cdcl(self, formula: Formula, settings: Settings) -> Iterator[Result]:
        while True:
            began, cdcl = time.monotonic(), self._solver._cdcl("enum_models")
            reply = cdcl.solve(self._assumptions, _CONFLICTS_A_MODEL, None, lambda: True)
            if not reply.status:
                return
            yield calls.result_of(reply, formula, settings, began, ())

    def _from_walkers(self, formula: Formula, settings: Settings) -> Iterator[Result]:
        """It gives up after twice as many known models as there are, which cost about one call."""
        from flocksat.api.samples import as_lists
        from flocksat.api.sampling import Sampling
        from flocksat.portfolio.cluster.world import World
        from flocksat.portfolio.samples.question import unfairness

        machine = {name: getattr(settings, name) for name in ("threads", "backend", "devices")}
        sampling = Sampling(None, self._variables or None, False, None, False, **machine)
        sampling.settings = dataclasses.replace(
            sampling.settings,
            entries=tuple(entry for entry in settings.entries if not unfairness(entry.spec)),
            seed=settings.seed,
            max_flips=settings.max_flips,
        )
        began, draws_before = time.monotonic(), 0
        patience = math.inf if settings.time is None else settings.time / 2

        def draws() -> int:
            return sampling.sampler.draws if sampling.sampler else 0

        def is_over() -> bool:
            is_dry = draws() > draws_before + 2 * len(self._given)
            is_late = time.monotonic() > began + patience
            return is_dry or is_late or self._solver._interrupted.is_set()

        for model in as_lists(sampling.models(formula, World(), began, is_over, say_nothing)):
            if self._shown(model) not in self._given:
                found = {"status": "SAT", "best_unsat": 0, "model": model, "best": model}
                yield settings.new_result(formula, seconds=time.monotonic() - began, **found)
                began, draws_before = time.monotonic(), draws()
