"""numba's view of a walker that a warp runs: where each field lives, and how it is stored to.

All lanes run the walker's serial code alike. A store there first waits for the warp, so that no
lane sees a value before it has read the old one. `alone` gives a view without those waits.
"""

import functools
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

from cpu.native.array_type import I32, I64
from cpu.native.kernel import Field, Home, fields, fields_at
from cpu.native.kernel_type import KernelType, Translator
from gpu.kernels import lanes
from gpu.kernels.code.lane_code import GLOBAL, SHARED, emit_sync, staging_memory
from gpu.kernels.code.narrow import NARROW
from gpu.kernels.code.warp_array import (
    DOUBLE,
    FORMULA,
    REGISTERS,
    STAGED,
    STATE,
    WarpArray,
    advanced,
    invariant,
)
from gpu.kernels.warps.placement import common_fields, placement_of


class WarpType(KernelType):
    """Its value points to a frame on the stack, which LLVM turns into registers."""

    def __init__(self, cls: Any, translate: Translator, is_alone: bool = False) -> None:
        super().__init__(cls, translate)
        self.is_alone, self.placement = is_alone, placement_of(cls)
        self.name += "_alone" * is_alone

    def alone(self) -> "WarpType":
        return WarpType(self.cls, self.translate, True)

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
        super().__init__(manager, kind, _frame_type(kind.cls).as_pointer())


@functools.cache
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


def _frame_type(cls: Any) -> Any:
    return ir.LiteralStructType(list(_frame(cls).values()))


def _in_frame(builder: Any, cls: Any, frame: Any, name: str) -> Any:
    return builder.gep(frame, [I32(0), I32(list(_frame(cls)).index(name))])


def _in_global(builder: Any, address: Any, kind: Any) -> Any:
    return builder.inttoptr(address, kind.as_pointer(GLOBAL))


def _block(builder: Any, cls: Any, frame: Any, kind: Any, staged: bool) -> Any:
    """The start of the walker's state block, or of its copy in shared memory."""
    if not staged:
        return _in_global(builder, builder.load(_in_frame(builder, cls, frame, "#state")), kind)
    head = builder.load(_in_frame(builder, cls, frame, "#head"))
    return builder.bitcast(builder.gep(staging_memory(builder), [head]), kind.as_pointer(SHARED))


def _saved_variable(builder: Any, cls: Any, frame: Any, field: Field) -> Any:
    kind = DOUBLE if field.dtype.kind == "f" else I64
    return builder.gep(_block(builder, cls, frame, kind, cls.staging > 0), [I32(field.slot)])


def _given_word(builder: Any, cls: Any, frame: Any, field: Field) -> Any:
    """From the launch's arguments, or else from the walker's own blueprint."""
    if field in common_fields(cls):
        return builder.load(_in_frame(builder, cls, frame, field.name))
    row = _in_global(builder, builder.load(_in_frame(builder, cls, frame, "#blueprint")), I64)
    return invariant(builder, builder.load(builder.gep(row, [I32(field.slot)])))


def _as(builder: Any, word: Any, kind: Any) -> Any:
    """A word of memory as a value of that kind, or the other way round."""
    if word.type == kind or DOUBLE in (word.type, kind):
        return builder.bitcast(word, kind)
    return builder.trunc(word, kind) if kind == I32 else builder.sext(word, kind)


def _array(builder: Any, cls: Any, frame: Any, array: WarpArray) -> Any:
    start, field = I32(0), fields(cls)[array.field]
    if array.space == REGISTERS:
        data = builder.bitcast(_in_frame(builder, cls, frame, array.field), array.pointer)
    elif array.space == FORMULA:
        data = _in_global(builder, _given_word(builder, cls, frame, field), array.stored)
    else:
        data = _block(builder, cls, frame, array.stored, array.space == STAGED)
        start = builder.trunc(_given_word(builder, cls, frame, field), I32)
    if array.space == STAGED:  # one register for each array, and no sum at each access
        data, start = advanced(builder, array, data, start), I32(0)
    return cgutils.make_anonymous_struct(builder, [data, start])


@lower_getattr_generic(WarpType)
def _get(context: Any, builder: Any, warp: WarpType, frame: Any, name: str) -> Any:
    cls, result = warp.cls, warp.type_of(name)
    if isinstance(result, types.Literal):
        return context.get_constant(result.literal_type, result.literal_value)
    if isinstance(result, WarpArray):
        return _array(builder, cls, frame, result)
    field, kind = fields(cls)[name], context.get_value_type(result)
    if field.home is Home.FIXED:
        return _as(builder, _given_word(builder, cls, frame, field), kind)
    if name in warp.placement.in_registers:
        return builder.load(_in_frame(builder, cls, frame, name))
    return _as(builder, builder.load(_saved_variable(builder, cls, frame, field)), kind)


@lower_setattr_generic(WarpType)
def _set(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    warp, frame = sig.args[0], args[0]
    field = fields(warp.cls)[name]
    if warp.is_alone or field.home is not Home.VARIABLE:
        raise TypeError(f"{warp.cls.__name__}.{name} cannot be set here")
    value = context.cast(builder, args[1], sig.args[1], warp.type_of(name))
    if name in warp.placement.in_registers:
        builder.store(value, _in_frame(builder, warp.cls, frame, name))
    else:
        emit_sync(builder)
        saved = _saved_variable(builder, warp.cls, frame, field)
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
            held = _in_frame(builder, warp.cls, frame, field.name)
            saved = _saved_variable(builder, warp.cls, frame, field)
            source, target = (held, saved) if saving else (saved, held)
            builder.store(_as(builder, builder.load(source), target.type.pointee), target)


def opener(warp: WarpType) -> Any:
    """Makes the walker from its blueprint's address, its block's, the offset of its part of shared
    memory, and the words that the whole launch has in common."""
    cls = warp.cls

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        frame = cgutils.alloca_once(builder, _frame_type(cls), zfill=True)
        names = "#blueprint", "#state", "#head", *(field.name for field in common_fields(cls))
        values = *args[:3], *cgutils.unpack_tuple(builder, args[3])
        for name, value in zip(names, values, strict=True):
            builder.store(value, _in_frame(builder, cls, frame, name))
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
