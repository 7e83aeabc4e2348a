"""A warp's block of `cpu.native.vectors` is two words, which a lane loads in one instruction."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from flocksat.cpu.native import vectors
from flocksat.cpu.native.array_type import I32, I64
from flocksat.cpu.native.scalar_code import WORD, implements
from flocksat.gpu.kernels import lanes
from flocksat.gpu.kernels.code.narrow import NARROW
from flocksat.gpu.kernels.code.warp_array import FORMULA, WarpArray, advanced, invariant

_TWO_WORDS = ir.VectorType(I64, 2)


class PairType(types.Type):
    """A word that meets a pair, as `zero_block` does, stands for two of itself."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Integer) else None


PAIR = PairType("pair_of_words")


@register_model(PairType)
class PairModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: PairType) -> None:
        super().__init__(manager, kind, _TWO_WORDS)


@lower_cast(types.Integer, PairType)
@lower_cast(types.IntegerLiteral, PairType)
def _twice(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    word, pair = context.cast(builder, value, source, WORD), ir.Constant(_TWO_WORDS, None)
    return builder.insert_element(builder.insert_element(pair, word, I32(0)), word, I32(1))


class _Operator(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return PAIR(*[PAIR] * len(args)) if PAIR in args else None


def _declare(function: Any, instruction: str, operands: int = 2) -> None:
    infer_global(function)(type("Operator", (_Operator,), {}))
    lower_builtin(function, *[PairType] * operands)(
        lambda context, builder, sig, args: getattr(builder, instruction)(*args)
    )


for _name, _instruction in ("and", "and_"), ("or", "or_"), ("xor", "xor"):
    _declare(getattr(operator, f"__{_name}__"), _instruction)
    _declare(getattr(operator, f"__i{_name}__"), _instruction)
_declare(operator.invert, "not_", operands=1)


@implements(lanes.word_of, WORD, PAIR, NARROW)
def _word_of(context: Any, builder: Any, kinds: Any, pair: Any, which: Any) -> Any:
    return builder.extract_element(pair, which)


@implements(lanes.four_words, types.UniTuple(NARROW, 4), PAIR)
def _four_words(context: Any, builder: Any, kinds: Any, pair: Any) -> Any:
    words = builder.bitcast(pair, ir.VectorType(I32, 4))
    return cgutils.pack_array(builder, [builder.extract_element(words, I32(i)) for i in range(4)])


@implements(lanes.two_at, types.UniTuple(NARROW, 2), None, NARROW)
def _two_at(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    kind = ir.VectorType(I32, 2).as_pointer(array.type.addrspace)
    both = builder.load(builder.bitcast(builder.gep(array, [index]), kind), align=8)
    invariant(builder, both)
    return cgutils.pack_array(builder, [builder.extract_element(both, I32(i)) for i in range(2)])


def _pair_at(builder: Any, kind: WarpArray, array: Any, index: Any) -> Any:
    pointer = advanced(builder, kind, array, index)
    return builder.bitcast(pointer, _TWO_WORDS.as_pointer(pointer.type.addrspace))


@infer_global(vectors.load_block)
class LoadBlock(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return PAIR(args[0], NARROW) if isinstance(args[0], WarpArray) else None


@infer_global(vectors.store_block)
class StoreBlock(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        is_allowed = isinstance(args[0], WarpArray) and args[0].is_alone
        return types.none(args[0], NARROW, PAIR) if is_allowed else None


@lower_builtin(vectors.load_block, WarpArray, NARROW)
def _load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    pair = builder.load(_pair_at(builder, sig.args[0], *args), align=16)
    return invariant(builder, pair) if sig.args[0].space == FORMULA else pair


@lower_builtin(vectors.store_block, WarpArray, NARROW, PAIR)
def _store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    builder.store(args[2], _pair_at(builder, sig.args[0], *args[:2]), align=16)
    return context.get_dummy_value()
