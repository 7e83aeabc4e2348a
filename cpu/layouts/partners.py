"""Partners, for a few hundred variables in clauses of four or five literals: no state for each
clause.

Beside each occurrence lie the other literals of its clause. The whole assignment fits in a few
registers, so one permute or a few shuffles look up 32 of them, and a break is the places whose
partners are all false. It takes the same walk as the counters.
"""

from typing import ClassVar

import numpy as np
from numpy import int32, int64, uint8, uint16, uint32
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.layouts.occurrences import Occurrences
from flocksat.cpu.native.blueprint import aligned_zeros
from flocksat.cpu.native.kernel import Fixed, Own, Shared, own
from flocksat.cpu.native.parts import hook, required_hook
from flocksat.cpu.native.shuffles import false_lanes, shuffle_codes
from flocksat.cpu.native.vectors import LOOKUP_BITS, LOOKUP_LANES, all_set, all_set_by_permute
from flocksat.cpu.native.words import lowest_bit, popcount, without_lowest_bit, wrapping_multiply
from flocksat.cpu.params import Params

# The occurrences whose answers fill one word.
GROUP = 2 * LOOKUP_LANES


def fits(clauses: Clauses) -> bool:
    return 2 * clauses.num_vars + 2 <= LOOKUP_BITS and clauses.longest <= 8


def groups(clauses: Clauses) -> NDArray[int32]:
    return (clauses.degrees + int32(GROUP - 1)) // int32(GROUP)


def _partner_literals(clauses: Clauses, partners: int) -> NDArray[int64]:
    """Spare places hold the constant true literal; short clauses are padded with the false one."""
    occurrence_starts, clause = clauses.occurrences()
    group_starts = running_starts(groups(clauses))
    padded = np.full((clauses.num_clauses, partners + 1), 2 * clauses.num_vars)
    padded[np.arange(partners + 1) < clauses.lengths()[:, None]] = clauses.literals
    literal = np.repeat(np.arange(2 * clauses.num_vars), clauses.degrees)
    others = padded[clause][padded[clause] != literal[:, None]].reshape(-1, partners)
    place = GROUP * group_starts[literal] + np.arange(len(literal)) - occurrence_starts[literal]
    by_place = np.full((GROUP * group_starts[-1], partners), 2 * clauses.num_vars + 1)
    by_place[place] = others
    return by_place.reshape(-1, LOOKUP_LANES, partners).transpose(0, 2, 1).ravel()


def _halfword_table(clauses: Clauses, partners: int) -> NDArray[uint16]:
    literals = _partner_literals(clauses, partners)
    table = aligned_zeros(len(literals), uint16)
    table[:] = literals >> 4 | (literals & 15) << 12
    return table


def _shuffle_table(clauses: Clauses, partners: int) -> NDArray[uint8]:
    return shuffle_codes(_partner_literals(clauses, partners))


class PartnerGroups(Occurrences):
    partners: ClassVar[int] = 4

    most_groups: Fixed
    group_starts: Shared[int32]
    break_masks: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.group_starts = running_starts(groups(clauses))
        self.most_groups = int(groups(clauses).max())
        self.break_masks = own(clauses.longest * self.most_groups)

    def count_clause(self, clause: int) -> None:
        if self.true_literals(clause) == 0:
            self.add_false(clause)

    def alone_in(self, group: int) -> int:
        """A mask of the group's occurrences whose partners are all false."""
        self.fuel -= 2 * self.partners
        low = GROUP * self.partners * group
        high = low + LOOKUP_LANES * self.partners
        return self.all_false(low) | wrapping_multiply(self.all_false(high), 1 << LOOKUP_LANES)

    @required_hook
    def all_false(self, start: int) -> int:
        """A mask of the lanes that are false in all `partners` vectors from literal `start` on."""
        raise NotImplementedError

    @hook
    def note_flip(self, literal: int) -> None:
        """For a lookup that has its own copy of the assignment."""

    def break_of(self, i: int) -> int:
        literal = self.candidate(i) ^ 1
        first, total = self.group_starts[literal], 0
        for group in range(first, self.group_starts[literal + 1]):
            mask = self.break_masks[i * self.most_groups + group - first] = self.alone_in(group)
            total += popcount(mask)
        return total

    def list_clauses(self, found: Own[int32], size: int, first_place: int, mask: int) -> int:
        while mask:
            found[size] = self.occurrences[first_place + lowest_bit(mask)]
            size += 1
            mask = without_lowest_bit(mask)
        return size

    def flip_candidate(self, i: int) -> None:
        literal = self.candidate(i)
        num_made = num_broken = 0
        for n in range(self.group_starts[literal + 1] - self.group_starts[literal]):
            mask = self.alone_in(self.group_starts[literal] + n)
            place = self.occurrence_starts[literal] + GROUP * n
            num_made = self.list_clauses(self.made, num_made, place, mask)
        for n in range(self.group_starts[(literal ^ 1) + 1] - self.group_starts[literal ^ 1]):
            mask = self.break_masks[i * self.most_groups + n]
            place = self.occurrence_starts[literal ^ 1] + GROUP * n
            num_broken = self.list_clauses(self.broken, num_broken, place, mask)
        self.toggle(literal >> 1)
        self.note_flip(literal)
        self.settle(num_made, num_broken)


class ShuffledPartners(PartnerGroups):
    value_parts: ClassVar[int] = 2

    codes: Shared[uint8]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.codes = clauses.derived(_shuffle_table, self.partners)

    def all_false(self, start: int) -> int:
        return false_lanes(self.codes, 2 * start, self.partners, self.values, self.value_parts)


class Partners(PartnerGroups):
    """With a bit for each literal, so that a lookup needs no sign."""

    table: Shared[uint16]
    false_bits: Own[uint32]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.table = clauses.derived(_halfword_table, self.partners)
        self.false_bits = own(LOOKUP_BITS // 32)

    def clear_layout(self) -> None:
        for word in range(LOOKUP_BITS // 32):
            self.false_bits[word] = 0
        self.clear_variable(self.num_vars)

    def clear_variable(self, var: int) -> None:
        self.false_bits[var >> 4] |= 1 << (self.false_literal(var) & 31)

    def all_false(self, start: int) -> int:
        return all_set(self.table, start, self.partners, self.false_bits)

    def note_flip(self, literal: int) -> None:
        self.false_bits[literal >> 5] ^= 3 << (literal & 30)


class PermutedPartners(Partners):
    def all_false(self, start: int) -> int:
        return all_set_by_permute(self.table, start, self.partners, self.false_bits)
