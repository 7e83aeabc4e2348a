"""Check what is read back from a stored file against the annotations of the class it is for."""

import dataclasses
import functools
import json
import sys
import types
import typing
from typing import Any, Literal, TypeVar

from portfolio.errors import InputError

T = TypeVar("T")
_hints: Any = functools.cache(typing.get_type_hints)
_WORDS: dict[Any, str] = {
    int: "a whole number",
    float: "a number",
    str: "a string",
    bool: "true or false",
    list: "a list",
    dict: "an object",
    type(None): "null",
}


def require_format(found: Any, newest: int, what: str) -> None:
    require(found, int, "format")
    if found > newest:
        raise InputError(f"{what} format {found} needs a newer FlockSAT")
    if found < 1:
        raise InputError(f"there is no {what} format {found}")


def restored(cls: type[T], stored: Any, where: str = "") -> T:
    """A dataclass from a JSON object. Keys that this release does not know are ignored."""
    require(stored, dict, where or "the record")
    values, prefix = {}, f"{where}." if where else ""
    for field in dataclasses.fields(typing.cast(Any, cls)):
        hint, name = _hints(cls)[field.name], prefix + field.name
        if field.name not in stored:
            if field.default is field.default_factory:  # both are MISSING
                raise InputError(f"{name} is missing")
        elif (nested := _dataclass_in(hint)) and stored[field.name] is not None:
            values[field.name] = restored(nested, stored[field.name], name)
        else:
            values[field.name] = require(stored[field.name], hint, name)
    return cls(**values)


def _dataclass_in(hint: Any) -> Any:
    return next(filter(dataclasses.is_dataclass, typing.get_args(hint)), None)


def require(value: Any, hint: Any, name: str) -> Any:
    if not _fits(value, hint):
        if _fits(whole := _without_points(value), hint):
            return whole
        shown = json.dumps(value, default=repr)
        shown = shown if len(shown) <= 40 else shown[:37] + "..."
        raise InputError(f"{name} must be {_describe(hint)}, not {shown}")
    return value


def _without_points(value: Any) -> Any:
    """Tools that rewrite JSON may write 1 as 1.0."""
    if isinstance(value, list):
        return list(map(_without_points, value))
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= 1 << 53
    return int(value) if is_whole else value


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return any(_fits(value, each) for each in arguments)
    if origin is Literal:
        return value in arguments
    if origin is list and arguments and isinstance(value, list):
        if arguments[0] is int:  # a model may have millions
            return set(map(type, value)) <= {int}
        return all(_fits(item, arguments[0]) for item in value)
    if origin is float:  # those that we store are never negative, and never NaN
        return type(value) in (int, float) and 0 <= value <= sys.float_info.max
    return type(value) is int if origin is int else isinstance(value, origin)


def _describe(hint: Any) -> str:
    origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return " or ".join(map(_describe, arguments))
    if origin is Literal:
        return "one of " + ", ".join(arguments)
    if origin is list and arguments:
        item = arguments[0]
        return "a list of integers" if item is int else f"a list (each item {_describe(item)})"
    return _WORDS.get(origin, "an object") + " from 0 up" * (origin is float)
