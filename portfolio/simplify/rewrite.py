"""Copy clauses through a map of literals, without repeated literals or true clauses."""

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from cpu.clauses import Clauses
from cpu.native.kernel import Fixed, Kernel, Shared
from cpu.native.loader import run_once
from cpu.native.words import prefetch
from portfolio.cnf.formula import Formula

TRUE, FALSE = -1, -2
_LOOKAHEAD = 32


def internal_clauses(formula: Formula) -> Clauses:
    """The formula in the kernels' numbering."""
    return _rewritten(formula, None, formula.num_vars)


def rewrite(clauses: Clauses, images: NDArray[int32], num_vars: int) -> Clauses:
    """`images[literal]` is a literal of the `num_vars` new variables, TRUE or FALSE."""
    return _rewritten(clauses, images, num_vars)


def _rewritten(source: Formula | Clauses, images: NDArray[int32] | None, num_vars: int) -> Clauses:
    starts, literals = np.zeros(source.num_clauses + 1, int32), np.empty_like(source.literals)
    rewriter = Rewriter()
    rewriter.num_clauses, rewriter.from_dimacs = source.num_clauses, images is None
    rewriter.starts, rewriter.literals = source.starts, source.literals
    rewriter.new_starts, rewriter.new_literals = starts, literals
    rewriter.present = np.zeros(2 * num_vars, uint8)
    if images is not None:
        rewriter.images = images
    run_once(rewriter, impatient=True)
    if rewriter.kept == source.num_clauses and starts[-1] == source.starts[-1]:
        return Clauses(num_vars, source.starts, literals)
    return Clauses(num_vars, starts[: rewriter.kept + 1], literals[: starts[rewriter.kept]])


class Rewriter(Kernel):
    num_clauses: Fixed
    from_dimacs: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    images: Shared[int32]
    present: Shared[uint8]
    new_starts: Shared[int32]
    new_literals: Shared[int32]
    kept: int

    def image(self, literal: int) -> int:
        return 2 * abs(literal) - 2 + (literal < 0) if self.from_dimacs else self.images[literal]

    def run(self) -> None:
        last = self.starts[self.num_clauses] - 1
        for clause in range(self.num_clauses):
            start = end = self.new_starts[self.kept]
            is_true = False
            for i in range(self.starts[clause], self.starts[clause + 1]):
                if not self.from_dimacs:
                    prefetch(self.images, self.literals[min(i + 2 * _LOOKAHEAD, last)])
                prefetch(self.present, self.image(self.literals[min(i + _LOOKAHEAD, last)]))
                literal = self.image(self.literals[i])
                if literal == TRUE or (literal >= 0 and self.present[literal ^ 1]):
                    is_true = True
                elif literal >= 0 and not self.present[literal]:
                    self.present[literal] = 1
                    self.new_literals[end] = literal
                    end += 1
            for i in range(start, end):
                self.present[self.new_literals[i]] = 0
            if not is_true:
                self.kept += 1
                self.new_starts[self.kept] = end
