"""Weighted formulas for the tests, and their costs by the definition."""

import itertools
import random
from typing import NamedTuple

from tests import naive
from tests.support import random_clauses

NEEDLE_VARIABLES = 400


class Weighted(NamedTuple):
    hard: list
    soft: list
    weights: list

    @property
    def num_vars(self):
        return max((abs(x) for clause in self.hard + self.soft for x in clause), default=0)

    def cost(self, model):
        """None if a hard clause is false."""
        true = set(model)
        if naive.false_clauses(self.hard, true):
            return None
        return sum(self.weights[i] for i in naive.false_clauses(self.soft, true))

    def optimum(self):
        costs = (self.cost(true) for true in naive.assignments(self.num_vars))
        return min((cost for cost in costs if cost is not None), default=None)

    def text(self, top=None):
        """In the new format, or with a `top` in the old."""
        rows = [(top or "h", clause) for clause in self.hard]
        rows += zip(self.weights, self.soft, strict=True)
        header = f"p wcnf {self.num_vars} {len(rows)} {top}\n" * bool(top)
        return header + "".join(" ".join(map(str, [w, *c, "0\n"])) for w, c in rows)

    def write(self, path):
        path.write_text(self.text())
        return path


def awkward(seed):
    """Tiny, with empty clauses, repeated and opposed literals, and weights from 0 to 2^63."""
    draw = random.Random(seed)
    num_vars = draw.randint(1, 8)
    literals = [*range(1, num_vars + 1), *range(-num_vars, 0)]

    def clauses(most, lengths):
        return [
            draw.choices(literals, k=draw.choice(lengths)) for _ in range(draw.randint(0, most))
        ]

    hard = clauses(draw.choice([0, 4, 12, 30]), [1, *[2, 3, 3] * 8]) + [[]] * (seed % 40 == 7)
    soft = clauses(draw.choice([0, 3, 14, 14]), [0, 1, 1, 1, 1, 2, 2, 2, 3, 5])
    weights = [draw.choice([[1], [0, 1, 2, 3], [1, 9, 10**6]][seed % 3]) for _ in soft]
    if seed % 4 == 0 and len(soft) > 1:
        room = (1 << 64) - 2 - sum(weights[2:])
        weights[:2] = room // 2 - draw.randint(0, 1), room // 2
    return Weighted(hard, soft, weights)


def mixed(seed, num_vars=60, num_hard=120, num_soft=150, heaviest=50):
    """Its hard clauses have a model, and its soft ones have none."""
    draw = random.Random(seed)
    hard = random_clauses(seed, num_vars, num_hard, (2, 3, 3, 5), planted=True)
    soft = [*random_clauses(seed + 1, num_vars, num_soft, (1, 1, 2, 4)), [1], [-1]]
    return Weighted(hard, soft, [draw.randint(1, heaviest) for _ in soft])


def needle():
    """Parities that all variables true satisfy. No walk finds that."""
    draw, hard = random.Random(3), []
    for _ in range(NEEDLE_VARIABLES):
        trio = draw.sample(range(1, NEEDLE_VARIABLES + 1), 3)
        for signs in itertools.product([1, -1], repeat=3):
            if signs.count(1) % 2:
                hard.append([sign * var for sign, var in zip(signs, trio, strict=True)])
    soft = random_clauses(4, NEEDLE_VARIABLES, 200, (1,))
    return Weighted(hard, soft, [draw.randint(1, 9) for _ in soft])


def hard_to_meet():
    """Random 3-SAT near the threshold, on which probSAT is far ahead of clause weighting."""
    soft = [[-var] for var in range(1, 3001)]
    return Weighted(random_clauses(1, 3000, 12_400), soft, [1 + var % 5 for (var,) in soft])


def model_in(output):
    (line,) = (line for line in output.splitlines() if line.startswith("v"))
    return [var if digit == "1" else -var for var, digit in enumerate(line[2:], 1)]


def costs_in(output):
    return [int(line[2:]) for line in output.splitlines() if line.startswith("o ")]
