"""Linear problems for the tests, and their costs by the definition."""

import operator
import random
from decimal import Decimal
from typing import NamedTuple

from tests import naive

RELATIONS = {">=": operator.ge, "<=": operator.le, "=": operator.eq}


class Row(NamedTuple):
    """`terms` are coefficients with their literals. A row with a `weight` is soft."""

    terms: list
    relation: str
    bound: int
    weight: int | None = None

    def holds(self, true):
        return RELATIONS[self.relation](total(self.terms, true), self.bound)

    def __str__(self):
        weight = "" if self.weight is None else f"[{self.weight}] "
        return f"{weight}{terms_text(self.terms)} {self.relation} {self.bound} ;"


def total(terms, true):
    return sum(size for size, literal in terms if literal in true)


def terms_text(terms):
    return " ".join(f"{size:+} {'~' * (x < 0)}x{abs(x)}" for size, x in terms)


class Linear(NamedTuple):
    num_vars: int
    rows: list
    objective: list | None = None
    top: int | None = None

    def is_feasible(self, true):
        return all(row.holds(true) for row in self.rows if row.weight is None)

    def cost(self, model):
        """None if it is no model."""
        true = set(model)
        cost = total(self.objective or [], true)
        cost += sum(row.weight for row in self.rows if row.weight and not row.holds(true))
        return cost if self.is_feasible(true) and (self.top is None or cost < self.top) else None

    def optimum(self):
        costs = map(self.cost, naive.assignments(self.num_vars))
        return min((cost for cost in costs if cost is not None), default=None)

    def models(self):
        every = naive.assignments(self.num_vars)
        return sorted(sorted(true, key=abs) for true in every if self.is_feasible(true))

    def hard_part(self):
        return Linear(self.num_vars, [row for row in self.rows if row.weight is None])

    def text(self):
        lines = [f"* #variable= {self.num_vars} #constraint= {len(self.rows)}"]
        lines += [] if self.objective is None else [f"min: {terms_text(self.objective)} ;"]
        lines += [] if self.top is None else [f"soft: {self.top} ;"]
        return "\n".join([*lines, *map(str, self.rows), ""])

    def write(self, path):
        path.write_text(self.text())
        return path


def awkward(seed):
    """Tiny, with repeated and opposed literals, and numbers of every sign and size."""
    draw = random.Random(seed)
    num_vars = draw.randint(1, 8)
    literals = [*range(1, num_vars + 1), *range(-num_vars, 0)]
    hidden = {draw.choice((var, -var)) for var in range(1, num_vars + 1)}

    def number():
        size = draw.choice([[1], [1, 2, 3], range(40), [1, 7, 1 << 50, 10**15]][seed % 4])
        return size * draw.choice([1, 1, -1]) * (Decimal("0.125") if seed % 12 == 2 else 1)

    def terms(most):
        return [(number(), draw.choice(literals)) for _ in range(draw.randint(0, most))]

    def row(weight):
        own, relation = terms(7), draw.choice([">=", ">=", "<=", "<=", "="])
        is_met = weight is None and draw.random() < 0.93
        slack = {">=": -1, "<=": 1, "=": 0}[relation] * abs(number()) * draw.randint(0, 1)
        return Row(own, relation, total(own, hidden) + (slack if is_met else number()), weight)

    rows = [row(None) for _ in range(draw.randint(0, 5))]
    if seed % 3:
        return Linear(num_vars, rows, terms(12))
    rows += [row(abs(number())) for _ in range(draw.randint(1, 7))]
    return Linear(num_vars, rows, None, draw.choice([None, abs(number()), 2 * abs(number())]))


def knapsack(seed, items=30, dimensions=3):
    draw = random.Random(seed)
    rows = [[(draw.randint(1, 999), var) for var in range(1, items + 1)] for _ in range(dimensions)]
    profits = [(-draw.randint(1, 999), var) for var in range(1, items + 1)]
    return Linear(items, [Row(own, "<=", 200 * items) for own in rows], profits)


def named_model_in(output):
    words = (word for line in output.splitlines() if line[:1] == "v" for word in line.split()[1:])
    return [int(word.replace("x", "")) for word in words]
