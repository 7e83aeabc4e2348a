"""Kernels share a method's compiled code only where it means the same."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np
import pytest

from flocksat.cpu.native.kernel import Fixed, Kernel, Shared, compose, recipe_of
from flocksat.cpu.native.loader import run_once
from tests.support import UNSATISFIABLE, blueprint


class Sum(Kernel):
    factor = 2
    out: Shared[np.float64]

    def run(self):
        self.out[0] = self.factor * self.term + self.extra() + self.items[1]

    def extra(self):
        return 1


class Usual(Kernel):
    term: int
    items: Shared[np.int32]


class FixedTerm(Kernel):
    term: Fixed
    items: Shared[np.int32]


class RealTerm(Kernel):
    term: float
    items: Shared[np.int32]


class ShortItems(Kernel):
    term: int
    items: Shared[np.uint8]


class MovesTheSlots(Usual):
    a_number: Fixed
    a_variable: int


class OtherExtra(Sum):
    def extra(self):
        return 100


class RealExtra(Sum):
    def extra(self):
        return 0.5


def test_a_method_follows_each_difference_between_kernels():
    for cls in (
        compose(Sum, Usual),
        compose(Sum, Usual, factor=3),
        compose(Sum, FixedTerm),
        compose(Sum, RealTerm),
        compose(Sum, ShortItems),
        compose(Sum, MovesTheSlots),
        compose(OtherExtra, Usual),
        compose(RealExtra, Usual),
    ):
        results = []
        for run in run_once, cls.run:
            kernel, kind = cls(), np.uint8 if issubclass(cls, ShortItems) else np.int32
            kernel.term, kernel.items, kernel.out = 7, np.arange(10, 18, dtype=kind), np.zeros(1)
            run(kernel)
            results.append(kernel.out[0])
        assert results[0] == results[1], cls


def compile_after(*specs):
    """The last one's machine code, and how many functions had to be translated for it."""
    from flocksat.cpu.native import compiler

    with mock.patch.object(compiler, "_translate", wraps=compiler._translate) as translate:
        for spec in specs:
            translate.reset_mock()
            code = compiler.build(recipe_of(blueprint(UNSATISFIABLE, spec).cls))
        return code, translate.call_count


@pytest.mark.matrix
def test_reused_methods_give_the_same_code_with_less_work():
    walksat, probsat = (f"{name}:layout=counters,cache=xor" for name in ("walksat", "probsat"))
    # One process cannot hold the compilers of both the CPU and the GPU.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        afresh, all_functions = pool.submit(compile_after, probsat).result()
        reusing, new_functions = pool.submit(compile_after, walksat, probsat).result()
    assert reusing == afresh
    assert new_functions < all_functions / 3
