"""Formulas with cardinality and XOR constraints for the tests, and their meaning by definition."""

import itertools
import random
from typing import NamedTuple

from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.source import Captured
from tests import naive
from tests.support import random_clauses


class Mixed(NamedTuple):
    """`bounds` are pairs: literals, and how many at least. Of an XOR's, an odd number are true."""

    num_vars: int
    clauses: list
    bounds: list
    xors: list

    def violated(self, model):
        true = set(model)
        counts = [sum(x in true for x in own) - least for own, least in self.bounds]
        parities = [sum(x in true for x in own) % 2 for own in self.xors]
        false = naive.false_clauses(self.clauses, true)
        return len(false) + sum(count < 0 for count in counts) + parities.count(0)

    def models(self):
        every = naive.assignments(self.num_vars)
        return [sorted(true, key=abs) for true in every if not self.violated(true)]

    def text(self):
        rows = [*self.clauses, *(["k", k, *own] for own, k in self.bounds)]
        rows += [["x", *own] for own in self.xors]
        lines = (" ".join(map(str, [*row, "0\n"])) for row in rows)
        return f"p knf {self.num_vars} {len(rows)}\n" + "".join(lines)

    def write(self, path):
        path.write_text(self.text())
        return path

    def read(self):
        return read_formula(Captured("f", self.text().encode()))

    def spelt_out(self):
        """Its XORs as clauses. They must repeat no variable."""
        clauses = [
            [sign * x for sign, x in zip(signs, own, strict=True)]
            for own in self.xors
            for signs in itertools.product([1, -1], repeat=len(own))
            if signs.count(-1) % 2 == 0
        ]
        random.Random(0).shuffle(clauses)
        return self._replace(clauses=self.clauses + clauses, xors=[])


def awkward(seed):
    """Tiny, with repeated and opposed literals, empty rows, and bounds from -1 to too high."""
    draw = random.Random(seed)
    num_vars = draw.randint(1, 9)
    literals = [*range(1, num_vars + 1), *range(-num_vars, 0)]

    def rows(most, lengths):
        return [
            draw.choices(literals, k=draw.choice(lengths)) for _ in range(draw.randint(0, most))
        ]

    def bound(length):
        is_extreme = draw.random() < 0.15
        return (
            draw.choice([-1, 0, length, length + 1])
            if is_extreme
            else draw.randint(1, length) // 2 + 1
        )

    bounds = [(own, bound(max(len(own), 1))) for own in rows(4, [0, 1, *[3, 4, 5, 7, 9] * 5])]
    xors = rows(draw.choice([0, 2, 6]), [0, 1, *[2, 3, 3, 4, 6] * 5])
    return Mixed(num_vars, rows(draw.choice([0, 3, 9]), [1, 2, 2, 3, 3, 3, 3]), bounds, xors)


def planted(seed, num_vars, num_clauses, num_bounds, num_xors, xor_lengths=(3, 4, 5)):
    draw = random.Random(seed)
    hidden = {draw.choice([var, -var]) for var in range(1, num_vars + 1)}
    clauses = random_clauses(seed + 1, num_vars, 2 * num_clauses + 9, (2, 3, 3, 3))
    bounds = [
        (own, len(hidden.intersection(own)))
        for own in random_clauses(seed + 2, num_vars, num_bounds, (5, 8, min(20, num_vars)))
    ]
    xors = [
        own if len(hidden.intersection(own)) % 2 else [-own[0], *own[1:]]
        for own in random_clauses(seed + 3, num_vars, num_xors, xor_lengths)
    ]
    return Mixed(num_vars, [c for c in clauses if hidden & set(c)][:num_clauses], bounds, xors)
