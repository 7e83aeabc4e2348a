"""A batch's runs, set against the records that there are.

A run is one formula's content, one seed and one set of settings.
"""

import collections
import dataclasses
import hashlib
import json
import math
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from flocksat.portfolio.batch.standing import path_of, settings_key, standing
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.formats.reader import was_read_otherwise
from flocksat.portfolio.jobs.hashes import is_large
from flocksat.portfolio.jobs.instances import Instance
from flocksat.portfolio.jobs.shards import Shard
from flocksat.portfolio.search.result import BatchMark, Result

# A batch keeps all its runs and their records in memory.
MOST_RUNS = 5_000_000


class Run(NamedTuple):
    instance: Instance
    seed: int


class BatchPlan:
    """What a command asks for. `own` are the runs of its shard, in the order for doing them."""

    def __init__(
        self,
        instances: Sequence[Instance],
        seeds: range,
        settings: dict[str, Any],
        shard: Shard,
        relaxed: bool = False,
    ) -> None:
        if (count := len(instances) * (seeds.stop - seeds.start)) > MOST_RUNS:
            cause = f"{count} runs are over a batch's limit of {MOST_RUNS}"
            raise SettingsError(f"{cause}; `flocksat runs` takes any number of seeds")
        self.settings, self.relaxed = settings, relaxed
        self.runs = [Run(instance, seed) for seed in seeds for instance in instances]
        paths = sorted(instance.path for instance in instances)
        # A file's seeds are neighbours, so a hard file is spread over the shards.
        self.places = {path: place * len(seeds) - seeds.start for place, path in enumerate(paths)}
        self.own = [r for r in self.runs if shard.has(self.places[r.instance.path] + r.seed)]
        identity = json.dumps([paths, seeds.start, seeds.stop, settings_key(settings)])
        self.id = hashlib.sha256(identity.encode()).hexdigest()[:16]


class _Filed:
    """Standing records with equal settings. `candidates` has the one that a run may be served by.

    That may bear another name, if the file has been moved. Each record serves one file, so that
    two copies in a batch each get their own.
    """

    def __init__(self, results: Iterable[Result], plan: BatchPlan) -> None:
        self.by_file = {(path_of(result), result.seed): result for result in results}
        own = ((run, self.by_file.get((run.instance.path, run.seed))) for run in plan.runs)
        self.candidates = {run: result for run, result in own if result is not None}
        self._relaxed = plan.relaxed
        self._moves: set[tuple[str, str]] = set()
        self._follow_moves(plan)
        taken = set(map(id, self.candidates.values()))
        self._strays = collections.defaultdict(list)
        self._renamed = collections.defaultdict(list)
        for (path, seed), result in self.by_file.items():
            if path not in plan.places and id(result) not in taken:
                self._strays[os.path.basename(path), seed].append(result)
                self._renamed[result.sha256, seed].append(result)

    def _follow_moves(self, plan: BatchPlan) -> None:
        by_content = collections.defaultdict(list)
        for (path, seed), result in self.by_file.items():
            if path not in plan.places and result.sha256 and result.status != "ERROR":
                by_content[result.sha256, seed].append(result)
        # Hashing reads the whole file, so it is left until a record could match.
        for needs_its_name in (True, False) if by_content else ():
            for run in (run for run in plan.runs if run not in self.candidates):
                name = os.path.basename(run.instance.path)
                moved = by_content.get((run.instance.sha256 or "", run.seed), [])
                for place, path in enumerate(map(path_of, moved)):
                    if not needs_its_name or os.path.basename(path) == name:
                        self.candidates[run] = moved.pop(place)
                        self._moves.add(_move(path, run.instance.path))
                        break

    def record_of(self, run: Run) -> Result | None:
        """Content that is unknown is equal to nothing."""
        found = self.candidates.get(run)
        is_valid = found is not None and found.sha256 and found.sha256 == run.instance.sha256
        if found is not None and was_read_otherwise(found.error, found.warnings, self._relaxed):
            return None
        return found if is_valid else None

    def take_former_path(self, path: str, seed: int, sha256: str | None) -> str | None:
        """Where the file lay before it took another's name, or before it was moved and changed.
        An error is given up on one sign of the latter, and a result on two: the old file is gone,
        and others have made the same move."""
        if sha256 and (renamed := self._renamed.get((sha256, seed))):
            return path_of(renamed.pop())
        strays = self._strays.get((os.path.basename(path), seed), [])
        for stray in sorted(strays, key=lambda each: len(_move(path_of(each), path)[1])):
            former = path_of(stray)
            signs = (not os.path.lexists(former)) + (_move(former, path) in self._moves)
            if signs >= (1 if stray.status == "ERROR" else 2) and not path.startswith("pipe:"):
                strays[:] = [each for each in strays if each is not stray]
                return former
        return None


def _move(old: str, new: str) -> tuple[str, str]:
    """The two paths without the end that they have in common."""
    while (name := os.path.basename(old)) and name == os.path.basename(new):
        old, new = os.path.dirname(old), os.path.dirname(new)
    return old, new


class ResumeState:
    """Of a plan's own runs, `done` has the records, and the rest are `missing`. Some of those are
    `solved_sooner`, under a lower time limit, and need only a copy of their record."""

    def __init__(self, plan: BatchPlan, earlier: Sequence[Result]) -> None:
        self._plan, grouped = plan, standing(earlier)
        self._filed = _Filed(grouped.get(settings_key(plan.settings), ()), plan)
        found = {run: self._filed.record_of(run) for run in plan.own}
        self.done = [result for result in found.values() if result is not None]
        self.missing = [run for run, result in found.items() if result is None]
        self.solved_sooner: dict[Run, Result] = {}
        for results in grouped.values():
            if self.missing and _has_a_lower_limit(results[0].settings, plan.settings):
                filed = _Filed((result for result in results if result.is_decided), plan)
                records = ((run, filed.record_of(run)) for run in self.missing)
                self.solved_sooner |= {run: each for run, each in records if each is not None}
        marks = [result.batch for result in self._filed.candidates.values()]
        inherited = sum(not mark or mark.id != plan.id for mark in marks)
        self._mark = BatchMark(plan.id, len(plan.runs), round(time.time(), 3), inherited)

    def entered(self, result: Result, first_limit: float | None = None) -> Result:
        """As it is to be recorded."""
        former = self._filed.take_former_path(path_of(result), result.seed, result.sha256)
        mark = dataclasses.replace(self._mark, replaces=former, first_limit=first_limit)
        return dataclasses.replace(result, settings=self._plan.settings, batch=mark)

    def copies(self, whole_records: Iterable[Result]) -> Iterator[Result]:
        """Of the runs that were solved sooner, which are then no longer missing. The records are
        read a second time, since all their models together may not fit in memory."""
        wanted = {_fingerprint(result): run for run, result in self.solved_sooner.items()}
        copied = set()
        for result in whole_records if wanted else ():
            if run := wanted.pop(_fingerprint(result), None):
                result.instance, result.path = run.instance.name, run.instance.path
                first_limit = result.batch.first_limit if result.batch else None
                yield self.entered(result, first_limit or result.settings["time"])
                copied.add(run)
        self.missing = [run for run in self.missing if run not in copied]

    def has_error(self, result: Result) -> bool:
        """Whether a file that cannot be read already has a record that says the same."""
        own = self._filed.by_file.get((path_of(result), result.seed))
        same = own is not None and (own.error, own.sha256) == (result.error, result.sha256)
        return bool(result.error and same)

    def without_a_record(self) -> list[Run]:
        """A batch tries a file again whose error has no hash. If nothing has changed, that run
        is not missing for all that, or a script would wait for it for ever."""
        return [run for run in self.missing if not self._would_fail_again(run)]

    def _would_fail_again(self, run: Run) -> bool:
        own, name = self._filed.candidates.get(run), run.instance.name
        if own is None or own.status != "ERROR" or own.sha256:
            return False
        if was_read_otherwise(own.error, (), self._plan.relaxed):
            return False
        if own.batch and is_large(name) and os.path.getctime(name) < own.batch.began:
            return True
        return run.instance.sha256 is None


def _has_a_lower_limit(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """And is the same otherwise."""
    limit = math.inf if new["time"] is None else new["time"]
    is_lower = old.get("time") is not None and old["time"] < limit
    return is_lower and settings_key(old | {"time": new["time"]}) == settings_key(new)


def _fingerprint(result: Result) -> tuple[Any, ...]:
    where = path_of(result), result.sha256, result.seed
    return *where, settings_key(result.settings), result.status, result.seconds
