"""Kernels are plain classes whose annotations say where each field lives.

`int`, `float`        a variable: in registers while running, then saved in the state block
`Own[dtype]`          an array in the state block, zero at first; sized with `own(n)`
`Fixed`, `FixedReal`  a number that the host sets once
`Shared[dtype]`       a numpy array that the host supplies
`ClassVar`            a constant folded in when compiling; `compose` overrides it

Every integer is an int64 inside a kernel, whatever the array it came from, and indices
never wrap around. Nothing here imports numba, so kernels also run as ordinary Python.
"""

import enum
import functools
import importlib
import inspect
import typing
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np

Element_co = TypeVar("Element_co", covariant=True)
F = TypeVar("F", bound=Callable[..., Any])
K = TypeVar("K", bound="Kernel")

# Fields with this prefix are a user's, so on a CPU their indices are always checked.
CHECKED = "rule_"

Fixed = Annotated[int, "fixed"]
FixedReal = Annotated[float, "fixed"]


def per_class(function: F) -> F:
    """`functools.cache`, which mypy does not accept classes for."""
    return typing.cast(F, functools.cache(function))


HELPERS: list[Callable[..., Any]] = []


def helper(function: F) -> F:
    """A plain function that compiled code may call."""
    HELPERS.append(function)
    return function


class Own(Protocol[Element_co]):
    """An array of one walker. `Own[Literal["name"]]` takes its dtype from a class constant."""

    def __getitem__(self, index: int, /) -> Any: ...
    def __setitem__(self, index: int, value: Any, /) -> None: ...


class Shared(Protocol[Element_co]):
    """An array that all walkers of a blueprint see."""

    def __getitem__(self, index: int, /) -> Any: ...
    def __setitem__(self, index: int, value: Any, /) -> None: ...


class _Request(int):
    """A new object each time, so that `a = b = own(n)` can be told from two requests."""


def own(size: int) -> Any:
    """Ask for `size` elements in one `Own` field. Arrays never share memory."""
    return _Request(size)


def require_separate_arrays(kernel: "Kernel") -> None:
    askers: dict[int, str] = {}
    for name, value in vars(kernel).items():
        if isinstance(value, _Request) and askers.setdefault(id(value), name) != name:
            raise TypeError(f"{askers[id(value)]} and {name} each need an `own` of their own")


class Home(enum.IntEnum):
    VARIABLE = enum.auto()
    OWN = enum.auto()
    FIXED = enum.auto()
    SHARED = enum.auto()


class Field(NamedTuple):
    """`slot` counts 8-byte words: in the state block for a variable, else in the blueprint,
    where an array takes two, its place and its length."""

    name: str
    home: Home
    dtype: np.dtype[Any]
    slot: int


class Kernel:
    """Base of everything that is compiled. `run` is the entry point."""

    recipe: ClassVar[dict[str, Any]]

    @classmethod
    def staged_arrays(cls) -> set[str]:
        """Own arrays that lie next to the variables. A GPU keeps that part in shared memory."""
        return set()

    def run(self) -> None:
        raise NotImplementedError


@per_class
def fields(cls: type[Kernel]) -> dict[str, Field]:
    """The fields of a kernel class, with their slots."""
    found = {}
    variables = words = 0
    for name, home, dtype in sorted(_declarations(cls), key=lambda declared: declared[0]):
        if home is Home.VARIABLE:
            found[name] = Field(name, home, dtype, variables)
            variables += 1
        else:
            found[name] = Field(name, home, dtype, words)
            words += 1 if home is Home.FIXED else 2
    return found


@per_class
def fields_at(cls: type[Kernel], *homes: Home) -> list[Field]:
    return [field for field in fields(cls).values() if field.home in homes]


def _declarations(cls: type[Kernel]) -> Iterator[tuple[str, Home, np.dtype[Any]]]:
    numbers = {
        int: (Home.VARIABLE, "i8"),
        float: (Home.VARIABLE, "f8"),
        Fixed: (Home.FIXED, "i8"),
        FixedReal: (Home.FIXED, "f8"),
    }
    for base in cls.__mro__:
        for name, hint in inspect.get_annotations(base).items():
            origin: Any = typing.get_origin(hint)
            if origin in (Own, Shared):
                (element,) = typing.get_args(hint)
                if typing.get_args(element):  # a Literal
                    element = getattr(cls, typing.get_args(element)[0])
                yield name, Home.OWN if origin is Own else Home.SHARED, np.dtype(element)
            elif origin is not ClassVar:
                home, code = numbers[hint]
                yield name, home, np.dtype(code)


def compose(*parts: type[K], **constants: bool | int | str) -> type[K]:
    """The class that inherits `parts`, in order, and overrides their constants."""
    composed: type[K] = _compose(parts, tuple(sorted(constants.items())))
    return composed


@per_class
def _compose(parts: tuple[type, ...], constants: tuple[tuple[str, Any], ...]) -> Any:
    for name, _ in constants:
        if not any(hasattr(part, name) for part in parts):
            raise TypeError(f"no part has a constant called {name}")
    # Dropping restated defaults lets equal kernels share one compilation.
    plain = type("Plain", parts, {})
    changed = tuple((name, value) for name, value in constants if getattr(plain, name) != value)
    if changed != constants:
        return _compose(parts, changed)
    recipe = {"parts": [_path(part) for part in parts], "constants": dict(constants)}
    return type("_".join(part.__name__ for part in parts), parts, dict(constants, recipe=recipe))


def _path(cls: type) -> str:
    """A class that a function has made has a `path`: that function's, and its argument."""
    path: str = vars(cls).get("path", f"{cls.__module__}:{cls.__name__}")
    return path


def recipe_of(cls: type[Kernel]) -> dict[str, Any]:
    """A JSON description from which another process can rebuild the class."""
    recipe: dict[str, Any] = vars(cls).get("recipe", {"parts": [_path(cls)], "constants": {}})
    return recipe


def parts_of(recipe: dict[str, Any]) -> list[Any]:
    parts = []
    for module, name, *argument in (path.split(":", 2) for path in recipe["parts"]):
        found = getattr(importlib.import_module(module), name)
        parts.append(found(*argument) if argument else found)
    return parts


def from_recipe(recipe: dict[str, Any]) -> type[Kernel]:
    return compose(*parts_of(recipe), **recipe["constants"])
