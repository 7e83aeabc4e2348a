"""`flocksat.runs`."""

import collections
import itertools
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.api.searches import FormulaLike, asker_of
from flocksat.api.study_plan import StudyPlan
from flocksat.output.files import require_apart
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.errors import FlockError, InputError
from flocksat.portfolio.formats.write import formula_text
from flocksat.portfolio.formula.rows import from_constraints
from flocksat.portfolio.jobs.dispatcher import Dispatcher
from flocksat.portfolio.jobs.instances import Instance, find_instances
from flocksat.portfolio.jobs.pipes import as_instance
from flocksat.portfolio.jobs.shards import shard_files
from flocksat.portfolio.jobs.workers import WorkerPool
from flocksat.portfolio.search.uses import NO_COUNT, Runs, joined
from flocksat.portfolio.studies.study import Cell
from flocksat.portfolio.text import escaped

_Path = str | os.PathLike[str]
_PROGRESS_SECONDS = 0.05


def runs(
    formulas: FormulaLike | Iterable[_Path],
    *,
    walker: str | Iterable[str],
    runs: int = 100,
    seed: int = 0,
    max_flips: int | None = None,
    time: float | None = None,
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
        formulas: A path, a list of files and folders, or the clauses of one formula.
        walker: A spec, or several to compare.
        runs: The number of seeds.
        seed: The first of them.
        max_flips: A walk that has made so many is an unsolved row.
        time: Wall seconds for the whole study. A warning counts the runs that are not done.
        threads: As for `solve`, and so are `backend`, `devices`, `strict`, `relaxed` and `stop`.
        out: A CSV file to add the rows to. The runs that it has are not done again.
        shard: `"I/N"`, to do one of N parts.
        progress: Given the runs that are done, and the number of all.

    Returns:
        The arrays `instance`, `walker`, `seed`, `solved`, `flips` and `best_unsat`, which
            `pandas.DataFrame` takes as they are.

    Examples:
        >>> table = runs([[1, 2, 3], [-1, -2], [-2, -3], [-1, -3]], walker="probsat", runs=3)
        >>> table["seed"].tolist(), table["solved"].all().item()
        ([0, 1, 2], True)
    """
    began, is_stopped, world = monotonic(), asker_of(stop), World()
    options = {"threads": threads, "backend": backend, "devices": devices}
    options |= {"strict": strict, "relaxed": relaxed}
    plan = StudyPlan(walker, runs, shard, seed=seed, max_flips=max_flips, time=time, **options)
    path = None if out is None else os.fspath(out)
    instances = _instances(formulas, path, plan.time, is_stopped)
    dispatcher = Dispatcher(world, WorkerPool(world, plan.slots(world, bool)), join=False)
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

        study.run(dispatcher, must_stop)
    for text in study.notices:
        warnings.warn(escaped(text), stacklevel=2)
    for cell in study.failed:
        raise (FlockError if cell.is_the_machines_fault else InputError)(str(cell.error))
    if left := study.left:
        warnings.warn(f"stopped with {left} of {total} runs not done", stacklevel=2)
    return _columns(study.cells, collected)


def _instances(
    formulas: Any, out: str | None, limit: float | None, is_stopped: Callable[[], bool]
) -> list[Instance]:
    deadline = monotonic() + (math.inf if limit is None else limit)

    def checkpoint() -> None:
        if is_stopped() or monotonic() > deadline:
            raise InputError("stopped before the clauses had ended")

    items = [formulas] if isinstance(formulas, str | os.PathLike) else formulas
    items = list(items) if isinstance(items, set) else items
    if isinstance(items, Iterator):
        head = list(itertools.islice(items, 1))
        items = itertools.chain(head, items)
        items = list(items) if head and isinstance(head[0], str | os.PathLike) else items
    if not (isinstance(items, Sequence) and items and isinstance(items[0], str | os.PathLike)):
        formula = (
            from_constraints(items)
            if isinstance(items, Sized)
            else from_constraints(items, checkpoint)
        )
        return [Instance("<clauses>", b"".join(formula_text(formula, "clauses")))]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise InputError("give either paths, or the clauses of one formula")
    found = find_instances(os.fsdecode(item) for item in items)
    require_apart([out, *shard_files(out)] if out else [], [*found.names, *found.lists])
    for file in found.left_out:
        warnings.warn(f"{escaped(file)} is left out; name it to run it", stacklevel=3)
    return [as_instance(name, limit, is_stopped) for name in found.names]


def _columns(cells: Sequence[Cell], collected: dict[Cell, list[Runs]]) -> dict[str, NDArray[Any]]:
    parts = [joined(collected[cell]) for cell in cells]
    seeds, flips, best = joined([part.where(part.seeds.argsort()) for part in parts])
    sizes = [len(part.seeds) for part in parts]
    return {
        "instance": np.array([cell.instance.name for cell in cells], object).repeat(sizes),
        "walker": np.array([cell.label.walker for cell in cells], object).repeat(sizes),
        "seed": seeds if (seeds >> np.uint64(63)).any() else seeds.astype(np.int64),
        "solved": best == 0,
        "flips": flips,
        "best_unsat": np.where(best == NO_COUNT, np.nan, best) if NO_COUNT in best else best,
    }
