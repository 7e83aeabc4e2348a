"""The methods of PySAT's `Solver` that only a CDCL solver can serve."""

import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flocksat.pysat_gaps import PysatGaps, needs_complete
from portfolio.cnf.formula import checked_literals
from portfolio.cnf.growing import GrowingFormula
from portfolio.errors import InputError, SettingsError
from portfolio.race.cdcl.local import LocalCdcl
from portfolio.race.settings import Settings

_LARGEST_INT = (1 << 31) - 1


class AtMost(NamedTuple):
    weights: dict[int, int]
    bound: int

    def holds(self, model: list[int]) -> bool:
        true = (w for literal, w in self.weights.items() if model[abs(literal) - 1] == literal)
        return sum(true) <= self.bound


@dataclass
class Wishes:
    """What has been asked of the CDCL solver. A new one can be given the same."""

    with_proof: bool = False
    has_atmosts: bool = False
    has_hard_phases: bool = False
    options: dict[str, int] = field(default_factory=dict)
    phases: dict[int, int] = field(default_factory=dict)
    atmosts: list[AtMost] = field(default_factory=list)
    conflicts: int | None = None
    decisions: int | None = None


class CdclMethods(PysatGaps):
    _settings: Settings
    _formula: GrowingFormula
    _wishes: Wishes
    _local: LocalCdcl | None
    _propagator: Any

    @property
    def _is_cdcl_alone(self) -> bool:
        """Walkers know of no propagator or constraint, keep to no phase, and prove nothing."""
        wishes = self._wishes
        is_steered = wishes.options or (wishes.has_hard_phases and wishes.phases)
        return self._settings.complete and bool(
            is_steered or wishes.with_proof or self._is_constrained
        )

    @property
    def _is_constrained(self) -> bool:
        """By more than clauses."""
        return self._wishes.has_atmosts or self._propagator is not None

    def _require_complete(self, method: str) -> None:
        if not self._settings.complete:
            raise needs_complete(method)

    def _cdcl(self, method: str) -> LocalCdcl:
        """With all the clauses so far."""
        self._require_complete(method)
        if self._local is None:
            wishes = self._wishes
            # A variable that has been eliminated has no phase, and propagates nothing.
            options = {"elim": 0} | wishes.options
            local = self._local = LocalCdcl(options, wishes.with_proof)
            if wishes.phases:
                local.solver.set_phases(list(wishes.phases.values()))
            if wishes.has_atmosts:
                local.solver.activate_atmost()
                for each in wishes.atmosts:
                    _send(each, local)
        self._local.catch_up(self._formula)
        return self._local

    def _mentioned(self, given: Iterable[int]) -> list[int]:
        literals = checked_literals(given, 1)
        self._formula.mention(literals)
        return literals

    def propagate(
        self, assumptions: Iterable[int] = (), phase_saving: int = 0
    ) -> tuple[bool, list[int]]:
        """Whether unit propagation from the assumptions meets no conflict, and what it assigns."""
        solver = self._cdcl("propagate").solver
        status, literals = solver.propagate(self._mentioned(assumptions), phase_saving)
        return status, literals

    def conf_budget(self, budget: int = -1) -> None:
        """For the next `solve_limited`, which the CDCL solver then answers alone. 0 or -1: none."""
        self._wishes.conflicts = self._budget("conf_budget", budget)

    def dec_budget(self, budget: int = -1) -> None:
        self._wishes.decisions = self._budget("dec_budget", budget)

    def _budget(self, method: str, budget: int) -> int | None:
        self._require_complete(method)
        return min(budget, _LARGEST_INT) if (budget := _whole(budget, "a budget")) > 0 else None

    def configure(self, parameters: Mapping[str, int]) -> None:
        """CaDiCaL's options. It takes them only at its start, so it starts again."""
        self._require_complete("configure")
        if self._propagator is not None:
            raise SettingsError("configure must come before connect_propagator")
        self._wishes.options |= {str(k): _whole(value, k) for k, value in parameters.items()}
        self._local = None

    def start_mode(self, warm: bool = False) -> None:
        """Every start is warm. PySAT's programs ask for it where they rely on their phases."""
        self._wishes.has_hard_phases |= bool(warm)

    def get_proof(self) -> list[str] | None:
        """The lines of a DRUP proof, with `with_proof=True`."""
        self._require_complete("get_proof")
        return self._cdcl("get_proof").solver.get_proof() if self._wishes.with_proof else None

    def supports_atmost(self) -> bool:
        return self._wishes.has_atmosts

    def activate_atmost(self) -> None:
        self._require_complete("activate_atmost")
        if self._propagator is not None:
            raise SettingsError("cardinality constraints cannot be had beside a propagator")
        if not self._wishes.has_atmosts:
            self._wishes.has_atmosts, self._local = True, None

    def add_atmost(
        self, lits: Iterable[int], k: int, weights: Any = (), no_return: bool = True
    ) -> bool | None:
        """The true literals weigh at most `k`. `weights` is a list or a dictionary; default 1."""
        self._require_complete("add_atmost")
        self._add_atmost(self._checked_atmost(lits, k, weights))
        return None if no_return else not self._formula.has_a_conflict()

    def _checked_atmost(self, lits: Iterable[int], k: int, weights: Any = ()) -> AtMost:
        """Each variable once, with a weight above 0."""
        literals, bound = self._mentioned(lits), _whole(k, "a bound")
        if isinstance(weights, Mapping) and weights:
            weights = [weights.get(literal) for literal in literals]
        sizes = [_whole(weight, "a weight") for weight in weights] or [1] * len(literals)
        if len(sizes) != len(literals):
            raise InputError(f"there are {len(sizes)} weights for {len(literals)} literals")
        of_true = dict.fromkeys(map(abs, literals), 0)
        for literal, size in zip(literals, sizes, strict=True):
            of_true[abs(literal)] += size if literal > 0 else -size
            bound -= size * (literal < 0)
        bound -= sum(min(size, 0) for size in of_true.values())
        return AtMost({v if w > 0 else -v: abs(w) for v, w in of_true.items() if w}, bound)

    def _add_atmost(self, constraint: AtMost) -> None:
        """PySAT's propagator is given only what no unit clause can say."""
        self.activate_atmost()
        weights, bound = constraint
        too_heavy = [[-literal] for literal, weight in weights.items() if weight > bound]
        self._formula.extend([[]] if bound < 0 else too_heavy)
        rest = AtMost({literal: w for literal, w in weights.items() if w <= bound}, bound)
        if bound >= 0 and sum(rest.weights.values()) > bound:
            self._wishes.atmosts.append(rest)
            if self._local:
                _send(rest, self._local)

    def connect_propagator(self, propagator: Any) -> None:
        """One of PySAT's `Propagator`s. It is called back on a thread of the solver's."""
        self._require_complete("connect_propagator")
        if self._propagator is not None or self._wishes.has_atmosts:
            raise SettingsError("a propagator, or that of cardinality constraints, is connected")
        self._cdcl("connect_propagator").solver.connect_propagator(propagator)
        self._propagator = propagator

    def disconnect_propagator(self) -> None:
        """The clauses that it has given are forgotten too."""
        self._require_complete("disconnect_propagator")
        if self._propagator is not None:
            self._connected("disconnect_propagator").disconnect_propagator()
            self._propagator = self._local = None

    def _connected(self, method: str) -> Any:
        """It adds no clause, since a propagator may call this in the middle of a search."""
        self._require_complete(method)
        if self._propagator is None and not self._wishes.has_atmosts:
            raise SettingsError(f"{method} needs connect_propagator first")
        return (self._local or self._cdcl(method)).solver

    def enable_propagator(self) -> None:
        self._connected("enable_propagator").enable_propagator()

    def disable_propagator(self) -> None:
        self._connected("disable_propagator").disable_propagator()

    def propagator_active(self) -> bool:
        return bool(self._connected("propagator_active").propagator_active())

    def observe(self, var: int) -> None:
        self._connected("observe").observe(*self._mentioned([var]))

    def ignore(self, var: int) -> None:
        self._connected("ignore").ignore(*self._mentioned([var]))

    def reset_observed(self) -> None:
        self._connected("reset_observed").reset_observed()

    def is_decision(self, lit: int) -> bool:
        return bool(self._connected("is_decision").is_decision(*self._mentioned([lit])))


def _send(constraint: AtMost, local: LocalCdcl) -> None:
    local.solver.add_atmost(list(constraint.weights), constraint.bound, dict(constraint.weights))


def _whole(number: Any, what: str) -> int:
    try:
        return operator.index(number)
    except TypeError:
        raise SettingsError(f"{what} must be a whole number, not {number!r}") from None
