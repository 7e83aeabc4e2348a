"""numba's view of a warp's array. Addresses and small loads are written in PTX, because NVVM
spends up to three instructions where the hardware needs one."""

import operator
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from flocksat.cpu.native.array_type import I32, I64
from flocksat.cpu.native.scalar_code import implements, pure_asm
from flocksat.gpu.kernels import lanes
from flocksat.gpu.kernels.code.lane_code import GLOBAL, SHARED, emit_sync
from flocksat.gpu.kernels.code.narrow import NARROW

DOUBLE = ir.DoubleType()
# The formula's arrays are in global memory, and never change. So is the state block, which does.
FORMULA, STATE, STAGED, REGISTERS = "formula", "state", "staged", "registers"


class WarpArray(types.Type):
    """Its value is a pointer. Elements of up to 32 bits are narrow, so an unsigned one must be
    below 2^31 unless it is only a set of bits."""

    def __init__(self, field: str, dtype: Any, space: str, length: int, is_alone: bool) -> None:
        self.field, self.dtype, self.space = field, dtype, space
        self.length, self.is_alone = length, is_alone
        is_real, self.bits = dtype.kind == "f", 8 * dtype.itemsize
        self.stored = DOUBLE if is_real else ir.IntType(self.bits)
        self.element = types.float64 if is_real else types.int64 if self.bits == 64 else NARROW
        self.pointer = self.stored.as_pointer({REGISTERS: 0, STAGED: SHARED}.get(space, GLOBAL))
        # numba keeps one object for each name, across kernels, so the name says all that it holds.
        super().__init__(f"{field}_{dtype}_{space}{length}" + "_alone" * is_alone)

    def alone(self) -> "WarpArray":
        return WarpArray(self.field, self.dtype, self.space, self.length, True)


@register_model(WarpArray)
class WarpArrayModel(models.PrimitiveModel):
    def __init__(self, manager: Any, array: WarpArray) -> None:
        super().__init__(manager, array, array.pointer)


def invariant(builder: Any, loaded: Any) -> Any:
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
    return loaded


def advanced(builder: Any, kind: WarpArray, pointer: Any, index: Any) -> Any:
    size = kind.bits // 8
    if kind.space == STAGED:
        text, constraints, address = f"mad.lo.s32 $0, $1, {size}, $2;", "=r,r,r", I32
    else:
        text, constraints, address = f"mad.wide.s32 $0, $1, {size}, $2;", "=l,r,l", I64
    result = pure_asm(
        builder, address, text, constraints, index, builder.ptrtoint(pointer, address)
    )
    return builder.inttoptr(result, kind.pointer)


def place_of(
    builder: Any, kind: WarpArray, pointer: Any, index_type: Any, index: Any
) -> tuple[Any, int]:
    """A pointer, and the elements beyond it, which an instruction adds for nothing."""
    if isinstance(index_type, types.IntegerLiteral):
        return pointer, index_type.literal_value
    return advanced(builder, kind, pointer, index), 0


def _registers(context: Any, builder: Any, sig: Any, args: Any) -> Iterator[tuple[Any, Any]]:
    """Each element, and whether it is meant. An index that varies would force them into memory."""
    index = context.cast(builder, args[1], sig.args[1], NARROW)
    for place in map(I32, range(sig.args[0].length)):
        element = builder.gep(args[0], [place])
        yield element, builder.icmp_signed("==", index, place)


def _index_type(given: Any) -> Any:
    return given if isinstance(given, types.IntegerLiteral) else NARROW


@infer_global(operator.getitem)
class GetWarpItem(AbstractTemplate):
    prefer_literal = True

    def generic(self, args: Any, keywords: Any) -> Any:
        if isinstance(args[0], WarpArray):
            return signature(args[0].element, args[0], _index_type(args[1]))
        return None


@infer_global(operator.setitem)
class SetWarpItem(AbstractTemplate):
    prefer_literal = True

    def generic(self, args: Any, keywords: Any) -> Any:
        if isinstance(args[0], WarpArray):
            return signature(types.none, args[0], _index_type(args[1]), args[0].element)
        return None


@lower_builtin(operator.getitem, WarpArray, types.Any)
def _get_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = sig.args[0]
    if kind.space == REGISTERS:
        (first, _), *others = _registers(context, builder, sig, args)
        value = builder.load(first)
        for element, is_meant in others:
            value = builder.select(is_meant, builder.load(element), value)
        return value
    pointer, beyond = place_of(builder, kind, args[0], sig.args[1], args[1])
    if kind.bits >= 32:
        value = builder.load(builder.gep(pointer, [I32(beyond)]))
        return invariant(builder, value) if kind.space == FORMULA else value
    space = {FORMULA: "global.nc", STATE: "global", STAGED: "shared"}[kind.space]
    text = f"ld.{space}.u{kind.bits} $0, [$1+{beyond * kind.bits // 8}];"
    address, constraint = (I32, "r") if kind.space == STAGED else (I64, "l")
    load = ir.InlineAsm(ir.FunctionType(I32, [address]), text, f"=r,{constraint},~{{memory}}")
    return builder.call(load, [builder.ptrtoint(pointer, address)], attrs=["readonly", "nounwind"])


@lower_builtin(operator.setitem, WarpArray, types.Any, types.Any)
def _set_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind, value = sig.args[0], args[2]
    if kind.space == REGISTERS:
        for element, is_meant in _registers(context, builder, sig, args):
            builder.store(builder.select(is_meant, value, builder.load(element)), element)
        return context.get_dummy_value()
    pointer, beyond = place_of(builder, kind, args[0], sig.args[1], args[1])
    if not kind.is_alone:
        emit_sync(builder)
    value = builder.trunc(value, kind.stored) if kind.bits < 32 else value
    builder.store(value, builder.gep(pointer, [I32(beyond)]))
    return context.get_dummy_value()


@infer_global(lanes.starting_at)
class StartingAt(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        array = args[0]
        return array(array, NARROW)


@lower_builtin(lanes.starting_at, WarpArray, NARROW)
def _starting_at(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return advanced(builder, sig.args[0], *args)


@implements(lanes.fetch_add, NARROW, None, NARROW, NARROW)
def _fetch_add(context: Any, builder: Any, kinds: Any, array: Any, index: Any, amount: Any) -> Any:
    """Only in shared memory."""
    address = builder.ptrtoint(advanced(builder, kinds[0], array, index), I32)
    text = "atom.shared.add.u32 $0, [$1], $2;"
    kind = ir.FunctionType(I32, [I32, I32])
    return builder.asm(kind, text, "=r,r,r,~{memory}", [address, amount], True)
