"""PySAT's RC2 in the race, which can prove an optimum."""

import numpy as np

from flocksat.cpu.native.child import Child
from flocksat.cpu.weighted import weighted
from flocksat.portfolio.formula.formula import Formula, Rows
from flocksat.portfolio.formula.packed import SOFT
from flocksat.portfolio.questions.maxsat_forms import WeightedForm
from flocksat.portfolio.search.cdcl import child as process
from flocksat.portfolio.search.members.cdcl import CdclMember, signed_literals, values_of
from flocksat.portfolio.search.result import Winner


class Rc2Backend(CdclMember):
    """A model of the hard clauses comes first, for the walkers to go on from."""

    solvers = ("cadical195",)
    _form: WeightedForm

    def search_with(self, child: Child) -> None:
        form, clauses = self._form, weighted(self._form.clauses)
        literals, first_soft = signed_literals(clauses), clauses.starts[clauses.num_hard]
        hard = Formula(
            clauses.num_vars, clauses.starts[: clauses.num_hard + 1], literals[:first_soft]
        )
        reply = child.ask(process.CdclRequest(hard.packed().mapped(bytes)))
        winner = Winner(reply.solver, 0, 0, self.name, self._rank)
        if not reply.status:
            self._referee.accept_refutation(f"{reply.solver} has refuted the hard clauses", winner)
            return
        self._referee.count(form, values_of(reply.literals, clauses.num_vars), winner)
        starts = clauses.starts[clauses.num_hard :] - first_soft
        hard.others = {SOFT: Rows(starts, literals[first_soft:], clauses.costs.view(np.int64))}
        reply = child.ask(process.CdclRequest(hard.packed().mapped(bytes)))
        self._referee.accept_optimum(
            form,
            values_of(reply.literals, clauses.num_vars),
            form.floor + reply.statistics["cost"],
            Winner(reply.solver, 0, 0, self.name, self._rank),
            f"{reply.solver} has proved that no assignment costs less",
        )
