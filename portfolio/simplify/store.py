"""A clause store that can grow, with subsumption and self-subsuming resolution."""

import numpy as np
from numpy import int32, int64, uint8

from flocksat.cpu.clauses import Clauses, running_starts
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared
from flocksat.cpu.native.words import single_bit

END = -1


class Store(Kernel):
    """Clauses are only appended and marked dead. Each slot of `literals` is also a link in its
    literal's list of occurrences, from which dead clauses drop out as they are passed."""

    num_given: Fixed
    slot_limit: Fixed
    clause_limit: Fixed
    visit_limit: Fixed
    starts: Shared[int32]
    literals: Shared[int32]
    owner: Shared[int32]
    next_slot: Shared[int32]
    first_slot: Shared[int32]
    degree: Shared[int32]
    signatures: Shared[int64]
    alive: Shared[uint8]
    marked: Shared[uint8]
    touched: Shared[uint8]
    num_clauses: int
    end: int
    checked: int
    visits: int
    refuted: int

    def fill(self, clauses: Clauses, visit_limit: int) -> None:
        self.num_given, self.visit_limit = clauses.num_clauses, visit_limit
        self.slot_limit = min(4 * len(clauses.literals) + 1000, (1 << 31) - 1)
        self.clause_limit = 4 * clauses.num_clauses + 1000
        self.starts = starts = np.zeros(self.clause_limit + 1, int32)
        self.literals = literals = np.zeros(self.slot_limit, int32)
        starts[: len(clauses.starts)] = clauses.starts
        literals[: len(clauses.literals)] = clauses.literals
        self.owner, self.next_slot = np.zeros((2, self.slot_limit), int32)
        self.first_slot = np.full(2 * clauses.num_vars, END, int32)
        self.degree = np.zeros(2 * clauses.num_vars, int32)
        self.signatures = np.zeros(self.clause_limit, int64)
        self.alive = np.zeros(self.clause_limit, uint8)
        self.marked, self.touched = np.zeros((2, 2 * clauses.num_vars), uint8)

    def selection(self, num_vars: int, chosen: np.ndarray) -> Clauses:
        """The clauses with these numbers, in this order."""
        all_starts = np.asarray(self.starts)
        lengths = all_starts[chosen + 1] - all_starts[chosen]
        starts = running_starts(lengths)
        slots = np.repeat(all_starts[chosen] - starts[:-1], lengths) + np.arange(starts[-1])
        return Clauses(num_vars, starts, np.asarray(self.literals)[slots])

    def slots(self, clause: int) -> range:
        self.visits += self.size(clause)
        return range(self.starts[clause], self.starts[clause + 1])

    def size(self, clause: int) -> int:
        size: int = self.starts[clause + 1] - self.starts[clause]
        return size

    def has_room(self, clauses: int, slots: int) -> bool:
        return self.num_clauses + clauses < self.clause_limit and self.end + slots < self.slot_limit

    def may_go_on(self) -> bool:
        return self.visits < self.visit_limit and not self.refuted

    def append(self, literal: int) -> None:
        self.literals[self.end] = literal
        self.end += 1

    def close_clause(self) -> None:
        """The literals appended since the last clause become one."""
        clause = self.num_clauses
        self.num_clauses += 1
        self.starts[clause + 1], self.alive[clause] = self.end, 1
        self.refuted |= self.size(clause) == 0
        for slot in self.slots(clause):
            literal = self.literals[slot]
            self.owner[slot], self.next_slot[slot] = clause, self.first_slot[literal]
            self.first_slot[literal] = slot
            self.degree[literal] += 1
            self.touched[literal >> 1] = 1
            self.signatures[clause] |= single_bit(literal >> 1 & 63)

    def take_given(self) -> None:
        for clause in range(self.num_given):
            self.end = self.starts[clause + 1]
            self.close_clause()
        self.visits = 0

    def remove(self, clause: int) -> None:
        self.alive[clause] = 0
        for slot in self.slots(clause):
            self.degree[self.literals[slot]] -= 1
            self.touched[self.literals[slot] >> 1] = 1

    def skip_dead(self, slot: int) -> int:
        self.visits += 1
        while slot != END and not self.alive[self.owner[slot]]:
            slot = self.next_slot[slot]
        return slot

    def first_of(self, literal: int) -> int:
        slot = self.first_slot[literal] = self.skip_dead(self.first_slot[literal])
        return slot

    def after(self, slot: int) -> int:
        following = self.next_slot[slot] = self.skip_dead(self.next_slot[slot])
        return following

    def mark(self, clause: int, mark: int) -> None:
        for slot in self.slots(clause):
            self.marked[self.literals[slot]] = mark

    def subsume_with_new_clauses(self) -> None:
        while self.checked < self.num_clauses and self.may_go_on():
            if self.alive[self.checked]:
                self.subsume_with(self.checked)
            self.checked += 1

    def subsume_with(self, clause: int) -> None:
        rarest, fewest = 0, 1 << 40
        for slot in self.slots(clause):
            literal = self.literals[slot]
            if self.degree[literal] + self.degree[literal ^ 1] < fewest:
                rarest, fewest = literal, self.degree[literal] + self.degree[literal ^ 1]
        self.mark(clause, 1)
        for sign in range(2):
            slot = self.first_of(rarest ^ sign)
            while slot != END:
                other = self.owner[slot]
                if other != clause and not self.signatures[clause] & ~self.signatures[other]:
                    self.reduce(other, self.size(clause))
                slot = self.after(slot)
        self.mark(clause, 0)

    def reduce(self, clause: int, num_marked: int) -> None:
        """Remove a clause that holds the marked one; shorten it if one sign differs."""
        same = opposite = pivot = 0
        for slot in self.slots(clause):
            same += self.marked[self.literals[slot]]
            if self.marked[self.literals[slot] ^ 1]:
                opposite, pivot = opposite + 1, self.literals[slot]
        if same == num_marked:
            self.remove(clause)
        elif opposite == 1 and same + 1 == num_marked and self.has_room(1, self.size(clause)):
            for slot in self.slots(clause):
                if self.literals[slot] != pivot:
                    self.append(self.literals[slot])
            self.close_clause()
            self.remove(clause)
