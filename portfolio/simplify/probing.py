"""Failed literals and equivalent literals."""

import numpy as np
from numpy import int32, uint8

from flocksat.cpu.native.kernel import Fixed, Shared
from flocksat.cpu.native.loader import run_once
from flocksat.portfolio.simplify.components import components
from flocksat.portfolio.simplify.form import Form, Refuted, TruthValues
from flocksat.portfolio.simplify.units import Propagator, without_units


def without_failed_literals(form: Form, visits: int) -> Form:
    """A literal whose propagation ends in a conflict is false."""
    prober = Prober()
    trail = prober.attach(form.clauses)
    prober.num_literals, prober.visit_limit = 2 * form.clauses.num_vars, visits
    prober.harmless = np.zeros(prober.num_literals, uint8)
    run_once(prober)
    if prober.conflict:
        raise Refuted("both values of a variable fail under unit propagation")
    return form.with_true(trail[: prober.trail_size]) if prober.trail_size else form


def without_equivalent_literals(form: Form) -> Form:
    """Literals that imply each other through binary clauses are replaced by the least of them."""
    component, literals = components(form.clauses), form.identity()
    if (component[::2] == component[1::2]).any():
        raise Refuted("a literal is equivalent to its own negation")
    least = np.full(len(literals), len(literals), int32)
    np.minimum.at(least, component, literals)
    images = least[component]
    replaced = np.flatnonzero(images[::2] != literals[::2])
    if not len(replaced):
        return form
    targets, sources = form.origins[replaced], form.origins[images[2 * replaced] >> 1]
    opposite = images[2 * replaced] & 1 == 1

    def copy(values: TruthValues) -> None:
        values[..., targets] = values[..., sources] ^ opposite

    return without_units(form.mapped(images, copy))


class Prober(Propagator):
    """A literal that a successful probe implied is `harmless`: it cannot fail either."""

    num_literals: Fixed
    visit_limit: Fixed
    harmless: Shared[uint8]

    def run(self) -> None:
        for literal in range(self.num_literals):
            if self.conflict or self.visits > self.visit_limit:
                return
            is_open = not self.is_true[literal] and not self.is_true[literal ^ 1]
            if is_open and not self.harmless[literal] and self.fails(literal):
                self.assign(literal ^ 1)
                self.propagate()

    def fails(self, literal: int) -> bool:
        settled = self.trail_size
        if not self.suppose(literal):
            return True
        for i in range(settled, self.trail_size):
            self.harmless[self.trail[i]] = 1
        self.retract(settled)
        return False
