"""A simplified formula, with the way back to the formula as read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.portfolio.simplify.rewrite import FALSE, TRUE, rewrite

TruthValues = NDArray[np.bool_]
_AT_ONCE = 1 << 14  # `take` widens its indices into a temporary array


class Decided(Exception):
    """The formula needs no more searching."""


class Refuted(Decided):
    """The empty clause has been derived. The message says how."""


class Emptied(Decided):
    """No clause is left, so any assignment to `form` extends to a model."""

    def __init__(self, form: "Form") -> None:
        self.form = form


@dataclass(frozen=True, eq=False)
class Form:
    """`origins[var]` is a variable's number as read. Each of `steps`, last first, fills in
    values that a simplification took away, in an assignment to the variables as read or in rows
    of them. `watched` are literals that matter outside the clauses, as this form has them, or TRUE
    or FALSE. Their variables stay, with every combination of values that a model can give them."""

    clauses: Clauses
    num_original: int
    origins: NDArray[int32]
    steps: tuple[Callable[[TruthValues], None], ...] = ()
    watched: NDArray[int32] = field(default_factory=lambda: np.zeros(0, int32))

    def extend(self, values: TruthValues, rest: TruthValues | None = None) -> TruthValues:
        """An assignment to the variables as read. A model extends to a model. Given rows of
        assignments, it extends each. The variables that nothing fixes are false, or as in `rest`,
        which is written to."""
        shape = *values.shape[:-1], self.num_original
        extended = np.zeros(shape, np.bool_) if rest is None else rest
        extended[..., self.origins] = values
        for step in reversed(self.steps):
            step(extended)
        return extended

    def restrict(self, extended: NDArray[Any]) -> NDArray[Any]:
        return extended[self.origins]

    def followed_by(self, clauses: Clauses, step: Callable[[TruthValues], None]) -> "Form":
        return Form(clauses, self.num_original, self.origins, (*self.steps, step), self.watched)

    def mapped(self, images: NDArray[int32], step: Callable[[TruthValues], None]) -> "Form":
        """With each literal's image in its place."""
        clauses = rewrite(self.clauses, images, self.clauses.num_vars)
        steps = *self.steps, step
        return Form(clauses, self.num_original, self.origins, steps, self._watched_under(images))

    def _watched_under(self, images: NDArray[int32]) -> NDArray[int32]:
        return np.where(self.watched < 0, self.watched, images.take(self.watched, mode="clip"))

    def watched_variables(self) -> NDArray[int32]:
        return self.watched[self.watched >= 0] >> 1

    def identity(self) -> NDArray[int32]:
        return np.arange(2 * self.clauses.num_vars, dtype=int32)

    def with_true(self, literals: NDArray[int32]) -> "Form":
        """What is left once these literals are true."""
        images = self.identity()
        images[literals], images[literals ^ 1] = TRUE, FALSE
        variables, truths = self.origins[literals >> 1], literals & 1 == 0

        def fix(values: TruthValues) -> None:
            values[..., variables] = truths

        return self.mapped(images, fix)

    def compacted(self, in_place: bool = False) -> "Form":
        """Without the variables that no clause holds. `in_place` spoils this form's clauses."""
        old = self.clauses
        # A view of 64 bits holds both of a variable's entries.
        used = old.degrees.view(np.int64) != 0
        used[self.watched_variables()] = True
        if (num_used := int(np.count_nonzero(used))) == old.num_vars:
            return self
        images = np.empty(2 * old.num_vars, int32)
        images.view(np.int64)[used] = np.arange(2 * num_used, dtype=int32).view(np.int64)
        literals = old.literals if in_place else np.empty_like(old.literals)
        for first in range(0, len(literals), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            literals[part] = images.take(old.literals[part], mode="clip")
        clauses = Clauses(num_used, old.starts, literals)
        clauses.degrees = old.degrees.view(np.int64)[used].view(int32)
        watched = self._watched_under(images)
        return Form(clauses, self.num_original, self.origins[used], self.steps, watched)
