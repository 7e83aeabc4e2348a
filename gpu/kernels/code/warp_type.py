"""numba's view of a walker that a warp runs: where each field lives, and how it is stored to.

All lanes run the walker's serial code alike. A store there first waits for the warp, so that no
lane sees a value before it has read the old one. `alone` gives a view without those waits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from flocksat.cpu.native.array_type import I8, I32, I64
from flocksat.cpu.native.blueprint import round_up
from flocksat.cpu.native.kernel import Field, Home, fields, fields_at, per_class
from flocksat.cpu.native.kernel_type import KernelType
from flocksat.cpu.native.methods import Translator, fact, number
from flocksat.gpu.kernels import lanes
from flocksat.gpu.kernels.code.lane_code import GLOBAL, SHARED, emit_sync, staging_memory
from flocksat.gpu.kernels.code.narrow import NARROW
from flocksat.gpu.kernels.code.warp_array import (
    DOUBLE,
    FORMULA,
    REGISTERS,
    STAGED,
    STATE,
    WarpArray,
    advanced,
    invariant,
)
from flocksat.gpu.kernels.warps.placement import common_fields, placement_of


class WarpType(KernelType):
    """Its value points to a frame on the stack, which LLVM turns into registers."""

    cls: Any

    def __init__(self, cls: Any, translate: Translator, is_alone: bool = False) -> None:
        super().__init__(cls, translate)
        self.is_alone, self.placement = is_alone, placement_of(cls)
        self.view = "alone" if is_alone else "together"
        self.name += f"_{self.view}"

    def alone(self) -> "WarpType":
        return self.viewed_as("alone")

    def viewed_as(self, view: str) -> "WarpType":
        return self if view == self.view else WarpType(self.cls, self.translate, view == "alone")

    def offset(self, name: str) -> int:
        return _frame_offsets(self.cls)[name]

    @fact
    def is_in_frame(self, name: str) -> bool:
        return name in _frame(self.cls)

    @fact
    def is_staged(self) -> bool:
        return bool(self.cls.staging > 0)

    def argument_type(self, given: Any) -> Any:
        """A constant stays one, so that it widens nothing."""
        return given if isinstance(given, types.IntegerLiteral) else types.unliteral(given)

    def field_type(self, field: Field) -> Any:
        if field.home is Home.SHARED:
            return WarpArray(field.name, field.dtype, FORMULA, 0, self.is_alone)
        if field.home is not Home.OWN:
            return NARROW if field.name in self.placement.narrow else super().field_type(field)
        length = self.placement.short_arrays.get(field.name, 0)
        space = STAGED if field.name in self.cls.staged_arrays() else STATE
        return WarpArray(
            field.name, field.dtype, REGISTERS if length else space, length, self.is_alone
        )


@register_model(WarpType)
class WarpModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: WarpType) -> None:
        super().__init__(manager, kind, I8.as_pointer())


@per_class
def _frame(cls: Any) -> dict[str, Any]:
    """What the frame holds, and of which type."""
    placement = placement_of(cls)
    held: dict[str, Any] = {"#blueprint": I64, "#state": I64, "#head": I32}
    held |= {field.name: I64 for field in common_fields(cls)}
    for name in placement.in_registers:
        held[name] = I32 if name in placement.narrow else I64
    for name, length in placement.short_arrays.items():
        held[name] = ir.ArrayType(
            WarpArray(name, fields(cls)[name].dtype, REGISTERS, 0, False).stored, length
        )
    return held


@per_class
def _frame_offsets(cls: Any) -> dict[str, int]:
    """In bytes, as LLVM lays out a structure."""
    offsets, end = {}, 0
    for name, kind in _frame(cls).items():
        element = getattr(kind, "element", kind)
        size = getattr(element, "width", 64) // 8
        offsets[name] = round_up(end, size)
        end = offsets[name] + size * getattr(kind, "count", 1)
    return offsets


def _in_frame(builder: Any, frame: Any, name: str, kind: Any) -> Any:
    place = builder.gep(frame, [number(I32, "offset", name)], inbounds=True)
    return builder.bitcast(place, kind.as_pointer())


def _in_global(builder: Any, address: Any, kind: Any) -> Any:
    return builder.inttoptr(address, kind.as_pointer(GLOBAL))


def _block(builder: Any, frame: Any, kind: Any, staged: bool) -> Any:
    """The start of the walker's state block, or of its copy in shared memory."""
    if not staged:
        return _in_global(builder, builder.load(_in_frame(builder, frame, "#state", I64)), kind)
    head = builder.load(_in_frame(builder, frame, "#head", I32))
    return builder.bitcast(builder.gep(staging_memory(builder), [head]), kind.as_pointer(SHARED))


def _saved_variable(builder: Any, warp: WarpType, frame: Any, name: str) -> Any:
    kind = DOUBLE if warp.type_of(name) == types.float64 else I64
    return builder.gep(_block(builder, frame, kind, warp.is_staged()), [number(I32, "slot", name)])


def _given_word(builder: Any, warp: WarpType, frame: Any, name: str) -> Any:
    """From the launch's arguments, or else from the walker's own blueprint."""
    if warp.is_in_frame(name):
        return builder.load(_in_frame(builder, frame, name, I64))
    row = _in_global(builder, builder.load(_in_frame(builder, frame, "#blueprint", I64)), I64)
    return invariant(builder, builder.load(builder.gep(row, [number(I32, "slot", name)])))


def _as(builder: Any, word: Any, kind: Any) -> Any:
    """A word of memory as a value of that kind, or the other way round."""
    if word.type == kind or DOUBLE in (word.type, kind):
        return builder.bitcast(word, kind)
    return builder.trunc(word, kind) if kind == I32 else builder.sext(word, kind)


def _array(builder: Any, warp: WarpType, frame: Any, array: WarpArray) -> Any:
    if array.space == REGISTERS:
        return _in_frame(builder, frame, array.field, array.stored)
    given = _given_word(builder, warp, frame, array.field)
    if array.space == FORMULA:
        return _in_global(builder, given, array.stored)
    block = _block(builder, frame, array.stored, array.space == STAGED)
    return advanced(builder, array, block, builder.trunc(given, I32))


@lower_getattr_generic(WarpType)
def _get(context: Any, builder: Any, warp: WarpType, frame: Any, name: str) -> Any:
    result = warp.type_of(name)
    if isinstance(result, types.Literal):
        return context.get_constant(result.literal_type, result.literal_value)
    if isinstance(result, WarpArray):
        return _array(builder, warp, frame, result)
    kind = context.get_value_type(result)
    if warp.home_of(name) is Home.FIXED:
        return _as(builder, _given_word(builder, warp, frame, name), kind)
    if warp.is_in_frame(name):
        return builder.load(_in_frame(builder, frame, name, kind))
    return _as(builder, builder.load(_saved_variable(builder, warp, frame, name)), kind)


@lower_setattr_generic(WarpType)
def _set(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    warp, frame = sig.args[0], args[0]
    if warp.is_alone or warp.home_of(name) is not Home.VARIABLE:
        raise TypeError(f"{warp.cls.__name__}.{name} cannot be set here")
    value = context.cast(builder, args[1], sig.args[1], warp.type_of(name))
    if warp.is_in_frame(name):
        builder.store(value, _in_frame(builder, frame, name, value.type))
    else:
        emit_sync(builder)
        saved = _saved_variable(builder, warp, frame, name)
        builder.store(_as(builder, value, saved.type.pointee), saved)


@infer_global(lanes.alone)
class Alone(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return args[0].alone()(*args)


@lower_builtin(lanes.alone, types.Any)
def _alone(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return args[0]


def _move_variables(builder: Any, warp: WarpType, frame: Any, saving: bool) -> None:
    for field in fields_at(warp.cls, Home.VARIABLE):
        if field.name in warp.placement.in_registers:
            held = _in_frame(builder, frame, field.name, _frame(warp.cls)[field.name])
            saved = _saved_variable(builder, warp, frame, field.name)
            source, target = (held, saved) if saving else (saved, held)
            builder.store(_as(builder, builder.load(source), target.type.pointee), target)


def opener(warp: WarpType) -> Any:
    """Makes the walker from its blueprint's address, its block's, the offset of its part of shared
    memory, and the words that the whole launch has in common."""
    cls = warp.cls

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        whole = cgutils.alloca_once(builder, ir.LiteralStructType(_frame(cls).values()), zfill=True)
        frame = builder.bitcast(whole, I8.as_pointer())
        names = "#blueprint", "#state", "#head", *(field.name for field in common_fields(cls))
        values = *args[:3], *cgutils.unpack_tuple(builder, args[3])
        for name, value in zip(names, values, strict=True):
            builder.store(value, _in_frame(builder, frame, name, value.type))
        _move_variables(builder, warp, frame, saving=False)
        return frame

    def open_walker(typing_context: Any, blueprint: Any, state: Any, head: Any, common: Any) -> Any:
        return warp(types.int64, types.int64, NARROW, common), emit

    return intrinsic(open_walker)


@intrinsic
def save(typing_context: Any, warp: Any) -> Any:
    """Write the variables that are held in registers back, beside the others."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        _move_variables(builder, warp, args[0], saving=True)
        return context.get_dummy_value()

    return types.none(warp), emit
