"""What `flocksat runs` and `flocksat.runs` have in common."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from flocksat.api.options import make_settings
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.log import changed_meanwhile, require_ordinary
from flocksat.portfolio.jobs.shards import WHOLE, open_own, parse_shard
from flocksat.portfolio.jobs.slots import Slot, series_slots
from flocksat.portfolio.questions.question import Question, QuestionCache
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.search.uses import Runs, Series
from flocksat.portfolio.studies.study import Cell, Study, make_cells
from flocksat.portfolio.studies.table import Label, RunsTable, WideTable, rows_of, shown_name

_MOST_RUNS = 1 << 62
_Taker = Callable[[Cell, Runs], None]


def _ignore(cell: Cell, runs: Runs) -> None:
    pass


class StudyPlan:
    """The options, checked. Its `time` is for the whole study."""

    def __init__(
        self,
        question: type[Question],
        walker: Iterable[str],
        runs: int,
        shard: str | None,
        **options: Any,
    ) -> None:
        texts = list(walker)
        if options["max_flips"] is None and options["target"] is None:
            options["max_flips"] = question.series_flips
        settings = make_settings(question, use=Series, walker=texts, **options)
        if not settings.entries:
            raise SettingsError("a study needs a walker, such as 'probsat'")
        if not hasattr(runs, "__index__") or not 0 < runs <= _MOST_RUNS:
            raise SettingsError(f"runs must be a whole number in 1..{_MOST_RUNS}, not {runs!r}")
        self.seeds = range(settings.seed, settings.seed + int(runs))
        if self.seeds[-1] >> 64:
            raise SettingsError(f"the last seed would be {self.seeds[-1]}, above {(1 << 64) - 1}")
        specs = [entry.spec for entry in settings.entries]
        if any(spec.algorithm.table != question.name for spec in specs):
            raise SettingsError("a study takes no walker that is borrowed from SAT")
        # A rule's rows must name its code, and a portfolio's walkers have no text of the user's.
        given = dict(zip(specs, texts, strict=False))
        names = {
            s: str(s) if s.algorithm.code else "".join(given.get(s, str(s)).split()) for s in specs
        }
        self.walkers = {text: spec for spec, text in names.items()}
        self.time, self._shard = settings.time, parse_shard(shard)
        self._settings = dataclasses.replace(settings, questions=QuestionCache())
        self._table = RunsTable if question is SatQuestion else WideTable

    def slots(self, world: World, interrupted: Callable[[], bool]) -> list[Slot]:
        return series_slots(world, self._settings, interrupted)

    def survey(self, instances: Sequence[Instance], out: str) -> Study:
        """What a table lacks, found without touching it."""
        require_ordinary(out)
        return self._resumed(instances, rows_of(out), _ignore, _ignore)

    @contextlib.contextmanager
    def study(
        self, instances: Sequence[Instance], out: str | None, collect: _Taker = _ignore
    ) -> Iterator[Study]:
        """`collect` is given all its runs, those that the table has from before too."""
        if out is None:
            yield self._resumed(instances, (), collect, collect)
            return
        with contextlib.closing(open_own(self._table, out, self._shard)) as table:

            def keep(cell: Cell, runs: Runs) -> None:
                table.append(cell.label, runs)
                collect(cell, runs)

            study = self._resumed(instances, rows_of(out, table), collect, keep)
            study.notices += [f"{table.path}: {text}" for text in table.warnings]
            yield study
            table.follow_changes()
        if table.was_changed and (left := self.survey(instances, out).left) > study.left:
            raise changed_meanwhile(table.path, left)

    def _resumed(
        self,
        instances: Sequence[Instance],
        earlier: Iterable[tuple[Label, Runs]],
        collect: _Taker,
        keep: _Taker,
    ) -> Study:
        settings, shard = self._settings, self._shard or WHOLE
        study = Study(make_cells(instances, self.walkers, self.seeds, settings, shard), keep)
        for cell, runs in study.resume(earlier, {shown_name(each.name) for each in instances}):
            collect(cell, runs)
        return study
