"""Copy clauses through a map of literals, without repeated literals or true clauses."""

import numpy as np
from numpy import int32, uint8
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import run_once
from flocksat.cpu.native.words import prefetch
from flocksat.portfolio.formula.formula import Formula

TRUE, FALSE = -1, -2
_DROPPED = -1
_LOOKAHEAD = 32
_LONGEST_COMPARED_IN_PAIRS = 7


def internal_clauses(formula: Formula) -> Clauses:
    """The formula in the kernels' numbering."""
    return _rewritten(formula, None, formula.num_vars)


def rewrite(clauses: Clauses, images: NDArray[int32], num_vars: int) -> Clauses:
    """`images[literal]` is a literal of the `num_vars` new variables, TRUE or FALSE."""
    return _rewritten(clauses, images, num_vars)


def tidied(
    starts: NDArray[int32], images: NDArray[int32], num_vars: int
) -> tuple[Clauses, NDArray[int32]]:
    """Of clauses that hold literals, TRUE and FALSE: those that are not true, and their numbers."""
    places = Clauses(0, starts, np.arange(len(images), dtype=int32))
    sources = np.empty(places.num_clauses, int32)
    clauses = _rewritten(places, images, num_vars, sources)
    return clauses, sources[: clauses.num_clauses]


def _rewritten(
    source: Formula | Clauses,
    images: NDArray[int32] | None,
    num_vars: int,
    sources: NDArray[int32] | None = None,
) -> Clauses:
    starts, literals = np.zeros(source.num_clauses + 1, int32), np.empty_like(source.literals)
    rewriter = Rewriter()
    rewriter.num_clauses, rewriter.from_dimacs = source.num_clauses, images is None
    rewriter.starts, rewriter.literals = source.starts, source.literals
    rewriter.new_starts, rewriter.new_literals = starts, literals
    rewriter.present = np.zeros(2 * num_vars, uint8)
    rewriter.degrees = degrees = np.zeros(2 * num_vars, int32)
    if images is not None:
        rewriter.images = images
    if sources is not None:
        rewriter.sources, rewriter.notes_sources = sources, True
    run_once(rewriter, impatient=True)
    if rewriter.kept == source.num_clauses and starts[-1] == source.starts[-1]:
        clauses = Clauses(num_vars, source.starts, literals)
    else:
        clauses = Clauses(num_vars, starts[: rewriter.kept + 1], literals[: starts[rewriter.kept]])
    clauses.degrees = degrees
    return clauses


class Rewriter(Kernel):
    num_clauses: Fixed
    from_dimacs: Fixed
    notes_sources: Fixed
    sources: Shared[int32]
    starts: Shared[int32]
    literals: Shared[int32]
    images: Shared[int32]
    present: Shared[uint8]
    new_starts: Shared[int32]
    new_literals: Shared[int32]
    degrees: Shared[int32]
    kept: int

    def image(self, literal: int) -> int:
        return 2 * abs(literal) - 2 + (literal < 0) if self.from_dimacs else self.images[literal]

    def run(self) -> None:
        for clause in range(self.num_clauses):
            start = self.new_starts[self.kept]
            first = self.starts[clause]
            last = self.starts[clause + 1]
            end = start + last - first
            if last - first > _LONGEST_COMPARED_IN_PAIRS or not self.copy(first, last, start):
                end = self.copy_distinct(first, last, start)
            if end != _DROPPED:
                if self.notes_sources:
                    self.sources[self.kept] = clause
                self.kept += 1
                self.new_starts[self.kept] = end
        self.count_degrees(self.new_starts[self.kept])

    def image_at(self, i: int) -> int:
        if not self.from_dimacs:
            last = self.starts[self.num_clauses] - 1
            prefetch(self.images, self.literals[min(i + _LOOKAHEAD, last)])
        return self.image(self.literals[i])

    def copy(self, first: int, last: int, start: int) -> bool:
        """The quick way, which answers False if it meets a constant or a variable twice."""
        flaws = 0
        for i in range(last - first):
            literal = self.new_literals[start + i] = self.image_at(first + i)
            flaws += literal < 0
            for earlier in range(start, start + i):
                flaws += self.new_literals[earlier] >> 1 == literal >> 1
        return flaws == 0

    def copy_distinct(self, first: int, last: int, start: int) -> int:
        """Gives the copy's end, or _DROPPED for a true clause."""
        end, is_true = start, False
        for i in range(first, last):
            literal = self.image_at(i)
            if literal == TRUE or (literal >= 0 and self.present[literal ^ 1]):
                is_true = True
            elif literal >= 0 and not self.present[literal]:
                self.present[literal] = 1
                self.new_literals[end] = literal
                end += 1
        for i in range(start, end):
            self.present[self.new_literals[i]] = 0
        return _DROPPED if is_true else end

    def count_degrees(self, size: int) -> None:
        for i in range(size):
            prefetch(self.degrees, self.new_literals[min(i + _LOOKAHEAD, size - 1)])
            self.degrees[self.new_literals[i]] += 1
