"""Tables of runs, grouped by instance and by the configurations that a report compares."""

import collections
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flocksat.portfolio.search.uses import Runs, joined
from flocksat.portfolio.studies.table import Label

if TYPE_CHECKING:
    from flocksat.portfolio.analysis.run_lengths import RunLengths


class Part(NamedTuple):
    file: str
    label: Label
    runs: Runs


# By instance, and then by configuration.
Studied = dict[str, dict[str, "RunLengths"]]


def grouped(parts: Sequence[Part]) -> Studied:
    """A configuration is a walker with a limit on flips. A seed is the same walk in any table,
    so it counts once; but tables that do not say what content they are of are kept apart."""
    from flocksat.portfolio.analysis.run_lengths import RunLengths

    instance = _namer(
        {part.label.content or part.label.instance: part.label.instance for part in parts}
    )
    kinds = {_kind(part) for part in parts}
    gathered: dict[tuple[str, str], list[Runs]] = collections.defaultdict(list)
    for part in parts:
        walker, limit, file = _kind(part)
        siblings = [kind for kind in kinds if kind[0] == walker]
        words = [walker]
        words += [f"max-flips={limit}".lower()] * any(kind[1] != limit for kind in siblings)
        words += [file] * any(kind[2] != file for kind in siblings)
        gathered[instance(part.label), " ".join(words).strip()].append(part.runs)
    studied: Studied = collections.defaultdict(dict)
    for (name, configuration), its_parts in gathered.items():
        runs = _by_seed(its_parts)
        studied[name][configuration] = RunLengths(runs.flips, runs.solved)
    return studied


def each_once(parts: Sequence[Part]) -> Iterator[Part]:
    """A part for each label, in the order of its seeds."""
    gathered: dict[tuple[Label, str], list[Runs]] = collections.defaultdict(list)
    for part in parts:
        gathered[part.label, _kind(part)[2]].append(part.runs)
    for (label, file), its_parts in gathered.items():
        yield Part(file, label, _by_seed(its_parts))


def _by_seed(parts: list[Runs]) -> Runs:
    """A row that is there twice counts once. But if a seed has two outcomes, as where a tool makes
    many tries from one seed, seeds do not name walks and every row counts."""
    runs = joined(parts)
    _, firsts, places = np.unique(runs.seeds, return_index=True, return_inverse=True)
    is_repeated = all((column == column[firsts][places]).all() for column in runs)
    return runs.where(firsts if is_repeated else runs.seeds.argsort(kind="stable"))


def _kind(part: Part) -> tuple[Any, ...]:
    label = part.label
    words = [label.question] * (label.question == "horn") + [label.walker]
    words += [f"target={label.target}"] * (label.target is not None)
    return " ".join(words), label.max_flips, "" if label.content else part.file


def _namer(paths: dict[str, str]) -> Callable[[Label], str]:
    """By the file's name, and by its content where several share a name."""
    uses = collections.Counter(map(os.path.basename, paths.values()))

    def name(label: Label) -> str:
        path = paths[label.content or label.instance]
        short = os.path.basename(path)
        return short if uses[short] == 1 else f"{path} {label.content[:8]}".strip()

    return name
