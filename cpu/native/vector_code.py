"""`cpu.native.vectors` as LLVM vector code. Only `_look_up` names a processor."""

import functools
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_jitable, register_model

from flocksat.cpu.native import vectors
from flocksat.cpu.native.array_type import I32, I64, element_pointer, mark_field
from flocksat.cpu.native.scalar_code import WORD, call, gather, implements


class VectorType(types.Type):
    def __init__(self, lane: Any, lanes: int) -> None:
        self.ir_type = ir.VectorType(lane, lanes)
        super().__init__(f"v{lanes}{lane}")


@register_model(VectorType)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.ir_type)


BLOCK = VectorType(I64, vectors.BLOCK_WORDS)


class BlockOperator(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return BLOCK(*args) if all(arg == BLOCK for arg in args) else None


def _declare_operator(function: Any, instruction: str, operands: int = 2) -> None:
    infer_global(function)(type("Operator", (BlockOperator,), {}))
    lower_builtin(function, *[VectorType] * operands)(
        lambda context, builder, sig, args: getattr(builder, instruction)(*args)
    )


for _name, _instruction in ("and", "and_"), ("or", "or_"), ("xor", "xor"), ("add", "add"):
    _declare_operator(getattr(operator, f"__{_name}__"), _instruction)
    _declare_operator(getattr(operator, f"__i{_name}__"), _instruction)
_declare_operator(operator.invert, "not_", operands=1)


def constant(like: Any, value: int) -> Any:
    return ir.Constant(like.type, [value] * like.type.count)


def as_mask(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), I64)


def load(builder: Any, array: Any, pointer: Any, lanes: int) -> Any:
    kind = ir.VectorType(ir.IntType(array.element.bitwidth), lanes)
    loaded = builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1, typ=kind)
    return mark_field(builder, loaded, array)


@implements(vectors.block_words, WORD)
def _block_words(context: Any, builder: Any, kinds: Any) -> Any:
    return I64(vectors.BLOCK_WORDS)


@implements(vectors.zero_block, BLOCK)
def _zero_block(context: Any, builder: Any, kinds: Any) -> Any:
    return ir.Constant(BLOCK.ir_type, None)


@implements(vectors.load_block, BLOCK, None, WORD)
def _load_block(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    pointer = element_pointer(context, builder, kinds[0], array, index, vectors.BLOCK_WORDS)
    return load(builder, kinds[0], pointer, vectors.BLOCK_WORDS)


@implements(vectors.store_block, types.none, None, WORD, BLOCK)
def _store_block(context: Any, builder: Any, kinds: Any, array: Any, at: Any, block: Any) -> None:
    pointer = element_pointer(context, builder, kinds[0], array, at, vectors.BLOCK_WORDS)
    stored = builder.store(block, builder.bitcast(pointer, block.type.as_pointer()), align=8)
    mark_field(builder, stored, kinds[0])


@implements(vectors.word_popcounts, BLOCK, BLOCK)
def _word_popcounts(context: Any, builder: Any, kinds: Any, block: Any) -> Any:
    return call(builder, f"llvm.ctpop.{BLOCK}", block.type, block)


@implements(vectors.word_sum, WORD, BLOCK)
def _word_sum(context: Any, builder: Any, kinds: Any, block: Any) -> Any:
    return call(builder, f"llvm.vector.reduce.add.{BLOCK}", I64, block)


@implements(vectors.nonzero_words, WORD, BLOCK)
def _nonzero_words(context: Any, builder: Any, kinds: Any, block: Any) -> Any:
    return as_mask(builder, builder.icmp_unsigned("!=", block, constant(block, 0)))


def _truths(context: Any, builder: Any, kinds: Any, array: Any, start: Any, values: Any) -> Any:
    """Lanes whose lowest bits say which of the array's literals are true."""
    lanes = kinds[2].literal_value
    pointer = element_pointer(context, builder, kinds[0], array, start, lanes)
    literals = builder.zext(load(builder, kinds[0], pointer, lanes), ir.VectorType(I32, lanes))
    places = builder.lshr(literals, constant(literals, 6))
    words = gather(context, builder, kinds[3], values, places, I32)
    bits = builder.and_(builder.lshr(literals, constant(literals, 1)), constant(literals, 31))
    return builder.xor(builder.lshr(words, bits), literals)


@implements(vectors.false_literals, WORD, None, WORD, None, None)
def _false_literals(
    context: Any, builder: Any, kinds: Any, array: Any, start: Any, count: Any, values: Any
) -> Any:
    return _low_bits(builder, builder.not_(_truths(context, builder, kinds, array, start, values)))


@implements(vectors.false_pairs, WORD, None, WORD, None, None)
def _false_pairs(
    context: Any, builder: Any, kinds: Any, rows: Any, start: Any, width: Any, values: Any
) -> Any:
    sides = start, builder.add(start, width)
    truths = [_truths(context, builder, kinds, rows, side, values) for side in sides]
    return _low_bits(builder, builder.not_(builder.or_(*truths)))


def _look_up(builder: Any, array: Any, value: Any, places: Any) -> Any:
    """The halfwords of an array of LOOKUP_BITS bits at the places' low six bits."""
    halves = (builder.gep(builder.extract_value(value, 0), [I64(at)]) for at in (0, 16))
    low, high = (builder.bitcast(load(builder, array, half, 16), places.type) for half in halves)
    return call(builder, "llvm.x86.avx512.vpermi2var.hi.512", places.type, low, places, high)


def _low_bits(builder: Any, halfwords: Any) -> Any:
    ones = constant(halfwords, 1)
    return as_mask(builder, builder.icmp_unsigned("==", builder.and_(halfwords, ones), ones))


@implements(vectors.false_pairs_of_few, WORD, None, WORD, None)
def _false_pairs_of_few(
    context: Any, builder: Any, kinds: Any, rows: Any, start: Any, values: Any
) -> Any:
    pointer = element_pointer(context, builder, kinds[0], rows, start, vectors.LOOKUP_LANES)
    literals = load(builder, kinds[0], pointer, vectors.LOOKUP_LANES)
    words = _look_up(builder, kinds[2], values, builder.lshr(literals, constant(literals, 5)))
    bits = builder.and_(builder.lshr(literals, constant(literals, 1)), constant(literals, 15))
    false = _low_bits(builder, builder.not_(builder.xor(builder.lshr(words, bits), literals)))
    return builder.and_(false, builder.lshr(false, I64(16)))


@implements(vectors.all_set_by_permute, WORD, None, WORD, None, None)
def _all_set_by_permute(
    context: Any, builder: Any, kinds: Any, table: Any, start: Any, count: Any, bits: Any
) -> Any:
    found = []
    for vector in range(kinds[2].literal_value):
        at = builder.add(start, I64(vector * vectors.LOOKUP_LANES))
        pointer = element_pointer(context, builder, kinds[0], table, at, vectors.LOOKUP_LANES)
        entries = load(builder, kinds[0], pointer, vectors.LOOKUP_LANES)
        words = _look_up(builder, kinds[3], bits, entries)
        found.append(builder.lshr(words, builder.lshr(entries, constant(entries, 12))))
    return _low_bits(builder, functools.reduce(builder.and_, found))


register_jitable(vectors.all_set)
