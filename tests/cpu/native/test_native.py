"""The toolchain: word operations, bounds checks and the cache."""

import os
import random
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from flocksat.cpu.native import cache, words
from flocksat.cpu.native.blueprint import Blueprint
from flocksat.cpu.native.kernel import Fixed, Kernel, Shared, compose
from flocksat.cpu.native.loader import run_once
from tests.support import ROOT


class Words(Kernel):
    a: Fixed
    b: Fixed
    out: Shared[np.int64]

    def run(self):
        self.out[0] = words.wrapping_add(self.a, self.b)
        self.out[1] = words.wrapping_multiply(self.a, self.b)
        self.out[2] = words.multiply_high(self.a, self.b)
        self.out[3] = words.shift_down(self.a, self.b & 63)
        self.out[4] = words.single_bit(self.b & 63)
        self.out[5] = words.popcount(self.a)
        self.out[6] = words.lowest_bit(self.a)
        self.out[7] = words.without_lowest_bit(self.a)
        self.out[8] = words.choose(self.a < self.b, self.a, self.b)
        self.out[9] = words.highest_bit(max(self.a, 1))


def test_word_instructions_match_their_definitions():
    rng = random.Random(0)
    numbers = [1, -1, 63, -(1 << 63), (1 << 63) - 1]
    numbers += [words.signed(rng.getrandbits(64)) for _ in range(6)]
    for a in numbers:
        for b in numbers:
            results = []
            for run in run_once, Words.run:
                kernel = Words()
                kernel.a, kernel.b, kernel.out = a, b, np.zeros(10, np.int64)
                run(kernel)
                results.append(kernel.out.tolist())
            assert results[0] == results[1]


def test_bounds_checking_catches_an_overrun():
    program = (
        "from tests.cpu.native.test_native import *\n"
        "kernel = Words(); kernel.a = 1; kernel.out = np.zeros(8, np.int64); run_once(kernel)"
    )
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert "left an array's bounds" in done.stderr


class Expectant(Kernel):
    given: Fixed

    def run(self):
        words.expect(self.given == 1)


@pytest.mark.parametrize(("checked", "given", "fails"), [(1, 1, 0), (1, 2, 1), (0, 2, 0)])
def test_invariants_are_asserted_along_with_bounds(checked, given, fails):
    program = (
        "from tests.cpu.native.test_native import *\n"
        f"kernel = Expectant(); kernel.given = {given}; run_once(kernel)"
    )
    environment = os.environ | {"NUMBA_BOUNDSCHECK": str(checked)}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert (done.returncode, "broke an invariant" in done.stderr) == (fails, fails)


def test_an_array_of_the_wrong_type_never_reaches_a_kernel():
    kernel = Words()
    kernel.out = np.zeros(9, np.int32)
    with pytest.raises(TypeError, match="contiguous int64"):
        Blueprint(kernel).words(id)


def test_a_misspelt_constant_is_refused():
    with pytest.raises(TypeError, match="no part has"):
        compose(Words, widht=3)


def test_an_edit_of_any_kernel_moves_the_cache():
    declares_fields = re.compile(r"^    \w+: (Fixed|Shared\[|Own\[)", re.MULTILINE)
    floors = (ROOT / floor for floor in ("cpu", "gpu", "portfolio", "flocksat"))
    sources = (path for floor in floors for path in floor.rglob("*.py"))
    kernels = {path for path in sources if declares_fields.search(path.read_text())}
    assert len(kernels) > 50
    assert kernels - {Path(each).resolve() for each in cache.kernel_sources()} == set()


def test_an_edit_of_a_part_from_another_file_changes_its_kernel(tmp_path):
    source = """import numpy as np
from flocksat.cpu.native.kernel import Kernel
from flocksat.cpu.native.loader import run_once
class Part(Kernel):
    number: int
    def run(self):
        self.number = {}
"""
    program = "from own_part import *; part = Part(); run_once(part); print(part.number)"
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}
    for number in "7", "1234":
        (tmp_path / "own_part.py").write_text(source.format(number))
        said = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
        assert said.strip() == number


def test_a_damaged_cache_file_is_a_miss(tmp_path):
    path = tmp_path / "kernel.bin"
    cache.write(path, b"machine code")
    assert cache.read(path) == b"machine code"
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.read(path) is None
