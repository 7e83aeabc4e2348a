"""Clauses that say that a weighted sum of literals reaches a bound."""

import collections
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

# Each with its coefficient, which is above 0. The largest come first.
Terms = list[tuple[int, int]]
Clauses = Iterator[list[int]]
# Beyond this many, a sequential counter's variables cost more than its propagation gains. The same
# holds for the nodes of a decision diagram.
_MOST_COUNTERS, _MOST_NODES = 20_000, 50_000
_TRUE, _FALSE = "true", "false"


def at_least(
    literals: Iterable[int], coefficients: Iterable[int], bound: int, pool: Any
) -> Clauses:
    """`pool` is PySAT's `IDPool`, which gives further variables."""
    of_true: dict[int, int] = collections.defaultdict(int)
    for literal, size in zip(literals, coefficients, strict=False):
        of_true[abs(literal)] += size if literal > 0 else -size
        bound -= size * (literal < 0)
    bound -= sum(size for size in of_true.values() if size < 0)
    if bound <= 0:
        return
    terms = [(min(abs(a), bound), var if a > 0 else -var) for var, a in of_true.items() if a]
    terms.sort(key=lambda term: -term[0])
    if sum(size for size, _ in terms) < bound:
        yield []
    elif terms[0][0] == terms[-1][0]:
        yield from _cardinality([literal for _, literal in terms], -(-bound // terms[0][0]), pool)
    elif layers := _residues(terms, bound):
        yield from _diagram(terms, layers, pool)
    else:
        yield from _adders(terms, bound, pool)


def _cardinality(literals: list[int], bound: int, pool: Any) -> Clauses:
    spare = len(literals) - bound
    if spare == 0 or bound == 1:
        yield from [literals] if spare else ([x] for x in literals)
        return
    from pysat.card import CardEnc, EncType

    kind = EncType.seqcounter if bound * spare <= _MOST_COUNTERS else EncType.kmtotalizer
    encoded = CardEnc.atleast(literals, bound, pool.top, encoding=kind)
    pool.top = max(pool.top, encoded.nv)
    yield from encoded.clauses


def _residues(terms: Terms, bound: int) -> list[set[int]] | None:
    """What the terms from each one on may still have to reach, where that is open. None if there
    are too many."""
    layers, rest, count = [{bound}], sum(size for size, _ in terms), 0
    for size, _ in terms[:-1]:
        rest -= size
        layers.append({x for need in layers[-1] for x in (need, need - size) if 0 < x <= rest})
        if (count := count + len(layers[-1])) > _MOST_NODES:
            return None
    return layers


def _diagram(terms: Terms, layers: list[set[int]], pool: Any) -> Clauses:
    """A node says that the terms from its own on reach its residue. Equal nodes are shared."""
    below: dict[int, Any] = {}
    for (size, literal), layer in zip(reversed(terms), reversed(layers), strict=True):
        nodes: dict[tuple[Any, Any], int] = {}
        here = {}
        for need in sorted(layer):
            low = below.get(need, _FALSE)
            high: Any = _TRUE if need <= size else below[need - size]
            if low != high and (low, high) not in nodes:
                node = nodes[low, high] = pool.id()
                yield [-node, literal] if low == _FALSE else [-node, literal, low]
                if high != _TRUE:
                    yield [-node, high]
            here[need] = low if low == high else nodes[low, high]
        below = here
    yield [*below.values()]


def _adders(terms: Terms, bound: int, pool: Any) -> Clauses:
    """The sum in binary, compared with the bound. It is small, but propagates little."""
    columns: dict[int, collections.deque[int]] = collections.defaultdict(collections.deque)
    for size, literal in terms:
        for place in range(size.bit_length()):
            columns[place] += [literal] * (size >> place & 1)
    place = 0
    while place < len(columns):
        column, place = columns[place], place + 1
        while len(column) > 1:
            inputs = [column.popleft() for _ in range(min(len(column), 3))]
            digit, carry = pool.id(), pool.id()
            yield from xor_clauses([*inputs, digit], 0)
            yield from ([carry, -a, -b] for a, b in itertools.combinations(inputs, 2))
            yield from ([-carry, *some] for some in itertools.combinations(inputs, len(inputs) - 1))
            column.append(digit)
            columns[place].append(carry)
    for place in range(bound.bit_length()):
        if bound >> place & 1:
            higher = (
                x
                for later in range(place + 1, len(columns))
                if not bound >> later & 1
                for x in columns[later]
            )
            yield [*columns.get(place, ()), *higher]


def xor_clauses(literals: list[int], parity: int) -> Clauses:
    """One for each assignment of the other parity."""
    for signs in itertools.product((1, -1), repeat=len(literals)):
        if signs.count(-1) % 2 != parity % 2:
            yield [sign * literal for sign, literal in zip(signs, literals, strict=True)]
