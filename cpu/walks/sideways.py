"""Choosing a flip that changes no weighted score."""

from flocksat.cpu.layouts.promising import NO_VARIABLE, UNFINISHED
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.native.words import choose
from flocksat.cpu.walker import LIST_PART

# If new weights lead nowhere for this many steps, any flip will do: a limit on flips must end
# the walk.
PATIENCE = 1000


class Sideways(Scores):
    """A choice is under way while `next_sideways` is not 0."""

    next_sideways: int
    sideways_chosen: int
    sideways_seen: int

    def begin_sideways(self) -> None:
        self.sideways_chosen, self.sideways_seen = NO_VARIABLE, 0

    def sideways_variable(self) -> int:
        """Uniform among the false clauses' literals of score 0."""
        chosen, seen = self.sideways_chosen, self.sideways_seen
        end = min(self.next_sideways + LIST_PART, self.num_false)
        for i in range(self.next_sideways, end):
            for place in self.clause_places(self.false_clauses[i]):
                if self.scores[self.literals[place] >> 1] == 0:
                    seen += 1
                    chosen = choose(self.below(seen) == 0, self.literals[place] >> 1, chosen)
        self.sideways_chosen, self.sideways_seen = chosen, seen
        self.next_sideways = 0 if end == self.num_false else end
        return UNFINISHED if self.next_sideways else chosen
