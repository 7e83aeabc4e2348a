"""Whatever Python's compiler does, each call and store of a GPU's source stays in one place."""

import collections
import dis
import itertools
import types

import pytest

from flocksat.gpu.kernels.code import call_sites
from flocksat.gpu.kernels.code.call_sites import with_single_call_sites
from flocksat.gpu.kernels.lanes import ballot, warp_max


def in_a_return(meet, box, a, b):
    return meet(a if a > b else b)


def after_a_branch(meet, box, a, b):
    if a > b:
        box.low = b
    else:
        box.high = b
    meet()


def in_a_store(meet, box, a, b):
    box.most = a if a > b else b


def in_a_loops_test(meet, box, a, b):
    while meet(a) < 3:
        a += 1
        if a == b:
            continue
        box.last = a
        if a > b + 1:
            return


def closure(offset):
    def with_a_free_variable(meet, box, a, b=2):
        return meet(a or b), offset

    return with_a_free_variable


SHAPES = in_a_return, after_a_branch, in_a_store, in_a_loops_test, closure(7)


def most_copies(function):
    kinds = "CALL", "STORE_ATTR"
    places = [each.positions for each in dis.get_instructions(function) if each.opname in kinds]
    return max(collections.Counter(places).values())


@pytest.mark.parametrize("function", SHAPES, ids=lambda function: function.__name__)
def test_a_function_does_the_same_with_one_copy_of_each_call(function):
    def effects(run, a, b):
        calls, box = [], types.SimpleNamespace()
        return run(lambda *given: calls.append(given) or sum(given), box, a, b), calls, box

    reshaped = with_single_call_sites(function)
    assert most_copies(reshaped) == 1
    for a, b in itertools.product(range(4), repeat=2):
        assert effects(reshaped, a, b) == effects(function, a, b)


def test_a_copy_that_remains_is_refused(monkeypatch):
    assert most_copies(in_a_loops_test) == 2
    monkeypatch.delattr(call_sites._Reshaper, "visit_While")
    with pytest.raises(TypeError, match=r"in_a_loops_test, line \d+: Python has copied a call"):
        with_single_call_sites.__wrapped__(in_a_loops_test)


def in_an_arm(a):
    return warp_max(a) if a else 0


def after_an_or(a):
    return a > 1 or ballot(a)


def in_a_chain(a):
    return 0 < a < warp_max(a)


@pytest.mark.parametrize("function", [in_an_arm, after_an_or, in_a_chain])
def test_a_warp_operation_that_an_expression_may_skip_is_refused(function):
    with pytest.raises(TypeError, match="some lanes may skip"):
        with_single_call_sites(function)
