"""The GPU's compiler, in this process; searches call it in another, and only on a cold cache."""

import pytest

pytest.importorskip("numba_cuda")

from cpu.native.kernel import recipe_of
from emulator.cubin import read_cubin
from tests.support import UNSATISFIABLE, blueprint


@pytest.mark.parametrize("spec", ["probsat:layout=counters", "probsat:layout=bitsliced,gpu=thread"])
def test_a_cubin_holds_the_ptx_that_was_assembled(spec):
    from gpu.kernels import compiler

    recipe = recipe_of(blueprint(UNSATISFIABLE, spec, on_gpu=True).cls)
    cubin = read_cubin(compiler.build(recipe, (8, 6)))
    assert (cubin.architecture, ".entry walk(" in cubin.ptx) == ((8, 6), True)
    assert f"{cubin.registers} registers" in compiler.assemble(cubin.ptx, (8, 6))[1]
