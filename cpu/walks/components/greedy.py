"""Greedy steps. Each keeps a list of the variables that qualify, and flips the best."""

from typing import ClassVar

from numpy import uint8

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.promising import Promising
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import choose, expect
from flocksat.cpu.params import Params
from flocksat.cpu.walks.components.hooks import GreedyHooks
from flocksat.cpu.walks.components.weights import first_weight

# The bits of a variable's mark. Its own flip clears ELIGIBLE.
LISTED, ELIGIBLE = 1, 2


@also_writes("num_promising", "promising", "scores")
class Shortlist(Promising, GreedyHooks):
    """Scores rise and fall in any order here, so a mark keeps a variable from a second listing."""

    scan_fuel: ClassVar[int] = 3

    marks: Own[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.marks = own(clauses.num_vars)

    def reset_variable(self, var: int) -> None:
        self.marks[var] = ELIGIBLE
        self.reconsider(var)

    def enlist(self, var: int, is_wanted: bool, more_marks: int) -> None:
        mark = self.marks[var]
        self.promising[self.num_promising] = var
        self.num_promising += is_wanted & ~mark & LISTED
        self.marks[var] = mark | is_wanted | more_marks

    def reconsider(self, var: int) -> None:
        self.enlist(var, self.qualifies(var), 0)

    def shift_score(self, var: int, amount: int) -> None:
        self.scores[var] += amount
        self.reconsider(var)

    def raise_score(self, var: int, amount: int) -> None:
        self.shift_score(var, amount)

    def after_flip(self, var: int) -> None:
        self.marks[var] &= LISTED
        self.reconsider(var)

    def greedy_variable(self) -> int:
        return self.best_promising()

    def scanned(self, var: int, stays: bool) -> int:
        expect(self.marks[var] & LISTED != 0)
        self.marks[var] = self.marks[var] & ELIGIBLE | stays
        return choose(stays, self.merit(var), 0)


@also_writes("scores")
class PromisingOnly(Shortlist):
    """G2WSAT (Li and Huang 2005): only a variable that another change has made improving."""

    by_age: Fixed

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.by_age = params["greedy"] == "oldest"

    def shift_score(self, var: int, amount: int) -> None:
        before = self.scores[var]
        self.scores[var] = before + amount
        has_crossed = (before <= 0) & (before + amount > 0)
        self.enlist(var, has_crossed, ELIGIBLE * has_crossed)

    def qualifies(self, var: int) -> bool:
        is_promising: bool = (self.scores[var] > 0) & (self.marks[var] >= ELIGIBLE)
        return is_promising

    def merit(self, var: int) -> int:
        return choose(self.by_age != 0, 1, self.scores[var])


class AnyImproving(Shortlist):
    """PAWS and SAPS. Ties are drawn evenly, or with `keeps_make` in proportion to the make."""

    least_gain: Fixed
    tickets: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.least_gain = int(params["gain"] * first_weight(params))

    def qualifies(self, var: int) -> bool:
        is_improving: bool = self.scores[var] > self.least_gain
        return is_improving

    def displaces(self, var: int, merit: int, best_merit: int, best_flip: int) -> bool:
        own_tickets = self.makes[var] if self.keeps_make else 1
        is_tied = (merit == best_merit) & (merit > 0)
        self.tickets = choose(merit > best_merit, 0, self.tickets)
        self.tickets += choose(is_tied | (merit > best_merit), own_tickets, 0)
        is_drawn: bool = self.below(self.tickets) < own_tickets
        return (merit > best_merit) | (is_tied & is_drawn)
