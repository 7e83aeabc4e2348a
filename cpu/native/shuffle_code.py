"""`cpu.native.shuffles` in AVX2 instructions."""

import functools
from typing import Any

from llvmlite import ir

from flocksat.cpu.native import shuffles
from flocksat.cpu.native.array_type import I8, I32, I64, element_pointer
from flocksat.cpu.native.scalar_code import WORD, call, implements
from flocksat.cpu.native.vector_code import as_mask, constant, load

_BYTES = ir.VectorType(I8, shuffles.LANES)
_HALFWORDS = ir.VectorType(ir.IntType(16), shuffles.LANES // 2)
_WORDS_A_PART = 4


def _part(builder: Any, array: Any, values: Any, number: int) -> Any:
    """In both halves of a register, since a shuffle stays within each half."""
    pointer = builder.gep(builder.extract_value(values, 0), [I64(_WORDS_A_PART * number)])
    words = load(builder, array, pointer, _WORDS_A_PART)
    twice = ir.Constant(ir.VectorType(I32, 2 * _WORDS_A_PART), [*range(_WORDS_A_PART)] * 2)
    return builder.bitcast(builder.shuffle_vector(words, words, twice), _BYTES)


def _at_top(builder: Any, selectors: Any, bit: int) -> Any:
    """Bytes whose top bit is the selectors' `bit`. There is no shift of single bytes."""
    halfwords = builder.bitcast(selectors, _HALFWORDS)
    return builder.bitcast(builder.shl(halfwords, constant(halfwords, 7 - bit)), _BYTES)


def _is_negative(builder: Any, vector: Any) -> Any:
    return builder.icmp_signed("<", vector, constant(vector, 0))


def _selected_bytes(builder: Any, parts: list[Any], selectors: Any) -> Any:
    # A shuffle gives 0 where a selector's top bit is set, so two can be laid over each other.
    sides = selectors, builder.xor(selectors, constant(selectors, -128))
    found = [
        call(builder, "llvm.x86.avx2.pshuf.b", _BYTES, part, sides[number & 1])
        for number, part in enumerate(parts)
    ]
    found = list(map(builder.or_, found[::2], found[1::2])) or found
    bit = 6
    while len(found) > 1:
        is_odd = _is_negative(builder, _at_top(builder, selectors, bit))
        found = list(map(functools.partial(builder.select, is_odd), found[1::2], found[::2]))
        bit -= 1
    return found[0]


@implements(shuffles.false_lanes, WORD, None, WORD, None, None, None)
def _false_lanes(
    context: Any, builder: Any, kinds: Any, codes: Any, start: Any, _: Any, values: Any, __: Any
) -> Any:
    def vector(number: int) -> Any:
        at = builder.add(start, I64(number * shuffles.LANES))
        pointer = element_pointer(context, builder, kinds[0], codes, at, shuffles.LANES)
        return load(builder, kinds[0], pointer, shuffles.LANES)

    parts = [_part(builder, kinds[3], values, number) for number in range(kinds[4].literal_value)]
    false = []
    for number in range(kinds[2].literal_value):
        selectors, masks = vector(2 * number), vector(2 * number + 1)
        bits = builder.and_(_selected_bytes(builder, parts, selectors), masks)
        is_zero = builder.sext(builder.icmp_unsigned("==", bits, constant(bits, 0)), _BYTES)
        false.append(builder.xor(is_zero, _at_top(builder, selectors, shuffles.SIGN_BIT)))
    return as_mask(builder, _is_negative(builder, functools.reduce(builder.and_, false)))
