"""GSAT (Selman, Levesque and Mitchell 1992) and HSAT (Gent and Walsh 1993): flip the variable
of highest score in the whole formula."""

from numpy import int32

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.generator import as_odds
from flocksat.cpu.layouts.ranked import Buckets, Tournament
from flocksat.cpu.layouts.scores import Scores
from flocksat.cpu.layouts.sliced_scores import on_scores
from flocksat.cpu.native.kernel import Fixed, Own, own
from flocksat.cpu.native.parts import also_writes, required_hook
from flocksat.cpu.native.words import choose
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

_IDLE_ROUNDS = 10


@also_writes("makes")
class HillClimber(Scores):
    """With probability `walk` it flips any one of the variables that are in a false clause."""

    walk_odds: Fixed
    num_in_false: int
    in_false: Own[int32]
    in_false_place: Own[int32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.walk_odds = as_odds(params["walk"])
        self.in_false = own(clauses.num_vars * self.keeps_make)
        self.in_false_place = own(clauses.num_vars * self.keeps_make)

    def clear_rule(self) -> None:
        self.num_in_false = 0

    def add_make(self, var: int, change: int) -> None:
        if self.keeps_make:
            self.makes[var] += change
            members, places = self.in_false, self.in_false_place
            if self.makes[var] == change:
                self.num_in_false = self.put_in_set(members, places, self.num_in_false, var)
            elif self.makes[var] == 0:
                self.num_in_false = self.take_from_set(members, places, self.num_in_false, var)

    def step(self) -> bool:
        if self.keeps_make and self.happens(self.walk_odds):
            var = self.in_false[self.below(self.num_in_false)]
        else:
            var = self.climb()
        self.flip_variable(var)
        return True

    def is_tabu(self, var: int, tenure: int) -> bool:
        return self.age(var) <= tenure and self.last_flip[var] > self.try_began

    @required_hook
    def climb(self) -> int:
        raise NotImplementedError


class Gsat(HillClimber, Buckets):
    """Ties are drawn at random, from outside the last `tabu` flips if possible."""

    tabu: Fixed

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.tabu = params.get("tabu", 0)

    def climb(self) -> int:
        start = self.best_start()
        size = self.num_vars - start
        all_tabu = size <= self.tabu
        for place in range(start, self.num_vars if all_tabu else start):
            all_tabu &= self.is_tabu(self.order[place], self.tabu)
        while True:
            var: int = self.order[start + self.below(size)]
            if all_tabu or not self.is_tabu(var, self.tabu):
                return var


class TabuGsat(HillClimber, Buckets):
    """GSAT/Tabu (Mazure, Saïs and Grégoire 1997): the best variable outside the last flips.

    The `robust` form is RoTS (Smyth, Hoos and Stützle 2003). It draws a new tenure every n flips,
    takes a tabu flip that sets a record, and flips any variable that has long been idle.
    """

    mean_tenure: Fixed
    robust: Fixed
    tenure: int
    left_in_round: int

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.mean_tenure, self.robust = params["tenure"], params["robust"] == "yes"
        self.tenure = min(self.mean_tenure, clauses.num_vars - 1)

    def climb(self) -> int:
        if self.robust:
            if self.left_in_round == 0:
                self.begin_round()
            self.left_in_round -= 1
            # Each variable's age is looked at once in a round.
            if self.age(self.left_in_round) > _IDLE_ROUNDS * self.num_vars:
                return self.left_in_round
            best: int = self.order[self.num_vars - 1]
            if self.num_false - self.scores[best] < self.low_false:
                start = self.best_start()
                best = self.order[start + self.below(self.num_vars - start)]
                return best
        return self.best_not_tabu()

    def begin_round(self) -> None:
        leeway = self.mean_tenure // 4
        drawn = self.mean_tenure - leeway + self.below(2 * leeway + 1)
        self.left_in_round, self.tenure = self.num_vars, min(drawn, self.num_vars - 1)

    def best_not_tabu(self) -> int:
        place = self.num_vars - 1
        while self.is_tabu(self.order[place], self.tenure):
            place -= 1
        self.fuel -= self.num_vars - place
        start = self.bucket_starts[self.zero_bucket + self.scores[self.order[place]]]
        while True:
            var: int = self.order[start + self.below(place + 1 - start)]
            if not self.is_tabu(var, self.tenure):
                return var


class Hsat(HillClimber, Tournament):
    def climb(self) -> int:
        var: int = self.winners[1]
        return var


class DenseHsat(HillClimber, Buckets):
    """Where a flip changes many scores the tree is costly, and few variables tie for the best."""

    def climb(self) -> int:
        oldest: int = self.order[self.num_vars - 1]
        for place in range(self.best_start(), self.num_vars - 1):
            var = self.order[place]
            oldest = choose(self.last_flip[var] < self.last_flip[oldest], var, oldest)
            self.fuel -= 1
        return oldest


def kernel_class(clauses: Clauses, params: Params) -> type[Walker]:
    dense = len(clauses.literals) > 40 * clauses.num_vars and clauses.num_vars <= 5000
    rule: type[Walker]
    if params.algorithm == "hsat":
        rule = Gsat if params["tabu"] else DenseHsat if dense else Hsat
    else:
        rule = TabuGsat if params["tenure"] or params["robust"] == "yes" else Gsat
    return on_scores(clauses, params, rule, keeps_make=params["walk"] > 0)
