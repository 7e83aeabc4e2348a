"""Every walker on every formula with the same seeds, on whatever slots a dispatcher has."""

import collections
import contextlib
import itertools
import time
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.formula.cost import ShownCost
from flocksat.portfolio.jobs.dispatcher import NO_SLOTS, Dispatcher, run_jobs
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.jobs.seeds import SeedDealer, SeedRanges
from flocksat.portfolio.jobs.shards import Shard
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.search.uses import NO_COUNT, Runs
from flocksat.portfolio.studies.table import CONTENT_DIGITS, Label, shown_name
from flocksat.portfolio.walkers.spec import Spec, parse_spec
from flocksat.portfolio.walkers.table import TABLES

# With more different lengths than this, each keeps only its leading bits.
_MOST_EXACT, _BITS_KEPT = 1 << 17, 12
# Rows come in one order whatever ran them, unless a long walk holds that many up for that long.
_MOST_HELD, _HOLD_SECONDS = 1 << 20, 30.0
_MOST_RESERVED = 1024
# As text, a row takes ten times the memory.
_KEPT_AT_ONCE = 1 << 16


class Tally:
    """The distribution of a cell's flips, in memory that does not grow with its runs."""

    def __init__(self) -> None:
        self.runs = self.solved = self.flips = 0
        self._lengths = self._counts = np.zeros(0, np.int64)
        self._is_coarse = False
        self.lowest: ShownCost | None = None

    def add(self, runs: Runs) -> None:
        solved = runs.flips[runs.solved]
        self.runs, self.solved = self.runs + len(runs.flips), self.solved + len(solved)
        self.flips += int(runs.flips.sum())
        if len(runs.seeds) and (fewest := int(runs.best_unsat.min())) != NO_COUNT:
            lowest = ShownCost(fewest, min(runs.cost[runs.best_unsat == fewest].tolist()))
            self.lowest = min(lowest, self.lowest or lowest)
        lengths = np.concatenate([self._lengths, solved])
        self._is_coarse |= len(self._lengths) > _MOST_EXACT
        if self._is_coarse:
            dropped = np.maximum(np.frexp(lengths)[1] - _BITS_KEPT, 0)
            lengths = lengths >> dropped << dropped
        self._lengths, places = np.unique(lengths, return_inverse=True)
        counts = np.concatenate([self._counts, np.ones(len(solved), np.int64)])
        self._counts = np.bincount(places, counts).astype(np.int64)

    def quantile(self, percent: int) -> int | None:
        """The flips within which that part of all runs is solved. None if fewer are."""
        place = int(np.searchsorted(100 * self._counts.cumsum(), percent * self.runs))
        return int(self._lengths[place]) if place < len(self._lengths) else None


@dataclass(eq=False)
class Cell:
    """One walker on one formula."""

    instance: Instance
    spec: Spec
    label: Label
    seeds: range
    tally: Tally = field(default_factory=Tally)
    error: str | None = None
    is_the_machines_fault: bool = False

    def __post_init__(self) -> None:
        self.missing = SeedRanges(self.seeds.start, len(self.seeds))
        lanes, instance = self.spec.grouping.lanes, self.instance
        self.dealer = SeedDealer(self.missing, lanes, lambda sha256: sha256 == instance.sha256)

    @property
    def is_over(self) -> bool:
        return self.dealer.is_complete or self.error is not None


def make_cells(
    instances: Sequence[Instance],
    walkers: dict[str, Spec],
    seeds: range,
    settings: Settings,
    shard: Shard,
) -> list[Cell]:
    """`walkers` are by the text that the user gave. A cell has the shard's seeds, if any."""
    pairs = sorted(itertools.product((each.path for each in instances), map(str, walkers.values())))
    places, cells = {pair: place for place, pair in enumerate(pairs)}, []
    for instance, (text, spec) in itertools.product(instances, walkers.items()):
        if own := shard.block(seeds, places[instance.path, str(spec)]):
            content = (instance.sha256 or "")[:CONTENT_DIGITS]
            asked = settings.question.name, settings.target
            label = Label(shown_name(instance.name), text, settings.max_flips, content, *asked)
            cells.append(Cell(instance, spec, label, own))
    return cells


class Study:
    """`keep` is given the runs of each cell, in the order of their seeds. `notices` are warnings
    for the caller to take and show. `failed` are the cells that have an error."""

    def __init__(self, cells: Sequence[Cell], keep: Callable[[Cell, Runs], None]) -> None:
        self.cells, self._keep = cells, keep
        self.notices: collections.deque[str] = collections.deque()
        self.failed: list[Cell] = []
        self._unbegun, self._open = collections.deque(cells), list[Cell]()
        self._said, self._is_keeping = set[str](), False
        self._usual_count, self._written_at = 1, time.monotonic()

    def resume(
        self, earlier: Iterable[tuple[Label, Runs]], names: Container[str]
    ) -> Iterable[tuple[Cell, Runs]]:
        """Take in the rows of a table, and give those that belong to this study. A file that has
        been moved keeps its rows, and so does a spec that is spelt in another way. `names` are
        those of the files of all shards."""
        alike = collections.defaultdict(list)
        for cell in self.cells:
            alike[cell.spec, *cell.label[2:]].append(cell)
        for label, runs in earlier:
            with contextlib.suppress(SettingsError):
                spec = parse_spec(label.walker, TABLES[label.question])
                cells = (
                    alike[spec, *label[2:]]
                    if "code=" in label.walker or not spec.algorithm.code
                    else []
                )
                if label.instance in names:
                    cells = [cell for cell in cells if cell.label.instance == label.instance]
                for cell in cells[:1]:
                    own = runs.where(cell.missing.remove(runs.seeds))
                    cell.tally.add(own)
                    yield cell, own

    @property
    def total(self) -> int:
        return sum(len(cell.seeds) for cell in self.cells)

    @property
    def left(self) -> int:
        return self.total - sum(cell.tally.runs for cell in self.cells)

    @property
    def in_hand(self) -> list[Cell]:
        return list(self._open)

    def run(self, dispatcher: Dispatcher, must_stop: Callable[[], bool]) -> None:
        """`must_stop` is asked often. Whatever ends this, all that can be kept is."""

        def write_or_stop() -> bool:
            while not (is_over := must_stop()) and self._write():
                pass
            return is_over

        try:
            run_jobs(dispatcher, lambda: self._offer_work(dispatcher), write_or_stop)
        finally:
            dispatcher.finish()
            if not self._is_keeping:  # or the rows that it has lost would leave a gap
                self._write(all_cells=True)
        for cell in (*self._open, *self._unbegun) if dispatcher.is_out_of_slots else ():
            self._fail(cell, NO_SLOTS)

    def _fail(self, cell: Cell, error: str, is_the_machines_fault: bool = True) -> None:
        if not cell.is_over:
            cell.error, cell.is_the_machines_fault = error, is_the_machines_fault
            cell.dealer.is_closed = True
            self.failed.append(cell)

    def _offer_work(self, dispatcher: Dispatcher) -> bool:
        if cell := next((c for c in self._open if c.dealer.needs_a_search and not c.error), None):
            ended, failed = partial(self._end_search, cell), partial(self._fail, cell)
            reserved = min(cell.dealer.last_wanted or self._usual_count, _MOST_RESERVED)
            request = Request(cell.instance, spec=cell.spec)
            dispatcher.add(cell.dealer.new_job(request, ended, failed, reserved))
        elif self._unbegun:
            cell = self._unbegun.popleft()
            self._open += [] if cell.is_over else [cell]
        return cell is not None

    def _end_search(self, cell: Cell, result: Result) -> None:
        name, self._usual_count = cell.instance.name, cell.dealer.last_wanted or self._usual_count
        if error := result.error:
            self._fail(cell, error if name in error else f"{name}: {error}", False)
        decided = [f"{name}: {result.reason}, so no walk is made"] * result.is_decided
        self.notices += [text for text in result.warnings + decided if text not in self._said]
        self._said.update(result.warnings + decided)

    def _write(self, all_cells: bool = False) -> bool:
        """Whether it has got anywhere."""
        is_held_up = time.monotonic() > self._written_at + _HOLD_SECONDS
        all_cells |= is_held_up or sum(cell.dealer.held for cell in self._open[1:]) > _MOST_HELD
        count_before, has_written = len(self._open), False
        for cell in self._open if all_cells else self._open[:1]:
            self._is_keeping = True
            runs = cell.dealer.take_in_order()
            for first in range(0, len(runs.seeds), _KEPT_AT_ONCE):
                self._keep(cell, part := runs.where(slice(first, first + _KEPT_AT_ONCE)))
                cell.tally.add(part)
                has_written = True
            self._is_keeping = False
        if all_cells:
            self._open = [cell for cell in self._open if not cell.is_over]
        elif self._open and self._open[0].is_over:
            del self._open[0]
        has_moved = has_written or len(self._open) < count_before
        if all_cells or has_moved:
            self._written_at = time.monotonic()
        return has_moved
