"""What one lane computes. A register is an int64 that holds its bits, padded with zeros."""

from typing import Any

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import leading_zeros

from emulator.ptx import EQUAL, GREATER, LESS, UNORDERED, Op

_HALF = 0xFFFFFFFF
inlined = njit(forceinline=True, error_model="numpy")


@inlined
def low_bits(word: int, bits: int) -> int:
    return word if bits >= 64 else word & ((1 << bits) - 1)


@inlined
def extended(word: int, bits: int, signed: int) -> int:
    return word << (64 - bits) >> (64 - bits) if signed else low_bits(word, bits)


@inlined
def shifted_down(word: int, places: int) -> int:
    return 0 if places >= 64 else low_bits(word >> places, 64 - places)


@inlined
def count_ones(word: int) -> int:
    word -= word >> 1 & 0x5555555555555555
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333)
    return ((word + (word >> 4) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101) >> 56


@inlined
def _is_less(a: int, b: int, signed: int) -> Any:
    return a < b if signed else np.uint64(a) < np.uint64(b)


@inlined
def _high_product(a: int, b: int, bits: int, signed: int) -> int:
    if bits < 64:
        return a * b >> bits
    a_low, a_high, b_low, b_high = a & _HALF, shifted_down(a, 32), b & _HALF, shifted_down(b, 32)
    first = a_high * b_low + shifted_down(a_low * b_low, 32)
    second = a_low * b_high + (first & _HALF)
    high: int = a_high * b_high + shifted_down(first, 32) + shifted_down(second, 32)
    return high - (b * (a < 0) + a * (b < 0)) * signed


@inlined
def _quotient(a: int, b: int, signed: int) -> Any:
    """Towards zero. PTX leaves a division by zero unspecified."""
    if b == 0:
        return -1
    if not signed:
        return np.int64(np.uint64(a) // np.uint64(b))
    size = np.int64(np.uint64(abs(a)) // np.uint64(abs(b)))
    return -size if (a < 0) != (b < 0) else size


@inlined
def _permuted(pair: int, selectors: int) -> int:
    result = 0
    for place in range(4):
        selector = selectors >> 4 * place & 15
        byte = pair >> 8 * (selector & 7) & 255
        result |= (255 * (byte >> 7) if selector & 8 else byte) << 8 * place
    return result


@inlined
def _bit_operation(op: int, row: Any, a: int, b: int, c: int, d: int) -> Any:
    bits = row.bits
    if op == Op.POPC:
        return count_ones(a)
    if op == Op.CLZ:
        return leading_zeros(a) - (64 - bits)
    if op == Op.BFIND:
        highest = 63 - leading_zeros(a)
        return bits - 1 - highest if row.variant and a else highest
    if op == Op.BREV:
        result = 0
        for place in range(bits):
            result = result << 1 | a >> place & 1
        return result
    if op == Op.BFE:
        start, length = b & 255, c & 255
        field = a >> min(start, 63) if row.signed else shifted_down(a, start)
        return extended(field, min(length, 64), row.signed) if length else 0
    if op == Op.BFI:
        start = min(c & 255, 63)
        field = low_bits(-1, d & 255) << start if c & 255 < 64 else 0
        return b & ~field | a << start & field
    if op == Op.LOP3:
        result = 0
        for i in range(8):
            if d >> i & 1:
                result |= (a if i & 4 else ~a) & (b if i & 2 else ~b) & (c if i & 1 else ~c)
        return result
    if op == Op.FUNNEL:
        return (b << 32 | a) >> (c & 31)
    return _permuted(b << 32 | a, c)


@inlined
def _real_of_bits(word: int, bits: int) -> Any:
    return (
        np.float64(np.uint32(word).view(np.float32))
        if bits == 32
        else np.int64(word).view(np.float64)
    )


@inlined
def _bits_of_real(value: float, bits: int) -> Any:
    """A sum, product or quotient of two float32 rounds the same by way of a float64."""
    return (
        np.int64(np.float32(value).view(np.uint32))
        if bits == 32
        else np.float64(value).view(np.int64)
    )


@inlined
def integer_result(op: int, row: Any, a: int, raw_b: int, c: int, d: int) -> Any:
    """The caller cuts it to the width of the result."""
    bits, signed = row.bits, row.signed
    a, b = extended(a, bits, signed), extended(raw_b, bits, signed)
    if op == Op.MOV:
        return a
    if op == Op.ADD:
        return a + b
    if op == Op.SUB:
        return a - b
    if op == Op.MAD:
        return a * b + c
    if op == Op.MAD_HIGH:
        return _high_product(a, b, bits, signed) + c
    if op == Op.DIV:
        return _quotient(a, b, signed)
    if op == Op.REM:
        return a - b * _quotient(a, b, signed)
    if op == Op.MIN:
        return a if _is_less(a, b, signed) else b
    if op == Op.MAX:
        return b if _is_less(a, b, signed) else a
    if op == Op.NEG:
        return -a
    if op == Op.ABS:
        return abs(a)
    if op == Op.AND:
        return a & b
    if op == Op.OR:
        return a | b
    if op == Op.XOR:
        return a ^ b
    if op == Op.NOT:
        return ~a
    if op == Op.SHL:
        return 0 if raw_b & _HALF >= 64 else a << (raw_b & _HALF)
    if op == Op.SHR:
        return a >> min(raw_b & _HALF, 63) if signed else shifted_down(a, raw_b & _HALF)
    if op == Op.SELP:
        return a if c & 1 else b
    if op == Op.SETP:
        outcome = EQUAL if a == b else LESS if _is_less(a, b, signed) else GREATER
        return int(row.variant & outcome != 0)
    if op == Op.TO_FLOAT:
        return _bits_of_real(float(a) if signed else float(np.uint64(a)), row.result_bits)
    return _bit_operation(op, row, a, b, c, d)


@inlined
def real_result(op: int, row: Any, a_bits: int, b_bits: int) -> Any:
    a, b = _real_of_bits(a_bits, row.bits), _real_of_bits(b_bits, row.bits)
    if op == Op.F_SETP:
        outcome = EQUAL if a == b else LESS if a < b else GREATER if a > b else UNORDERED
        return int(row.variant & outcome != 0)
    if op == Op.TO_INTEGER:
        least = -1 << row.result_bits - 1
        return ~least if a >= -float(least) else np.int64(a) if a > float(least) else least
    if op == Op.F_ROUND:
        result = a
    elif op == Op.F_ADD:
        result = a + b
    elif op == Op.F_SUB:
        result = a - b
    elif op == Op.F_MUL:
        result = a * b
    elif op == Op.F_DIV:
        result = a / b
    elif op == Op.F_MIN:
        result = np.fmin(a, b)
    elif op == Op.F_MAX:
        result = np.fmax(a, b)
    else:
        result = -a if op == Op.F_NEG else abs(a)
    return _bits_of_real(result, row.result_bits)
