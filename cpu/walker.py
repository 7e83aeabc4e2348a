"""The loop that every walker runs. A walker is a pick rule composed with a layout."""

from typing import Any, ClassVar

from numpy import int32

from flocksat.cpu.assignment import Assignment
from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import Generator
from flocksat.cpu.hooks import LayoutHooks, RuleHooks
from flocksat.cpu.native.blueprint import Blueprint
from flocksat.cpu.native.kernel import Fixed, Own, Shared
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import expect, rarely
from flocksat.cpu.params import Params
from flocksat.cpu.restarts import NEVER, Restarts

# Fuel is counted in visits to an occurrence, about 2 ns each. It bounds a slice of work
# without a clock, so a one-thread search is reproducible. It never steers a walk.
STEP_FUEL = 24
SET_UP_FUEL = 12
# A step takes at most this many items of a list that can be as long as the formula, and the next
# step goes on from there. On a GPU a whole such loop could last seconds.
LIST_PART = 512


@also_writes("flips", "num_false")
class Walker(Restarts, Assignment, Generator, LayoutHooks, RuleHooks):
    """The host sets `fuel` and `flip_limit`; `run` returns when either is used up or no
    clause is false. Setting up is sliced too, so no call is long on any formula."""

    # On a GPU, whether the driver around it takes a feed. That costs registers, and an atomic
    # in a loop makes the assembler guard every warp operation, so a race's kernel is without.
    is_fed: ClassVar[bool] = False
    # If not, the host gives it its seeds.
    takes_a_feed: ClassVar[bool] = True

    num_clauses: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    fuel: int
    flip_limit: int
    set_up_done: int
    try_began: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.num_clauses = clauses.num_clauses
        self.starts, self.literals = clauses.starts, clauses.literals
        self.flip_limit = NEVER

    @classmethod
    def blueprint(cls, clauses: Clauses, params: Params) -> Blueprint:
        walker = cls()
        walker.prepare(clauses, params)
        return Blueprint(walker)

    @classmethod
    def as_probe(cls, clauses: Clauses) -> Clauses:
        """Plain clauses as a formula that this kernel can walk."""
        return clauses

    def run(self) -> None:
        while self.fuel > 0 and self.get_ready():
            stop = min(self.flip_limit, self.next_restart)
            while self.num_false != 0 and self.flips < stop and self.fuel > 0:
                if self.step():
                    self.count_flip()

    def count_flip(self) -> None:
        expect(0 <= self.num_false <= self.num_clauses)
        self.flips += 1
        self.fuel -= STEP_FUEL
        if rarely(self.num_false < self.low_false):
            self.keep_low()

    def get_ready(self) -> bool:
        """Do whatever comes before the next flip, and say whether to make it."""
        while self.fuel > 0:
            if self.set_up_done <= 2 * self.num_vars + self.num_clauses:
                if self.has_a_start():
                    self.set_up()
            elif self.num_false == 0 or self.flips >= self.flip_limit:
                return False
            elif self.flips < self.next_restart:
                return True
            elif self.end_interval():
                self.set_up_done = 0
        return False

    @hook
    def has_a_start(self) -> bool:
        """For a start that takes work to find. False says to ask `get_ready` again."""
        return True

    def set_up(self) -> None:
        """Go on building the state of a new try: variables, clauses, variables again."""
        if self.set_up_done == 0:
            self.begin_try()
        expect(self.flips == self.try_began)
        clauses_end = self.num_vars + self.num_clauses
        while self.fuel > 0:
            item = self.set_up_done
            self.set_up_done += 1
            self.fuel -= SET_UP_FUEL
            if item < self.num_vars:
                self.clear_variable(item)
            elif item < clauses_end:
                self.reset_clause(item - self.num_vars)
                self.count_clause(item - self.num_vars)
            elif item < clauses_end + self.num_vars:
                self.reset_variable(item - clauses_end)
            else:
                self.keep_low()
                return

    def begin_try(self) -> None:
        if self.flips == 0:
            self.seed_streams()
        self.forget_low()
        self.assign()
        self.num_false, self.try_began = 0, self.flips
        self.clear_layout()
        self.clear_rule()

    def true_literals(self, clause: int) -> int:
        count = 0
        for i in range(self.starts[clause], self.starts[clause + 1]):
            count += self.truth(self.literals[i])
        return count

    def count_at_most(self, totals: Own[Any], size: int, threshold: float) -> int:
        """Among the running totals of `size` weights, the one that a threshold falls into."""
        chosen = 0
        for i in range(size - 1):
            chosen += totals[i] <= threshold
        return chosen

    @hook
    def step(self) -> bool:
        """Flip one variable, or burn some fuel on the way to a flip and answer False."""
        if rarely(self.is_untidy()):
            self.tidy()
            return False
        self.flip_candidate(self.pick(self.focus()))
        return True
