"""Eagle and EagleUP (Gableske and Heule 2011): Sparrow, and now and then unit propagation."""

from typing import Any

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED
from flocksat.cpu.layouts.sliced_scores import on_scores
from flocksat.cpu.native.kernel import Fixed, FixedReal, Own, Shared, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import expect, times
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.appeal import SCORE_RANGE, RealAppeal
from flocksat.cpu.walks.sparrow import Sparrow

_RECURSION_DEPTH = 5
_QUANTILES = 1024
_IDLE = -1


def recursive_weight_order(clauses: Clauses) -> NDArray[int32]:
    """Variables by falling h(x) h(not x).

    h(l) sums, over the clauses of l, the product of h(not l') / mean h over their other
    literals. Each literal beyond three halves a clause's term, as it halves the chance that the
    clause ever becomes unit. On 3-SAT that is the paper's formula.
    """
    lengths = clauses.lengths()
    h: NDArray[Any] = np.ones(2 * clauses.num_vars)
    for _ in range(_RECURSION_DEPTH):
        halves = np.maximum(h / h.mean(), 1e-9)[clauses.literals ^ 1] / 2
        with np.errstate(over="ignore"):
            products = np.multiply.reduceat(halves, clauses.starts[:-1]).clip(1e-100, 1e100)
        h = np.bincount(clauses.literals, 4 * np.repeat(products, lengths) / halves, len(h))
    return np.argsort(-h[::2] * h[1::2], kind="stable").astype(int32)


def cool_down_quantiles(num_vars: int, params: Params) -> NDArray[int64]:
    """Equally likely lengths of a cool-down: Cauchy, cut to [0, longest]."""
    odds = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    lengths = params["omega"] * num_vars + params["gamma"] * np.tan(np.pi * (odds - 0.5))
    quantiles: NDArray[int64] = np.ceil(lengths.clip(0, params["longest"] * num_vars)).astype(int64)
    return quantiles


class Eagle(Sparrow, RealAppeal):
    """The paper prints an offset of 0. Then a3 cancels, and large formulas are never solved."""

    age_offset: FixedReal

    def prepare(self, clauses: Clauses, params: Params) -> None:
        as_sparrow = {"c1": params["a1"], "c2": params["a2"], "c3": params["a3"]}
        super().prepare(clauses, params | as_sparrow)
        self.age_offset = params["offset"]

    def appeal(self, var: int) -> float:
        score = max(min(self.scores[var], SCORE_RANGE), -SCORE_RANGE)
        return times(self.score_powers[SCORE_RANGE + score], self.age_offset + self.age_term(var))


@also_writes("last_flip", "num_heavy")
class EagleUp(Eagle):
    """At a dead end after each cool-down, it builds a partial assignment by unit propagation,
    deciding in a fixed order as the walker's own assignment says, until a conflict. Then it
    overrides the variables on which the two differ.

    A call takes many steps, so that a slice can end inside it.
    """

    assigns: Fixed
    first_cool_down: Fixed
    decision_order: Shared[int32]
    cool_downs: Shared[int64]
    next_call: int
    next_decision: int
    num_implied: int
    num_propagated: int
    num_overrides: int
    calls: int
    total_implied: int
    total_overrides: int
    implied_in_call: Own[int64]
    implied: Own[int32]
    overrides: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.assigns = params["override"] == "assign"
        self.decision_order = clauses.derived(recursive_weight_order)
        self.cool_downs = cool_down_quantiles(clauses.num_vars, params)
        self.first_cool_down = round(params["omega"] * clauses.num_vars)
        self.implied_in_call = own(2 * clauses.num_vars)
        self.implied = own(clauses.num_vars)
        self.overrides = own(clauses.num_vars)

    def clear_rule(self) -> None:
        self.num_heavy = self.num_overrides = 0
        self.next_decision = _IDLE
        self.next_call = self.flips + self.first_cool_down

    def step(self) -> bool:
        if self.next_decision != _IDLE:
            self.propagate_a_little()
            return False
        var = NO_VARIABLE if self.next_to_weigh else self.best_promising()
        if self.num_overrides and var != UNFINISHED:
            self.num_overrides -= 1
            self.override(self.overrides[self.num_overrides])
            return True
        if var == NO_VARIABLE:
            if self.flips > self.next_call:
                self.begin_call()
                return False
            var = self.escape()
        if var == UNFINISHED:
            return False
        self.flip_variable(var)
        return True

    def override(self, var: int) -> None:
        """A flipped variable is young and not promising, so the greedy steps cannot undo it."""
        flipped_at = self.last_flip[var]
        self.flip_variable(var)
        if self.assigns:
            self.last_flip[var] = flipped_at
            self.list_if_improving(var)

    def begin_call(self) -> None:
        self.calls += 1
        self.next_decision = self.num_implied = self.num_propagated = 0

    def end_call(self) -> None:
        self.next_decision = _IDLE
        self.total_implied += self.num_implied
        self.total_overrides += self.num_overrides
        self.next_call = self.flips + self.cool_downs[self.below(_QUANTILES)]

    def holds(self, literal: int) -> bool:
        holds: bool = self.implied_in_call[literal] == self.calls
        return holds

    def imply(self, literal: int) -> None:
        expect(not self.holds(literal) and not self.holds(literal ^ 1))
        self.implied_in_call[literal] = self.calls
        self.implied[self.num_implied] = literal
        self.num_implied += 1
        if not self.truth(literal):
            self.overrides[self.num_overrides] = literal >> 1
            self.num_overrides += 1

    def propagate_a_little(self) -> None:
        self.fuel -= 2
        if self.num_propagated < self.num_implied:
            self.num_propagated += 1
            for place in self.places(self.implied[self.num_propagated - 1] ^ 1):
                if not self.examine(self.occurrences[place]):
                    self.end_call()
                    return
        elif self.next_decision == self.num_vars:
            self.end_call()
        else:
            literal = self.false_literal(self.decision_order[self.next_decision]) ^ 1
            self.next_decision += 1
            if not self.holds(literal) and not self.holds(literal ^ 1):
                self.imply(literal)

    def examine(self, clause: int) -> bool:
        """Imply the clause's last open literal, if it has just one. False on a conflict."""
        last_open = -1
        for place in self.clause_places(clause):
            literal = self.literals[place]
            if not self.holds(literal ^ 1):
                if last_open >= 0 or self.holds(literal):
                    return True
                last_open = literal
        if last_open >= 0:
            self.imply(last_open)
        return last_open >= 0


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    rule = EagleUp if params.algorithm == "eagleup" else Eagle
    return on_scores(clauses, params, rule, weighted=params["ps"] < 1)
