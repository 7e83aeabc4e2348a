"""Walker specs: `name` or `name:key=value,...`."""

import functools
import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from flocksat.cpu.native.kernel import compose, parts_of, recipe_of
from flocksat.cpu.params import Params
from flocksat.portfolio.errors import SettingsError, unknown
from flocksat.portfolio.walkers.parameter import (
    Algorithm,
    Derived,
    Grouping,
    ParameterValues,
    Value,
)
from flocksat.portfolio.walkers.table import ALGORITHMS, TABLES

if TYPE_CHECKING:
    from flocksat.cpu.clauses import Clauses
    from flocksat.cpu.walker import Walker

_USED_BY = {"maxsat": ("MaxSAT", "maxsat"), "sat": ("SAT", "solve"), "horn": ("Horn", "horn")}
_ONLY_CLAUSES = (
    "knows no cardinality or XOR constraints; probsat and transfer do, from another start"
)


@dataclass(frozen=True, eq=False)
class Spec:
    """An algorithm and checked values for some of its parameters."""

    algorithm: Algorithm
    values: ParameterValues

    def __str__(self) -> str:
        return self._as_text

    @functools.cached_property
    def _as_text(self) -> str:
        pairs = ",".join(f"{key}={_text(value)}" for key, value in self.values.items())
        return f"{self.algorithm.name}:{pairs}" if pairs else self.algorithm.name

    @functools.cached_property
    def _identity(self) -> tuple[str, str]:
        return self.algorithm.table, str(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        """Specs travel between ranks as text."""
        return _parse_in, self._identity

    @property
    def form_name(self) -> str:
        return str(self.values.get("form", "plain"))

    @property
    def kind(self) -> str:
        """A short label: the algorithm, and its form unless that is plain."""
        return self.algorithm.name + f", {self.form_name}" * (self.form_name != "plain")

    @property
    def grouping(self) -> Grouping:
        return self.algorithm.grouping

    def updated(self, values: Mapping[str, object]) -> "Spec":
        return make_spec(self.algorithm, {**self.values, **values})

    def params(self, clauses: "Clauses") -> Params:
        """A value for every parameter."""
        values = {**self.algorithm.settled, **self.values}
        for parameter in self.algorithm.parameters:
            if parameter.name not in values:
                values[parameter.name] = parameter.default_for(clauses, values)
        return Params(self.algorithm.name, values)

    def in_full(self, clauses: "Clauses", params: ParameterValues | None = None) -> "Spec":
        """With every parameter that matters spelt out, so that new defaults leave it alone."""
        params = params or self.params(clauses)
        spelt = {
            p.name: params[p.name]
            for p in self.algorithm.parameters
            if p.applies(params)
            and not (p.implied and params[p.name] == p.default_for(clauses, params))
        }
        return Spec(self.algorithm, spelt | _code_of(self.algorithm))

    def kernel_class(self, clauses: "Clauses", params: Params) -> type["Walker"]:
        name: str | None = self.algorithm.module
        if clauses.is_linear and not self.algorithm.takes_linear:
            raise SettingsError(f"{self.algorithm.name} knows no such rows; the walker linear does")
        if clauses.has_rows:
            name = self.algorithm.row_module
        if not name or (clauses.has_rows and params["start"] == "propagated"):
            cause = "start=propagated" if name else self.algorithm.name
            raise SettingsError(f"{cause} {_ONLY_CLAUSES}")
        module = importlib.import_module(name)
        try:
            cls: type[Walker] = module.kernel_class(clauses, params)
        except ValueError as error:
            raise SettingsError(f"{self.algorithm.name}: {error}") from None
        if params.get("start") != "propagated":
            return cls
        if self.grouping.has_team:
            raise SettingsError(
                f"{self.algorithm.name} makes its own start, so not a propagated one"
            )
        from flocksat.cpu.propagated_start import PropagatedStart

        recipe = recipe_of(cls)
        return compose(PropagatedStart, *parts_of(recipe), **recipe["constants"])


def _text(value: Value) -> str:
    return str(value).removesuffix(".0")


def _code_of(algorithm: Algorithm) -> dict[str, Value]:
    return {"code": algorithm.code()} if algorithm.code else {}


def make_spec(algorithm: Algorithm, given: Mapping[str, object]) -> Spec:
    given = dict(given)
    if "preset" in given and algorithm.presets:
        preset = str(given.pop("preset"))
        if preset not in algorithm.presets:
            raise unknown(f"{algorithm.name} preset", preset, algorithm.presets)
        given = {**_pairs(algorithm.presets[preset]), **given}
    values: dict[str, Value] = {}
    if (code := _code_of(algorithm)) and (old := given.pop("code", code["code"])) != code["code"]:
        cause = f"code={old} is another version of the rule {algorithm.name}"
        raise SettingsError(f"{cause}; load that one, or leave code out to use this one")
    for key, value in given.items():
        parameter = algorithm.parameter(key)
        if value != "auto" or not isinstance(parameter.default, Derived):
            values[key] = parameter.parse(value)
    return Spec(algorithm, values | code)


def parse_spec(text: str, table: Mapping[str, Algorithm] = ALGORITHMS) -> Spec:
    name, _, rest = (part.strip() for part in text.partition(":"))
    if name.lower() not in table:
        for question, (kind, command) in _USED_BY.items():
            if name.lower() in TABLES[question]:
                cause = f"{name} is a {kind} walker, for `flocksat {command}`"
                raise SettingsError(f"{cause}; here there are {', '.join(table)}")
        if "code=" in rest:
            raise SettingsError(f"{name} is a rule that is not loaded; give its file with --rule")
        raise unknown("walker", name, table)
    return make_spec(table[name.lower()], _pairs(rest))


def _parse_in(table: str, text: str) -> Spec:
    return parse_spec(text, TABLES[table])


def _pairs(text: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for pair in text.split(",") if text else []:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise SettingsError(f"expected key=value in a spec, found '{pair}'")
        if key in given:
            raise SettingsError(f"a spec sets {key} twice")
        given[key] = value
    return given
