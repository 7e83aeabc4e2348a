"""Compile a kernel class to a cubin with numba-cuda. Runs in the compile worker, and needs
no device."""

import inspect
import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba.cuda.dispatcher
from cuda.core import Linker, LinkerOptions, ObjectCode
from llvmlite import ir
from numba import cuda, types
from numba.core import cgutils
from numba.cuda import compiler
from numba.cuda.core.compiler_lock import global_compiler_lock
from numba.cuda.extending import overload

from cpu.native import kernel_type, vectors
from cpu.native.array_type import I8, I64
from cpu.native.kernel import from_recipe
from cpu.native.scalar_code import WORD, implements
from gpu.kernels import entry, lanes

# One PTX serves this architecture and every later one, so CI checks the PTX that devices get.
PTX_ARCHITECTURE = (7, 5)
_WHOLE_WARP = 0xFFFFFFFF

_target = SimpleNamespace(compute_capability=PTX_ARCHITECTURE)
# numba-cuda asks the current device for an architecture whenever it compiles a helper.
numba.cuda.dispatcher.get_current_device = lambda: _target


def _compiles_as(function: Callable[..., Any], body: Callable[..., Any]) -> None:
    def find(*args: Any) -> Any:
        return body

    find.__signature__ = inspect.signature(body)  # type: ignore[attr-defined]
    overload(function, strict=False)(find)


def _warp_sum(value: int) -> int:
    total = types.int32(value)
    for step in range(5):
        total = types.int32(total + cuda.shfl_xor_sync(_WHOLE_WARP, total, 1 << step))
    return types.int64(total)


_BODIES: dict[Any, Any] = {
    lanes.thread_in_block: lambda: types.int64(cuda.threadIdx.x),
    lanes.thread_in_grid: lambda: types.int64(cuda.blockIdx.x) * cuda.blockDim.x + cuda.threadIdx.x,
    lanes.lane: lambda: types.int64(cuda.threadIdx.x) & 31,
    lanes.sync_warp: lambda: cuda.syncwarp(_WHOLE_WARP),
    lanes.ballot: lambda vote: types.int64(cuda.ballot_sync(_WHOLE_WARP, vote)) & _WHOLE_WARP,
    lanes.from_leader: lambda x: types.int64(cuda.shfl_sync(_WHOLE_WARP, types.int32(x), 0)),
    lanes.warp_sum: _warp_sum,
    entry.leave_standing: entry.leave_standing,
}
for _function, _body in _BODIES.items():
    _compiles_as(_function, _body)

for _, _function in inspect.getmembers(vectors, inspect.isfunction):
    if _function.__module__ == vectors.__name__:
        _compiles_as(_function, _function)


@implements(lanes.shared_memory, WORD)
def _shared_memory(context: Any, builder: Any, kinds: Any) -> Any:
    dynamic = cgutils.add_global_variable(builder.module, ir.ArrayType(I64, 0), "staging", 3)
    dynamic.linkage, dynamic.align = "external", 16
    return builder.ptrtoint(builder.addrspacecast(dynamic, I8.as_pointer()), I64)


@implements(lanes.clock, WORD)
def _clock(context: Any, builder: Any, kinds: Any) -> Any:
    return builder.asm(ir.FunctionType(I64, []), "mov.u64 $0, %clock64;", "=l", [], True)


@implements(lanes.read_word, WORD, WORD)
def _read_word(context: Any, builder: Any, kinds: Any, address: Any) -> Any:
    kind = ir.FunctionType(I64, [I64])
    return builder.asm(kind, "ld.volatile.u64 $0, [$1];", "=l,l,~{memory}", [address], True)


@implements(lanes.write_word, types.none, WORD, WORD)
def _write_word(context: Any, builder: Any, kinds: Any, address: Any, word: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [I64, I64])
    builder.asm(kind, "st.volatile.u64 [$0], $1;", "l,l,~{memory}", [address, word], True)


@global_compiler_lock
def _translate(function: Any, argument_types: tuple[Any, ...]) -> Any:
    result = compiler.compile_cuda(
        function,
        None,
        argument_types,
        forceinline=True,
        nvvm_options={"opt": 3},
        cc=_target.compute_capability,
    )
    result.target_context.refresh()
    return result


def translate_entry(recipe: dict[str, Any]) -> Any:
    """numba-cuda's library of NVVM code, with the entry point marked as a kernel."""
    cls = from_recipe(recipe)
    open_walker = kernel_type.opener(kernel_type.KernelType(cls, _translate))
    kernel = entry.entry_point(cls, open_walker, kernel_type.save)
    with global_compiler_lock:
        result = compiler.compile_cuda(
            kernel,
            types.void,
            (WORD,) * entry.ARGUMENTS,
            nvvm_options={"opt": 3},
            cc=_target.compute_capability,
        )
    compiler.kernel_fixup(result.library.get_function(result.fndesc.llvm_func_name), False)
    return result.library


def ptx(library: Any) -> str:
    text: str = library.get_asm_str(cc=_target.compute_capability)
    (name,) = re.findall(r"\.entry\s+([\w$]+)", text)
    return text.replace(name, entry.ENTRY)


def assemble(text: str, architecture: tuple[int, int]) -> tuple[bytes, str]:
    """The cubin, and the assembler's report of registers and spills."""
    # With line information a cubin holds its PTX, for profilers and for the emulator.
    options = LinkerOptions(
        arch="sm_{}{}".format(*architecture), ptxas_options=["-v"], lineinfo=True, no_cache=True
    )
    linker = Linker(ObjectCode.from_ptx(text.encode()), options=options)
    return bytes(linker.link("cubin").code), linker.get_info_log()


def build(recipe: dict[str, Any], architecture: tuple[int, int]) -> bytes:
    _target.compute_capability = min(architecture, PTX_ARCHITECTURE)
    return assemble(ptx(translate_entry(recipe)), architecture)[0]
