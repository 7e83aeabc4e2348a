"""The GPU's compiler, in this process; searches call it in another, and only on a cold cache."""

import pytest

pytest.importorskip("numba_cuda")

from emulator.cubin import read_cubin
from emulator.device import EmulatedGpu
from emulator.direct import DirectDevice
from emulator.ptx import decode
from flocksat.cpu.native.kernel import compose, parts_of, recipe_of
from flocksat.cpu.survey.sweep import Sweep
from flocksat.doctor.catalogue import gpu_kernels
from flocksat.gpu import toolkit
from flocksat.gpu.kernels.choice import warp_classes
from flocksat.gpu.kernels.lanes import alone
from flocksat.gpu.kernels.warps.counters import WarpNibbles
from flocksat.gpu.kernels.warps.inline import WarpInline
from tests.gpu.comparison import assert_retraces
from tests.support import UNSATISFIABLE, blueprint, random_clauses

pytestmark = pytest.mark.matrix


@pytest.mark.parametrize(
    "label",
    [
        "probsat:layout=inline",
        "probsat:layout=counters, with less in shared memory",
        "probsat:layout=bitsliced,cb2=0.2,cb3=0.1,cm=1,select=pbfs",
        "probsat:layout=counters,length_weight=5,cb2=0.2,select=ubfs",
        "probsat:layout=bitsliced,gpu=thread",
        "transfer",
        "flock",
    ],
)
def test_a_cubin_holds_the_ptx_that_was_assembled(label):
    from flocksat.gpu.kernels import compiler

    cubin = read_cubin(compiler.build(recipe_of(gpu_kernels()[label].cls), (8, 6)))
    assert (cubin.architecture, ".entry walk(" in cubin.ptx) == ((8, 6), True)


@pytest.mark.parametrize("architecture", [(7, 5), (8, 0), (9, 0), (10, 0)], ids=str)
@pytest.mark.parametrize(("limit", "spills"), [(64, False), (24, True)])
def test_a_cubin_says_what_the_assembler_reports(architecture, limit, spills):
    from flocksat.gpu.kernels import compiler

    ptx = DirectDevice(EmulatedGpu()).cubin(gpu_kernels()["probsat:layout=inline"].cls).ptx
    code, report = compiler.assemble(ptx.replace(".maxnreg 64", f".maxnreg {limit}"), architecture)
    cubin = read_cubin(code)
    assert f" {cubin.registers} registers" in report
    assert f" {cubin.frame_bytes} bytes stack frame" in report
    assert bool(cubin.frame_bytes) == (" 0 bytes spill stores" not in report) == spills


def test_a_sweep_has_an_entry_of_its_own():
    from flocksat.gpu.kernels import compiler

    assert ".entry walk(" in read_cubin(compiler.build(recipe_of(Sweep), (8, 6))).ptx


def test_the_code_for_a_p100_takes_the_same_walk(monkeypatch):
    from flocksat.gpu.kernels import compiler

    cls, device = blueprint(UNSATISFIABLE, "sparrow", on_gpu=True).cls, DirectDevice(EmulatedGpu(1))
    assert "match" in read_cubin(compiler.build(recipe_of(cls), (8, 0))).ptx
    # CUDA 13 cannot compile for it, so only the translation is a P100's.
    with monkeypatch.context() as pascal:
        pascal.setattr(compiler.target, "compute_capability", (6, 0))
        modules = compiler.translate_entry(recipe_of(cls))
    ptx = compiler.ptx(modules)
    assert "match" not in ptx
    assert "relaxed" not in ptx
    device.programs[cls] = decode(ptx)
    assert_retraces(device, random_clauses(1, 30, 300), "sparrow", 1, 200, cls)


def test_states_are_compared_through_nibbles_and_two_lists():
    device, clauses = DirectDevice(EmulatedGpu(1)), random_clauses(1, 30, 300)
    kernels = warp_classes(blueprint(clauses, "probsat:layout=counters,cache=none").cls, 3)
    nibbles = next(cls for cls in kernels if issubclass(cls, WarpNibbles))
    assert_retraces(device, clauses, "probsat:layout=counters", 1, 50, nibbles)
    nuwls = gpu_kernels()["maxsat nuwls"].cls
    assert_retraces(device, clauses, "maxsat nuwls", 1, 50, nuwls)


def test_a_kernel_that_spills_is_assembled_again_more_frugally(monkeypatch):
    from flocksat.gpu.kernels import compiler

    cls = blueprint(UNSATISFIABLE, "probsat", on_gpu=True).cls
    ptx, ptxas, calls = DirectDevice(EmulatedGpu()).cubin(cls).ptx, compiler._ptxas, []
    monkeypatch.setattr(compiler, "_ptxas", lambda *given: calls.append(given) or ptxas(*given))
    compiler.assemble(ptx.replace(".maxnreg 64", ".maxnreg 24"), (8, 0))
    assert ["--register-usage-level=4" in given for given in calls] == [False, True]


@pytest.mark.parametrize(("lean", "is_kept"), [(64, True), (24, False)])
def test_the_lean_limit_is_kept_unless_it_spills(lean, is_kept):
    from flocksat.gpu.kernels import compiler

    ptx = DirectDevice(EmulatedGpu()).cubin(gpu_kernels()["sparrow"].cls).ptx
    cubin, report = compiler.assemble(ptx.replace(".maxnreg 64", ".maxnreg 96"), (9, 0), lean)
    assert (read_cubin(cubin).registers <= lean, " 0 bytes spill stores" in report) == (
        is_kept,
        True,
    )


def test_any_ptxas_takes_the_ptx_and_the_stop_flag_passes_every_cache():
    ptx = DirectDevice(EmulatedGpu()).cubin(gpu_kernels()["probsat:layout=inline"].cls).ptx
    for text in ".version 8.0", "ld.relaxed.gpu.global.u64", "st.relaxed.gpu.global.u64":
        assert text in ptx


@pytest.mark.parametrize("tool", ["nvvm", "ptxas"])
def test_another_release_of_either_compiler_has_other_cubins(monkeypatch, tool):
    before = toolkit.fingerprint()
    monkeypatch.setattr(toolkit, tool, lambda: __file__)
    assert toolkit.fingerprint() != before


def test_a_missing_assembler_is_named(monkeypatch):
    from flocksat.gpu.kernels import compiler

    monkeypatch.setattr(toolkit, "ptxas", lambda: None)
    with pytest.raises(RuntimeError, match="ptxas is not found; set CUDA_HOME"):
        compiler.assemble("", (9, 0))


class SetsAVariableAlone(WarpInline):
    def give_up(self):
        alone(self).cramped = 1


class StoresToANumber(WarpInline):
    def give_up(self):
        self.cramped[0] = self.cramped[1]


class StoresToATuple(WarpInline):
    def give_up(self):
        (1, 2)[self.cramped] = 1


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        (SetsAVariableAlone, "cramped cannot be set here"),
        (StoresToANumber, "getitem"),
        (StoresToATuple, "setitem"),
    ],
)
def test_a_mistake_in_a_warp_class_does_not_compile(mistake, complaint):
    from flocksat.gpu.kernels import compiler

    recipe = recipe_of(gpu_kernels()["probsat:layout=inline"].cls)
    cls = compose(mistake, *parts_of(recipe), **recipe["constants"])
    with pytest.raises(Exception, match=complaint):
        compiler.translate_entry(recipe_of(cls))


def test_narrow_integers_widen_as_in_c():
    from numba import types

    from flocksat.gpu.kernels.code.narrow import NARROW, _common_type

    others = types.literal(7), types.boolean, types.literal(1 << 31), types.int64, types.float64
    expected = [NARROW, NARROW, types.int64, types.int64, types.float64]
    assert [_common_type((NARROW, other)) for other in others] == expected


def test_the_assemblers_complaint_is_passed_on():
    from flocksat.gpu.kernels import compiler

    with pytest.raises(RuntimeError, match=r"ptxas failed: .*version"):
        compiler.assemble("nonsense", (8, 0))
