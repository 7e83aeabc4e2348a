"""What `flocksat runs` and `flocksat.runs` have in common."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from flocksat.options import make_settings
from portfolio.batch.instances import Instance
from portfolio.batch.slots import Slot, make_slots
from portfolio.cluster.world import World
from portfolio.errors import SettingsError
from portfolio.race.settings import Settings
from portfolio.race.shelf import Shelf
from portfolio.runs.goal import Runs, RunsGoal
from portfolio.runs.study import Cell, Study, make_cells
from portfolio.runs.table import Table

_MOST_RUNS = 1 << 62


class StudyPlan:
    """The options, checked. Its `time` is for the whole study."""

    def __init__(self, walker: str | Iterable[str], runs: int, **options: Any) -> None:
        texts = [walker] if isinstance(walker, str) else list(walker or ())
        settings: Settings = make_settings(RunsGoal, walker=texts, **options)
        if not texts:
            raise SettingsError("a study needs a walker, such as 'probsat'")
        if not hasattr(runs, "__index__") or not 0 < runs <= _MOST_RUNS:
            raise SettingsError(f"runs must be a whole number in 1..{_MOST_RUNS}, not {runs!r}")
        self.seeds = range(settings.seed, settings.seed + int(runs))
        if self.seeds[-1] >> 64:
            raise SettingsError(f"the last seed would be {self.seeds[-1]}, above {(1 << 64) - 1}")
        names = {e.spec: "".join(t.split()) for e, t in zip(settings.entries, texts, strict=True)}
        self.walkers = {text: spec for spec, text in names.items()}
        self.runs, self.time = int(runs), settings.time
        self._settings = dataclasses.replace(settings, time=None, shelf=Shelf())

    def slots(self, world: World, interrupted: Callable[[], bool]) -> list[Slot]:
        """One for each thread; or for each GPU, with the threads for its last walks."""
        threads, on_gpus = self._settings.threads or world.cores(), self._settings.backend == "gpu"
        settings = dataclasses.replace(self._settings, threads=threads if on_gpus else 1)
        return make_slots(world, settings, None if on_gpus else threads, interrupted)

    @contextlib.contextmanager
    def study(
        self,
        instances: Sequence[Instance],
        out: str | None,
        collect: Callable[[Cell, Runs], None] = lambda cell, runs: None,
    ) -> Iterator[Study]:
        """`collect` is given all its runs, those that the table has from before too."""
        with contextlib.closing(Table(out)) if out else contextlib.nullcontext() as table:

            def keep(cell: Cell, runs: Runs) -> None:
                if table:
                    table.append(cell.label, runs)
                collect(cell, runs)

            cells = make_cells(instances, self.walkers, self.seeds, self._settings.max_flips)
            study = Study(cells, keep)
            for cell, runs in study.resume(table.earlier() if table else ()):
                collect(cell, runs)
            study.notices += [f"{out}: {text}" for text in (table.warnings if table else ())]
            yield study

    def runs_left(self, study: Study) -> int:
        return sum(self.runs - cell.tally.runs for cell in study.cells)
