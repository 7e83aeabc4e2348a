"""An incremental solver with PySAT's habits."""

import copy
import dataclasses
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from types import TracebackType
from typing import Any, Self

from flocksat import calls
from flocksat.api import Watcher, watch
from flocksat.options import make_settings, require_known_keywords
from flocksat.pysat_gaps import PysatGaps, without_pysat_keywords
from portfolio.cnf.formula import Formula, checked_literals
from portfolio.cnf.growing import GrowingFormula
from portfolio.errors import InputError, SettingsError, UndecidedError
from portfolio.race.cdcl.prover import Prover, Question
from portfolio.race.ending import INTERRUPTED
from portfolio.race.result import Result
from portfolio.race.search import Search
from portfolio.race.settings import Settings

Clauses = Iterable[Iterable[int]]
_CDCL_COUNTS = "restarts", "conflicts", "decisions", "propagations"
_UNSHARED = "_interrupted", "_search", "_prover", "_end_prover"


class Solver(PysatGaps):
    """Clauses can be added between calls, and each call starts from the last assignment.

    The options are those of `flocksat.solve`; `time` and `max_flips` bound each `solve_limited`.
    A PySAT solver's `name`, by keyword or as the first argument, is ignored.

    >>> with Solver([[1, 2], [-1, 2]], time=10) as solver:
    ...     solver.solve_limited(), solver.solve_limited(assumptions=[-2])
    (True, False)
    """

    def __init__(
        self,
        *given: Any,
        name: str | None = None,
        bootstrap_with: Clauses | None = None,
        use_timer: bool = False,
        progress: Watcher | None = None,
        **options: Any,
    ) -> None:
        if given and isinstance(given[0], str):
            if not given[0].replace("-", "").isalnum():
                raise InputError(f"{given[0]!r} is neither clauses nor a PySAT solver's name")
            given = given[1:]
        if len(given) > 2 or (given and bootstrap_with is not None):
            raise TypeError("Solver takes a name, clauses and use_timer, each at most once")
        bootstrap_with, use_timer = given + (bootstrap_with, use_timer)[len(given) :]
        options = without_pysat_keywords(options)
        require_known_keywords(options, "name", "bootstrap_with", "use_timer", "progress")
        self._settings = make_settings(**options)
        self._progress, self._use_timer = progress, use_timer
        self._calls = self._flips = 0
        self._last_seconds = self._seconds = 0.0
        self._has_warned = False
        self._stand_alone()
        self.delete()
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    def _stand_alone(self) -> None:
        self._interrupted = threading.Event()
        self._search: Search | None = None
        self._prover: Prover | None = None
        self._end_prover: Any = None

    def __getstate__(self) -> dict[str, Any]:
        """Even `copy.copy` shares nothing that can change. A copy starts its own CDCL process."""
        own = {name: value for name, value in vars(self).items() if name not in _UNSHARED}
        kept = self._settings, self._progress
        return copy.deepcopy(own, {id(each): each for each in kept})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._stand_alone()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy.copy(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.delete()

    def delete(self) -> None:
        """Forget the clauses and the last assignment, and end the CDCL process."""
        if self._end_prover:
            self._end_prover()
        self._prover = None
        self._formula = GrowingFormula()
        self._last_best: list[int] = []
        self._phases: dict[int, int] = {}
        self._core: list[int] = []
        self.result: Result | None = None

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        """With `no_return=False`: False if unit propagation now refutes the formula, else True."""
        self._formula.add(clause)
        return None if no_return else not self._formula.has_a_conflict()

    def append_formula(self, formula: Clauses, no_return: bool = True) -> bool | None:
        """Adds all of its clauses or, if one is bad, none."""
        self._formula.extend(formula)
        return None if no_return else not self._formula.has_a_conflict()

    def nof_vars(self) -> int:
        """The largest variable in any clause, assumption or phase so far."""
        return self._formula.largest

    def nof_clauses(self) -> int:
        return len(self._formula)

    def set_phases(self, literals: Iterable[int] = ()) -> None:
        """The next call starts with these literals true."""
        self._phases |= {abs(literal): literal for literal in self._mentioned(literals)}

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

    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] = ()
    ) -> Iterator[list[int]]:
        """Each model, or its values for the variables of `projection`, is then blocked for good.
        It ends only when there are provably no more. A spent budget raises `UndecidedError`."""
        assumptions, variables, count = list(assumptions), self._mentioned(projection), 0
        if min(variables, default=1) < 0 or len(set(variables)) < len(variables):
            raise SettingsError("projection must hold distinct variables, without signs")
        while status := self._solve(assumptions, self._settings):
            model = self.get_model() or []
            model = [model[var - 1] for var in variables] if variables else model
            self.add_clause([-literal for literal in model])
            count += 1
            yield model
        if status is None:
            why = INTERRUPTED if self.result is None else self.result.reason
            hint = (
                "" if self._settings.complete else "; complete=True can prove that there are none"
            )
            raise UndecidedError(f"{why} after {count} models, and there may be more{hint}")

    def get_status(self) -> bool | None:
        """What the last call returned."""
        return (
            None if self.result is None else {"SAT": True, "UNSAT": False}.get(self.result.status)
        )

    def get_model(self) -> list[int] | None:
        """The last call's model, if it found one."""
        model = None if self.result is None else self.result.model
        return None if model is None else list(model)

    def get_core(self) -> list[int] | None:
        """After False: assumptions that cannot all hold, or None if none of them is to blame.
        Only the CDCL solver narrows them down."""
        return list(self._core) if self.get_status() is False and self._core else None

    def time(self) -> float:
        """The last call's wall seconds, with `use_timer=True`."""
        return self._last_seconds * self._use_timer

    def time_accum(self) -> float:
        return self._seconds * self._use_timer

    def accum_stats(self) -> dict[str, int]:
        """PySAT's four counts, which are the CDCL solver's, and the walkers' `flips`."""
        counts = self._prover.statistics if self._prover else {}
        return {name: counts.get(name, 0) for name in _CDCL_COUNTS} | {"flips": self._flips}

    def interrupt(self) -> None:
        """Safe from any thread. As in PySAT, it holds until `clear_interrupt`."""
        self._interrupted.set()
        if search := self._search:
            search.stop(INTERRUPTED)

    def clear_interrupt(self) -> None:
        self._interrupted.clear()

    def _mentioned(self, given: Iterable[int]) -> list[int]:
        literals = checked_literals(given, 1)
        self._formula.mention(literals)
        return literals

    def _solve(self, assumptions: Iterable[int], settings: Settings) -> bool | None:
        began, units = time.monotonic(), self._mentioned(assumptions)
        self.result = None
        if self._interrupted.is_set():
            return None
        # A new seed for each call, or a retry would repeat the walk that has just failed.
        seed, self._calls = (settings.seed + self._calls) % (1 << 64), self._calls + 1
        settings, formula = dataclasses.replace(settings, seed=seed), self._formula.snapshot(units)
        self._core = list(dict.fromkeys(units))
        if settings.complete:
            result = self._prove_or_search(formula, settings, began)
        else:
            result = self._search_for(formula, settings, began)
        self.result, self._last_seconds = result, time.monotonic() - began
        self._seconds += self._last_seconds
        self._flips += result.flips
        if result.best:
            self._last_best, self._phases = list(result.best), {}
        return self.get_status()

    def _prove_or_search(self, formula: Formula, settings: Settings, began: float) -> Result:
        if self._prover is None or self._prover.is_inherited:
            self._prover = Prover()
            self._end_prover = weakref.finalize(self, self._prover.close)
        question = Question(self._formula.snapshot(), self._core, list(self._phases.values()))
        try:
            self._prover.ask(question)
            result = calls.early_result(question, formula, settings, began)
            if result is None:
                racing = calls.racing_the_prover(settings, question)
                result = self._search_for(formula, racing, began)
            if result.status == "UNSAT" and self._core:  # simplification blames no assumption
                question.done.wait(calls.CORE_SECONDS)
        finally:
            question.is_withdrawn = True
        if question.reply and question.reply.status is False:
            self._core = question.reply.literals
        return result

    def _search_for(self, formula: Formula, settings: Settings, began: float) -> Result:
        phases = {abs(literal): literal for literal in self._last_best} | self._phases
        settings = dataclasses.replace(settings, initial=list(phases.values()) or settings.initial)
        progress = self._progress
        if calls.is_endless(settings):
            progress = calls.warning_in_time(progress, self._is_first_warning)
        self._search = Search(formula, settings, began, is_cancelled=self._interrupted.is_set)
        try:
            return watch(self._search, progress)
        finally:
            self._search = None

    def _is_first_warning(self) -> bool:
        is_first, self._has_warned = not self._has_warned, True
        return is_first
