"""A harness that holds a walker still, and counts what it flips next under many seeds."""

import collections
import math
import random

import pytest

from tests import naive
from tests.support import Walk, blueprint, random_clauses

DRAWS = 4000
MIXED = random_clauses(3, 14, 110, (2, 3, 4, 5))
TERNARY = random_clauses(4, 14, 75)


class Position:
    """A walker some way into its walk, and naive facts about its variables."""

    def __init__(self, clauses, spec, flips=25):
        self.clauses, self.walk = clauses, Walk(blueprint(clauses, spec), seed=1)
        self.history = collections.defaultdict(list)
        self.true = self.walk.to(0).true()
        while self.walk.state["flips"] < flips or self.has_promising():
            self.history[self.next_flip()].append(self.walk.state["flips"])
            self.true = self.walk.true()
        self.flips = self.walk.state["flips"]
        self.false = [clauses[c] for c in naive.false_clauses(clauses, self.true)]

    def has_promising(self):
        if not vars(self.walk.kernel).get("takes_promising", "promising" in vars(self.walk.kernel)):
            return False
        listed = self.walk.state.array("promising")[: self.walk.state["num_promising"]]
        return (self.walk.state.array("scores")[listed] > 0).any()

    def next_flip(self):
        (literal,) = self.walk.to(self.walk.state["flips"] + 1).true() - self.true
        return abs(literal)

    def breaks(self, literal, level=1):
        return naive.level_count(self.clauses, self.true, abs(literal), level)

    def make(self, literal):
        return naive.make_count(self.clauses, self.true, abs(literal))

    def score(self, literal):
        weighted = "weights" in vars(self.walk.kernel) and self.walk.kernel.weighted
        weights = self.walk.state.array("weights") if weighted else None
        return naive.score(self.clauses, self.true, abs(literal), weights)

    def age(self, literal, back=1):
        return self.flips + 1 - ([0] * back + self.history[abs(literal)])[-back]

    def degree(self, literal):
        return sum(literal in clause for clause in self.clauses)

    def in_a_false_clause(self, *branches):
        """A branch is (probability, function from a clause to its literals' weights)."""
        odds = collections.Counter()
        for probability, weigh in branches:
            for clause in self.false:
                weights = weigh(clause)
                for literal, weight in zip(clause, weights, strict=True):
                    odds[abs(literal)] += probability * weight / sum(weights) / len(self.false)
        return odds

    def assert_odds(self, odds):
        saved, rng, seen = self.walk.state.block.copy(), random.Random(0), collections.Counter()
        for _ in range(DRAWS):
            self.walk.state.block[:] = saved
            for stream in "stream", "clause_stream":
                self.walk.state[stream] = rng.getrandbits(63)
            seen[self.next_flip()] += 1
        self.walk.state.block[:] = saved
        assert sum(odds.values()) == pytest.approx(1)
        assert set(seen) <= {variable for variable, p in odds.items() if p}
        for variable, p in odds.items():
            assert abs(seen[variable] - DRAWS * p) <= 4.5 * math.sqrt(DRAWS * p * abs(1 - p)) + 2


def each(weigh):
    return lambda clause: [weigh(literal) for literal in clause]


def greatest(weigh):
    return lambda clause: [weight == max(weigh(clause)) for weight in weigh(clause)]
