"""A rule's content, taken from its class: its text, its constants and what it declares."""

import ast
import functools
import hashlib
import inspect
import json
import numbers
import textwrap
from collections.abc import Mapping
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from flocksat.cpu.clauses import Clauses
from flocksat.portfolio.errors import SettingsError, located
from flocksat.portfolio.rules.declarations import Declared

_CODE_DIGITS = 12
_LIBRARIES = "math", "numpy"


class Definition:
    """`members` are the class's own. Their text is taken at once, since a file may be edited while
    a program runs. What they name outside the class is looked up on first use."""

    def __init__(self, cls: type, name: str, members: Mapping[str, Any]) -> None:
        self.cls, self.name = cls, name
        self.declared = {key: each for key, each in members.items() if isinstance(each, Declared)}
        self._methods = {key: each for key, each in members.items() if inspect.isfunction(each)}
        self._tables = {key: d.detail for key, d in self.declared.items() if d.home == "table"}
        self._texts = {each: _source(each) for each in (self._methods | self._tables).values()}
        self._numbers = {key: each for key, each in members.items() if _is_number(each)}
        self.files = {file for file, _, _ in self._texts.values()}
        trees = (ast.parse(self._texts[each][2]) for each in self._methods.values())
        nodes = (node for tree in trees for node in ast.walk(tree))
        self.uses = {node.attr for node in nodes if isinstance(node, ast.Attribute)}

    @functools.cached_property
    def text(self) -> str:
        """All that a compiler needs, as JSON."""
        fields = {key: f"{d.home} {d.kind.__name__}" for key, d in self.declared.items()}
        fields |= {key: f"parameter {type(_plain(x)).__name__}" for key, x in self._numbers.items()}
        methods = {key: self._texts[each] for key, each in self._methods.items()}
        own = {"name": self.name, "fields": fields, "methods": methods, "uses": sorted(self.uses)}
        return json.dumps(own | self._named_by(self._methods, is_compiled=True), sort_keys=True)

    @functools.cached_property
    def code(self) -> str:
        """A digest of all that decides its walks, which its place in a file does not."""
        named = self._named_by(self._methods | self._tables, is_compiled=False)
        named["functions"] = {key: each[2] for key, each in named["functions"].items()}
        texts = {key: self._texts[each][2] for key, each in (self._methods | self._tables).items()}
        declared = {
            key: (d.kind.__name__, d.detail) for key, d in self.declared.items() if key not in texts
        }
        content = json.dumps([named, texts, declared, self._numbers], sort_keys=True, default=float)
        return hashlib.sha256(content.encode()).hexdigest()[:_CODE_DIGITS]

    def _named_by(self, functions: Mapping[str, FunctionType], is_compiled: bool) -> dict[str, Any]:
        found: dict[str, Any] = {"constants": {}, "functions": {}, "imports": {}}
        waiting = list(functions.values())
        while waiting:
            function = waiting.pop()
            file, first_line, source = self._texts.get(function) or _source(function)
            known = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
            own = {*function.__code__.co_varnames, *function.__code__.co_cellvars}
            body = ast.parse(source).body[0].body  # type: ignore[attr-defined]
            for node in (node for statement in body for node in ast.walk(statement)):
                if not isinstance(node, ast.Name) or node.id in own or node.id not in known:
                    continue
                name, value = node.id, known[node.id]
                library = (
                    value.__name__
                    if isinstance(value, ModuleType)
                    else getattr(value, "__module__", "")
                )
                if _is_number(value):
                    found["constants"][name] = _plain(value)
                elif library in _LIBRARIES and (callable(value) or isinstance(value, ModuleType)):
                    found["imports"][name] = library, value.__name__ * callable(value)
                elif inspect.isfunction(value):
                    waiting += [value] * (name not in found["functions"])
                    found["functions"][name] = self._texts.setdefault(value, _source(value))
                    self.files.add(found["functions"][name][0])
                elif is_compiled:
                    cause = (
                        f"{name} is no number, function or part of math, so a rule cannot use it"
                    )
                    raise SettingsError(located(cause, file, first_line + node.lineno - 1))
                elif not isinstance(value, ModuleType):
                    found["constants"][name] = repr(
                        value.tolist() if isinstance(value, np.ndarray) else value
                    )
        return found

    def values(self, clauses: Clauses, params: Mapping[str, Any]) -> dict[str, tuple[str, Any]]:
        """Each field's home and first value. That of an array is its size."""
        found: dict[str, tuple[str, Any]]
        found = {key: ("parameter", _plain(each)) for key, each in self._numbers.items()}
        view: Any = object.__new__(self.cls)
        vars(view).update(
            {key: params[key] for key, d in self.declared.items() if d.home == "parameter"}
        )
        view.num_vars = clauses.num_vars
        sizes = {"variable": clauses.num_vars, "candidate": clauses.longest}
        for key, (home, _, detail) in self.declared.items():
            if home == "table":
                found[key] = (
                    home,
                    np.array([detail(view, n) for n in range(clauses.max_degree + 1)], float),
                )
            else:
                found[key] = home, params[key] if home == "parameter" else sizes.get(detail, detail)
        return found


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real)


def _plain(number: Any) -> int | float:
    return int(number) if isinstance(number, numbers.Integral) else float(number)


def _source(function: Any) -> tuple[str, int, str]:
    """Its file, its first line and its text."""
    try:
        lines, first = inspect.getsourcelines(function)
    except OSError:
        cause = f"the source of {function.__qualname__} cannot be found"
        raise SettingsError(f"{cause}; write the rule in a file or a notebook") from None
    return function.__code__.co_filename, first, textwrap.dedent("".join(lines))
