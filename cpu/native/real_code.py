"""`cpu.native.reals` as LLVM code: vectors for a CPU, and single numbers for a GPU's thread."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from flocksat.cpu.native import reals
from flocksat.cpu.native.array_type import I32, I64, element_pointer, mark_field, on_gpu
from flocksat.cpu.native.scalar_code import WORD, Emitter, gather, implements, pure_asm

F32 = ir.FloatType()
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
# A load may have to wait for the address of each earlier store, so several are loaded before any.
_ADDRESSES_AT_ONCE = 8


class RealsType(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"reals{lanes}")

    def of(self, element: Any) -> Any:
        return element if self.lanes == 1 else ir.VectorType(element, self.lanes)


@register_model(RealsType)
class RealsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RealsType) -> None:
        super().__init__(manager, kind, kind.of(F32))


_ON_CPU, _ON_GPU = RealsType(reals.REAL_LANES), RealsType(1)
# In a signature, whichever of the two the backend has.
REALS = object()


def _kind(builder: Any) -> RealsType:
    return _ON_GPU if on_gpu(builder) else _ON_CPU


def _implements(function: Any, *signature: Any) -> Callable[[Emitter], Emitter]:
    """As `implements`. One of the operands of an operator must be a vector already."""
    is_operator = function.__module__ != reals.__name__

    class Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            kind = _ON_GPU if "cuda" in type(self.context).__module__ else _ON_CPU
            if is_operator and kind not in args:
                return None
            result, *wanted = (kind if each is REALS else each for each in signature)
            return result(*(want or got for want, got in zip(wanted, args, strict=True)))

    def register(emit: Emitter) -> Emitter:
        def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            value = emit(context, builder, sig.args, *args)
            return context.get_dummy_value() if value is None else value

        infer_global(function)(Template)
        parameters = [RealsType if each is REALS else types.Any for each in signature[1:]]
        lower_builtin(function, *parameters)(lower)
        return emit

    return register


def _spread(builder: Any, value: Any) -> Any:
    if on_gpu(builder):
        return value
    blank = ir.Constant(_ON_CPU.of(value.type), None)
    first = builder.insert_element(blank, value, I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(_ON_CPU.of(I32), None))


@lower_cast(types.Number, RealsType)
@lower_cast(types.IntegerLiteral, RealsType)
def _from_number(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return _spread(builder, context.cast(builder, value, source, types.float32))


def _declare_operator(name: str, instruction: str) -> None:
    def emit(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
        if on_gpu(builder):  # an explicit rounding mode is PTX's way to forbid fusing
            return pure_asm(builder, F32, f"{instruction}.rn.f32 $0, $1, $2;", "=f,f,f", a, b)
        return getattr(builder, f"f{instruction}")(a, b)

    for function in getattr(operator, name), getattr(operator, f"i{name}"):
        _implements(function, REALS, REALS, REALS)(emit)


for _name in "add", "sub", "mul", "truediv":
    _declare_operator(_name, _name.removeprefix("true"))


def _place(context: Any, builder: Any, array: Any, value: Any, index: Any) -> Any:
    kind = _kind(builder)
    pointer = element_pointer(context, builder, array, value, index, kind.lanes)
    return builder.bitcast(pointer, kind.of(context.get_value_type(array.element)).as_pointer())


def _load(context: Any, builder: Any, array: Any, value: Any, index: Any) -> Any:
    loaded = builder.load(_place(context, builder, array, value, index), align=4)
    return mark_field(builder, loaded, array)


@implements(reals.real_lanes, WORD)
def _real_lanes(context: Any, builder: Any, kinds: Any) -> Any:
    return I64(_kind(builder).lanes)


@_implements(reals.reals, REALS, REALS)
def _reals(context: Any, builder: Any, kinds: Any, number: Any) -> Any:
    return number


@_implements(reals.load_reals, REALS, None, WORD)
def _load_reals(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    return _load(context, builder, kinds[0], array, index)


@_implements(reals.store_reals, types.none, None, WORD, REALS)
def _store_reals(context: Any, builder: Any, kinds: Any, array: Any, at: Any, values: Any) -> None:
    stored = builder.store(values, _place(context, builder, kinds[0], array, at), align=4)
    mark_field(builder, stored, kinds[0])


@_implements(reals.gather_reals, REALS, None, None, WORD)
def _gather_reals(context: Any, builder: Any, kinds: Any, table: Any, places: Any, at: Any) -> Any:
    indices, base = _load(context, builder, kinds[1], places, at), builder.extract_value(table, 0)
    if on_gpu(builder):
        return builder.load(builder.gep(base, [indices]))
    return gather(context, builder, kinds[0], table, indices, F32)


@_implements(reals.add_whole_parts, types.none, None, WORD, None, WORD, REALS)
def _add_whole_parts(context: Any, builder: Any, kinds: Any, *arguments: Any) -> None:
    totals, offset, places, index, values = arguments
    kind = _kind(builder)
    wholes = builder.fptosi(values, kind.of(I32))

    def total_of(lane: int) -> Any:
        place = element_pointer(context, builder, kinds[2], places, builder.add(index, I64(lane)))
        at = builder.add(offset, builder.zext(builder.load(place), I64))
        return element_pointer(context, builder, kinds[0], totals, at)

    if on_gpu(builder):
        builder.atomic_rmw("add", total_of(0), wholes, "monotonic")
        return
    # Loads are cheaper than extracting lanes. The empty instruction makes LLVM keep them.
    spill = builder.bitcast(cgutils.alloca_once_value(builder, wholes), I32.as_pointer())
    amounts = builder.asm(ir.FunctionType(spill.type, [spill.type]), "", "=r,0", [spill], True)
    for first in range(0, kind.lanes, _ADDRESSES_AT_ONCE):
        lanes = range(first, first + _ADDRESSES_AT_ONCE)
        for lane, total in [(lane, total_of(lane)) for lane in lanes]:
            amount = builder.load(builder.gep(amounts, [I64(lane)]))
            builder.store(builder.add(builder.load(total), amount), total)


@_implements(reals.take_totals, REALS, None, WORD, WORD, WORD)
def _take_totals(context: Any, builder: Any, kinds: Any, *arguments: Any) -> Any:
    totals, index, stride, count = arguments
    zero = ir.Constant(_kind(builder).of(I32), None)
    total = cgutils.alloca_once_value(builder, zero)
    with cgutils.for_range(builder, count) as loop:
        at = builder.add(index, builder.mul(loop.index, stride))
        place = _place(context, builder, kinds[0], totals, at)
        builder.store(builder.add(builder.load(total), builder.load(place, align=4)), total)
        builder.store(zero, place, align=4)
    return builder.sitofp(builder.load(total), _kind(builder).of(F32))


@_implements(reals.lesser, REALS, REALS, REALS)
def _lesser(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_implements(reals.greater, REALS, REALS, REALS)
def _greater(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_implements(reals.where_positive, REALS, REALS, REALS, REALS)
def _where_positive(context: Any, builder: Any, kinds: Any, test: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, _spread(builder, F32(0))), yes, no)


@_implements(reals.binary_exponent, REALS, REALS)
def _binary_exponent(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    bits = builder.bitcast(values, _kind(builder).of(I32))
    biased = builder.lshr(bits, _spread(builder, I32(_MANTISSA_BITS)))
    return builder.sitofp(builder.sub(biased, _spread(builder, I32(_EXPONENT_BIAS))), values.type)


@_implements(reals.over_power_of_two, REALS, REALS, REALS)
def _over_power_of_two(context: Any, builder: Any, kinds: Any, values: Any, exponents: Any) -> Any:
    wholes = _kind(builder).of(I32)
    shift = builder.shl(builder.fptosi(exponents, wholes), _spread(builder, I32(_MANTISSA_BITS)))
    return builder.bitcast(builder.sub(builder.bitcast(values, wholes), shift), values.type)
