"""Configuration checking (Cai and Su 2012): flip only a variable with a neighbour that has flipped
since it did. Failing that, with `aspiration`, the best whose score is above the mean weight."""

import numpy as np
from numpy import int32, int64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.layouts.promising import NO_VARIABLE
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import choose, lowest_bit, rarely, single_bit, without_lowest_bit
from flocksat.cpu.params import Params
from flocksat.cpu.walker import LIST_PART
from flocksat.cpu.walks.components.greedy import ELIGIBLE, Shortlist
from flocksat.cpu.walks.components.hooks import WeightHooks


class Aspiring(Shortlist, WeightHooks):
    aspiration: Fixed

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.aspiration = params["aspiration"] == "yes"


@also_writes("marks", "scores")
class AskedNeighbours(Aspiring):
    """For many neighbours, when telling each of a flip would cost more than the flip. ELIGIBLE is
    set where a flip raises a score, and otherwise by looking, once a variable would be the best."""

    def raise_score(self, var: int, amount: int) -> None:
        self.scores[var] += amount
        self.enlist(var, self.qualifies(var), ELIGIBLE * (amount != 0))

    def displaces(self, var: int, merit: int, best_merit: int, best_flip: int) -> bool:
        is_better = self.outranks(merit, self.last_flip[var], best_merit, best_flip)
        if is_better & (self.marks[var] < ELIGIBLE):
            return self.has_a_younger_neighbour(var)
        return is_better

    def has_a_younger_neighbour(self, var: int) -> bool:
        flipped = self.last_flip[var]
        if flipped == self.flips:
            return False
        for place in range(self.occurrence_starts[2 * var], self.occurrence_starts[2 * var + 2]):
            for i in self.clause_places(self.occurrences[place]):
                if self.last_flip[self.literals[i] >> 1] > flipped:
                    self.marks[var] |= ELIGIBLE
                    return True
        return False

    def greedy_variable(self) -> int:
        best = self.best_promising()
        if best == NO_VARIABLE and self.aspiration and self.num_promising:
            best_score, best_flip = 0, 0
            for i in range(min(self.num_promising, LIST_PART)):
                var = self.promising[i]
                if self.outranks(self.scores[var], self.last_flip[var], best_score, best_flip):
                    best, best_score, best_flip = var, self.scores[var], self.last_flip[var]
            return choose(self.is_above_mean_weight(best_score), best, NO_VARIABLE)
        return best


def neighbour_sets(clauses: Clauses) -> tuple[NDArray[int32], NDArray[int32], NDArray[int64]]:
    """(starts, words, masks): the variables that share a clause with each variable, as the words
    of a bit set that are not empty."""
    lengths, pairs = clauses.lengths(), []
    for length in np.unique(lengths):
        places = clauses.starts[:-1][lengths == length, None] + np.arange(length)
        variables = clauses.literals[places].astype(int64) >> 1
        own_places, other_places = np.nonzero(~np.eye(length, dtype=bool))
        pairs.append((variables[:, own_places] << 32 | variables[:, other_places]).ravel())
    ordered = np.sort(np.concatenate(pairs))
    firsts = np.flatnonzero(np.diff(ordered >> 6, prepend=-1))
    masks = np.bitwise_or.reduceat(1 << (ordered & 63), firsts)
    counts = np.bincount(ordered[firsts] >> 32, minlength=clauses.num_vars)
    return running_starts(counts), ordered[firsts].astype(int32) >> 6, masks


@also_writes("marks", "scores")
class ToldNeighbours(Aspiring):
    """For few neighbours: a flip tells them, 64 at a time. The shortlist then holds only eligible
    variables. Other improving ones are `barred`, and are looked at only for aspiration."""

    neighbour_starts: Shared[int32]
    neighbour_words: Shared[int32]
    neighbour_masks: Shared[int64]
    num_barred: int
    barred: Own[int32]
    barred_bits: Own[int64]
    eligible_bits: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        sets, words = clauses.derived(neighbour_sets), clauses.num_vars // 64 + 1
        self.neighbour_starts, self.neighbour_words, self.neighbour_masks = sets
        self.barred = own(clauses.num_vars + 1)
        self.barred_bits, self.eligible_bits = own(words), own(words)

    def clear_layout(self) -> None:
        self.forget_promising()
        self.num_barred = 0

    def reset_variable(self, var: int) -> None:
        self.marks[var] = self.barred_bits[var >> 6] = 0
        self.eligible_bits[var >> 6] = -1
        self.reconsider(var)

    def has(self, bits: Own[int64], var: int) -> bool:
        is_set: bool = bits[var >> 6] >> (var & 63) & 1 != 0
        return is_set

    def qualifies(self, var: int) -> bool:
        is_wanted: bool = (self.scores[var] > 0) & self.has(self.eligible_bits, var)
        return is_wanted

    def raise_score(self, var: int, amount: int) -> None:
        """Only a neighbour's flip calls this, so the variable is about to be eligible."""
        self.scores[var] += amount
        self.enlist(var, (self.scores[var] > 0) & (amount != 0), 0)

    def shift_score(self, var: int, amount: int) -> None:
        before = self.scores[var]
        self.scores[var] = before + amount
        if rarely((before <= 0) & (before + amount > 0)):
            self.reconsider(var)

    def reconsider(self, var: int) -> None:
        self.enlist(var, self.qualifies(var), 0)
        self.bar((self.scores[var] > 0) & (not self.has(self.eligible_bits, var)), var)

    def bar(self, is_due: bool, var: int) -> None:
        self.barred[self.num_barred] = var
        self.num_barred += is_due & (not self.has(self.barred_bits, var))
        self.barred_bits[var >> 6] |= choose(is_due, single_bit(var & 63), 0)

    def after_flip(self, var: int) -> None:
        start, end = self.neighbour_starts[var], self.neighbour_starts[var + 1]
        self.fuel -= 2 * (end - start)
        for place in range(start, end):
            word, mask = self.neighbour_words[place], self.neighbour_masks[place]
            freed = mask & self.barred_bits[word] & ~self.eligible_bits[word]
            self.eligible_bits[word] |= mask
            while freed:
                neighbour = 64 * word + lowest_bit(freed)
                self.enlist(neighbour, self.scores[neighbour] > 0, 0)
                freed = without_lowest_bit(freed)
        self.eligible_bits[var >> 6] &= ~single_bit(var & 63)
        self.bar(self.scores[var] > 0, var)

    def greedy_variable(self) -> int:
        best = self.best_promising()
        return self.best_barred() if best == NO_VARIABLE and self.aspiration else best

    def best_barred(self) -> int:
        """Among the latest, if there are very many. No eligible variable is improving now."""
        kept = first = max(self.num_barred - LIST_PART, 0)
        self.fuel -= 2 * (self.num_barred - first)
        best, best_score, best_flip = -1, 0, 0
        for i in range(first, self.num_barred):
            var = self.barred[kept] = self.barred[i]
            score, flip = self.scores[var], self.last_flip[var]
            self.barred_bits[var >> 6] ^= choose(score > 0, 0, single_bit(var & 63))
            kept += score > 0
            better = self.outranks(score, flip, best_score, best_flip)
            best = choose(better, var, best)
            best_score = choose(better, score, best_score)
            best_flip = choose(better, flip, best_flip)
        self.num_barred = kept
        return choose(self.is_above_mean_weight(best_score), best, NO_VARIABLE)
