#!/usr/bin/env python3
"""Derive the default mixes' shares from the tallies of `measure_walkers.py`, and judge them.

A mix gets the shares that minimise a model of time-outs and time on its files, and on harder
copies of them. The other mixes' files of its group count a little too, as a hedge against unknown
families. Each family is then judged under the shares that were fitted without it.
"""

import collections
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.walkers.mix import MIXES_FILE, is_for_gpus
from flocksat.portfolio.walkers.spec import parse_spec
from scripts.measure_walkers import CANDIDATES, TALLIES, Tally, read_tallies

UNITS = 20
LIMIT = 10.0
# Seconds that a run costs anyway: less than a command's start-up, which a batch pays only once.
_OVERHEAD = 0.2
# A run that takes twice as long costs this part of what a time-out does.
_PRICE_OF_DOUBLING = 0.08
_HEDGE = 0.25
# A file's harder copy takes its best candidate this many seconds.
_HARDER_SECONDS = 2.0
# A further kernel must be compiled and kept in cache, so it has to save this much.
_PRICE_OF_A_WALKER = 0.002
# A candidate with one model may have been lucky, so each count is lowered by this.
_DOUBT = 0.5
# On a file that nothing solved, whoever came closest is credited with this many models a second.
_CREDIT = 0.05
# Where the files are alike, what the others say of a candidate weighs as much as this many models.
_LIKENESS = 0.7
# Each such file stands for this many, whose rates are drawn as its few models allow.
_DRAWS = 32
_AFTER = {"plain": 5, "probed": 15, "eliminated": 15}
_NEXT_MIX = "\n[[mix]]\n"
Shares = NDArray[np.int64]
Table = NDArray[np.float64]


def family_of(file: str) -> str:
    name = re.split(r"(?<=[a-z])[^a-z]", file.lower())[0]
    return str(CANDIDATES["kin"].get(name, name))


class Evidence(NamedTuple):
    """The tables have a row for each file or copy, and a column for each spec."""

    specs: list[str]
    hedge: float
    families: NDArray[np.str_]
    mixes: NDArray[np.str_]
    is_judged: NDArray[np.bool_]
    models_a_fuel: Table
    seconds_a_fuel: Table

    def rates(self, shares: Shares) -> Table:
        """Models a second on each file, if every walker's times are exponential. `shares` are of
        fuel, and may have a row for each of several mixes."""
        return (shares @ self.models_a_fuel.T) / (shares @ self.seconds_a_fuel.T) + 1e-9

    def chances(self, shares: Shares) -> Table:
        return -np.expm1(-self.rates(shares) * LIMIT)

    def costs(self, shares: Shares) -> Table:
        chances = self.chances(shares)
        return 1 - chances + _PRICE_OF_DOUBLING * np.log2(_OVERHEAD + chances / self.rates(shares))

    def weights(self, mix: str, without: str | None = None) -> Table:
        """A family weighs the square root of its size."""

        def by_family(counts: NDArray[np.bool_]) -> Table:
            counts = counts & (self.families != without)
            sizes = collections.Counter(self.families[counts])
            weights: Table = counts / np.sqrt([sizes[family] or 1 for family in self.families])
            return weights / (weights.sum() or 1)

        return by_family(self.mixes == mix) + self.hedge * by_family(self.mixes != mix)


def evidence_of(tallies: Sequence[Tally], group: dict[str, Any], specs: list[str]) -> Evidence:
    mixes = {t.file: t.mix for t in tallies if t.mix in group["mixes"]}
    found = {(t.file, t.spec): t for t in tallies}
    models, seconds, fuel, false = (
        np.array([[getattr(found[file, spec], name) for spec in specs] for file in mixes]) + 1e-9
        for name in ("models", "seconds", "fuel", "fewest_false")
    )
    is_solved = models.max(axis=1) >= 1
    solved = is_solved.nonzero()[0]
    if group.get("alike"):
        rows, hedge = solved.repeat(_DRAWS), 0.0
        pooled = _pooled_rates(models, seconds)[rows]
        drawn = np.random.RandomState(0).gamma(models[rows] + _LIKENESS)
        rates = drawn / (seconds[rows] + _LIKENESS / pooled)
        rates /= pooled.max(axis=1, keepdims=True) * _HARDER_SECONDS
    else:
        rows, hedge = np.concatenate([np.arange(len(mixes)), solved]), _HEDGE
        credits = _CREDIT * (false.min(axis=1, keepdims=True) / false) ** 2
        seen = np.where(is_solved[:, None], np.maximum(models - _DOUBT, 0) / seconds, credits)
        ease = np.maximum(seen.max(axis=1, keepdims=True) * _HARDER_SECONDS, 1)
        rates = np.vstack([seen, (seen / ease)[solved]])
    families, names = np.array([(family_of(file), mix) for file, mix in mixes.items()])[rows].T
    is_judged = is_solved[rows] & (np.arange(len(rows)) < len(mixes))
    pace = (seconds / (fuel + 1))[rows]
    return Evidence(specs, hedge, families, names, is_judged, rates * pace, pace)


def _pooled_rates(models: Table, seconds: Table) -> Table:
    """The likeliest rates that are a file's factor times a candidate's."""
    strength = np.ones(models.shape[1])
    for _ in range(50):
        ease = models.sum(axis=1) / (seconds @ strength)
        strength = models.sum(axis=0) / (ease @ seconds)
    return np.outer(ease, strength)


def fit(evidence: Evidence, mix: str, without: str | None = None) -> Shares:
    """From each single candidate, move units while that pays. `without` is a family."""
    weights, unit = evidence.weights(mix, without), np.eye(len(evidence.specs), dtype=np.int64)
    least = np.array([CANDIDATES["least"][mix].get(spec, 0) for spec in evidence.specs])

    def best_of(mixes: Shares) -> Shares:
        costs = evidence.costs(mixes) @ weights + _PRICE_OF_A_WALKER * (mixes > 0).sum(axis=1)
        best: Shares = mixes[costs.round(9).argmin()]
        return best

    def descend(shares: Shares) -> Shares:
        moves = [
            shares + amount * (unit - unit[giver])
            for giver in shares.nonzero()[0]
            for amount in range(1, shares[giver] - least[giver] + 1)
        ]
        best = best_of(np.vstack([shares, *moves]))
        return shares if (best == shares).all() else descend(best)

    return best_of(np.array([descend(least + (UNITS - least.sum()) * start) for start in unit]))


def walker_list(key: str, evidence: Evidence, mix: str, spreads: dict[str, str]) -> str:
    """The mix's first walker in the table `least` starts alone."""
    shares, specs = fit(evidence, mix), list(map(parse_spec, evidence.specs))
    first = next(iter(CANDIDATES["least"][mix]))
    order = sorted(
        shares.nonzero()[0],
        key=lambda i: (evidence.specs[i] != first, _AFTER[specs[i].form_name], -shares[i]),
    )
    lines: list[str] = []
    for i in order:
        line = f'spec = "{evidence.specs[i]}", share = {shares[i]}'
        if spread := spreads.get(specs[i].algorithm.name):
            line += f", spread = {spread}"
        line += f", after = {_AFTER[specs[i].form_name]}" * bool(lines)
        lines.append(f"    {{ {line} }},\n")
    return f"{key} = [\n{''.join(lines)}]\n"


def measured_mixes(tallies: Sequence[Tally]) -> Iterator[tuple[dict[str, Any], str]]:
    measured = {tally.mix for tally in tallies}
    for group in CANDIDATES["group"]:
        yield from ((group, mix) for mix in group["mixes"] if mix in measured)


def fitted_text(tallies: Sequence[Tally]) -> str:
    """mixes.toml, with new walkers for each mix that has been measured."""
    blocks = MIXES_FILE.read_text("utf-8").split(_NEXT_MIX)
    for group, mix in measured_mixes(tallies):
        on_warps = [spec for spec in group["specs"] if is_for_gpus(parse_spec(spec))]
        own, on_gpu = (
            walker_list(key, evidence_of(tallies, group, specs), mix, group.get("spread", {}))
            for key, specs in (("walkers", group["specs"]), ("gpu_walkers", on_warps))
        )
        place = next(i for i, block in enumerate(blocks) if f'name = "{mix}"' in block)
        head = blocks[place].partition("walkers = [")[0]
        blocks[place] = head + own + on_gpu * (on_gpu != f"gpu_{own}")
    return _NEXT_MIX.join(blocks)


def judgement(evidence: Evidence, mix: str) -> str:
    """Of the files that some candidate solved, those that the model expects a mix to solve."""
    counts = (evidence.mixes == mix) & evidence.is_judged
    families = set(evidence.families[counts])

    def solved(without: str | None) -> Table:
        return evidence.chances(fit(evidence, mix, without)) * counts

    held_out = sum(solved(family)[evidence.families == family].sum() for family in families)
    singles = np.eye(evidence.models_a_fuel.shape[1], dtype=np.int64)
    best_single = (evidence.chances(singles) @ counts).max()
    figures = f"{solved(None).sum():.1f} | {held_out:.1f} | {best_single:.1f}"
    return f"| {mix} | {len(families)} | {counts.sum()} | {figures} |"


@click.command(help=__doc__)
@click.option("--csv", "path", default=TALLIES, type=click.Path(exists=True, path_type=Path))
@click.option("--write", is_flag=True, help="Change mixes.toml.")
def main(path: Path, write: bool) -> None:
    tallies = read_tallies(path)
    print("| Mix | Families | Solvable files | Fitted | Held out | Best single walker |")
    print("|---|--:|--:|--:|--:|--:|")
    for group, mix in measured_mixes(tallies):
        if not group.get("alike"):
            print(judgement(evidence_of(tallies, group, group["specs"]), mix))
    if write:
        MIXES_FILE.write_text(fitted_text(tallies), "utf-8")


if __name__ == "__main__":
    main()
