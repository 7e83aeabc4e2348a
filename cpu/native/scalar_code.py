"""The instruction behind each function of `cpu.native.words`, on CPUs and GPUs."""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from flocksat.cpu.native import words
from flocksat.cpu.native.array_type import I1, I8, I32, I64, element_pointer, mark_field, on_gpu

Emitter = Callable[..., Any]
WORD = types.int64


def implements(function: Any, result: Any, *parameters: Any) -> Callable[[Emitter], Emitter]:
    """Compile calls of `function` with `emit(context, builder, argument types, *arguments)`.

    A parameter given as None keeps the caller's type; others are converted.
    """

    class Template(AbstractTemplate):
        prefer_literal = True

        def generic(self, args: Any, keywords: Any) -> Any:
            return result(*(want or got for want, got in zip(parameters, args, strict=True)))

    def register(emit: Emitter) -> Emitter:
        def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            value = emit(context, builder, sig.args, *args)
            return context.get_dummy_value() if value is None else value

        infer_global(function)(Template)
        lower_builtin(function, *[types.Any] * len(parameters))(lower)
        return emit

    return register


def call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def gather(context: Any, builder: Any, array: Any, value: Any, indices: Any, element: Any) -> Any:
    lanes = indices.type.count
    for lane in range(lanes):  # only for the bounds check: otherwise these are dead code
        index = builder.sext(builder.extract_element(indices, I32(lane)), I64)
        element_pointer(context, builder, array, value, index)
    base, result = builder.extract_value(value, 0), ir.VectorType(element, lanes)
    addresses = builder.gep(base, [indices], source_etype=element)
    addresses.type = ir.VectorType(base.type, lanes)  # llvmlite assumes a scalar result
    everywhere = ir.Constant(ir.VectorType(I1, lanes), [1] * lanes)
    name = f"llvm.masked.gather.v{lanes}{element.intrinsic_name}.v{lanes}p0"
    return call(builder, name, result, addresses, I32(4), everywhere, ir.Constant(result, None))


def pure_asm(builder: Any, result: Any, text: str, constraints: str, *operands: Any) -> Any:
    """Instructions that LLVM may share, move or drop, but not rewrite."""
    code = ir.InlineAsm(
        ir.FunctionType(result, [each.type for each in operands]), text, constraints
    )
    return builder.call(code, operands, attrs=["readnone", "nounwind"])


@implements(words.wrapping_add, WORD, WORD, WORD)
def _wrapping_add(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b)


@implements(words.wrapping_multiply, WORD, WORD, WORD)
def _wrapping_multiply(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    return builder.mul(a, b)


@implements(words.multiply_high, WORD, WORD, WORD)
def _multiply_high(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    if on_gpu(builder):
        return pure_asm(builder, I64, "mul.hi.u64 $0, $1, $2;", "=l,l,l", a, b)
    double = ir.IntType(128)
    product = builder.mul(builder.zext(a, double), builder.zext(b, double))
    return builder.trunc(builder.lshr(product, double(64)), I64)


@implements(words.shift_down, WORD, WORD, WORD)
def _shift_down(context: Any, builder: Any, kinds: Any, word: Any, places: Any) -> Any:
    return builder.lshr(word, places)


@implements(words.single_bit, WORD, WORD)
def _single_bit(context: Any, builder: Any, kinds: Any, place: Any) -> Any:
    return builder.shl(I64(1), place)


@implements(words.popcount, WORD, WORD)
def _popcount(context: Any, builder: Any, kinds: Any, word: Any) -> Any:
    return builder.ctpop(word)


@implements(words.lowest_bit, WORD, WORD)
def _lowest_bit(context: Any, builder: Any, kinds: Any, word: Any) -> Any:
    return builder.cttz(word, I1(1))


@implements(words.highest_bit, WORD, WORD)
def _highest_bit(context: Any, builder: Any, kinds: Any, word: Any) -> Any:
    return builder.sub(I64(63), builder.ctlz(word, I1(1)))


@implements(words.without_lowest_bit, WORD, WORD)
def _without_lowest_bit(context: Any, builder: Any, kinds: Any, word: Any) -> Any:
    return builder.and_(word, builder.sub(word, I64(1)))


@implements(words.choose, WORD, types.boolean, WORD, WORD)
def _choose(context: Any, builder: Any, kinds: Any, condition: Any, yes: Any, no: Any) -> Any:
    chosen = builder.select(condition, yes, no)
    if not on_gpu(builder):
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@implements(words.rarely, types.boolean, types.boolean)
def _rarely(context: Any, builder: Any, kinds: Any, condition: Any) -> Any:
    return call(builder, "llvm.expect.i1", I1, condition, I1(0))


@implements(words.times, types.float64, types.float64, types.float64)
def _times(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    if on_gpu(builder):
        # An explicit rounding mode is PTX's way to forbid fusing.
        return pure_asm(builder, a.type, "mul.rn.f64 $0, $1, $2;", "=d,d,d", a, b)
    return builder.fmul(a, b)


@implements(words.eight_bytes, WORD, None, WORD)
def _eight_bytes(context: Any, builder: Any, kinds: Any, text: Any, index: Any) -> Any:
    pointer = element_pointer(context, builder, kinds[0], text, index, count=8)
    word = builder.load(builder.bitcast(pointer, I64.as_pointer()), align=1, typ=I64)
    word = mark_field(builder, word, kinds[0])
    return word if sys.byteorder == "little" else builder.bswap(word)


@implements(words.prefetch, types.none, None, WORD)
def _prefetch(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> None:
    if not on_gpu(builder):
        pointer = element_pointer(context, builder, kinds[0], array, index, count=0)
        read, keep_everywhere, data = I32(0), I32(3), I32(1)
        address = builder.bitcast(pointer, I8.as_pointer())
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, read, keep_everywhere, data)


@implements(words.expect, types.none, types.boolean)
def _expect(context: Any, builder: Any, kinds: Any, invariant: Any) -> None:
    if config.BOUNDSCHECK and not on_gpu(builder):
        with cgutils.if_unlikely(builder, builder.not_(invariant)):
            context.call_conv.return_user_exc(builder, AssertionError, ())
