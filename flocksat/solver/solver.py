"""An incremental solver with PySAT's habits."""

import copy
import threading
from collections.abc import Iterable, Iterator, Mapping, Sized
from types import TracebackType
from typing import Any, Self

from flocksat.api.options import make_settings, require_known_keywords
from flocksat.api.searches import Watcher
from flocksat.portfolio.errors import (
    InputError,
    SettingsError,
    UnknownKeyword,
    UnsupportedError,
    unknown,
)
from flocksat.portfolio.formula.formula import require_order
from flocksat.portfolio.formula.growing import GrowingFormula
from flocksat.portfolio.formula.packed import XOR
from flocksat.portfolio.formula.rows import AtMost
from flocksat.portfolio.search.result import INTERRUPTED
from flocksat.solver.calls import CallMethods
from flocksat.solver.cdcl_methods import (
    WITH_HARD_PHASES,
    CdclOptions,
    needs_complete,
    without_ignored_keywords,
)
from flocksat.solver.enumeration import Enumeration

Clauses = Iterable[Iterable[int]]
_CDCL_COUNTS = "restarts", "conflicts", "decisions", "propagations"
_CDCL_KEYWORDS = "with_proof", "native_card"
_UNSHARED = "_interrupted", "_search", "_process", "_end_process", "_local", "_propagator"


class Solver(CallMethods):
    """Clauses can be added between calls, and each call starts from the last assignment.

    The options are those of `flocksat.solve`; `time` and `max_flips` bound each `solve_limited`.
    A PySAT solver's `name`, by keyword or as the first argument, chooses no solver.

    Examples:
        >>> with Solver([[1, 2], [-1, 2]], time=10) as solver:
        ...     solver.solve_limited(), solver.solve_limited(assumptions=[-2])
        (True, False)
    """

    _is_deleted: bool

    def __init__(
        self,
        *given: Any,
        name: str | None = None,
        bootstrap_with: Clauses | None = None,
        use_timer: bool = False,
        with_proof: bool = False,
        native_card: bool = False,
        progress: Watcher | None = None,
        **options: Any,
    ) -> None:
        if given and isinstance(given[0], str):
            if not given[0].replace("-", "").isalnum():
                raise InputError(f"{given[0]!r} is neither clauses nor a PySAT solver's name")
            name, given = given[0], given[1:]
        if len(given) > 2 or (given and bootstrap_with is not None):
            raise TypeError("Solver takes a name, clauses and use_timer, each at most once")
        bootstrap_with, use_timer = given + (bootstrap_with, use_timer)[len(given) :]
        options = without_ignored_keywords(options)
        require_known_keywords(options, "name", "bootstrap_with", "use_timer", "progress")
        self._settings = make_settings(**options)
        self._progress = progress
        self._stand_alone()
        self.delete()
        self.new(name, bootstrap_with, use_timer, with_proof=with_proof, native_card=native_card)

    def new(
        self,
        name: str | None = None,
        bootstrap_with: Clauses | None = None,
        use_timer: bool = False,
        **kwargs: Any,
    ) -> None:
        """After `delete`, begin again with the same options. Otherwise nothing, as in PySAT."""
        if not self._is_deleted:
            return
        for keyword, value in without_ignored_keywords(kwargs).items():
            if keyword not in _CDCL_KEYWORDS:
                raise UnknownKeyword(str(unknown("keyword", keyword, _CDCL_KEYWORDS)))
            if value and keyword == "with_proof" and not self._settings.complete:
                raise needs_complete(f"{keyword}=")
        self._is_deleted, self._use_timer = False, use_timer
        with_proof, native_card = (bool(kwargs.get(keyword)) for keyword in _CDCL_KEYWORDS)
        self._cdcl_options = CdclOptions(
            with_proof,
            has_atmosts=native_card and bool(self._settings.complete),
            has_hard_phases=str(name).lower() in WITH_HARD_PHASES,
        )
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    def _stand_alone(self) -> None:
        self._interrupted = threading.Event()
        self._search = self._process = self._end_process = self._local = self._propagator = None

    def __getstate__(self) -> dict[str, Any]:
        """Even `copy.copy` shares nothing that can change. A copy starts its own CDCL process."""
        if self._propagator is not None:
            raise UnsupportedError("a Solver with a propagator cannot be copied")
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
        if self._end_process:
            self._end_process()
        if self._propagator is not None:
            self.disconnect_propagator()
        self._process = self._local = None
        self._cdcl_options, self._is_deleted = CdclOptions(), True
        self._formula = GrowingFormula()
        self._last_best = []
        self._phases = {}
        self._core = []
        self.result = None

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        """With `no_return=False`: False if unit propagation now refutes the formula, else True."""
        self._formula.add(clause)
        return None if no_return else not self._formula.has_a_conflict()

    def append_formula(self, formula: Clauses, no_return: bool = True) -> bool | None:
        """Adds all of its clauses or, if one is bad, none."""
        if atmosts := getattr(formula, "atmosts", None):
            constraints = [self._checked_atmost(*each) for each in atmosts]
            self._formula.extend(formula.clauses)  # type: ignore[attr-defined]
            for each in constraints:
                self._add_atmost(each)
        else:
            self._formula.extend(formula)
        return None if no_return else not self._formula.has_a_conflict()

    def supports_atmost(self) -> bool:
        """Always true."""
        return True

    def add_atmost(
        self, lits: Iterable[int], k: int, weights: Any = (), no_return: bool = True
    ) -> bool | None:
        """The true literals weigh at most `k`. `weights` is a list or a dictionary; default 1."""
        self._add_atmost(self._checked_atmost(lits, k, weights))
        return None if no_return else not self._formula.has_a_conflict()

    def _checked_atmost(self, lits: Iterable[int], k: int, weights: Any = ()) -> AtMost:
        if not (isinstance(weights, Mapping) or (isinstance(weights, Sized) and not len(weights))):
            require_order(lits, "literals that have a list of weights")
        constraint = AtMost.checked(self._mentioned(lits), k, weights)
        constraint.as_row()  # which refuses weights that are too large
        return constraint

    def _add_atmost(self, constraint: AtMost) -> None:
        if self._settings.complete:
            self._keep_atmost(constraint)
        self._formula.add_row(*constraint.as_row())

    def add_xor_clause(
        self, lits: Iterable[int], value: bool | None = None, *, rhs: bool | None = None
    ) -> None:
        """An odd number of the literals are true, or with `value=False` an even number. `rhs` is
        pycryptosat's name for `value`."""
        parities = [each for each in (value, rhs) if each is not None] or [True]
        if len(parities) > 1 or parities[0] not in (0, 1):
            raise SettingsError("give an XOR either value or rhs, as True or False")
        self._formula.add_row(XOR, (self._mentioned(lits), int(parities[0])))

    def nof_vars(self) -> int:
        """The largest variable in any clause, assumption or phase so far."""
        return self._formula.largest

    def nof_clauses(self) -> int:
        """The clauses that have been added."""
        return len(self._formula)

    def set_phases(self, literals: Iterable[int] = (), hard: bool = False) -> None:
        """The next call starts with these literals true. `hard` needs `complete=True`: the CDCL
        solver then answers alone, and departs from them only where it must."""
        if hard:
            self._require_complete("set_phases(hard=True)")
        phases = {abs(literal): literal for literal in self._mentioned(literals)}
        self._phases |= phases
        self._cdcl_options.phases |= phases
        self._cdcl_options.has_hard_phases |= bool(hard)
        if self._local and phases:
            self._local.solver.set_phases(list(phases.values()))

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """True with a model; False if there is provably none under the assumptions; None if
        the budget ran out or `interrupt` was called. `expect_interrupt` is never needed."""
        budgets = self._cdcl_options.conflicts, self._cdcl_options.decisions
        self._cdcl_options.conflicts = self._cdcl_options.decisions = None
        return self._solve(assumptions, budgets)

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """Without a budget. If the CDCL solver is left out, it may never end."""
        return self._solve(assumptions, time=None, max_flips=None)

    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] = ()
    ) -> Iterator[list[int]]:
        """Each model, or its values for the variables of `projection`, is then blocked for good.
        It ends only when there are provably no more. A spent budget raises `UndecidedError`."""
        units, variables = self._mentioned(assumptions), self._mentioned(projection)
        if min(variables, default=1) < 0 or len(set(variables)) < len(variables):
            raise SettingsError("projection must hold distinct variables, without signs")
        yield from Enumeration(self, units, variables).models()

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
        """The wall seconds of all calls, with `use_timer=True`."""
        return self._seconds * self._use_timer

    def accum_stats(self) -> dict[str, int]:
        """PySAT's four counts, which are the CDCL solver's, and the walkers' `flips`."""
        tallies = [self._process.statistics] if self._process else []
        tallies += [self._local.solver.accum_stats()] if self._local else []
        counts = {name: sum(each.get(name, 0) for each in tallies) for name in _CDCL_COUNTS}
        return counts | {"flips": self._flips}

    def interrupt(self) -> None:
        """Safe from any thread. As in PySAT, it holds until `clear_interrupt`."""
        self._interrupted.set()
        if search := self._search:
            search.stop(INTERRUPTED)

    def clear_interrupt(self) -> None:
        """Let calls search again after `interrupt`."""
        self._interrupted.clear()
