"""The portfolio that runs when the user names no walker. The data is in mixes.toml."""

import functools
import math
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.rows import RowClauses
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.portfolio_file import entry_of
from flocksat.portfolio.walkers.spec import Spec, parse_spec

MIXES_FILE = Path(__file__).with_name("mixes.toml")
# An entry's walkers on a GPU have this many configurations. The entry's own gets a larger share.
_CONFIGURATIONS, _SHARE_OF_CENTRE = 32, 0.25
# Multiples of these, less their whole parts, fill a cube of up to five dimensions evenly.
_STRIDES = [math.sqrt(prime) for prime in (2, 3, 5, 7, 11)]
# XORs are looked for in formulas of these sizes.
_FEWEST_CLAUSES, _MOST_CLAUSES = 100, 2_000_000
_SAMPLED = 10_000
# XORs are dense if their mean length is at least this, and this part of all their variables.
_DENSE_LENGTH, _DENSE_PART = 6, 0.1
_MOST_FOR_CHOICES = 1_000_000


class Features(NamedTuple):
    """`degree_spread` is the variance of the literals' degrees over their mean: about 1 in a
    uniform random formula. `shorter` is the part of the clauses that are shorter than the
    longest, and `binary` the part with two literals. `choices` is the part of the variables that
    are options, as colours are: one sign is in longer clauses alone, and the other in pairs. It is
    counted only in a small formula."""

    variables: int
    literals: int
    ratio: float
    longest: int
    shorter: float
    binary: float
    degree_spread: float
    choices: float

    @property
    def have_one_length(self) -> bool:
        """Nearly so, since simplifying shortens a few clauses."""
        return self.shorter <= 0.02

    @property
    def look_random(self) -> bool:
        return self.have_one_length and 0.5 <= self.degree_spread <= 1.6

    def __str__(self) -> str:
        return ", ".join(f"{name} {round(value, 2)}" for name, value in self._asdict().items())


class Mix(NamedTuple):
    name: str
    why: str
    features: Features
    entries: tuple[Entry, ...]
    # Whether its entries are walkers on plain clauses, beside which a flock can race.
    admits_a_flock: bool = False


def features_of(clauses: Clauses) -> Features:
    lengths, degrees = clauses.lengths(), clauses.degrees
    return Features(
        variables=clauses.num_vars,
        literals=len(clauses.literals),
        ratio=clauses.num_clauses / clauses.num_vars,
        longest=clauses.longest,
        shorter=int(np.count_nonzero(lengths < clauses.longest)) / clauses.num_clauses,
        binary=int(np.count_nonzero(lengths == 2)) / clauses.num_clauses,
        degree_spread=float(degrees.var() / degrees.mean()),
        choices=_part_of_choices(clauses, lengths),
    )


def _part_of_choices(clauses: Clauses, lengths: NDArray[np.int32]) -> float:
    if len(clauses.literals) > _MOST_FOR_CHOICES or clauses.shortest > 2:
        return 0.0
    firsts = clauses.starts[:-1][lengths == 2]
    pairs = clauses.literals[np.concatenate([firsts, firsts + 1])]
    in_pairs = np.bincount(pairs, minlength=2 * clauses.num_vars)
    only_pairs, no_pairs = in_pairs == clauses.degrees, in_pairs == 0
    return float((only_pairs[::2] & no_pairs[1::2] | no_pairs[::2] & only_pairs[1::2]).mean())


@functools.cache
def _mixes_file() -> dict[str, Any]:
    return tomllib.loads(MIXES_FILE.read_text("utf-8"))


def all_mixes() -> list[dict[str, Any]]:
    mixes: list[dict[str, Any]] = _mixes_file()["mix"]
    return mixes


def walkers_of(mix: dict[str, Any], on_gpu: bool) -> list[dict[str, Any]]:
    walkers: list[dict[str, Any]] = (on_gpu and mix.get("gpu_walkers")) or mix["walkers"]
    return walkers


def is_for_gpus(spec: Spec) -> bool:
    """Whether a GPU's default mix may have it: it runs on warps, and can be spread."""
    return spec.algorithm.name in _mixes_file()["spread"]


def _mix_for_rows(clauses: Clauses) -> str | None:
    if clauses.is_linear:
        return "linear"
    if isinstance(clauses, RowClauses):
        return "cardinality" if len(clauses.bounds) else "xor"
    # A variable has as many clauses of an XOR with each sign. In a random formula the square of
    # that difference is about its degree, and the search for XORs is saved.
    plus, minus = clauses.degrees[::2][:_SAMPLED], clauses.degrees[1::2][:_SAMPLED]
    imbalance = np.square(plus - minus, dtype=float).sum() / (plus + minus).sum()
    if clauses.derived(features_of).have_one_length and imbalance > 0.5:
        return None
    if not _FEWEST_CLAUSES <= clauses.num_clauses <= _MOST_CLAUSES:
        return None
    from flocksat.portfolio.simplify.recovery import xors_pay

    return "recovered" if xors_pay(clauses) else None


def _suits(row: dict[str, Any], features: Features) -> bool:
    return _hold(row["when"], features) and any(_hold(r, features) for r in row.get("any", [{}]))


def _hold(ranges: dict[str, list[float]], features: Features) -> bool:
    for name, (low, high) in ranges.items():  # noqa: SIM110 (`all` slows a batch's short runs)
        if not low <= getattr(features, name) <= high:
            return False
    return True


def choose_mix(clauses: Clauses, on_gpu: bool = False) -> Mix:
    """The first mix whose every range holds the formula's feature."""
    features = clauses.derived(features_of)
    if name := clauses.derived(_mix_for_rows):
        made = _made(_mixes_file()["rows"][name] | {"name": name}, "sat", clauses, on_gpu)
        return _with_solved_xors(made, clauses) if isinstance(clauses, RowClauses) else made
    mix = next(mix for mix in all_mixes() if _suits(mix, features))
    return _made(mix, "sat", clauses, on_gpu)._replace(admits_a_flock=True)


def _with_solved_xors(mix: Mix, rows: RowClauses) -> Mix:
    from flocksat.cpu.walks.solved_xors import fits, xor_variables

    lengths, table = rows.lengths()[rows.first_xor :], _mixes_file()["rows"]["solved"]
    if not len(lengths) or not fits(rows):
        return mix
    is_dense = lengths.mean() >= max(_DENSE_LENGTH, _DENSE_PART * len(xor_variables(rows)))
    if not (is_dense or len(rows.bounds)):
        return mix
    place = table["dense" if is_dense else "beside_bounds"]
    own = Entry(parse_spec(table["walker"]), place["part"], place["after"])
    entries = sorted(
        [own, *with_total_share(mix.entries, 1 - own.share)], key=lambda entry: entry.after
    )
    return mix._replace(why=f"{mix.why}; {table['why']}", entries=tuple(entries))


def with_linear_walkers(mix: Mix, clauses: Clauses, on_gpu: bool) -> Mix:
    """For rows that were written with coefficients. They get half of the time."""
    own = _made(_mixes_file()["rows"]["linear"] | {"name": "linear"}, "sat", clauses, on_gpu)
    entries = [*with_total_share(mix.entries, 1), *with_total_share(own.entries, 1)]
    return mix._replace(entries=tuple(sorted(entries, key=lambda entry: entry.after)))


def with_a_flock(clauses: Clauses, on_gpu: bool = False) -> Mix:
    """The mix of `choose_mix`, and the first flock that suits the formula."""
    mix = clauses.derived(choose_mix, on_gpu)
    row = next((row for row in _mixes_file()["flock"] if _suits(row, mix.features)), None)
    is_too_large = on_gpu and mix.features.variables > _mixes_file()["gpu_flock_variables"]
    if row is None or is_too_large or not mix.admits_a_flock:
        return mix
    flocks = _made(row, "sat", clauses, on_gpu).entries
    lead = row.get("lead", 0)
    entries = [
        *with_total_share(flocks, row["part"]),
        *(e._replace(after=e.after + lead) for e in with_total_share(mix.entries, 1 - row["part"])),
    ]
    why = f"{mix.why}. A flock joins it for {row['name']}: {row['why']}"
    return mix._replace(why=why, entries=tuple(sorted(entries, key=lambda entry: entry.after)))


def with_total_share(entries: Sequence[Entry], part: float) -> list[Entry]:
    total = sum(entry.share for entry in entries)
    return [entry._replace(share=entry.share * part / total) for entry in entries]


def mix_named(name: str, clauses: Clauses, on_gpu: bool) -> Mix:
    """One of MaxSAT's, whose walkers have restarts of their own and need no successors."""
    mix = _made(_mixes_file()["maxsat"][name] | {"name": name}, "maxsat", clauses, on_gpu)
    return mix._replace(entries=tuple(e._replace(patience=math.inf) for e in mix.entries))


def _made(mix: dict[str, Any], table: str, clauses: Clauses, on_gpu: bool) -> Mix:
    features, entries = clauses.derived(features_of), []
    for walker in walkers_of(mix, on_gpu):
        entry = entry_of(walker, table)
        if not entry.spec.grouping.has_team:
            entry = entry._replace(patience=_mixes_file()["patience"])
        is_spread = on_gpu and not entry.spec.grouping.has_team
        entries += _spread(entry, walker.get("spread", {}), clauses) if is_spread else [entry]
    return Mix(mix["name"], mix["why"], features, tuple(entries))


def _spread(entry: Entry, own_factors: dict[str, float], clauses: Clauses) -> list[Entry]:
    """The entry, and others whose parameters are up to some factor above or below its own."""
    algorithm, centre = entry.spec.algorithm, entry.spec.params(clauses)
    factors = _mixes_file()["spread"][algorithm.name] | own_factors
    share = entry.share * (1 - _SHARE_OF_CENTRE) / (_CONFIGURATIONS - 1)
    entries = [Entry(entry.spec, entry.share * _SHARE_OF_CENTRE, entry.after)]
    for number in range(1, _CONFIGURATIONS):
        values = {}
        for (name, factor), stride in zip(factors.items(), _STRIDES, strict=False):
            low, high = algorithm.parameter(name).allowed
            value = centre[name] * factor ** (2 * (number * stride % 1) - 1)
            values[name] = min(max(float(f"{value:.3g}"), low), high)
        entries.append(Entry(entry.spec.updated(values), share, entry.after))
    return entries
