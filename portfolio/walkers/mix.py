"""The portfolio that runs when the user names no walker. The data is in mixes.toml."""

import functools
import math
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from cpu.clauses import Clauses
from portfolio.walkers.lineup import Entry
from portfolio.walkers.spec import parse_spec

# A GPU's many walkers also try these multiples of an entry's `spread` parameter.
_SPREAD = 1.0, 0.95, 1.05, 0.9, 1.1, 0.8, 1.2


class Features(NamedTuple):
    """`degree_spread` is the variance of the literals' degrees over their mean: about 1 in a
    uniform random formula. `shorter` is the part of the clauses that are shorter than the
    longest, and `binary` the part with two literals."""

    variables: int
    literals: int
    ratio: float
    longest: int
    shorter: float
    binary: float
    degree_spread: float

    def __str__(self) -> str:
        return ", ".join(f"{name} {round(value, 2)}" for name, value in self._asdict().items())


class Mix(NamedTuple):
    name: str
    why: str
    features: Features
    entries: tuple[Entry, ...]


def features_of(clauses: Clauses) -> Features:
    lengths, degrees = clauses.lengths(), clauses.degrees
    return Features(
        variables=clauses.num_vars,
        literals=len(clauses.literals),
        ratio=clauses.num_clauses / clauses.num_vars,
        longest=clauses.longest,
        shorter=int((lengths < clauses.longest).sum()) / clauses.num_clauses,
        binary=int((lengths == 2).sum()) / clauses.num_clauses,
        degree_spread=float(degrees.var() / degrees.mean()),
    )


@functools.cache
def all_mixes() -> list[dict[str, Any]]:
    text = Path(__file__).with_name("mixes.toml").read_text("utf-8")
    mixes: list[dict[str, Any]] = tomllib.loads(text)["mix"]
    return mixes


_parsed = functools.cache(parse_spec)


def choose_mix(clauses: Clauses, on_gpu: bool = False) -> Mix:
    """The first mix whose every range holds the formula's feature."""
    features = clauses.derived(features_of)
    mix = next(
        mix
        for mix in all_mixes()
        if all(low <= getattr(features, name) <= high for name, (low, high) in mix["when"].items())
    )
    entries = []
    for walker in mix["walkers"]:
        # Preparing a walker takes time in proportion to the formula's size.
        delay = walker.get("after", 0) * math.hypot(1e6, 20 * features.literals)
        entry = Entry(_parsed(walker["spec"]), walker["share"], delay)
        entries += _spread(entry, walker["spread"], clauses) if on_gpu else [entry]
    return Mix(mix["name"], mix["why"], features, tuple(entries))


def _spread(entry: Entry, name: str, clauses: Clauses) -> list[Entry]:
    centre = entry.spec.params(clauses)[name]
    specs = [entry.spec.updated({name: round(centre * factor, 4)}) for factor in _SPREAD]
    return [Entry(spec, entry.share / len(specs)) for spec in specs]
