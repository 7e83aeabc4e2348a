"""numba's view of a kernel's array: a bare pointer, without reference counts or wraparound."""

import operator
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model
from numba.np.numpy_support import from_dtype

from flocksat.cpu.native.kernel import CHECKED

I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))


def on_gpu(builder: Any) -> bool:
    return "nvptx" in builder.module.triple


class ArrayType(types.Type):
    def __init__(self, field: str, dtype: Any) -> None:
        self.field = field
        self.element = from_dtype(dtype)
        self.widened = types.float64 if dtype.kind == "f" else types.int64
        super().__init__(f"{field}_{dtype}")


@register_model(ArrayType)
class ArrayModel(models.StructModel):
    def __init__(self, manager: Any, array: ArrayType) -> None:
        members = [("data", types.CPointer(array.element)), ("size", types.int64)]
        super().__init__(manager, array, members)


def element_pointer(
    context: Any, builder: Any, array: ArrayType, value: Any, index: Any, count: int = 1
) -> Any:
    """The address of `count` elements. NUMBA_BOUNDSCHECK=1 checks that they exist."""
    if (config.BOUNDSCHECK or array.field.startswith(CHECKED)) and count and not on_gpu(builder):
        last_start = builder.sub(builder.extract_value(value, 1), I64(count))
        outside = builder.or_(
            builder.icmp_signed("<", index, I64(0)), builder.icmp_signed(">", index, last_start)
        )
        with cgutils.if_unlikely(builder, outside):
            context.call_conv.return_user_exc(builder, IndexError, (array.field,))
    return builder.gep(builder.extract_value(value, 0), [index])


def mark_field(builder: Any, access: Any, array: ArrayType) -> Any:
    """Tell LLVM that different fields never overlap, so that it keeps values in registers."""
    if not on_gpu(builder):
        module = builder.module
        kind = module.add_metadata([array.field, module.add_metadata(["fields"]), I64(0)])
        access.set_metadata("tbaa", module.add_metadata([kind, kind, I64(0)]))
    return access


@infer_global(operator.getitem)
class GetItem(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        array, index = args
        if isinstance(array, ArrayType) and isinstance(index, types.Integer):
            return signature(array.widened, array, types.int64)
        return None


@infer_global(operator.setitem)
class SetItem(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        array, index, _ = args
        if isinstance(array, ArrayType) and isinstance(index, types.Integer):
            return signature(types.none, array, types.int64, array.widened)
        return None


@lower_builtin(operator.getitem, ArrayType, types.int64)
def _get_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    array = sig.args[0]
    pointer = element_pointer(context, builder, array, args[0], args[1])
    loaded = mark_field(builder, builder.load(pointer), array)
    return context.cast(builder, loaded, array.element, array.widened)


@lower_builtin(operator.setitem, ArrayType, types.int64, types.Number)
def _set_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    array = sig.args[0]
    pointer = element_pointer(context, builder, array, args[0], args[1])
    narrowed = context.cast(builder, args[2], array.widened, array.element)
    mark_field(builder, builder.store(narrowed, pointer), array)
    return context.get_dummy_value()
