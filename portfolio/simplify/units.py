"""Unit propagation, and with it the plain form that every search starts from."""

import dataclasses

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import run_once
from flocksat.cpu.native.words import expect
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.simplify.form import Form, Refuted
from flocksat.portfolio.simplify.rewrite import internal_clauses


def plain_form(formula: Formula, watched: NDArray[int32] | None = None) -> Form:
    """No repeated literal, tautology, unit or unused variable. Under `extend`, the formula as
    read has exactly as many false clauses as this form. `watched` are signed literals."""
    origins = np.arange(formula.num_vars, dtype=int32)
    form = Form(internal_clauses(formula), formula.num_vars, origins)
    if watched is not None:
        form = dataclasses.replace(form, watched=2 * abs(watched) - 2 + (watched < 0))
    if form.clauses.num_clauses and form.clauses.shortest == 0:
        raise Refuted("the formula has an empty clause")
    return without_units(form).compacted(in_place=True)


def without_units(form: Form) -> Form:
    if form.clauses.shortest > 1 or not form.clauses.num_clauses:
        return form
    propagator = Propagator()
    trail = propagator.attach(form.clauses)
    run_once(propagator, impatient=True)
    if propagator.conflict:
        raise Refuted("unit propagation ends in a conflict")
    return form.with_true(trail[: propagator.trail_size])


class Propagator(Kernel):
    """`open_count` is a clause's literals that propagation has not yet seen to be false."""

    num_clauses: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    occurrence_starts: Shared[int32]
    occurrences: Shared[int32]
    open_count: Shared[int32]
    is_true: Shared[uint8]
    trail: Shared[int32]
    trail_size: int
    propagated: int
    conflict: int
    visits: int

    def attach(self, clauses: Clauses) -> np.ndarray:
        """Gives the array in which the true literals will be listed."""
        self.num_clauses = clauses.num_clauses
        self.starts, self.literals = clauses.starts, clauses.literals
        self.occurrence_starts, self.occurrences = clauses.occurrences()
        self.open_count = clauses.lengths()
        self.is_true = np.zeros(2 * clauses.num_vars, uint8)
        self.trail = trail = np.empty(clauses.num_vars, int32)
        return trail

    def run(self) -> None:
        for clause in range(self.num_clauses):
            if self.open_count[clause] <= 1:
                self.force(clause)
        self.propagate()

    def assign(self, literal: int) -> None:
        expect(not self.is_true[literal] and not self.is_true[literal ^ 1])
        self.is_true[literal] = 1
        self.trail[self.trail_size] = literal
        self.trail_size += 1

    def force(self, clause: int) -> None:
        """Satisfy a clause of which at most one literal is not false."""
        for i in range(self.starts[clause], self.starts[clause + 1]):
            self.visits += 1
            literal = self.literals[i]
            if not self.is_true[literal ^ 1]:
                if not self.is_true[literal]:
                    self.assign(literal)
                return
        self.conflict = 1

    def propagate(self) -> None:
        while self.propagated < self.trail_size and not self.conflict:
            false = self.trail[self.propagated] ^ 1
            self.propagated += 1
            for place in range(self.occurrence_starts[false], self.occurrence_starts[false + 1]):
                self.visits += 1
                clause = self.occurrences[place]
                self.open_count[clause] -= 1
                if self.open_count[clause] == 1:
                    self.force(clause)

    def suppose(self, literal: int) -> bool:
        """Propagate a guess. If that ends in a conflict, take it all back and answer False."""
        settled = self.trail_size
        expect(self.propagated == settled and not self.conflict)
        self.assign(literal)
        self.propagate()
        if self.conflict:
            self.retract(settled)
            return False
        return True

    def retract(self, settled: int) -> None:
        """Keep only the first `settled` literals of the trail, which have been propagated."""
        for i in range(settled, self.propagated):
            false = self.trail[i] ^ 1
            for place in range(self.occurrence_starts[false], self.occurrence_starts[false + 1]):
                self.open_count[self.occurrences[place]] += 1
        for i in range(settled, self.trail_size):
            self.is_true[self.trail[i]] = 0
        self.trail_size = self.propagated = settled
        self.conflict = 0
