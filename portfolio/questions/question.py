"""A formula with its simplified forms, and walkers prepared for them."""

import abc
import dataclasses
import functools
import threading
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.feed import Seeds
from flocksat.cpu.native.blueprint import Blueprint
from flocksat.cpu.params import LEAST_SHARED_BYTES, Params
from flocksat.cpu.walker import Walker
from flocksat.portfolio.formats.dimacs import Reader
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.formula import Formula, from_clauses
from flocksat.portfolio.simplify.form import Emptied, Form, TruthValues
from flocksat.portfolio.walkers.spec import Spec

# Above what any mix needs. A tuner brings new specs without end.
_MOST_PREPARED = 512


class Prepared(NamedTuple):
    """`spec` is full."""

    spec: Spec
    form: Form
    blueprint: Blueprint


def kernel_class(
    spec: Spec, clauses: Clauses, on_gpu: bool = False, params: Params | None = None
) -> type[Walker]:
    params = params or spec.params(clauses)
    if not on_gpu:
        return spec.kernel_class(clauses, params)
    from flocksat.gpu.kernels.choice import gpu_class

    return gpu_class(functools.partial(spec.kernel_class, clauses), clauses, params)


class Question(abc.ABC):
    """Find an assignment to a formula's variables that violates as few of its clauses as can be.

    A subclass says what violates a clause, and gives the walkers a form in which the violated
    clauses are the ones that they count as false. An assignment that violates none ends a search.
    """

    # The kinds of row that it knows, besides clauses.
    kinds: ClassVar[tuple[str, ...]] = ()
    reader: ClassVar[type[Reader]] = Reader

    @classmethod
    def from_objects(cls, source: Any, checkpoint: Callable[[], None]) -> Formula:
        """Of what a caller has given in place of a file."""
        return from_clauses(source, checkpoint)

    def __init__(
        self,
        formula: Formula,
        initial: NDArray[np.int8] | None = None,
        about: Sequence[int] | None = None,
    ) -> None:
        """`initial` has the sign that each variable as read starts with, or 0 for either.
        `about` are the variables that the question is about, if not all."""
        formula.require_kinds("this kind of search", *self.kinds)
        self.formula, self.initial, self.about = formula, initial, about
        self.plain, self.keeps_initial = self.simplified(), True
        self._forms = {"plain": self.plain}
        self._simplifying = threading.Lock()
        self._prepared: dict[tuple[Spec, bool, bool, bool, int], Prepared] = {}

    @abc.abstractmethod
    def simplified(self) -> Form:
        """The plain form."""

    @abc.abstractmethod
    def direct_answer(self) -> TruthValues | None:
        """Values for the plain form that violate nothing, if they can be had without a search."""

    @classmethod
    @abc.abstractmethod
    def cost_on(cls, formula: Formula, literals: NDArray[np.int32]) -> int:
        """Of an assignment to all the variables, on a formula as read."""

    def cost(self, literals: NDArray[np.int32]) -> int:
        return self.cost_on(self.formula, literals)

    def is_exact(self, form: Form) -> bool:
        """Whether a walker's count on that form is the cost, and may be shown without a recount."""
        return form is self.plain

    def floor(self, form: Form) -> int | None:
        """The cost of an assignment that violates nothing in the form, which none can beat.
        None if the form has only a part of the problem."""
        return 0

    def is_feasible(self, cost: int) -> bool:
        """Whether a model of a form that has no floor can cost that."""
        return True

    def assignment(self, form: Form, values: TruthValues) -> NDArray[np.int32]:
        """Literals for all the variables as read."""
        return as_model(form.extend(values))

    def assignments(self, form: Form, values: TruthValues, seeds: Seeds) -> TruthValues:
        """A row for each walk, of values for all the variables as read."""
        return form.extend(values)

    def costs(self, values: TruthValues) -> NDArray[np.int64]:
        """Of each row."""
        return np.array([self.cost(as_model(row)) for row in values], np.int64)

    def form(self, spec: Spec) -> Form:
        """Made on first use. Raises `Decided` if that settles the formula."""
        name = spec.form_name
        if name == "plain":
            return self.plain
        with self._simplifying:
            form = self._forms[name] = self._forms.get(name) or self.reduced(name)
        if form.clauses.num_clauses == 0:
            raise Emptied(form)
        return form

    def reduced(self, name: str) -> Form:
        from flocksat.portfolio.simplify.reduce import reduced_form

        return reduced_form(self._forms, name)

    def kernel_class(self, spec: Spec, on_gpu: bool = False) -> type[Walker]:
        return kernel_class(spec, self.form(spec).clauses, on_gpu)

    def params(
        self,
        spec: Spec,
        full_lists: bool = False,
        fed: bool = False,
        shared_bytes: int = LEAST_SHARED_BYTES,
    ) -> Params:
        """A value for every parameter, and the initial assignment if there is one."""
        form = self.form(spec)
        initial = None if self.initial is None else form.restrict(self.initial)
        return dataclasses.replace(
            spec.params(form.clauses),
            initial=initial,
            full_lists=full_lists,
            fed=fed,
            shared_bytes=shared_bytes,
        )

    def prepare(
        self,
        spec: Spec,
        on_gpu: bool = False,
        full_lists: bool = False,
        fed: bool = False,
        shared_bytes: int = LEAST_SHARED_BYTES,
    ) -> Prepared:
        """Without `full_lists`, a warp's lists get only the room that they are likely to need."""
        key = spec, on_gpu, full_lists, fed, shared_bytes
        if (prepared := self._prepared.get(key)) is None:
            form, params = self.form(spec), self.params(spec, full_lists, fed, shared_bytes)
            cls = kernel_class(spec, form.clauses, on_gpu, params)
            blueprint = cls.blueprint(form.clauses, params)
            if len(self._prepared) >= _MOST_PREPARED:
                self._prepared.clear()
            prepared = Prepared(spec.in_full(form.clauses, params), form, blueprint)
            self._prepared[key] = prepared
        return prepared
