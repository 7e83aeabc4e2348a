"""Hold a stand-in's calls to the signature of the real function."""

import functools
import inspect
import numbers
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

import cupy as real

F = TypeVar("F", bound=Callable[..., Any])
_C_TYPES = {
    **dict.fromkeys(("int", "size_t", "intptr_t"), numbers.Integral),
    "str": str | None,
    "tuple": tuple,
    "bool": object,
}

__all__ = ["like", "real"]


def real_signature(function: Any) -> inspect.Signature:
    """Cython keeps a compiled function's signature, with its C types, in the docstring."""
    written = re.match(r"[\w.]+\((.*)\)(?: -> \w+)?$", (function.__doc__ or "").partition("\n")[0])
    if not written:
        return inspect.signature(function)
    parameters = re.sub(rf"\b({'|'.join(_C_TYPES)}) (\w+)", r"\2: C['\1']", written[1])
    scope: dict[str, Any] = {"C": _C_TYPES}
    exec(f"def function({parameters}): pass", scope)
    return inspect.signature(scope["function"])


def like(function: Any) -> Callable[[F], F]:
    """A call must fit `function` first. It must then fit the stand-in, which may take less."""
    signature = real_signature(function)

    def decorate(stand_in: F) -> F:
        constructs = stand_in.__name__ == "__init__"

        @functools.wraps(stand_in)
        def call(*arguments: Any, **keywords: Any) -> Any:
            bound = signature.bind(*arguments[constructs:], **keywords)
            for name, value in bound.arguments.items():
                kind = signature.parameters[name].annotation
                if kind in _C_TYPES.values() and not isinstance(value, kind):
                    raise TypeError(f"argument '{name}' has the wrong type, {type(value).__name__}")
            return stand_in(*arguments, **keywords)

        return cast(F, call)

    return decorate
