"""The flock's walk as its manual page states it, one walker at a time."""

from typing import NamedTuple

from flocksat.cpu.walks.flock import _resting
from tests.support import count_variables

WORD, STRIDE, PARTNER = (1 << 64) - 1, 0xA0761D6478BD642F, 0xE7037ED1A0B428DB


class Ended(NamedTuple):
    sweeps: int
    flips: int
    best_false: int
    best: list[bool]
    values: list[bool]


def scramble(word):
    product = (word & WORD) * ((word & WORD) ^ PARTNER)
    return product >> 64 ^ product & WORD


def is_counted(sweep):
    return sweep in (1, 4, 32) or sweep % 128 == 0


def walk(clauses, seed, limit, a, cb, mu, free, rest, given=None):
    group, lane = divmod(seed, 1024)
    stream, pool = scramble(scramble(group + STRIDE)), _resting(rest)
    variables = range(1, count_variables(clauses) + 1)
    words = (scramble(scramble(stream) + (32 * v - 31 + lane // 32) * STRIDE) for v in variables)
    values = [None, *(bool(word >> lane % 32 & 1) for word in words)]
    for literal in given or ():
        values[abs(literal)] = literal > 0
    mine = {v: [clause for clause in clauses if v in map(abs, clause)] for v in variables}

    def false_among(some):
        return {i for i, c in enumerate(some) if all(values[abs(x)] != (x > 0) for x in c)}

    sweep, flips, best = 0, 0, (len(clauses) + 1, [])
    while True:
        sweep, has_met_a_make = sweep + 1, False
        for var in variables:
            before = false_among(mine[var])
            values[var] = not values[var]
            make, breaks = len(before), len(false_among(mine[var]))
            word = scramble(stream := stream + STRIDE)
            draw, rests = word % 4096, pool[(word >> 32) % 1024 + lane // 32] >> lane % 32 & 1
            if make:
                chance = a * mu ** (min(make, 3) - 1) / cb**breaks * (breaks < 8)
            else:
                chance = free * (breaks == 0)
            is_accepted = draw < round(4096 * chance) or (make and draw == 0)
            if is_accepted and not rests and flips < limit:
                flips += 1
            else:
                values[var] = not values[var]
            has_met_a_make |= make > 0
        if is_counted(sweep) or not has_met_a_make:
            if (count := len(false_among(clauses))) < best[0]:
                best = count, values[1:]
            if count == 0 or flips == limit:
                return Ended(sweep, flips, *best, values[1:])
