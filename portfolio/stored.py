"""Check what is read back from a stored file against a type. msgspec does it; here its findings
are put in a user's words."""

import dataclasses
import json
import re
import sys
import typing
from decimal import Decimal
from typing import Any, TypeVar

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formula.objective import parsed

T = TypeVar("T")
_WORDS = {
    "int": "a whole number",
    "float": "a number from 0 up",
    "str": "a string",
    "decimal": "a decimal",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
}


def require_format(found: Any, newest: int, what: str) -> None:
    require(found, int, "format")
    if found > newest:
        raise InputError(f"{what} format {found} needs a newer FlockSAT")
    if found < 1:
        raise InputError(f"there is no {what} format {found}")


def restored(cls: type[T], stored: Any) -> T:
    """A dataclass from a JSON object. Keys that this release does not know are ignored."""
    found: T = require(stored, cls, "")
    return found


def require(value: Any, hint: Any, name: str) -> Any:
    import msgspec

    try:
        found = msgspec.convert(value, hint)
    except msgspec.ValidationError:
        try:
            found = msgspec.convert(_without_points(value), hint)
        except msgspec.ValidationError as error:
            raise InputError(_in_words(str(error), value, hint, name)) from None
    _require_measures(found, name)
    return found


def _without_points(value: Any) -> Any:
    """Tools that rewrite JSON may write 1 as 1.0."""
    if isinstance(value, list):
        return list(map(_without_points, value))
    if isinstance(value, dict):
        return {key: _without_points(each) for key, each in value.items()}
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= 1 << 53
    return int(value) if is_whole else value


def _require_measures(found: Any, name: str) -> None:
    """The floats that we store are never negative, and never NaN."""
    if isinstance(found, float) and not 0 <= found <= sys.float_info.max:
        raise InputError(f"{name} must be {_WORDS['float']}, not {json.dumps(found)}")
    if isinstance(found, Decimal) and parsed(str(found)) is None:
        raise InputError(f"{name} must be a number, not {found}")
    if dataclasses.is_dataclass(found):
        for key, each in vars(found).items():
            _require_measures(each, key)
    elif isinstance(found, list) and found and not isinstance(found[0], int):
        for each in found:
            _require_measures(each, name)


def _in_words(finding: str, value: Any, hint: Any, name: str) -> str:
    what, _, path = finding.partition(" - at `$")
    for key, index in re.findall(r"\.(\w+)|\[(\d+)\]", path):
        value = value[key or int(index)]
        hint = typing.get_type_hints(hint).get(key) if dataclasses.is_dataclass(hint) else None
    where = (name + path.rstrip("`")).lstrip(".")
    if missing := re.search(r"missing required field `(\w+)`", what):
        return f"{where}.{missing[1]} is missing".lstrip(".")
    shown = json.dumps(value, default=repr)
    shown = shown if len(shown) <= 40 else shown[:37] + "..."
    if typing.get_origin(hint) is typing.Literal:
        return f"{where} must be one of {', '.join(typing.get_args(hint))}, not {shown}"
    if expected := re.match(r"Expected `(.*?)`", what):
        kinds = " or ".join(_WORDS.get(kind, kind) for kind in expected[1].split(" | "))
        return f"{where or 'the record'} must be {kinds}, not {shown}"
    return f"{where} cannot be {shown}"
