"""The instruction behind each function of `cpu.native.addresses`, on CPUs and GPUs."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from flocksat.cpu.native import addresses
from flocksat.cpu.native.array_type import I32, I64, on_gpu
from flocksat.cpu.native.scalar_code import WORD, implements


@implements(addresses.read_word, WORD, WORD)
def _read_word(context: Any, builder: Any, kinds: Any, address: Any) -> Any:
    if not on_gpu(builder):
        return builder.load(builder.inttoptr(address, I64.as_pointer()))
    text = "ld.global.u64 $0, [$1];"
    return builder.asm(ir.FunctionType(I64, [I64]), text, "=l,l,~{memory}", [address], True)


@implements(addresses.write_word, types.none, WORD, WORD)
def _write_word(context: Any, builder: Any, kinds: Any, address: Any, word: Any) -> None:
    if on_gpu(builder):
        kind = ir.FunctionType(ir.VoidType(), [I64, I64])
        builder.asm(kind, "st.global.u64 [$0], $1;", "l,l,~{memory}", [address, word], True)
    else:
        builder.store(word, builder.inttoptr(address, I64.as_pointer()))


@implements(addresses.count_up, WORD, WORD)
def _count_up(context: Any, builder: Any, kinds: Any, address: Any) -> Any:
    if on_gpu(builder):
        text = "atom.global.add.u64 $0, [$1], 1;"
        return builder.asm(ir.FunctionType(I64, [I64]), text, "=l,l,~{memory}", [address], True)
    pointer = builder.inttoptr(address, I64.as_pointer())
    before = builder.load(pointer)
    builder.store(builder.add(before, I64(1)), pointer)
    return before


@implements(addresses.call_kernel, WORD, WORD, WORD, WORD)
def _call_kernel(context: Any, builder: Any, kinds: Any, entry: Any, *arguments: Any) -> Any:
    ignored = builder.ptrtoint(cgutils.alloca_once(builder, I64, size=2), I64)
    function = builder.inttoptr(entry, ir.FunctionType(I32, [I64] * 4).as_pointer())
    return builder.sext(builder.call(function, [ignored, ignored, *arguments]), I64)
