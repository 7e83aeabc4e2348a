"""Compile a kernel class to a cubin with numba-cuda. Runs in the compile server, and needs
no device."""

import functools
import inspect
import itertools
import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

# It must run before numba-cuda's import.
import flocksat.gpu.kernels.code.numba_cuda_setup  # noqa: F401

# isort: split
import numba.cuda.dispatcher
from numba import types
from numba.cuda import compiler
from numba.cuda.core.compiler_lock import global_compiler_lock
from numba.cuda.cudadrv import nvvm
from numba.cuda.extending import overload

from flocksat.cpu.native import address_code, kernel_type, real_code, vectors  # noqa: F401
from flocksat.cpu.native.array_type import I32
from flocksat.cpu.native.kernel import HELPERS, from_recipe
from flocksat.cpu.native.methods import Code, Translator, link
from flocksat.cpu.native.scalar_code import WORD
from flocksat.cpu.survey.sweep import Sweep
from flocksat.gpu import toolkit
from flocksat.gpu.environment import INSTALL
from flocksat.gpu.kernels import entry
from flocksat.gpu.kernels.code import blocks, warp_type  # noqa: F401 (they register code)
from flocksat.gpu.kernels.code.call_sites import with_single_call_sites
from flocksat.gpu.kernels.code.lane_code import target
from flocksat.gpu.kernels.code.warp_array import WarpArray
from flocksat.gpu.kernels.warps.placement import common_fields
from flocksat.gpu.kernels.warps.walker import WarpWalker

# One PTX serves this architecture and every later one, so CI checks the PTX that devices get.
PTX_ARCHITECTURE = (7, 5)
# NVVM states its own release's version, which an older ptxas would refuse. This is CUDA 12.0's.
_PTX_VERSION = "8.0"
# As nvcc does, make addresses in shared memory 32 bits wide.
_POINTERS, _SHORT_POINTERS = "e-p:64:64:64-", "e-p:64:64:64-p3:32:32:32-"
_REGISTER_LIMIT = re.compile(r"\.maxnreg \d+")

target.compute_capability = PTX_ARCHITECTURE
# numba-cuda asks the current device for an architecture whenever it compiles a helper.
numba.cuda.dispatcher.get_current_device = lambda: target


@functools.cache
def _compile_as_written(function: Callable[..., Any]) -> None:
    def find(*args: Any) -> Any:
        return None if args and isinstance(args[0], WarpArray) else with_single_call_sites(function)

    find.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    overload(function, strict=False)(find)


for _, _function in inspect.getmembers(vectors, inspect.isfunction):
    if _function.__module__ == vectors.__name__:
        _compile_as_written(_function)


@functools.cache
def _translator(architecture: tuple[int, int]) -> Translator:
    """One for each architecture, so that no method's code is reused for another."""

    def translate(function: Any, argument_types: tuple[Any, ...]) -> Code:
        result = _compile(function, argument_types, None)
        # So that the PTX has no copy of it, once it has been inlined.
        result.library.get_function(result.fndesc.llvm_func_name).linkage = "linkonce_odr"
        return _code_of(result)

    return translate


@global_compiler_lock
def _compile(function: Any, argument_types: tuple[Any, ...], result_type: Any) -> Any:
    result = compiler.compile_cuda(
        with_single_call_sites(function),
        result_type,
        argument_types,
        forceinline=result_type is None,
        nvvm_options={"opt": 3},
        cc=target.compute_capability,
    )
    result.target_context.refresh()
    return result


def _code_of(result: Any) -> Code:
    """Callers come first, since the linker drops a function that nothing has called yet."""
    depths: dict[str, int] = {}

    def visit(library: Any, depth: int) -> None:
        text = str(library._module)
        depths[text] = max(depth, depths.get(text, 0))
        for called in library._linking_libraries:
            visit(called, depth + 1)

    visit(result.library, 0)
    own, *helpers = sorted(depths, key=lambda text: (depths[text], text))
    return Code(result.fndesc, own, tuple(helpers))


def translate_entry(recipe: dict[str, Any]) -> list[str]:
    """Modules of NVVM code, with the entry point marked as a kernel."""
    cls: Any = from_recipe(recipe)
    arguments = (WORD,) * entry.ARGUMENTS
    translate = _translator(target.compute_capability)
    kind = kernel_type.KernelType(cls, translate)
    if issubclass(cls, WarpWalker):
        kind = warp_type.WarpType(cls, translate)
        kernel = entry.by_warps(cls, warp_type.opener(kind), warp_type.save)
        arguments += (types.UniTuple(WORD, len(common_fields(cls))),)
    elif issubclass(cls, Sweep):
        kernel = entry.by_items(kernel_type.opener(kind))
        arguments = (WORD,) * kernel.__code__.co_argcount
    else:
        kernel = entry.by_threads(cls, kernel_type.opener(kind), kernel_type.save)
    for helper in HELPERS:
        _compile_as_written(helper)
    result = _compile(kernel, arguments, types.void)
    function = result.library.get_function(result.fndesc.llvm_func_name)
    compiler.kernel_fixup(function, False)
    if issubclass(cls, WarpWalker):
        limit = function, "maxnreg", I32(cls.most_registers)
        function.module.add_named_metadata("nvvm.annotations", limit)
    return link(kind, _code_of(result))


def ptx(modules: list[str], may_fuse: bool = True) -> str:
    """Our own kernels keep their products from being fused with sums. A user's rule does not."""
    modules = [module.replace(_POINTERS, _SHORT_POINTERS) for module in modules]
    architecture = "compute_{}{}".format(*target.compute_capability)
    options = {"arch": architecture, "opt": 3} | ({} if may_fuse else {"fma": False})
    text: str = nvvm.compile_ir(modules, **options).decode().strip("\0")
    (name,) = re.findall(r"\.entry\s+([\w$]+)", text)
    # Unrolled again by the assembler, a warp's short loops would spill at its register limit.
    text = _REGISTER_LIMIT.sub('\\g<0>\n.pragma "nounroll";', text)
    return re.sub(r"\.version \S+", f".version {_PTX_VERSION}", text).replace(name, entry.ENTRY)


def assemble(text: str, architecture: tuple[int, int], lean: int = 0) -> tuple[bytes, str]:
    """The cubin, and the assembler's report of registers and spills. It has no more than `lean`
    registers if this architecture needs no spill for that.

    nvJitLink would do without a process, but it makes relocatable code. Before sm_90, warp
    operations are then calls, which take 50 to 90 registers more.
    """
    # With line information a cubin holds its PTX, for profilers and for the emulator.
    options = "-v", "-lineinfo", "-arch=sm_{}{}".format(*architecture)
    texts = dict.fromkeys([_REGISTER_LIMIT.sub(f".maxnreg {lean}", text)] * bool(lean) + [text])
    # The second level gives code that is a little longer, and leaner.
    for attempt, level in itertools.product(texts, (5, 4)):
        cubin, report = _ptxas(attempt, *options, f"--register-usage-level={level}")
        if not re.search(r"[1-9]\d* bytes spill", report):
            break
    return cubin, report


def _ptxas(text: str, *options: str) -> tuple[bytes, str]:
    if not (ptxas := toolkit.ptxas()):
        raise RuntimeError(f"ptxas is not found; set CUDA_HOME to a CUDA toolkit, or run {INSTALL}")
    with tempfile.TemporaryDirectory() as folder:
        source, cubin = Path(folder, "walk.ptx"), Path(folder, "walk.cubin")
        source.write_text(text, "utf-8")
        command = [ptxas, *options, "-o", str(cubin), str(source)]
        done = subprocess.run(command, capture_output=True, check=False)
        report = done.stderr.decode(errors="replace")
        if done.returncode:
            raise RuntimeError(f"{ptxas} failed: {' '.join(report.split())[:500]}")
        return cubin.read_bytes(), report


def build(recipe: dict[str, Any], architecture: tuple[int, int]) -> bytes:
    target.compute_capability = min(architecture, PTX_ARCHITECTURE)
    cls = from_recipe(recipe)
    text = ptx(translate_entry(recipe), may_fuse=not hasattr(cls, "users_name"))
    return assemble(text, architecture, getattr(cls, "lean_registers", 0))[0]
