"""The text of a table's rows is what the `csv` module would write."""

import csv
import io
import random
from decimal import Decimal

import pytest

from flocksat.portfolio.search.uses import NO_COUNT, Runs
from flocksat.portfolio.studies.table import Label, rows_text

WORDS = [0, 1, 9, 10, 101, 1000, (1 << 53) + 1, (1 << 63) - 1]
LARGEST = [10**19, (1 << 64) - 1]
OTHER_COSTS = [-1, Decimal("-0.50"), Decimal("1e-9"), 10**39]


def plain_text(label, rows, is_wide):
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for seed, solved, flips, count, cost in rows:
        shown = cost if label.has_costs and count == 0 else None
        wide = [shown, label.question, label.target] * is_wide
        numbers = seed, int(solved), flips, None if count == NO_COUNT else count
        writer.writerow([*label[:2], *numbers, *wide, label.max_flips, label.content])
    return text.getvalue().encode()


@pytest.mark.parametrize("question", ["sat", "horn", "maxsat"])
def test_rows_of_any_numbers(question):
    draw = random.Random(question)
    for _ in range(300):
        name = draw.choice(["a.cnf", 'é, "1"%d.cnf'])
        limit, target = draw.choice([None, 0, 50]), draw.choice([None, 0, Decimal("-2.5")])
        label = Label(name, "probsat:cb=2,eps=1", limit, "0123456789abcdef", question, target)
        choices = (
            WORDS + LARGEST,
            [False, True],
            WORDS,
            [NO_COUNT, 0, 0, *WORDS],
            WORDS + draw.choice([LARGEST, OTHER_COSTS]),
        )
        count = draw.randrange(5)
        columns = [draw.choices(each, k=count) for each in choices]
        expected = plain_text(label, zip(*columns, strict=True), label.is_wide)
        assert rows_text(label, Runs.of(*columns), label.is_wide) == expected
