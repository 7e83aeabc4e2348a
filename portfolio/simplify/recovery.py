"""XORs that are spelt out in clauses: all 2^(k-1) over k variables with one parity of signs."""

from typing import NamedTuple

import numpy as np
from numpy import int32, uint64
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses, running_starts

_SHORTEST, _LONGEST = 3, 8
# With no more free variables than this, all solutions of the XORs can be tried.
MOST_FREE = 20
_PART_ALONE = 0.2
_MIXER = uint64(0x9E3779B97F4A7C15)


class Recovered(NamedTuple):
    """`literals` are positive. `is_spent` says of each clause whether an XOR stands for it."""

    lengths: NDArray[int32]
    literals: NDArray[int32]
    parities: NDArray[np.int64]
    is_spent: NDArray[np.bool_]


def recovered_xors(clauses: Clauses) -> Recovered:
    lengths, is_spent = clauses.lengths(), np.zeros(clauses.num_clauses, np.bool_)
    found = [(np.zeros(0, int32), np.zeros(0, int32), np.zeros(0, np.int64))]
    fewer_sign = clauses.degrees.reshape(-1, 2).min(axis=1)
    for length in range(max(_SHORTEST, clauses.shortest), min(_LONGEST, clauses.longest) + 1):
        numbers = np.flatnonzero(lengths == length)
        for place in range(length):  # each variable stands in half the XOR's clauses with each sign
            variables = clauses.literals[clauses.starts[numbers] + place] >> 1
            numbers = numbers[fewer_sign[variables] >= 1 << length - 2]
        if len(numbers) >= 1 << length - 1:
            rows = clauses.literals[clauses.starts[numbers, None] + np.arange(length)]
            literals, parities, spent = _complete_groups(rows)
            is_spent[numbers[spent]] = True
            found.append((np.full(len(parities), length, int32), literals.ravel(), parities))
    lengths, literals, parities = map(np.concatenate, zip(*found, strict=True))
    return Recovered(lengths, literals, parities, is_spent)


def _complete_groups(
    rows: NDArray[int32],
) -> tuple[NDArray[int32], NDArray[np.int64], NDArray[np.intp]]:
    """The XORs' literals and parities, and the rows that they stand for."""
    length = rows.shape[1]
    # A hash of the variables rules most rows out, and is quick to sort.
    mixed = ((rows >> 1) + 1).astype(uint64) * _MIXER
    hashes = ((mixed ^ mixed >> uint64(29)) * _MIXER).sum(axis=1)
    ordered, size = np.sort(hashes), 1 << length - 1
    common = ordered[size - 1 :][ordered[size - 1 :] == ordered[: len(ordered) - size + 1]]
    places = np.flatnonzero(np.isin(hashes, common)) if len(common) else np.zeros(0, np.intp)
    rows = np.sort(rows[places], axis=1)
    signs, parities = (rows & 1) @ (1 << np.arange(length)), ~(rows & 1).sum(axis=1) & 1
    keys = np.column_stack([rows & ~1, parities])
    order = np.lexsort([signs, *keys.T[::-1]])
    keys, signs = keys[order], signs[order]
    opens = np.ones(len(keys), np.bool_)
    opens[1:] = (keys[1:] != keys[:-1]).any(axis=1)
    groups = opens.cumsum() - 1
    is_distinct = opens | (signs != np.roll(signs, 1))
    is_whole = np.bincount(groups[is_distinct], minlength=int(opens.sum())) == size
    xors = keys[opens][is_whole]
    return xors[:, :-1].astype(int32), xors[:, -1], places[order][is_whole[groups]]


def xors_pay(clauses: Clauses) -> bool:
    """Whether they leave few variables free, or many are in nothing else. A multiplier's XORs do
    neither, and are searched better as clauses."""
    found = clauses.derived(recovered_xors)
    in_xors = np.bincount(found.literals >> 1, np.repeat(1 << found.lengths - 1, found.lengths))
    degrees = (clauses.degrees[::2] + clauses.degrees[1::2])[: len(in_xors)]
    alone = np.count_nonzero(in_xors >= degrees)
    is_tight = 0 < len(found.lengths) >= clauses.num_vars - MOST_FREE
    return is_tight or bool(alone >= _PART_ALONE * clauses.num_vars)


def without_spent(clauses: Clauses, is_spent: NDArray[np.bool_]) -> Clauses:
    lengths = clauses.lengths()
    literals = clauses.literals[np.repeat(~is_spent, lengths)]
    return Clauses(clauses.num_vars, running_starts(lengths[~is_spent]), literals)
