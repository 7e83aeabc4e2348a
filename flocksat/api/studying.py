"""`flocksat.runs`."""

import collections
import itertools
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from decimal import Decimal
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.api.optimising import weighted_source
from flocksat.api.options import Walkers, options_among, question_for, spec_texts
from flocksat.api.searches import FormulaLike, asker_of
from flocksat.api.study_plan import StudyPlan
from flocksat.output.files import require_apart
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.errors import FlockError, InputError
from flocksat.portfolio.formats.write import formula_text
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.formula.packed import SOFT
from flocksat.portfolio.jobs.dispatcher import Dispatcher
from flocksat.portfolio.jobs.instances import Instance, as_instance, find_instances
from flocksat.portfolio.jobs.shards import shard_files
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.uses import NO_COUNT, Runs, joined
from flocksat.portfolio.studies.study import Cell
from flocksat.portfolio.text import escaped
from flocksat.portfolio.walkers.portfolio_file import walkers_in

_Path = str | os.PathLike[str]
_PROGRESS_SECONDS = 0.05


def runs(
    formulas: FormulaLike | Iterable[_Path],
    *,
    walker: Walkers | None = None,
    portfolio: str | os.PathLike[str] | None = None,
    runs: int = 100,
    seed: int = 0,
    max_flips: int | None = None,
    time: float | None = None,
    maxsat: bool = False,
    horn: bool = False,
    target: float | Decimal | None = None,
    threads: int | None = None,
    backend: str = "auto",
    devices: Iterable[int] | None = None,
    strict: bool = False,
    relaxed: bool = False,
    out: _Path | None = None,
    shard: str | None = None,
    progress: Callable[[int, int], object] | None = None,
    stop: threading.Event | None = None,
) -> dict[str, NDArray[Any]]:
    """Walk each formula with each walker and each seed, and give the table's columns.

    Args:
        formulas: A path, a list of files and folders, the clauses of one formula, or a `WCNF`.
        walker: A spec, or several to compare.
        runs: The number of seeds.
        seed: The first of them.
        max_flips: A walk that has made so many is an unsolved row.
        time: Wall seconds for the whole study. A warning counts the runs that are not done.
        maxsat: Take the formulas as MaxSAT. Default: by the names of files and walkers.
        horn: Search for renamings towards Horn.
        portfolio: A file of further walkers, such as `flocksat tune` writes.
        target: A MaxSAT walk is solved at this cost or below.
        threads: As for `solve`, and so are `backend`, `devices`, `strict`, `relaxed` and `stop`.
        out: A CSV file to add the rows to. The runs that it has are not done again.
        shard: `"I/N"`, to do one of N parts.
        progress: Given the runs that are done, and the number of all.

    Returns:
        The arrays `instance`, `walker`, `seed`, `solved`, `flips` and `best_unsat`, which
            `pandas.DataFrame` takes as they are. MaxSAT also has `cost`.

    Examples:
        >>> table = runs([[1, 2, 3], [-1, -2], [-2, -3], [-1, -3]], walker="probsat", runs=3)
        >>> table["seed"].tolist(), table["solved"].all().item()
        ([0, 1, 2], True)
    """
    began, options = monotonic(), options_among(locals())
    is_stopped, world = asker_of(stop), World()
    texts = options["walker"] = spec_texts(walker)
    paths, clauses = _paths_or_clauses(formulas)
    question = question_for(
        maxsat or hasattr(clauses, "wght") or SOFT in getattr(clauses, "others", ()),
        paths,
        texts + walkers_in(portfolio),
        horn,
    )
    plan = StudyPlan(question, runs=runs, shard=shard, **options)
    path = None if out is None else os.fspath(out)
    if paths:
        instances = _files(paths, question, path, plan.time, is_stopped)
    else:
        instances = [_as_text(clauses, question, plan.time, is_stopped)]
    slots = plan.slots(world, bool)
    collected: dict[Cell, list[Runs]] = collections.defaultdict(list)
    with plan.study(instances, path, lambda cell, runs: collected[cell].append(runs)) as study:
        total, next_progress = study.total, 0.0

        def must_stop() -> bool:
            nonlocal next_progress
            if progress and monotonic() > next_progress:
                next_progress = monotonic() + _PROGRESS_SECONDS
                progress(total - study.left, total)
            is_late = plan.time is not None and monotonic() > began + plan.time
            return is_late or is_stopped() or bool(study.failed)

        study.run(Dispatcher(world, slots, study.notices.append), must_stop)
    for text in study.notices:
        warnings.warn(escaped(text), stacklevel=2)
    for cell in study.failed:
        raise (FlockError if cell.is_the_machines_fault else InputError)(str(cell.error))
    if left := study.left:
        warnings.warn(f"stopped with {left} of {total} runs not done", stacklevel=2)
    return _columns(study.cells, collected, question.optimises)


def _paths_or_clauses(formulas: Any) -> tuple[list[str], Any]:
    items = [formulas] if isinstance(formulas, str | os.PathLike) else formulas
    items = list(items) if isinstance(items, set) else items
    if isinstance(items, Iterator):
        head = list(itertools.islice(items, 1))
        items = itertools.chain(head, items)
        items = list(items) if head and isinstance(head[0], str | os.PathLike) else items
    if not (isinstance(items, Sequence) and items and isinstance(items[0], str | os.PathLike)):
        return [], items
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise InputError("give either paths, or the clauses of one formula")
    return list(map(os.fsdecode, items)), None


def _as_text(
    clauses: Any, question: type[Question], limit: float | None, is_stopped: Callable[[], bool]
) -> Instance:
    deadline = monotonic() + (math.inf if limit is None else limit)

    def checkpoint() -> None:
        if not isinstance(clauses, Sized) and (is_stopped() or monotonic() > deadline):
            raise InputError("stopped before the clauses had ended")

    if question.optimises and not hasattr(clauses, "wght") and not isinstance(clauses, Formula):
        raise InputError("a study of MaxSAT needs soft clauses, so give a file or PySAT's WCNF")
    source = weighted_source(clauses) if question.optimises else clauses
    formula = source if isinstance(source, Formula) else question.from_objects(source, checkpoint)
    return Instance("<clauses>", b"".join(formula_text(formula, "clauses")))


def _files(
    paths: list[str],
    question: type[Question],
    out: str | None,
    limit: float | None,
    is_stopped: Callable[[], bool],
) -> list[Instance]:
    found = find_instances(paths, question.optimises)
    require_apart([out, *shard_files(out)] if out else [], [*found.names, *found.lists])
    for file in found.left_out:
        warnings.warn(f"{escaped(file)} is left out; name it to run it", stacklevel=3)
    return [as_instance(name, limit, is_stopped) for name in found.names]


def _columns(
    cells: Sequence[Cell], collected: dict[Cell, list[Runs]], has_costs: bool
) -> dict[str, NDArray[Any]]:
    parts = [joined(collected[cell]) for cell in cells]
    seeds, solved, flips, best, cost = joined([part.where(part.seeds.argsort()) for part in parts])
    sizes = [len(part.seeds) for part in parts]
    costs = (
        np.where(best == 0, cost.astype(object), np.array(None))
        if has_costs and best.any()
        else _signed(cost)
    )
    return {
        "instance": np.array([cell.instance.name for cell in cells], object).repeat(sizes),
        "walker": np.array([cell.label.walker for cell in cells], object).repeat(sizes),
        "seed": _signed(seeds),
        "solved": solved,
        "flips": flips,
        "best_unsat": np.where(best == NO_COUNT, np.nan, best) if NO_COUNT in best else best,
    } | ({"cost": costs} if has_costs else {})


def _signed(words: NDArray[Any]) -> NDArray[Any]:
    """Where they fit, since numpy mixes unsigned and signed numbers badly."""
    if words.dtype == object:
        fits = all(isinstance(cost, int) and abs(cost) < 1 << 63 for cost in words)
        return words.astype(np.int64) if fits else words
    return words if (words >> np.uint64(63)).any() else words.astype(np.int64)
