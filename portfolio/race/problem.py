"""A formula with its simplified forms, and walkers prepared for them."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpu.assignment import best_values
from cpu.native.blueprint import Blueprint, State
from cpu.walker import Walker
from portfolio.cnf.check import as_model, false_clauses
from portfolio.cnf.formula import Formula
from portfolio.simplify.form import Form, Values
from portfolio.simplify.units import plain_form
from portfolio.walkers.spec import Spec


class Prepared(NamedTuple):
    """`spec` is complete."""

    spec: Spec
    form: Form
    blueprint: Blueprint


class Find(NamedTuple):
    """A walker's best assignment, which it claims to leave `num_false` clauses of its form false."""

    num_false: int
    values: Values
    form: Form
    walker: str
    seed: int
    flips: int
    backend: str

    @classmethod
    def of(cls, state: State, prepared: Prepared, seed: int, backend: str) -> "Find":
        walker = str(prepared.spec)
        values = best_values(state)
        return cls(state["best_false"], values, prepared.form, walker, seed, state["flips"], backend)


class Problem:
    """Raises `Refuted` when simplification proves the formula unsatisfiable."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.plain = plain_form(formula)
        self._prepared: dict[Any, Prepared] = {}
        self._lock = threading.Lock()

    def form(self, spec: Spec) -> Form:
        return self.plain

    def kernel_class(self, spec: Spec) -> type[Walker]:
        clauses = self.form(spec).clauses
        return spec.kernel_class(clauses, spec.params(clauses))

    def prepare(self, spec: Spec) -> Prepared:
        form = self.form(spec)
        with self._lock:
            if spec not in self._prepared:
                params = spec.params(form.clauses)
                walker = spec.kernel_class(form.clauses, params)()
                walker.prepare(form.clauses, params)
                complete = spec.completed(form.clauses)
                self._prepared[spec] = Prepared(complete, form, Blueprint(walker))
            return self._prepared[spec]

    def model(self, find: Find) -> NDArray[np.int32]:
        return as_model(find.form.extend(find.values))

    def count_false(self, model: NDArray[np.int32]) -> int:
        """In the clauses as read."""
        return len(false_clauses(self.formula, model))
