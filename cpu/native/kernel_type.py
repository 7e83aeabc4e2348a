"""numba's view of a `Kernel`: its fields, constants and methods."""

import functools
import hashlib
import inspect
import json
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    signature,
)
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from flocksat.cpu.native.array_type import I8, I64, ArrayType, on_gpu
from flocksat.cpu.native.kernel import Field, Home, Kernel, fields, fields_at, recipe_of
from flocksat.cpu.native.methods import Translator, compiled, fact, number
from flocksat.cpu.native.scalar_code import pure_asm

BLUEPRINT, STATE, VARIABLES = range(3)


class KernelType(types.Type):
    view = "plain"

    def __init__(self, cls: type[Kernel], translate: Translator) -> None:
        self.cls, self.translate = cls, translate
        # numba keeps one object for each name.
        described = json.dumps([recipe_of(cls), id(translate)])
        super().__init__(f"{cls.__name__}_{hashlib.sha256(described.encode()).hexdigest()[:8]}")

    def viewed_as(self, view: str) -> "KernelType":
        return self

    def slot(self, name: str) -> int:
        return fields(self.cls)[name].slot

    def size_slot(self, name: str) -> int:
        return self.slot(name) + 1

    def address_slot(self, name: str) -> int:
        """Among the variables' copies, on a CPU."""
        return len(fields_at(self.cls, Home.VARIABLE)) + self.slot(name)

    @fact
    def home_of(self, name: str) -> Home:
        return fields(self.cls)[name].home

    @fact
    def has_method(self, name: str) -> bool:
        return inspect.isfunction(getattr(self.cls, name, None))

    @fact
    def result_of(self, name: str, kinds: tuple[Any, ...]) -> Any:
        return compiled(self, name, kinds).descriptor.restype

    @fact
    def type_of(self, name: str) -> Any:
        """Of a field or a constant; None for anything else."""
        if field := fields(self.cls).get(name):
            return self.field_type(field)
        constant = getattr(self.cls, name, None)
        return types.literal(constant) if isinstance(constant, int) else None

    def field_type(self, field: Field) -> Any:
        if field.home in (Home.OWN, Home.SHARED):
            return ArrayType(field.name, field.dtype)
        return types.float64 if field.dtype.kind == "f" else types.int64

    def argument_type(self, given: Any) -> Any:
        """For which a method is compiled, when it is called with `given`."""
        return types.unliteral(given)


@register_model(KernelType)
class KernelModel(models.StructModel):
    def __init__(self, manager: Any, kernel: KernelType) -> None:
        words = types.CPointer(types.int64)
        members = [(name, words) for name in ("blueprint", "state", "variables")]
        super().__init__(manager, kernel, members)


@functools.cache
def _method_template(name: str) -> Any:
    """numba compiles a method when it first types a call of it."""

    class Template(AbstractTemplate):
        key = KernelType, name
        prefer_literal = True

        def generic(self, args: Any, keywords: Any) -> Any:
            kinds = tuple(map(self.this.argument_type, args))
            return signature(self.this.result_of(name, kinds), *kinds, recvr=self.this)

    @lower_builtin(Template.key, KernelType, types.VarArg(types.Any))
    def call(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        callee = compiled(sig.args[0], name, sig.args[1:])
        return context.call_internal(builder, callee.descriptor, sig, args)

    return Template


@infer_getattr
class KernelAttributes(AttributeTemplate):
    key = KernelType

    def generic_resolve(self, kernel: KernelType, name: str) -> Any:
        if kernel.has_method(name):
            return types.BoundFunction(_method_template(name), kernel)
        return kernel.type_of(name)


def _word(builder: Any, kernel: Any, part: int, slot: Any, kind: Any = I64) -> Any:
    pointer = builder.gep(builder.extract_value(kernel, part), [slot])
    return builder.bitcast(pointer, kind.as_pointer())


def _blueprint_word(builder: Any, kernel: Any, slot: Any, kind: Any = I64) -> Any:
    loaded = builder.load(_word(builder, kernel, BLUEPRINT, slot, kind))
    loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
    return loaded


def _own_array(builder: Any, kernel: Any, slot: Any) -> Any:
    block = builder.bitcast(builder.extract_value(kernel, STATE), I8.as_pointer())
    return builder.gep(block, [_blueprint_word(builder, kernel, slot)])


@lower_getattr_generic(KernelType)
def _get(context: Any, builder: Any, kernel_type: KernelType, kernel: Any, name: str) -> Any:
    result = kernel_type.type_of(name)
    if result is None:
        return kernel  # a bound method is represented by its receiver
    if isinstance(result, types.Literal):
        return context.get_constant(result.literal_type, result.literal_value)
    home, slot = kernel_type.home_of(name), number(I64, "slot", name)
    kind = context.get_value_type(result)
    if home is Home.VARIABLE:
        return builder.load(_word(builder, kernel, VARIABLES, slot, kind))
    if home is Home.FIXED:
        return _blueprint_word(builder, kernel, slot, kind)
    pointer_kind = kind.elements[0]
    if not on_gpu(builder):
        place = number(I64, "address_slot", name)
        data = builder.load(_word(builder, kernel, VARIABLES, place, pointer_kind))
    elif home is Home.OWN:
        data = builder.bitcast(_own_array(builder, kernel, slot), pointer_kind)
    else:
        # Shared arrays are in global memory; saying so gives cheaper loads.
        in_global = I8.as_pointer(addrspace=1)
        address = builder.inttoptr(_blueprint_word(builder, kernel, slot), in_global)
        data = builder.bitcast(builder.addrspacecast(address, I8.as_pointer()), pointer_kind)
    size = _blueprint_word(builder, kernel, number(I64, "size_slot", name))
    return cgutils.make_anonymous_struct(builder, [data, size], kind)


@lower_setattr_generic(KernelType)
def _set(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    kernel_type, slot = sig.args[0], number(I64, "slot", name)
    if kernel_type.home_of(name) is not Home.VARIABLE:
        raise TypeError(f"{kernel_type.cls.__name__}.{name} is not a variable")
    value = context.cast(builder, args[1], sig.args[1], kernel_type.type_of(name))
    builder.store(value, _word(builder, args[0], VARIABLES, slot, value.type))


def _copy_variables(builder: Any, cls: type[Kernel], kernel: Any, source: int, to: int) -> None:
    for field in fields_at(cls, Home.VARIABLE):
        kind = ir.DoubleType() if field.dtype.kind == "f" else I64
        value = builder.load(_word(builder, kernel, source, I64(field.slot), kind))
        builder.store(value, _word(builder, kernel, to, I64(field.slot), kind))


def _note_addresses(builder: Any, kernel_type: KernelType, kernel: Any) -> None:
    """LLVM is not shown where they come from, or it would work each one out again before every
    loop, by a chain of loads that adds to the cost of a missed branch."""
    pointer = I8.as_pointer()
    for field in fields(kernel_type.cls).values():
        if field.home is Home.OWN:
            address = _own_array(builder, kernel, I64(field.slot))
        elif field.home is Home.SHARED:
            address = _blueprint_word(builder, kernel, I64(field.slot), pointer)
        else:
            continue
        hidden = pure_asm(builder, pointer, "", "=r,0", address)
        place = I64(kernel_type.address_slot(field.name))
        builder.store(hidden, _word(builder, kernel, VARIABLES, place, pointer))


def opener(kernel_type: KernelType) -> Any:
    """The compiled twin of `blueprint.interpret`, for one class."""
    cls = kernel_type.cls

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        # A copy on the stack cannot alias any array, so LLVM turns it into registers.
        last = max(map(kernel_type.address_slot, fields(cls)), default=0)
        stack = cgutils.alloca_once(builder, ir.ArrayType(I64, last + 1))
        parts = [builder.inttoptr(address, I64.as_pointer()) for address in args]
        parts.append(builder.bitcast(stack, I64.as_pointer()))
        kernel = cgutils.make_anonymous_struct(builder, parts)
        _copy_variables(builder, cls, kernel, STATE, VARIABLES)
        if not on_gpu(builder):
            _note_addresses(builder, kernel_type, kernel)
        return kernel

    def open_kernel(typing_context: Any, blueprint: Any, state: Any) -> Any:
        return kernel_type(types.int64, types.int64), emit

    return intrinsic(open_kernel)


@intrinsic
def save(typing_context: Any, kernel: Any, state: Any) -> Any:
    """The compiled twin of `blueprint.save`."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        target = builder.insert_value(args[0], builder.inttoptr(args[1], I64.as_pointer()), STATE)
        _copy_variables(builder, kernel.cls, target, VARIABLES, STATE)
        return context.get_dummy_value()

    return types.none(kernel, types.int64), emit
