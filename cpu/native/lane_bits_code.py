"""`cpu.native.lane_bits` as LLVM vector code. Only `_of_three` names a processor."""

from typing import Any

from llvmlite import ir
from numba import types

from flocksat.cpu.native import lane_bits
from flocksat.cpu.native.array_type import I32, I64, element_pointer, mark_field
from flocksat.cpu.native.lane_bits import ROW_WORDS
from flocksat.cpu.native.loader import processor
from flocksat.cpu.native.scalar_code import WORD, call, implements
from flocksat.cpu.native.vector_code import BLOCK

_WORDS = ir.VectorType(I32, ROW_WORDS)


def _row(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    pointer = element_pointer(context, builder, kind, array, index, ROW_WORDS)
    return builder.bitcast(pointer, BLOCK.ir_type.as_pointer())


@implements(lane_bits.load_bits, BLOCK, None, WORD)
def _load_bits(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    row = _row(context, builder, kinds[0], array, index)
    return mark_field(builder, builder.load(row, align=4, typ=BLOCK.ir_type), kinds[0])


@implements(lane_bits.store_bits, types.none, None, WORD, BLOCK)
def _store_bits(context: Any, builder: Any, kinds: Any, array: Any, index: Any, bits: Any) -> None:
    row = _row(context, builder, kinds[0], array, index)
    mark_field(builder, builder.store(bits, row, align=4), kinds[0])


@implements(lane_bits.repeated, BLOCK, WORD)
def _repeated(context: Any, builder: Any, kinds: Any, word: Any) -> Any:
    nothing = ir.Constant(_WORDS, None)
    first = builder.insert_element(nothing, builder.trunc(word, I32), I32(0))
    return builder.bitcast(builder.shuffle_vector(first, nothing, nothing), BLOCK.ir_type)


def _of_three(function: Any, portable: Any) -> None:
    """AVX-512 has one instruction for any such function, which LLVM would take apart."""
    truth_table = function(0xF0, 0xCC, 0xAA) & 0xFF

    @implements(function, BLOCK, BLOCK, BLOCK, BLOCK)
    def emit(context: Any, builder: Any, kinds: Any, *bits: Any) -> Any:
        if "+avx512f" not in processor()[1].split(","):
            return portable(builder, *bits)
        words = (builder.bitcast(each, _WORDS) for each in bits)
        result = call(builder, "llvm.x86.avx512.pternlog.d.512", _WORDS, *words, I32(truth_table))
        return builder.bitcast(result, BLOCK.ir_type)


_of_three(lane_bits.select_bits, lambda to, m, a, b: to.xor(to.and_(to.xor(a, b), m), b))
_of_three(lane_bits.majority, lambda to, a, b, c: to.or_(to.and_(a, b), to.and_(to.xor(a, b), c)))


@implements(lane_bits.any_bit, types.boolean, BLOCK)
def _any_bit(context: Any, builder: Any, kinds: Any, bits: Any) -> Any:
    merged = call(builder, f"llvm.vector.reduce.or.{BLOCK}", I64, bits)
    return builder.icmp_unsigned("!=", merged, I64(0))


@implements(lane_bits.partial_counts, BLOCK, BLOCK)
def _partial_counts(context: Any, builder: Any, kinds: Any, bits: Any) -> Any:
    return call(builder, f"llvm.ctpop.{BLOCK}", bits.type, bits)


@implements(lane_bits.whole_count, WORD, BLOCK)
def _whole_count(context: Any, builder: Any, kinds: Any, counts: Any) -> Any:
    return call(builder, f"llvm.vector.reduce.add.{BLOCK}", I64, counts)
