"""WalkSAT (Selman, Kautz and Cohen 1994): in a false clause, flip a variable of least break,
or with probability p any variable."""

from typing import ClassVar

from numpy import int32, int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.choice import Needs, layout_for
from flocksat.cpu.layouts.false_list import FalseList
from flocksat.cpu.native.kernel import Fixed, Own, compose, own
from flocksat.cpu.native.parts import also_writes, hook
from flocksat.cpu.native.words import choose, expect
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

_ABOVE_ANY_BREAK = 1 << 30


class WalkSat(Walker):
    """With the free move (SKC), a variable that breaks nothing is always taken."""

    # Ties among three are then settled in registers.
    draws_evenly: ClassVar[bool] = False

    noise_odds: Fixed
    free_move: Fixed
    costs: Own[int64]
    tied: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.noise_odds, self.free_move = as_odds(params["p"]), params["free"] == "yes"
        self.costs = own(clauses.longest)
        self.tied = own(clauses.longest)

    @hook
    def cost_of(self, i: int) -> int:
        return self.break_of(i)

    def pick(self, size: int) -> int:
        least = 1 << 62
        for i in range(size):
            self.costs[i] = self.cost_of(i)
            least = min(least, self.costs[i])
        noisy = self.happens(self.noise_odds) & ((least > 0) | (self.free_move == 0))
        if self.draws_evenly and size == 3:
            first, second = noisy | (self.costs[0] == least), noisy | (self.costs[1] == least)
            drawn = self.below(first + second + (noisy | (self.costs[2] == least)))
            return (drawn >= first) + (drawn >= first + second)
        num_tied = 0
        for i in range(size):
            self.tied[num_tied] = i
            num_tied += noisy | (self.costs[i] == least)
        expect(num_tied > 0)
        return self.break_tie(num_tied, noisy)

    def break_tie(self, num_tied: int, noisy: bool) -> int:
        chosen: int = self.tied[self.below(num_tied)]
        return chosen


class WalkSatWithMemory(WalkSat):
    """The variable flipped longest ago wins every tie, a noisy step's too."""

    last_flip: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.last_flip = own(clauses.num_vars)

    def reset_variable(self, var: int) -> None:
        self.last_flip[var] = 0

    def break_tie(self, num_tied: int, noisy: bool) -> int:
        chosen: int = self.tied[0]
        for place in range(1, num_tied):
            i = self.tied[place]
            if self.last_flip[self.candidate(i) >> 1] < self.last_flip[self.candidate(chosen) >> 1]:
                chosen = i
        self.last_flip[self.candidate(chosen) >> 1] = self.flips + 1
        return chosen


@also_writes("tied")
class WalkSatLm(WalkSat, FalseList):
    """Ties go to the greatest linear make, w1 make_1 + w2 make_2 (Cai, Su and Luo 2013)."""

    first_weight: Fixed
    second_weight: Fixed

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.first_weight, self.second_weight = params["w1"], params["w2"]

    def break_tie(self, num_tied: int, noisy: bool) -> int:
        if num_tied > 1 and not noisy:
            greatest, kept = -1, 0
            for place in range(num_tied):
                i = self.tied[place]
                lmake = self.first_weight * self.make_of(i)
                lmake += self.second_weight * self.tally(self.candidate(i), 1)
                if lmake > greatest:
                    greatest, kept = lmake, 0
                self.tied[kept] = i
                kept += lmake == greatest
            num_tied = kept
        chosen: int = self.tied[self.below(num_tied)]
        return chosen


class TabuWalkSat(WalkSat):
    """McAllester, Selman and Kautz 1997: the variables of the last `tenure` flips are passed over,
    unless the step is noisy or the clause has no other."""

    tenure: Fixed
    tabu_until: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.tenure, self.tabu_until = params["tenure"], own(clauses.num_vars)

    def reset_variable(self, var: int) -> None:
        self.tabu_until[var] = 0

    def cost_of(self, i: int) -> int:
        is_tabu = self.flips < self.tabu_until[self.candidate(i) >> 1]
        return self.break_of(i) + choose(is_tabu, _ABOVE_ANY_BREAK, 0)

    def break_tie(self, num_tied: int, noisy: bool) -> int:
        chosen: int = self.tied[self.below(num_tied)]
        self.tabu_until[self.candidate(chosen) >> 1] = self.flips + 1 + self.tenure
        return chosen


def needs(params: Params) -> Needs:
    return Needs(lowest_level=int(params["ties"] != "lmake"))


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    rule = {"random": WalkSat, "oldest": WalkSatWithMemory, "lmake": WalkSatLm}[params["ties"]]
    if params["tenure"]:
        if rule is not WalkSat:
            raise ValueError("tenure goes only with ties=random")
        rule = TabuWalkSat
    parts, constants = layout_for(clauses, params, needs(params))
    return compose(rule, *parts, **constants, draws_evenly=rule is WalkSat)
