"""The methods of PySAT's `Solver` that only a CDCL solver can serve."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from flocksat.portfolio.errors import SettingsError, UnsupportedError
from flocksat.portfolio.formula.formula import checked_literals
from flocksat.portfolio.formula.growing import GrowingFormula
from flocksat.portfolio.formula.rows import AtMost, whole
from flocksat.portfolio.search.cdcl.local import LocalCdcl
from flocksat.portfolio.search.settings import Settings

_NOT_CADICALS = "neither the walkers nor CaDiCaL 1.9.5 have it"
# These ask for what FlockSAT does anyway, or concern only another of PySAT's solvers.
_IGNORED = "incr", "warm_start", "sync_with"
# PySAT's names for the solvers that never depart from a phase unless they must.
WITH_HARD_PHASES = {
    *("mgh", "msat-gh", "minisat-gh", "lgl", "lingeling"),
    *(name + version for name in ("cd", "cdl", "cadical") for version in ("153", "195", "300")),
    *(name + version for name in ("cd", "cdl") for version in ("15", "19", "30")),
}
_LARGEST_INT = (1 << 31) - 1


def needs_complete(name: str) -> UnsupportedError:
    return UnsupportedError(f"{name} is not supported: it needs Solver(complete=True)")


def without_ignored_keywords(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in _IGNORED}


class _Lacking:
    def __init__(self, why: str) -> None:
        self._why = why

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __call__(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise UnsupportedError(f"{self._name} is not supported: {self._why}")


def _several(count: int, why: str) -> list[Callable[..., NoReturn]]:
    return [_Lacking(why) for _ in range(count)]


class PysatGaps:
    prop_budget = _Lacking("use conf_budget, or give the Solver time= or max_flips=")
    set_activities, get_activities, apply_jw, flip_bits = _several(4, _NOT_CADICALS)
    attach_vpool, sync_vars, sync_vpool = _several(3, "FlockSAT adds no variables of its own")


@dataclass
class CdclOptions:
    """What has been asked of the CDCL solver. A new one can be given the same."""

    with_proof: bool = False
    has_atmosts: bool = False
    has_hard_phases: bool = False
    parameters: dict[str, int] = field(default_factory=dict)
    phases: dict[int, int] = field(default_factory=dict)
    atmosts: list[AtMost] = field(default_factory=list)
    conflicts: int | None = None
    decisions: int | None = None


class CdclMethods(PysatGaps):
    _settings: Settings
    _formula: GrowingFormula
    _cdcl_options: CdclOptions
    _local: LocalCdcl | None
    _propagator: Any

    @property
    def _is_cdcl_alone(self) -> bool:
        """Walkers know of no propagator, keep to no phase, and prove nothing."""
        options = self._cdcl_options
        is_steered = options.parameters or (options.has_hard_phases and options.phases)
        is_hidden = self._propagator is not None
        return bool(self._settings.complete and (is_steered or options.with_proof or is_hidden))

    @property
    def _is_constrained(self) -> bool:
        """Whether a CDCL solver has more than clauses."""
        has_rows = bool(self._settings.complete and self._formula.others)
        return has_rows or self._cdcl_options.has_atmosts or self._propagator is not None

    def _require_complete(self, method: str) -> None:
        if not self._settings.complete:
            raise needs_complete(method)

    def _cdcl(self, method: str) -> LocalCdcl:
        """With all the clauses so far."""
        self._require_complete(method)
        if self._local is None:
            options = self._cdcl_options
            # A variable that has been eliminated has no phase, and propagates nothing.
            local = self._local = LocalCdcl({"elim": 0} | options.parameters, options.with_proof)
            if options.phases:
                local.solver.set_phases(list(options.phases.values()))
            if options.has_atmosts:
                local.activate_atmost()
                for each in options.atmosts:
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
        self._cdcl_options.conflicts = self._budget("conf_budget", budget)

    def dec_budget(self, budget: int = -1) -> None:
        """As `conf_budget`, for decisions."""
        self._cdcl_options.decisions = self._budget("dec_budget", budget)

    def _budget(self, method: str, budget: int) -> int | None:
        self._require_complete(method)
        return min(budget, _LARGEST_INT) if (budget := whole(budget, "a budget")) > 0 else None

    def configure(self, parameters: Mapping[str, int]) -> None:
        """CaDiCaL's options. It takes them only at its start, so it starts again."""
        self._require_complete("configure")
        if self._propagator is not None:
            raise SettingsError("configure must come before connect_propagator")
        self._cdcl_options.parameters |= {
            str(k): whole(value, k) for k, value in parameters.items()
        }
        self._local = None

    def start_mode(self, warm: bool = False) -> None:
        """Every start is warm. PySAT's programs ask for it where they rely on their phases."""
        self._cdcl_options.has_hard_phases |= bool(warm)

    def get_proof(self) -> list[str] | None:
        """The lines of a DRUP proof, with `with_proof=True`."""
        self._require_complete("get_proof")
        return self._cdcl("get_proof").solver.get_proof() if self._cdcl_options.with_proof else None

    def activate_atmost(self) -> None:
        """Never needed: `add_atmost` does it."""
        if not self._settings.complete:
            return
        if self._propagator is not None:
            raise SettingsError("cardinality constraints cannot be had beside a propagator")
        if not self._cdcl_options.has_atmosts:
            self._cdcl_options.has_atmosts, self._local = True, None

    def _keep_atmost(self, constraint: AtMost) -> None:
        """For calls that the CDCL solver answers alone. PySAT's propagator is given only what no
        unit clause can say."""
        self.activate_atmost()
        weights, bound = constraint
        too_heavy = [[-literal] for literal, weight in weights.items() if weight > bound]
        self._formula.extend([[]] if bound < 0 else too_heavy)
        rest = AtMost({literal: w for literal, w in weights.items() if w <= bound}, bound)
        if bound >= 0 and sum(rest.weights.values()) > bound:
            self._cdcl_options.atmosts.append(rest)
            if self._local:
                _send(rest, self._local)

    def connect_propagator(self, propagator: Any) -> None:
        """One of PySAT's `Propagator`s. It is called back on a thread of the solver's."""
        self._require_complete("connect_propagator")
        if self._propagator is not None or self._cdcl_options.has_atmosts:
            raise SettingsError("a propagator, or that of cardinality constraints, is connected")
        self._cdcl("connect_propagator").connect(propagator)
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
        if self._propagator is None and not self._cdcl_options.has_atmosts:
            raise SettingsError(f"{method} needs connect_propagator first")
        return (self._local or self._cdcl(method)).solver

    def enable_propagator(self) -> None:
        """Undo `disable_propagator`."""
        self._connected("enable_propagator").enable_propagator()

    def disable_propagator(self) -> None:
        """It is still asked to check each model, but not to propagate."""
        self._connected("disable_propagator").disable_propagator()

    def propagator_active(self) -> bool:
        """Whether the connected propagator is enabled."""
        return bool(self._connected("propagator_active").propagator_active())

    def observe(self, var: int) -> None:
        """Tell the propagator of this variable's values."""
        self._connected("observe").observe(*self._mentioned([var]))

    def ignore(self, var: int) -> None:
        """Undo `observe`."""
        self._connected("ignore").ignore(*self._mentioned([var]))

    def reset_observed(self) -> None:
        """Ignore every variable."""
        self._connected("reset_observed").reset_observed()

    def is_decision(self, lit: int) -> bool:
        """Whether an observed literal was decided, and not implied."""
        return bool(self._connected("is_decision").is_decision(*self._mentioned([lit])))


def _send(constraint: AtMost, local: LocalCdcl) -> None:
    local.solver.add_atmost(list(constraint.weights), constraint.bound, dict(constraint.weights))
