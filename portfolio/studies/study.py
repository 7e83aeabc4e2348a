"""Every walker on every formula with the same seeds, on whatever slots a dispatcher has."""

import collections
import contextlib
import itertools
import time
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.jobs.dispatcher import NO_SLOTS, Dispatcher
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.messages import Request
from flocksat.portfolio.jobs.seed_ranges import SeedRanges
from flocksat.portfolio.jobs.seeds import SeedDealer
from flocksat.portfolio.jobs.shards import Shard
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.uses import Runs, Wanted
from flocksat.portfolio.studies.table import CONTENT_DIGITS, Label, shown_name
from flocksat.portfolio.studies.tally import Tally
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import Spec, parse_spec

# Rows come in one order whatever ran them, unless a long walk holds that many up for that long.
_MOST_HELD, _HOLD_SECONDS = 1 << 20, 30.0
_MOST_RESERVED = 1024
# As text, a row takes ten times the memory.
_KEPT_AT_ONCE = 1 << 16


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
        self.series = SeedDealer(self.missing, self.spec.grouping.lanes)

    @property
    def is_over(self) -> bool:
        return self.series.is_complete or self.error is not None


def make_cells(
    instances: Sequence[Instance],
    walkers: dict[str, Spec],
    seeds: range,
    max_flips: int | None,
    shard: Shard,
) -> list[Cell]:
    """`walkers` are by the text that the user gave. A cell has the shard's seeds, if any."""
    pairs = sorted(itertools.product((each.path for each in instances), map(str, walkers.values())))
    places, cells = {pair: place for place, pair in enumerate(pairs)}, []
    for instance, (text, spec) in itertools.product(instances, walkers.items()):
        if own := shard.block(seeds, places[instance.path, str(spec)]):
            content = (instance.sha256 or "")[:CONTENT_DIGITS]
            label = Label(shown_name(instance.name), text, max_flips, content)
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
        self._searches: dict[int, Cell] = {}
        self._tickets, self._said = itertools.count(), set[str]()
        self._is_keeping = False
        self._usual_count, self._written_at = 1, time.monotonic()

    def resume(
        self, earlier: Iterable[tuple[Label, Runs]], names: Container[str]
    ) -> Iterable[tuple[Cell, Runs]]:
        """Take in the rows of a table, and give those that belong to this study. A file that has
        been moved keeps its rows, and so does a spec that is spelt in another way. `names` are
        those of the files of all shards."""
        alike = collections.defaultdict(list)
        for cell in self.cells:
            alike[cell.label.content, cell.spec, cell.label.max_flips].append(cell)
        for label, runs in earlier:
            with contextlib.suppress(SettingsError):
                cells = alike[label.content, parse_spec(label.walker), label.max_flips]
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
        dispatcher.listen = self._hear
        try:
            while (self._open or self._unbegun) and not dispatcher.is_out_of_slots:
                if must_stop() or dispatcher.a_rank_is_signalled:
                    break
                self._offer_work(dispatcher)
                if not self._write():
                    self._step(dispatcher)
        finally:
            for _ in dispatcher.last_steps():
                pass
            if not self._is_keeping:  # or the rows that it has lost would leave a gap
                self._write(all_cells=True)
            self.notices += dispatcher.notices
        for cell in (*self._open, *self._unbegun) if dispatcher.is_out_of_slots else ():
            self._fail(cell, NO_SLOTS, is_the_machines_fault=True)

    def _fail(self, cell: Cell, error: str, is_the_machines_fault: bool = False) -> None:
        if not cell.is_over:
            cell.error, cell.is_the_machines_fault = error, is_the_machines_fault
            self.failed.append(cell)

    def _offer_work(self, dispatcher: Dispatcher) -> None:
        while dispatcher.wants_work:
            cell = next((c for c in self._open if c.series.needs_a_search and not c.error), None)
            if cell:
                ticket = next(self._tickets)
                self._searches[ticket] = cell
                # So that slots do not all read a file whose seeds one of them could do at once.
                cell.series.grant(ticket, self._usual_count)
                changes = (("entries", (Entry(cell.spec),)),)
                dispatcher.add([Request(cell.instance, 0, changes, ticket)])
            elif self._unbegun:
                cell = self._unbegun.popleft()
                self._open += [] if cell.is_over else [cell]
            else:
                return

    def _step(self, dispatcher: Dispatcher) -> None:
        if finished := dispatcher.step():
            self._end_search(finished[0], finished[1])
        while dispatcher.undone:
            task, cause = dispatcher.undone.pop()
            cell = self._searches.pop(task.ticket)
            cell.series.end_search(task.ticket, None)
            self._fail(cell, cause, is_the_machines_fault=True)
        while dispatcher.notices:
            self.notices.append(dispatcher.notices.popleft())

    def _hear(self, task: Request, message: Any) -> Any:
        cell = self._searches[task.ticket]
        if isinstance(message, Wanted):
            if cell.error or message.sha256 != cell.instance.sha256:
                return None
            if not message.is_new:
                self._usual_count = min(max(message.number, 1), _MOST_RESERVED)
        return cell.series.hear(task.ticket, message)

    def _end_search(self, task: Request, result: Result) -> None:
        cell, name = self._searches.pop(task.ticket), task.instance.name
        is_its_file = result.sha256 == cell.instance.sha256
        cell.series.end_search(task.ticket, result if is_its_file else None)
        if result.error:
            self._fail(cell, result.error if name in result.error else f"{name}: {result.error}")
        elif not is_its_file:
            self._fail(cell, f"{name}: the file has changed since the study began")
        decided = [f"{name}: {result.reason}, so no walk is made"] * result.is_decided
        self.notices += [text for text in result.warnings + decided if text not in self._said]
        self._said.update(result.warnings + decided)

    def _write(self, all_cells: bool = False) -> bool:
        """Whether it has got anywhere."""
        is_held_up = time.monotonic() > self._written_at + _HOLD_SECONDS
        all_cells |= is_held_up or sum(cell.series.held for cell in self._open[1:]) > _MOST_HELD
        count_before, has_written = len(self._open), False
        for cell in self._open if all_cells else self._open[:1]:
            self._is_keeping = True
            runs = cell.series.take_in_order()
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
