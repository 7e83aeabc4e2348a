"""Compiled methods, which kernels share. Runs in the compile server.

Most of a compilation is numba's work on each method, and kernels have most methods in common.
So a method's code names fields and other methods by symbols, which `link` resolves. All else that
it depends on is a `fact` about its kernel. Where the same facts hold, the same code serves.
"""

import collections
import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from llvmlite import ir
from numba.core.errors import NumbaError

F = TypeVar("F", bound=Callable[..., Any])
_SYMBOL = re.compile(r'@"(method\$\w+\$\w+)"')
# numba declares one of these for each function, under the name of the kernel that it was made for.
_UNUSED = re.compile(r'^@"?_ZN08NumbaEnv.*', re.MULTILINE)
_NUMBER = re.compile(r"<(\w+) of (#?\w+)>")


class Code(NamedTuple):
    """numba's description of a function, its LLVM text, and that of the helpers that it calls."""

    descriptor: Any
    text: str
    helpers: tuple[str, ...]


# Compiles a Python function for argument types.
Translator = Callable[[Any, tuple[Any, ...]], Code]


class Receiver(Protocol):
    """The type of `self`. A kernel may have several views, for each of which a method differs."""

    cls: Any
    view: str
    translate: Translator

    def viewed_as(self, view: str) -> "Receiver": ...


class _Fact(NamedTuple):
    question: Callable[..., Any]
    view: str
    arguments: tuple[Any, ...]

    def answer_for(self, kernel: Receiver) -> Any:
        try:
            return self.question(kernel.viewed_as(self.view), *self.arguments)
        except NumbaError:  # numba may try types that a method cannot take
            return NumbaError


# For each method that is being compiled, the facts that it has asked for, in order.
_asked: list[dict[_Fact, Any]] = []
_versions: dict[Any, list[tuple[dict[_Fact, Any], Code]]] = collections.defaultdict(list)


@functools.cache
def _methods_of(cls: Any, translate: Translator) -> dict[str, Code]:
    return {}


def fact(question: F) -> F:
    """Code for a method may look at its kernel's class only through functions marked so."""

    @functools.wraps(question)
    def ask(kernel: Receiver, *arguments: Any) -> Any:
        answers, asked = _asked[-1] if _asked else {}, _Fact(question, kernel.view, arguments)
        answers.setdefault(asked, NumbaError)
        answers[asked] = question(kernel, *arguments)
        return answers[asked]

    return cast(F, ask)


def number(kind: Any, what: str, name: str) -> Any:
    """A constant that `link` fills in, by calling the kernel type's method `what` with `name`."""
    return ir.FormattedConstant(kind, f"<{what} of {name}>")


def compiled(kernel: Receiver, name: str, kinds: tuple[Any, ...]) -> Code:
    digest = hashlib.sha256(repr((kernel.view, kinds)).encode()).hexdigest()
    symbol = f"method${name}${digest[:16]}"
    methods = _methods_of(kernel.cls, kernel.translate)
    if symbol not in methods:
        _asked.append({})
        try:
            methods[symbol] = _reused_or_new(kernel, getattr(kernel.cls, name), symbol, kinds)
        finally:
            _asked.pop()
    return methods[symbol]


def _reused_or_new(kernel: Receiver, function: Any, symbol: str, kinds: tuple[Any, ...]) -> Code:
    versions = _versions[kernel.translate, function, symbol]
    for answers, code in versions:
        # In order, so that no method is compiled that a new translation would not ask for.
        if all(asked.answer_for(kernel) == answer for asked, answer in answers.items()):
            return code
    _asked[-1].clear()
    code = kernel.translate(function, (kernel, *kinds))
    text = code.text.replace(f'@"{code.descriptor.mangled_name}"', f'@"{symbol}"')
    code.descriptor.mangled_name = symbol
    versions.append((_asked[-1], code._replace(text=text)))
    return versions[-1][1]


def link(kernel: Receiver, entry: Code) -> list[str]:
    """The LLVM modules of an entry point and of all that it calls, each once. Its own is first."""
    seen: set[str] = set()

    def texts(code: Code) -> Iterator[str]:
        yield from (code.text, *code.helpers)
        for symbol in _SYMBOL.findall("".join((code.text, *code.helpers))):
            if symbol not in seen:
                seen.add(symbol)
                yield from texts(_methods_of(kernel.cls, kernel.translate)[symbol])

    def filled(blank: re.Match[str]) -> str:
        return str(getattr(kernel, blank[1])(blank[2]))

    return [_NUMBER.sub(filled, _UNUSED.sub("", text)) for text in dict.fromkeys(texts(entry))]
