"""An incremental solver with PySAT's habits."""

import dataclasses
import threading
import time
from collections.abc import Iterable
from types import TracebackType
from typing import Any, Self

from flocksat.api import Watcher, watch
from flocksat.options import make_settings
from portfolio.cnf.formula import Formula, checked_literals, from_clauses, joined
from portfolio.race.ending import INTERRUPTED
from portfolio.race.result import Result
from portfolio.race.search import Search
from portfolio.race.settings import Settings


class Solver:
    """Clauses can be added between calls, and each call starts from the last assignment.

    The options are those of `flocksat.solve`; `time` and `max_flips` bound each `solve_limited`.

    >>> with Solver([[1, 2], [-1, 2]], time=10) as solver:
    ...     solver.solve_limited(), solver.solve_limited(assumptions=[-2])
    (True, False)
    """

    def __init__(
        self,
        bootstrap_with: Iterable[Iterable[int]] | None = None,
        *,
        progress: Watcher | None = None,
        **options: Any,
    ) -> None:
        self._settings = make_settings(**options)
        self._progress = progress
        self._interrupted = threading.Event()
        self._search: Search | None = None
        self._calls = 0
        self.delete()
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.delete()

    def delete(self) -> None:
        """Forget the clauses and the last assignment."""
        self._formula = from_clauses([])
        self._added: list[list[int]] = []
        self._phases: dict[int, int] = {}
        self.result: Result | None = None

    def add_clause(self, clause: Iterable[int]) -> None:
        self._added.append(checked_literals(clause, self.nof_clauses() + 1))

    def append_formula(self, formula: Iterable[Iterable[int]]) -> None:
        """Adds all of its clauses or, if one is bad, none."""
        self._formula = joined(self._gathered(), from_clauses(formula))

    def nof_vars(self) -> int:
        return self._gathered().num_vars

    def nof_clauses(self) -> int:
        return self._formula.num_clauses + len(self._added)

    def set_phases(self, literals: Iterable[int] = ()) -> None:
        """The next call starts with these literals true."""
        self._phases |= {abs(literal): literal for literal in checked_literals(literals, 1)}

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """True with a model; False if there is provably none under the assumptions; None if
        the budget ran out or `interrupt` was called. `expect_interrupt` is never needed."""
        return self._solve(assumptions, self._settings)

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """Without a budget. Unless `complete=True`, it may never end when there is no model."""
        unlimited = dataclasses.replace(self._settings, time=None, max_flips=None)
        return self._solve(assumptions, unlimited)

    def get_model(self) -> list[int] | None:
        """The last call's model, if it found one."""
        model = None if self.result is None else self.result.model
        return None if model is None else list(model)

    def interrupt(self) -> None:
        """Safe from any thread. As in PySAT, it holds until `clear_interrupt`."""
        self._interrupted.set()
        if search := self._search:
            search.stop(INTERRUPTED)

    def clear_interrupt(self) -> None:
        self._interrupted.clear()

    def _gathered(self) -> Formula:
        if self._added:
            self._formula, self._added = joined(self._formula, from_clauses(self._added)), []
        return self._formula

    def _solve(self, assumptions: Iterable[int], settings: Settings) -> bool | None:
        began = time.monotonic()
        formula = joined(self._gathered(), from_clauses([literal] for literal in assumptions))
        self.result = None
        if self._interrupted.is_set():
            return None
        phases = [literal for var, literal in self._phases.items() if var <= formula.num_vars]
        # A new seed for each call, or a retry would repeat the walk that has just failed.
        seed, self._calls = (settings.seed + self._calls) % (1 << 64), self._calls + 1
        initial = phases or settings.initial
        settings = dataclasses.replace(settings, seed=seed, initial=initial)
        self._search = Search(formula, settings, began)
        if self._interrupted.is_set():
            self._search.stop(INTERRUPTED)
        try:
            self.result = result = watch(self._search, self._progress)
        finally:
            self._search = None
        self._phases |= {abs(literal): literal for literal in result.best or ()}
        return {"SAT": True, "UNSAT": False}.get(result.status)
