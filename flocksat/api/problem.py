"""`flocksat.Problem`: a linear problem with named variables."""

import dataclasses
import itertools
from collections.abc import Hashable, Iterable, Mapping
from decimal import localcontext
from typing import Any, TypeVar

import numpy as np

from flocksat.api.optimising import maxsat
from flocksat.api.sums import Condition, Factor, Sum, Variable, number
from flocksat.portfolio.errors import InputError, UndecidedError
from flocksat.portfolio.formula.formula import Formula, Rows, from_clauses
from flocksat.portfolio.formula.linear import LinearRow, linear_rows
from flocksat.portfolio.formula.objective import (
    MOST_DIGITS,
    Number,
    Objective,
    places_of,
    without_point,
)
from flocksat.portfolio.formula.packed import LINEAR
from flocksat.portfolio.formula.soft import with_costs
from flocksat.portfolio.search.result import Result

Key = TypeVar("Key", bound=Hashable)


class Problem:
    """Variables that are 0 or 1, conditions on their sums, and a cost.

    Examples:
        >>> problem = Problem()
        >>> take = problem.variables("take", ["tent", "stove", "book"])
        >>> problem.require(5 * take["tent"] + 3 * take["stove"] + take["book"] <= 6)
        >>> problem.maximise(9 * take["tent"] + 4 * take["stove"] + 1.5 * take["book"])
        >>> answer = problem.solve()
        >>> answer.status, answer.objective, answer.chosen(take)
        ('OPTIMUM', Decimal('10.5'), ['tent', 'book'])
    """

    def __init__(self) -> None:
        self._variables: dict[str, Variable] = {}
        self._rows: list[LinearRow] = []
        self._preferences: list[tuple[LinearRow, Number]] = []
        self._cost: tuple[dict[int, Number], Number] = {}, 0
        self._is_maximised: bool | None = None

    def variable(self, name: str) -> Variable:
        """A new one. No two may have the same name."""
        if name in self._variables:
            raise InputError(f"there is already a variable called {name!r}")
        self._variables[name] = Variable(name, len(self._variables) + 1, self)
        return self._variables[name]

    def variables(self, name: str, *axes: Iterable[Hashable]) -> dict[Any, Variable]:
        """One for each combination of the axes' items, by that combination. They have names such
        as `works[Ann, 3]`."""
        return {
            key if len(axes) > 1 else key[0]: self.variable(f"{name}[{', '.join(map(str, key))}]")
            for key in itertools.product(*axes)
        }

    def require(self, *conditions: Condition | Sum | bool) -> None:
        """Each must hold. A variable alone must be 1."""
        self._rows += [self._row(condition) for condition in conditions]

    def prefer(self, condition: Condition | Sum | bool, cost: Factor = 1) -> None:
        """It costs that much if the condition does not hold, by whatever amount."""
        if number(cost) < 0:
            raise InputError(f"a preference costs 0 or more, not {cost}")
        self._preferences.append((self._row(condition), number(cost)))

    def minimise(self, total: Sum | Factor) -> None:
        """The costs of preferences are added to it."""
        self._set_objective(Sum() + total, is_maximised=False)

    def maximise(self, total: Sum | Factor) -> None:
        """The costs of preferences are taken from it."""
        self._set_objective(Sum() - total, is_maximised=True)

    minimize, maximize = minimise, maximise

    def _set_objective(self, cost: Sum, is_maximised: bool) -> None:
        if self._is_maximised is not None:
            raise InputError("the problem already has an objective; add the two into one")
        self._cost, self._is_maximised = cost.terms(self), is_maximised

    def _row(self, condition: Condition | Sum | bool) -> LinearRow:
        if isinstance(condition, bool | np.bool_):  # as when a sum has had no terms
            return LinearRow([], [], low=int(not condition))
        if not isinstance(condition, Condition | Sum):
            raise InputError(f"a condition compares sums of variables; {condition!r} does not")
        total, *sides = condition if isinstance(condition, Condition) else condition >= 1
        terms, constant = total.terms(self)
        with localcontext(prec=4 * MOST_DIGITS):
            low, high = (None if side is None else side - constant for side in sides)
        return LinearRow.checked([*terms], [*terms.values()], low, high)

    def formula(self, costs: bool = True) -> Formula:
        """For `flocksat.runs`, or without `costs` for `solve` and `sample`.

        Variables are numbered in the order in which they were made.
        """
        hard = dataclasses.replace(from_clauses([]), num_vars=len(self._variables))
        hard.others[LINEAR] = linear_rows(self._rows)
        if not costs or (self._is_maximised is None and not self._preferences):
            return hard
        (terms, constant), prices = self._cost, [cost for _, cost in self._preferences]
        places = max(map(places_of, [constant, *terms.values(), *prices]))
        sizes, weights = (
            np.array([without_point(x, places) for x in own], object)
            for own in (terms.values(), prices)
        )
        units = Rows(
            np.arange(len(terms) + 1, dtype=np.int32), -np.array([*terms], np.int32), sizes
        )
        soft = linear_rows(row for row, _ in self._preferences)
        soft = soft._replace(numbers=np.column_stack([soft.numbers, weights]))
        objective = Objective(
            without_point(constant, places), places, None, bool(self._is_maximised)
        )
        return with_costs(hard, units, objective, soft)

    def solve(
        self,
        *,
        initial: "Answer | Mapping[Any, Any] | None" = None,
        target: Factor | None = None,
        **options: Any,
    ) -> "Answer":
        """The options are those of `flocksat.maxsat`. `target` is an objective that will do.

        `initial` is an earlier answer, or has values by variable or by name. Names that this
        problem lacks are passed over in an answer, so that yesterday's plan can serve today.
        """
        if isinstance(initial, Answer):
            initial = {name: x for name, x in initial.values.items() if name in self._variables}
        if initial is not None:
            pairs = ((self._named(key), value) for key, value in initial.items())
            options["initial"] = [var.number if value else -var.number for var, value in pairs]
        if target is not None:
            options["target"] = -number(target) if self._is_maximised else target
        return Answer(self, maxsat(self.formula(), **options))

    def _named(self, key: Variable | str) -> Variable:
        name = key.name if isinstance(key, Variable) else key
        if name not in self._variables:
            raise InputError(f"the problem has no variable called {name!r}")
        return self._variables[name]


class Answer:
    """`answer[x]` is the value of a variable, of a name or of a sum.

    Attributes:
        status: OPTIMUM, FEASIBLE, UNSAT or UNKNOWN.
        objective: Its value, with the preferences' costs; None if nothing feasible was found.
        bound: No assignment has a better objective.
        result: The search's `Result`. There an objective that is maximised is a negative cost.
    """

    def __init__(self, problem: Problem, result: Result) -> None:
        self._problem, self._names, self.result = problem, list(problem._variables), result
        self.status = result.status
        self.objective, self.bound = (
            -cost if cost is not None and problem._is_maximised else cost
            for cost in (result.cost, result.lower_bound)
        )

    @property
    def _model(self) -> list[int]:
        if self.result.model is None:
            raise UndecidedError(f"there are no values, since the status is {self.status}")
        return self.result.model

    @property
    def values(self) -> dict[str, int]:
        """Every variable's, by its name."""
        return {name: int(x > 0) for name, x in zip(self._names, self._model, strict=True)}

    def __getitem__(self, key: Sum | str) -> Number:
        total, model = key if isinstance(key, Sum) else self._problem._named(key), self._model
        terms, constant = total.terms(self._problem)
        with localcontext(prec=4 * MOST_DIGITS):
            return constant + sum(size for var, size in terms.items() if model[var - 1] > 0)

    def chosen(self, variables: Mapping[Key, Variable]) -> list[Key]:
        """The keys of those that are 1."""
        return [key for key, variable in variables.items() if self[variable]]

    def __repr__(self) -> str:
        return f"Answer(status={self.status!r}, objective={self.objective}, bound={self.bound})"
