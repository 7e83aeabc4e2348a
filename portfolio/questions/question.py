"""What is asked of a formula: its costs, its simplified forms, and the walkers for them."""

import abc
import collections
import dataclasses
import functools
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.feed import Seeds
from flocksat.cpu.native.blueprint import Blueprint
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.portfolio.formats.dimacs import Reader
from flocksat.portfolio.formula.check import as_model
from flocksat.portfolio.formula.cost import Cost, CostRows, ShownCost
from flocksat.portfolio.formula.formula import Formula, from_clauses
from flocksat.portfolio.formula.objective import Number, Objective
from flocksat.portfolio.simplify.form import Emptied, Form, TruthValues
from flocksat.portfolio.walkers.mix import Mix, choose_mix
from flocksat.portfolio.walkers.parameter import Algorithm
from flocksat.portfolio.walkers.spec import Spec

# Above what any mix needs. A tuner brings new specs without end.
_MOST_PREPARED = 512
NO_CLAUSES = Clauses(0, np.zeros(1, np.int32), np.zeros(0, np.int32))
_MOST_LITERALS = 1 << 22
_MOST_QUESTIONS = 128
_UNPLACED = {field.name: field.default for field in dataclasses.fields(Params)}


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
    """Find an assignment to a formula's variables of the lowest cost. A question holds nothing of
    one search, so searches share it. Making one is cheap: it simplifies on first use.

    name              what traces and tables call it
    table             its walkers
    kinds             the kinds of row that it knows, besides clauses
    optimises         its results have a `cost`, and its members hear of each other's
    can_be_completed  a CDCL solver can answer it
    race_seconds      ends a race that has no budget, if few answers can be proved best
    series_flips      ends each walk of a series in that case
    why_least         why nothing beats an assignment that violates nothing in a form
    """

    name: ClassVar[str]
    table: ClassVar[Mapping[str, Algorithm]]
    kinds: ClassVar[tuple[str, ...]] = ()
    reader: ClassVar[type[Reader]] = Reader
    optimises: ClassVar[bool] = False
    can_be_completed: ClassVar[bool] = False
    race_seconds: ClassVar[float | None] = None
    series_flips: ClassVar[int | None] = None
    why_least: ClassVar[str | None] = None

    @classmethod
    def from_objects(cls, source: Any, checkpoint: Callable[[], None]) -> Formula:
        """Makes a formula of what a caller has given in place of a file."""
        return from_clauses(source, checkpoint)

    @classmethod
    def adapted(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Gives the user's options with this question's defaults."""
        return options

    def __init__(
        self,
        formula: Formula,
        initial: NDArray[np.int8] | None = None,
        about: Sequence[int] | None = None,
        target: Number | None = None,
        keeps_initial: bool = True,
    ) -> None:
        """`initial` has the sign that each variable as read starts with, or 0 for either.
        `about` are the variables that matter, if not all do. `target` is a cost that will do."""
        formula.require_kinds("this kind of search", *self.kinds)
        self.formula, self.initial, self.about = formula, initial, about
        self.keeps_initial, self.target = keeps_initial, _as_weight(target, formula.objective)
        # For samples, the chance that each variable as read is true where it is drawn.
        self.odds: NDArray[np.float64] | None = None
        self._forms: dict[str, Form] = {}
        self._simplifying = threading.Lock()
        self._prepared: dict[tuple[Any, ...], Prepared] = {}

    @abc.abstractmethod
    def simplified(self) -> Form:
        """Makes the form from which all others are made. Raises `Refuted` if there is no model."""

    @property
    def plain(self) -> Form:
        # In Python 3.11 a cached property has one lock for all instances, so slots would queue.
        return self._forms.get("plain") or self._forms.setdefault("plain", self.simplified())

    @functools.cached_property
    def as_read(self) -> Form:
        """A form for assignments to the variables as read, which no walker searches."""
        size = self.formula.num_vars
        return Form(NO_CLAUSES, size, np.arange(size, dtype=np.int32))

    def direct_answer(self) -> TruthValues | None:
        """Values for the plain form that violate nothing, if they can be had without a search."""
        return None if self.plain.clauses.num_clauses else np.zeros(0, np.bool_)

    def lucky_guess(self, seed: int) -> TruthValues | None:
        """Like `direct_answer`, but asked only before the default mix starts."""
        return None

    def default_mix(self, on_gpu: bool, is_counted: bool = False) -> Mix:
        """A search `is_counted` if the user has given a number of walkers or of flips."""
        return self.plain.clauses.derived(choose_mix, on_gpu)

    def for_cdcl(self) -> tuple[Formula, Form]:
        """What a CDCL solver is given, and the form that its models are for."""
        raise NotImplementedError

    @abc.abstractmethod
    def cost(self, literals: NDArray[np.int32]) -> Cost:
        """Counts an assignment to all the variables on the formula as read."""

    def costs(self, values: TruthValues) -> CostRows:
        hard, soft = zip(*(self.cost(as_model(row)) for row in values), strict=True)
        return CostRows(np.array(hard, np.int64), np.array(soft, np.uint64))

    def shown(self, cost: Cost) -> ShownCost:
        """As the user has written costs. Past their limit, that counts as one violated row."""
        objective = self.formula.objective
        return ShownCost(
            cost.hard or int(not objective.allows(cost.soft)), objective.shown(cost.soft)
        )

    def start_values(self) -> TruthValues | None:
        """The user's start as read, if no result may be worse than it."""
        return None

    @property
    def least_cost(self) -> Cost:
        """No assignment costs less."""
        return Cost(0)

    @property
    def sufficient_cost(self) -> Cost:
        """An assignment of this cost ends a walk."""
        return max(self.least_cost, Cost(0, self.target or 0))

    def floor(self, form: Form) -> Cost | None:
        """The cost of an assignment that violates nothing in the form, which none can beat.
        None if the form has only a part of the question."""
        return self.least_cost

    def is_exact(self, form: Form) -> bool:
        """Whether a walker's count on that form is its number of violated rows above the floor."""
        return form is self.plain

    def enough(self, form: Form) -> int:
        """The count on that form at which a walker has reached the target."""
        return 0

    def seeks_feasibility(self, spec: Spec) -> bool:
        """Whether that walker is of no more use once the hard rows have been met."""
        return False

    def advice(self, form: Form, best: Cost, feasible: TruthValues) -> Mapping[str, Any] | None:
        """Values for fields of the kernels on that form, given the lowest cost so far and its
        assignment as read."""
        return None

    def assignment(self, form: Form, values: TruthValues) -> NDArray[np.int32]:
        """Literals for all the variables as read."""
        return as_model(form.extend(values))

    def assignments(self, form: Form, values: TruthValues, seeds: Seeds) -> TruthValues:
        """A row for each walk, of values for all the variables as read."""
        return form.extend(values)

    def form(self, spec: Spec) -> Form:
        """Made on first use. Raises `Decided` if that settles the formula."""
        name, plain = spec.form_name, self.plain
        if name == "plain":
            return plain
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

    def params(self, spec: Spec, **placing: Any) -> Params:
        """A value for every parameter. `placing` has the fields of `Params` that say how a GPU or
        a series runs the walker."""
        form = self.form(spec)
        initial = None if self.initial is None else form.restrict(self.initial)
        params = spec.params(form.clauses)
        return dataclasses.replace(params, initial=initial, enough=self.enough(form), **placing)

    def prepare(self, spec: Spec, on_gpu: bool = False, **placing: Any) -> Prepared:
        key = spec, on_gpu, frozenset(placing.items() - _UNPLACED.items())
        if (prepared := self._prepared.get(key)) is None:
            form, params = self.form(spec), self.params(spec, **placing)
            cls = kernel_class(spec, form.clauses, on_gpu, params)
            blueprint = cls.blueprint(form.clauses, params)
            if len(self._prepared) >= _MOST_PREPARED:
                self._prepared.clear()
            prepared = Prepared(spec.in_full(form.clauses, params), form, blueprint)
            self._prepared[key] = prepared
        return prepared


def _as_weight(target: Number | None, objective: Objective) -> int | None:
    if target is None:
        return None
    most = (1 << 64) - 1 if objective.limit is None else objective.limit - 1
    return min(objective.weight_at_most(target), most)


def as_signed(clauses: Clauses) -> Formula:
    literals = ((clauses.literals >> 1) + 1) * (1 - 2 * (clauses.literals & 1))
    return Formula(clauses.num_vars, clauses.starts, literals)


class QuestionCache:
    """The latest questions of a process, so that a file is read once for all its searches."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._making: dict[Hashable, threading.Lock] = collections.defaultdict(threading.Lock)
        self._kept: dict[Hashable, Question] = {}

    def get(self, key: Hashable, make: Callable[[], Question]) -> Question:
        with self._making[key]:
            question = self._kept.get(key) or make()
            with self._lock:
                self._kept.pop(key, None)
                sizes = [len(each.formula.literals) for each in self._kept.values()]
                while len(sizes) >= _MOST_QUESTIONS or sum(sizes) > _MOST_LITERALS:
                    del self._kept[next(iter(self._kept))], sizes[0]
                self._kept[key] = question
            return question
