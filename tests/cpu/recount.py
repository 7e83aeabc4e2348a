"""Compare whatever state a walker keeps with a naive recount."""

from flocksat.cpu.assignment import unpack
from flocksat.cpu.native.kernel import fields
from tests import naive
from tests.support import signed_literal


def assert_consistent(walk, clauses):
    true, state = walk.true(), walk.state
    assert state["num_false"] == len(naive.false_clauses(clauses, true))
    assert state["low_false"] == len(naive.false_clauses(clauses, walk.true("low_values")))
    assert state["best_false"] <= state["low_false"] <= state["num_false"]
    checks = [check for field, check in CHECKS.items() if field in fields(type(walk.kernel))]
    if "slopes" in fields(type(walk.kernel)):
        checks = [row_sums]
    assert checks
    for check in checks:
        check(walk, clauses, true)


def variables(walk):
    return range(1, walk.kernel.num_vars + 1)


def false_list(walk, clauses, true):
    if "newer" in vars(walk.kernel):
        ring = [len(clauses)]
        for _ in range(walk.state["num_false"]):
            ring.append(walk.state.array("newer")[ring[-1]])
        assert sorted(ring[1:]) == naive.false_clauses(clauses, true)
        assert walk.state.array("older")[ring[1:]].tolist() == ring[:-1]
        return
    listed = walk.state.array("false_clauses")[: walk.state["num_false"]].tolist()
    assert sorted(listed) == naive.false_clauses(clauses, true)
    assert walk.state.array("false_place")[listed].tolist() == list(range(len(listed)))


def true_counts(walk, clauses, true):
    assert walk.state.array("true_count").tolist() == [naive.true_count(c, true) for c in clauses]


def cells(walk, clauses, true):
    for clause, cell in zip(clauses, walk.state.array("cells").tolist(), strict=True):
        xor = 0
        for literal in true.intersection(clause):
            xor ^= abs(literal) - 1
        count, named = divmod(cell, 1 << walk.kernel.variable_bits)
        if "count_planes" in vars(walk.kernel) and naive.true_count(clause, true) > 1:
            assert count > 1
        else:
            assert (count, named) == (naive.true_count(clause, true), xor)


def count_planes(walk, clauses, true):
    words = walk.state.array("count_planes").reshape(-1, walk.kernel.row_words)
    bits = [unpack(row, len(clauses)) * (1 << plane) for plane, row in enumerate(words)]
    assert sum(bits).tolist() == [naive.true_count(clause, true) for clause in clauses]


def naive_breaks(walk, clauses, true):
    counts = [0] * walk.kernel.num_vars
    weights = [max(5 - len(clause), 1) if walk.kernel.by_length else 1 for clause in clauses]
    if "clause_weights" in vars(walk.kernel):
        weights = walk.state.array("clause_weights").tolist()
    for clause, weight in zip(clauses, weights, strict=True):
        if len(critical := true.intersection(clause)) == 1:
            counts[abs(critical.pop()) - 1] += weight
    return counts


def breaks(walk, clauses, true):
    assert walk.state.array("breaks").tolist() == naive_breaks(walk, clauses, true)


def sums(walk, clauses, true):
    n = walk.kernel.num_vars
    expected = [sum(n + abs(x) - 1 for x in true.intersection(clause)) for clause in clauses]
    assert walk.state.array("sums").tolist() == expected
    assert walk.state.array("tallies")[n : 2 * n].tolist() == naive_breaks(walk, clauses, true)


def planes(walk, clauses, true):
    def rows(name):
        words = walk.state.array(name).reshape(-1, walk.kernel.row_words)
        return [int.from_bytes(row.tobytes(), "little") for row in words]

    def row_where(condition):
        return sum(bool(condition(naive.true_count(c, true))) << i for i, c in enumerate(clauses))

    for plane, row in enumerate(rows("planes")):
        assert row == row_where(lambda count, plane=plane: count >> plane & 1)
    for level, row in enumerate(rows("level_rows"), walk.kernel.lowest_level):
        assert row % (1 << len(clauses)) == row_where(lambda count, level=level: count == level)


def inline_list(walk, clauses, true):
    entries = walk.state.array("listed").reshape(-1, 3)[: walk.state["num_listed"]]
    padding = {walk.kernel.num_vars + 1}
    listed = {frozenset(map(signed_literal, entry)) - padding for entry in entries}
    false = {frozenset(clauses[index]) for index in naive.false_clauses(clauses, true)}
    assert false <= listed <= set(map(frozenset, clauses))


def literal_flags(walk, clauses, true):
    expected = [literal not in true for v in variables(walk) for literal in (v, -v)]
    assert walk.state.array("is_false").tolist() == [*expected, True, False]


def false_bits(walk, clauses, true):
    bits = int.from_bytes(walk.state.array("false_bits").tobytes(), "little")
    assert bits == sum(1 << (2 * abs(x) - 2 + (x > 0)) for x in true) + (1 << 2 * len(true))


def scores(walk, clauses, true):
    weights = walk.state.array("weights").tolist() or [1] * len(clauses)
    expected, makes = [0] * walk.kernel.num_vars, [0] * walk.kernel.num_vars
    for clause, weight in zip(clauses, weights, strict=True):
        count = naive.true_count(clause, true)
        for literal in clause:
            makes[abs(literal) - 1] += count == 0
            expected[abs(literal) - 1] += weight * ((count == 0) - (count == 1 and literal in true))
    assert walk.state.array("scores").tolist() == expected
    assert expected[0] == naive.score(clauses, true, 1, weights)
    if walk.state.array("makes").size:
        assert walk.state.array("makes").tolist() == makes


def heavy_list(walk, clauses, true):
    listed = walk.state.array("heavy")[: walk.state["num_heavy"]].tolist()
    assert sorted(listed) == [c for c, w in enumerate(walk.state.array("weights")) if w > 1]


def rank_bounds(walk, clauses, true):
    names = "rank_bounds", "second_bounds", "ranks", "weights"
    bounds, seconds, kept, weights = (walk.state.array(name).tolist() for name in names)
    ranks = [
        weights[number] << 32 | number if naive.true_count(clause, true) else -1
        for number, clause in enumerate(clauses)
    ]
    assert kept == ([] if walk.kernel.large else ranks)
    for number, clause in enumerate(clauses):
        for literal in (2 * abs(x) - 2 + (x < 0) for x in clause):
            assert bounds[literal] >= max(seconds[literal], ranks[number])
            assert bounds[literal] % (1 << 32) == number or seconds[literal] >= ranks[number]


def promising_list(walk, clauses, true):
    listed = walk.state.array("promising")[
        walk.state["num_shelved"] : walk.state["num_promising"]
    ].tolist()
    assert len(set(listed)) == len(listed)


def buckets(walk, clauses, true):
    order, scores = walk.state.array("order"), walk.state.array("scores")
    assert walk.state.array("order_place")[order].tolist() == list(range(len(order)))
    assert scores[order].tolist() == sorted(scores)
    for bucket, start in enumerate(walk.state.array("bucket_starts")):
        assert start == sum(scores < bucket - walk.kernel.zero_bucket)


def tournament(walk, clauses, true):
    keys = list(zip(walk.state.array("scores"), -walk.state.array("last_flip"), strict=True))
    winners = walk.state.array("winners")
    assert keys[winners[1]] == max(keys)
    for node in range(1, len(keys)):
        assert keys[winners[node]] == max(keys[winners[2 * node]], keys[winners[2 * node + 1]])


def variables_in_false_clauses(walk, clauses, true):
    if walk.kernel.keeps_make:
        listed = walk.state.array("in_false")[: walk.state["num_in_false"]] + 1
        false = naive.false_clauses(clauses, true)
        assert sorted(listed) == sorted({abs(x) for index in false for x in clauses[index]})


def shortlist(walk, clauses, true):
    listed = walk.state.array("promising")[: walk.state["num_promising"]].tolist()
    marks, scores = walk.state.array("marks"), walk.state.array("scores")
    assert sorted(listed) == [v for v, mark in enumerate(marks) if mark & 1]
    if "neighbour_masks" in vars(walk.kernel):
        barred = walk.state.array("barred")[: walk.state["num_barred"]].tolist()
        is_barred, is_eligible = (
            unpack(walk.state.array(f"{name}_bits"), len(marks)) for name in ("barred", "eligible")
        )
        assert sorted(barred) == is_barred.nonzero()[0].tolist()
        assert all(v in (listed if is_eligible[v] else barred) for v in (scores > 0).nonzero()[0])
    elif "by_age" not in vars(walk.kernel) and "divisor" not in vars(walk.kernel):
        least = vars(walk.kernel).get("least_gain", 0)
        assert {v for v, score in enumerate(scores) if score > least} <= set(listed)


def subscores(walk, clauses, true):
    expected = [0] * walk.kernel.num_vars
    for clause in clauses:
        count = naive.true_count(clause, true)
        for x in clause:
            expected[abs(x) - 1] += -(count == 2) if x in true else count == 1
    assert walk.state.array("subscores").tolist() == expected


def total_weight(walk, clauses, true):
    assert walk.state["total_weight"] == sum(walk.state.array("weights").tolist())


def row_sums(walk, clauses, true):
    lacks = [1 - sum(literal in true for literal in clause) for clause in clauses]
    assert walk.state.array("lacks").tolist() == lacks


CHECKS = {
    "marks": shortlist,
    "subscores": subscores,
    "total_weight": total_weight,
    "order": buckets,
    "winners": tournament,
    "in_false": variables_in_false_clauses,
    "false_clauses": false_list,
    "true_count": true_counts,
    "cells": cells,
    "count_planes": count_planes,
    "false_bits": false_bits,
    "breaks": breaks,
    "sums": sums,
    "planes": planes,
    "listed": inline_list,
    "is_false": literal_flags,
    "scores": scores,
    "heavy": heavy_list,
    "rank_bounds": rank_bounds,
    "promising": promising_list,
}
