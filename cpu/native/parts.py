"""Whether a kernel's parts fit together. They share one namespace, so a clash would be silent.

A part is any class that a kernel inherits. It owns the fields that it annotates, and may use those
of its bases. It may replace a method of its bases; a hook is a method that is there to be replaced.
"""

import inspect
import itertools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from flocksat.cpu.native.kernel import Kernel, fields, per_class

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)
ALSO_WRITTEN: dict[type, tuple[str, ...]] = {}


def also_writes(*names: str) -> Callable[[C], C]:
    """The fields of its bases that a part assigns to while it runs. A test holds it to them."""

    def note(part: C) -> C:
        ALSO_WRITTEN[part] = names
        return part

    return note


def hook(method: F) -> F:
    """A part may replace this method."""
    vars(method)["is_required"] = False
    return method


def required_hook(method: F) -> F:
    """Some part must replace this method, in every kernel that calls it."""
    vars(method)["is_required"] = True
    return method


def overrules(method: F) -> F:
    """This method may hide what a part that it does not inherit has put in a base's place."""
    vars(method)["overrules"] = True
    return method


def parts_in(cls: type[Kernel]) -> list[type[Kernel]]:
    """Bases first, without the class that `compose` makes."""
    parts = [part for part in cls.__mro__ if issubclass(part, Kernel) and part is not Kernel]
    return [part for part in reversed(parts) if "recipe" not in vars(part)]


def declared_by(part: type[Kernel]) -> set[str]:
    """Its fields, constants and methods."""
    names = {*vars(part), *inspect.get_annotations(part)}
    return {name for name in names if not name.startswith("__")}


def owned_by(part: type[Kernel]) -> list[str]:
    return [name for name in inspect.get_annotations(part) if name in fields(part)]


@per_class
def check_parts(cls: type[Kernel]) -> None:
    """Raises TypeError, naming the first thing that does not fit."""
    for fault in itertools.chain(_clashes(cls), _missing_hooks(cls)):
        raise TypeError(f"{cls.__name__}: {fault}")


def _clashes(cls: type[Kernel]) -> Iterator[str]:
    """A name must come from one part, which every other that has it inherits. Only that part may
    have it if it is a field. Of those that replace a method, the last must inherit the rest."""
    declarers: dict[str, list[type[Kernel]]] = {}
    parts: list[type[Kernel]] = [Kernel, *parts_in(cls)]
    for part in parts:
        for name in declared_by(part):
            declarers.setdefault(name, []).append(part)
    for name, (first, *others) in declarers.items():
        for other in others:
            if name in fields(cls) or not issubclass(other, first):
                yield f"{first.__name__} and {other.__name__} both declare `{name}`"
            elif _is_hidden(name, other, by=others[-1]):
                yield f"{others[-1].__name__} hides {other.__name__}'s `{name}`"


def _is_hidden(name: str, part: type[Kernel], by: type[Kernel]) -> bool:
    method = vars(by)[name]
    if not inspect.isfunction(method) or name == "prepare":  # which calls `super`
        return False
    return not issubclass(by, part) and "overrules" not in vars(method)


def _missing_hooks(cls: type[Kernel]) -> Iterator[str]:
    """Among the methods that `run` can reach."""
    seen, waiting = {"run"}, ["run"]
    while waiting:
        method = getattr(cls, waiting.pop(), None)
        if inspect.isfunction(method):
            if vars(method).get("is_required"):
                yield f"no part supplies the hook `{method.__qualname__}`"
            waiting += set(method.__code__.co_names) - seen
            seen.update(waiting)
