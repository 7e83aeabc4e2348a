"""Bounded variable elimination (Eén and Biere 2005). Pure literals are its case without
resolvents."""

import dataclasses

import numpy as np
from numpy import int32, uint8

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.blueprint import Blueprint
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import Runner, request, run_once
from flocksat.cpu.native.words import expect
from flocksat.portfolio.simplify.form import Form, Refuted, TruthValues
from flocksat.portfolio.simplify.store import END, Store
from flocksat.portfolio.simplify.units import without_units

_LONGEST_RESOLVENT = 16


def eliminated(form: Form, most_pairs: int, visits: int) -> Form:
    """Subsume, and resolve away each variable that has at most `most_pairs` pairs of clauses,
    if that adds no clauses. With -1 it only subsumes, which keeps every model."""
    num_vars = form.clauses.num_vars
    store, left = _after_elimination(form, most_pairs, visits)
    saved, pivots = (np.asarray(each)[: store.num_saved] for each in (store.saved, store.pivots))
    removed = store.selection(num_vars, saved)
    if not len(pivots):
        return without_units(dataclasses.replace(form, clauses=left))
    request(Restorer)

    def restore(values: TruthValues) -> None:
        restorer = Restorer()
        restorer.num_clauses, restorer.pivots = len(pivots), pivots
        restorer.starts, restorer.literals = removed.starts, removed.literals
        local = np.zeros(num_vars, np.bool_)
        restorer.values = local.view(uint8)
        runner = Runner(Blueprint(restorer))
        state = runner.blueprint.new_state()
        for row in np.atleast_2d(values):
            local[:] = form.restrict(row)
            runner.run(state)
            row[form.origins] = local

    assert not left.degrees.reshape(-1, 2)[pivots >> 1].any(), "an eliminated variable is left"
    return without_units(form.followed_by(left, restore))


def without_subsumed(form: Form, visits: int) -> Form:
    """It keeps every variable and every model. Units stay as clauses."""
    _, left = _after_elimination(form, -1, visits)
    return dataclasses.replace(form, clauses=left)


def _after_elimination(form: Form, most_pairs: int, visits: int) -> tuple["Eliminator", Clauses]:
    """The store, and the clauses that are left in it."""
    num_vars = form.clauses.num_vars
    store = Eliminator()
    store.fill(form.clauses, visits)
    store.num_vars, store.most_pairs = num_vars, most_pairs
    store.saved, store.pivots = np.zeros((2, store.clause_limit), int32)
    store.is_watched = is_watched = np.zeros(num_vars, uint8)
    is_watched[form.watched_variables()] = 1
    run_once(store)
    if store.refuted:
        raise Refuted("resolution derives the empty clause")
    return store, store.selection(num_vars, np.flatnonzero(np.asarray(store.alive)))


class Eliminator(Store):
    """`saved` lists the removed clauses, each with the literal that it was removed on."""

    num_vars: Fixed
    most_pairs: Fixed
    is_watched: Shared[uint8]
    saved: Shared[int32]
    pivots: Shared[int32]
    num_saved: int

    def run(self) -> None:
        self.take_given()
        # The cheapest variables go first: the limit grows only when a pass has found nothing.
        pairs = min(0, self.most_pairs)
        while self.may_go_on():
            before = self.num_saved
            self.visits += self.num_vars
            for var in range(self.num_vars):
                self.subsume_with_new_clauses()
                if self.may_go_on() and self.touched[var] and self.pairs_of(var) <= pairs:
                    self.touched[var] = 0
                    self.try_to_eliminate(var)
            if self.num_saved == before:
                if pairs == self.most_pairs:
                    return
                pairs = min(2 * pairs + 2, self.most_pairs)

    def pairs_of(self, var: int) -> int:
        pairs: int = self.degree[2 * var] * self.degree[2 * var + 1]
        return pairs

    def try_to_eliminate(self, var: int) -> None:
        allowed = self.degree[2 * var] + self.degree[2 * var + 1]
        if self.is_watched[var] or not self.has_room(allowed, allowed * _LONGEST_RESOLVENT):
            return
        # The first pass is a dry run. The second finds the same count, since no resolvent holds
        # `var`; so it cannot give up with only some added. A loop compiles the call just once.
        for adding in range(2):
            if self.resolve_all(2 * var, adding) > allowed:
                expect(adding == 0)
                return
        for literal in range(2 * var, 2 * var + 2):
            slot = self.first_of(literal)
            while slot != END:
                self.saved[self.num_saved], self.pivots[self.num_saved] = self.owner[slot], literal
                self.num_saved += 1
                self.remove(self.owner[slot])
                slot = self.after(slot)

    def resolve_all(self, pivot: int, adding: int) -> int:
        """Count the resolvents that are no tautologies; one too long counts as very many."""
        count = 0
        slot = self.first_of(pivot)
        while slot != END:
            self.mark(self.owner[slot], 1)
            partner = self.first_of(pivot ^ 1)
            while partner != END:
                added = self.new_literals(self.owner[partner], pivot)
                if added >= 0:
                    too_long = self.size(self.owner[slot]) - 1 + added > _LONGEST_RESOLVENT
                    count += 1 << 32 if too_long else 1
                    if adding:
                        self.add_resolvent(self.owner[slot], self.owner[partner], pivot)
                partner = self.after(partner)
            self.mark(self.owner[slot], 0)
            slot = self.after(slot)
        return count

    def new_literals(self, clause: int, pivot: int) -> int:
        """How many it adds to the marked clause, or -1 if their resolvent is a tautology."""
        added = 0
        for slot in self.slots(clause):
            literal = self.literals[slot]
            if literal != pivot ^ 1:
                if self.marked[literal ^ 1]:
                    return -1
                added += 1 - self.marked[literal]
        return added

    def add_resolvent(self, marked: int, other: int, pivot: int) -> None:
        for slot in self.slots(marked):
            if self.literals[slot] != pivot:
                self.append(self.literals[slot])
        for slot in self.slots(other):
            if self.literals[slot] != pivot ^ 1 and not self.marked[self.literals[slot]]:
                self.append(self.literals[slot])
        self.close_clause()


class Restorer(Kernel):
    """Go back through the removed clauses, and satisfy a false one by its pivot."""

    num_clauses: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    pivots: Shared[int32]
    values: Shared[uint8]

    def run(self) -> None:
        for clause in range(self.num_clauses - 1, -1, -1):
            satisfied = 0
            for i in range(self.starts[clause], self.starts[clause + 1]):
                satisfied |= self.values[self.literals[i] >> 1] ^ (self.literals[i] & 1)
            if not satisfied:
                self.values[self.pivots[clause] >> 1] ^= 1
