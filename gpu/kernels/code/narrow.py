"""A 32-bit integer for warp kernels. numba widens every sum to 64 bits, which takes a GPU twice
the instructions and twice the registers.

The rules are C's. An operation on narrow integers, booleans and small constants is narrow, and
must not overflow. With a wide operand it is wide. A shift is as wide as what is shifted.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from flocksat.cpu.native.array_type import I32
from flocksat.cpu.native.scalar_code import pure_asm


def is_narrowable(kind: Any) -> bool:
    if isinstance(kind, types.IntegerLiteral):
        return -(1 << 31) <= kind.literal_value < 1 << 31
    return isinstance(kind, NarrowType | types.Boolean)


def _common_type(kinds: Any) -> Any:
    if all(map(is_narrowable, kinds)):
        return NARROW
    if all(isinstance(kind, NarrowType | types.Boolean | types.Integer) for kind in kinds):
        return types.int64
    return types.float64 if any(isinstance(kind, types.Float) for kind in kinds) else None


class NarrowType(types.Type):
    """It is no `Integer`, so that none of numba's own rules takes it."""

    def unify(self, context: Any, other: Any) -> Any:
        return _common_type((self, other))


NARROW = NarrowType("narrow")


@register_model(NarrowType)
class NarrowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: NarrowType) -> None:
        super().__init__(manager, kind, I32)


def _to_narrow(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return context.cast(builder, value, source, types.int32)


def _from_narrow(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return context.cast(builder, value, types.int32, target)


for _other in types.Integer, types.Boolean, types.IntegerLiteral, types.BooleanLiteral:
    lower_cast(_other, NarrowType)(_to_narrow)
for _other in types.Integer, types.Boolean, types.Float:
    lower_cast(NarrowType, _other)(_from_narrow)


def _declare(
    functions: Any, count: int, emit: Any, result: Any = None, decides: Any = slice(None)
) -> None:
    """Where the operands that `decides` picks are not all narrow, numba's own code is used."""

    class Template(AbstractTemplate):
        prefer_literal = True

        def generic(self, args: Any, keywords: Any) -> Any:
            if NARROW not in args or len(args) != count:
                return None
            common = _common_type(args[decides])
            return common and (result or common)(*[common] * count)

    for function in functions:
        infer_global(function)(type("Template", (Template,), {}))
        lower_builtin(function, *[NarrowType] * count)(
            lambda context, builder, sig, args: emit(builder, *args)
        )


def _both_forms(name: str) -> tuple[Any, Any]:
    return getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__")


def _instruction(name: str, **options: Any) -> Any:
    return lambda builder, *operands: getattr(builder, name)(*operands, **options)


def _comparison(sign: str) -> Any:
    return lambda builder, a, b=I32(0): builder.icmp_signed(sign, a, b)  # noqa: B008


def _extreme(sign: str) -> Any:
    return lambda builder, a, b: builder.select(builder.icmp_signed(sign, a, b), a, b)


for _name in "add", "sub", "mul":
    _declare(_both_forms(_name), 2, _instruction(_name, flags=["nsw"]))
for _name, _written in ("and", "and_"), ("or", "or_"), ("xor", "xor"):
    _declare(_both_forms(_name), 2, _instruction(_written))
for _name, _written in ("lshift", "shl"), ("rshift", "ashr"):
    _declare(_both_forms(_name), 2, _instruction(_written), decides=slice(1))
# Only a wide number is divided: the remainder of `flips`.
_declare([operator.mod], 2, None, decides=slice(1))
for _name, _sign in zip(
    ("lt", "le", "eq", "ne", "ge", "gt"), ["<", "<=", "==", "!=", ">=", ">"], strict=True
):
    _declare([getattr(operator, _name)], 2, _comparison(_sign), types.boolean)
_declare([min], 2, _extreme("<"))
_declare([max], 2, _extreme(">"))
_declare([operator.neg], 1, _instruction("neg"))
_declare([operator.invert], 1, _instruction("not_"))
_declare([bool, operator.truth], 1, _comparison("!="), types.boolean)
_declare([operator.not_], 1, _comparison("=="), types.boolean)


class NarrowRange(types.SimpleIterableType):
    """Its step must be positive."""


class NarrowIterator(types.SimpleIteratorType):
    pass


ITERATOR = NarrowIterator("narrow_iterator", NARROW)
RANGE = NarrowRange("narrow_range", ITERATOR)


@register_model(NarrowRange)
@register_model(NarrowIterator)
class RangeModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        start = types.EphemeralPointer(NARROW) if kind == ITERATOR else NARROW
        super().__init__(manager, kind, [("start", start), ("stop", NARROW), ("step", NARROW)])


@infer_global(range)
class RangeTemplate(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return RANGE(*[NARROW] * len(args)) if NARROW in args else None


@lower_builtin(range, NarrowType)
@lower_builtin(range, NarrowType, NarrowType)
@lower_builtin(range, NarrowType, NarrowType, NarrowType)
def _range(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    bounds = [I32(0), *args] if len(args) == 1 else list(args)
    return cgutils.make_anonymous_struct(builder, [*bounds, I32(1)][:3])


@lower_builtin("getiter", NarrowRange)
def _iterate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    start, stop, step = (builder.extract_value(args[0], place) for place in range(3))
    cursor = cgutils.alloca_once_value(builder, start)
    return cgutils.make_anonymous_struct(builder, [cursor, stop, step])


@lower_builtin("iternext", NarrowIterator)
def _next(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    cursor, stop, step = (builder.extract_value(args[0], place) for place in range(3))
    # The loops are short, so unrolling them would cost more instructions and registers than it
    # saves. LLVM leaves a loop alone if it cannot follow the counter.
    value = pure_asm(builder, I32, "", "=r,0", builder.load(cursor))
    builder.store(builder.add(value, step), cursor)
    is_valid = builder.icmp_signed("<", value, stop)
    return cgutils.make_anonymous_struct(builder, [value, is_valid])
