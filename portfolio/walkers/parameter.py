"""The kinds of entry in the table of algorithms."""

import functools
import math
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from flocksat.portfolio.errors import SettingsError, unknown

if TYPE_CHECKING:
    from flocksat.cpu.clauses import Clauses

Value = int | float | str
ParameterValues = Mapping[str, Any]


@dataclass(frozen=True)
class Derived:
    """A default that depends on the formula, and on the parameters listed before it."""

    description: str
    compute: Callable[["Clauses", ParameterValues], Value]

    def __str__(self) -> str:
        return self.description


def by_length(table: Mapping[int, Value]) -> Derived:
    """Keys are lengths of the longest clause; each holds up to the next, the first also below."""

    def compute(clauses: "Clauses", _: ParameterValues) -> Value:
        return table[max((k for k in table if k <= clauses.longest), default=min(table))]

    return Derived(", ".join(f"{value} (k={k})" for k, value in table.items()), compute)


class Parameter(NamedTuple):
    """`tune` is the part of the range that the tuner searches; None leaves it alone.

    A parameter with `needs=(name, values)` matters only while that other one has such a value,
    and one with `lengths` only in clauses that long. An `implied` one has no effect at its
    default, so full specs leave that out.
    """

    name: str
    kind: type[Value]
    default: Value | Derived
    allowed: tuple[Any, ...]
    help: str
    tune: tuple[Any, ...] | None = None
    needs: tuple[str, tuple[Value, ...]] | None = None
    lengths: tuple[int, int | None] | None = None
    implied: bool = False

    def range_text(self) -> str:
        return "|".join(self.allowed) if self.kind is str else "{:g}..{:g}".format(*self.allowed)

    def applies(self, values: ParameterValues) -> bool:
        return self.needs is None or values[self.needs[0]] in self.needs[1]

    def default_for(self, clauses: "Clauses", values: ParameterValues) -> Value:
        default = self.default
        return self.kind(
            default.compute(clauses, values) if isinstance(default, Derived) else default
        )

    def parse(self, given: object) -> Value:
        text = str(given).strip().lower()
        if self.kind is str:
            text = {"true": "yes", "false": "no", "1": "yes", "0": "no"}.get(text, text)
            if text not in self.allowed:
                raise unknown(f"value of {self.name}", str(given), self.allowed)
            return text
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        low, high = self.allowed
        if not low <= number <= high or (self.kind is int and not number.is_integer()):
            what = "a whole number" if self.kind is int else "a number"
            raise SettingsError(f"{self.name} must be {what} in {self.range_text()}, not '{given}'")
        return int(number) if self.kind is int else number


class Grouping(NamedTuple):
    """What must be known of a `WalkerGroup` before there is a formula.

    path       of its class
    lanes      the walkers that one call advances on a CPU; `gpu_lanes`, on a warp
    has_team   it shares its work among threads, and on a GPU the host drives it over the whole
               device. It has tries of its own, so it neither stalls nor takes a given start
    is_ranked  its false clauses can be compared with a single walker's
    """

    path: str
    lanes: int = 1
    gpu_lanes: int = 1
    has_team: bool = False
    is_ranked: bool = True


SINGLE = Grouping("flocksat.portfolio.search.groups.single:SingleKernel")
SURVEY = Grouping(
    "flocksat.portfolio.search.groups.survey:SurveyGroup", has_team=True, is_ranked=False
)
FLOCK = Grouping("flocksat.portfolio.search.groups.flock:FlockGroup", 512, 1024, is_ranked=False)


@dataclass(frozen=True)
class Algorithm:
    """`module` has `kernel_class(clauses, params)`.
    `settled` has values that the module needs, and that this algorithm offers no choice of.
    `row_module` stands in for `module` on a form with cardinality or XOR rows. A user's rule
    has a `code`, a digest of its content, which every spec of it carries."""

    name: str
    module: str
    help: str
    parameters: tuple[Parameter, ...]
    settled: ParameterValues = field(default_factory=dict)
    grouping: Grouping = SINGLE
    table: str = "sat"
    row_module: str | None = None
    takes_linear: bool = False
    code: Callable[[], str] | None = None

    @property
    def presets(self) -> Mapping[str, str]:
        """Named sets of values. Their file is read on use, since most searches need none."""
        return _presets().get(self.name, {}) if self.table == "sat" else {}

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        names = [parameter.name for parameter in self.parameters] + ["preset"] * bool(self.presets)
        raise unknown(f"{self.name} parameter", name, names)


@functools.cache
def _presets() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("presets.toml").read_text("utf-8"))
