"""PySAT's RC2 in the race, which can prove an optimum."""

import numpy as np

from cpu.native.child import Child
from cpu.weighted import weighted
from portfolio.cnf.formula import Formula, Rows
from portfolio.cnf.parcel import SOFT
from portfolio.maxsat.forms import WeightedForm
from portfolio.race.cdcl import process
from portfolio.race.cdcl.backend import CdclBackend, signed_literals, values_of
from portfolio.race.result import Winner


class Rc2Backend(CdclBackend):
    """A model of the hard clauses comes first, for the walkers to go on from."""

    solvers = ("cadical195",)
    _form: WeightedForm

    def search_with(self, child: Child) -> None:
        form, clauses = self._form, weighted(self._form.clauses)
        literals, first_soft = signed_literals(clauses), clauses.starts[clauses.num_hard]
        hard = Formula(
            clauses.num_vars, clauses.starts[: clauses.num_hard + 1], literals[:first_soft]
        )
        reply = child.ask(process.Request(hard.parcel().mapped(bytes)))
        winner = Winner(reply.solver, 0, 0, self.name, self._rank)
        if not reply.status:
            self._referee.accept_refutation(f"{reply.solver} has refuted the hard clauses", winner)
            return
        self._referee.count(form, values_of(reply.literals, clauses.num_vars), winner)
        starts = clauses.starts[clauses.num_hard :] - first_soft
        hard.others = {SOFT: Rows(starts, literals[first_soft:], clauses.costs.view(np.int64))}
        reply = child.ask(process.Request(hard.parcel().mapped(bytes)))
        self._referee.accept_optimum(
            form,
            values_of(reply.literals, clauses.num_vars),
            form.floor + reply.statistics["cost"],
            Winner(reply.solver, 0, 0, self.name, self._rank),
            f"{reply.solver} has proved that no assignment costs less",
        )
