"""Strongly connected components of the implication graph that binary clauses form."""

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.loader import run_once

_OPEN = -1


def components(clauses: Clauses) -> NDArray[int32]:
    """Each literal's component. A literal implies only components numbered no higher."""
    finder = ComponentFinder()
    finder.num_literals = size = 2 * clauses.num_vars
    finder.starts, finder.literals = clauses.starts, clauses.literals
    finder.occurrence_starts, finder.occurrences = starts, _ = clauses.occurrences()
    finder.next_place = starts.copy()
    finder.visit, finder.reach, finder.path, finder.stack = np.zeros((4, size), int32)
    finder.component = found = np.full(size, _OPEN, int32)
    run_once(finder)
    return found


class ComponentFinder(Kernel):
    """Tarjan's algorithm, with the recursion kept in `path`."""

    num_literals: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    occurrence_starts: Shared[int32]
    occurrences: Shared[int32]
    next_place: Shared[int32]
    visit: Shared[int32]
    reach: Shared[int32]
    path: Shared[int32]
    stack: Shared[int32]
    component: Shared[int32]
    visits: int
    depth: int
    stack_size: int
    num_components: int

    def run(self) -> None:
        for root in range(self.num_literals):
            implied = _OPEN if self.visit[root] else root
            while implied != _OPEN or self.depth:
                if implied == _OPEN:
                    self.leave()
                elif not self.visit[implied]:
                    self.enter(implied)
                elif self.component[implied] == _OPEN:
                    self.lower_reach(self.visit[implied])
                implied = self.next_implied(self.path[self.depth - 1]) if self.depth else _OPEN

    def next_implied(self, literal: int) -> int:
        negation = literal ^ 1
        while self.next_place[negation] < self.occurrence_starts[negation + 1]:
            clause = self.occurrences[self.next_place[negation]]
            self.next_place[negation] += 1
            start = self.starts[clause]
            if self.starts[clause + 1] == start + 2:
                other: int = self.literals[start] ^ self.literals[start + 1] ^ negation
                return other
        return _OPEN

    def enter(self, literal: int) -> None:
        self.visits += 1
        self.visit[literal] = self.reach[literal] = self.visits
        self.path[self.depth] = self.stack[self.stack_size] = literal
        self.depth += 1
        self.stack_size += 1

    def lower_reach(self, reach: int) -> None:
        literal = self.path[self.depth - 1]
        self.reach[literal] = min(self.reach[literal], reach)

    def leave(self) -> None:
        self.depth -= 1
        literal = self.path[self.depth]
        if self.reach[literal] < self.visit[literal]:
            self.lower_reach(self.reach[literal])
            return
        while self.component[literal] == _OPEN:
            self.stack_size -= 1
            self.component[self.stack[self.stack_size]] = self.num_components
        self.num_components += 1
