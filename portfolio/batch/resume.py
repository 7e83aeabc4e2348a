"""Which runs of a batch a results file already holds."""

import functools
import os
from collections.abc import Iterable
from typing import Any

from portfolio.batch.crew import Task
from portfolio.batch.instances import content_hash
from portfolio.race.result import Result


def split_done(
    tasks: Iterable[Task], earlier: Iterable[Result], settings: dict[str, Any]
) -> tuple[list[Result], list[Task]]:
    """The results that stand, and the tasks that are missing. A result stands only for the same
    file, bytes, seed and settings."""
    candidates: dict[tuple[str, int], dict[str | None, Result]] = {}
    for result in earlier:
        if result.instance and result.settings == settings:
            key = os.path.abspath(result.instance), result.seed
            candidates.setdefault(key, {})[result.sha256] = result
    hash_of = functools.cache(content_hash)
    done, missing = [], []
    for task in tasks:
        by_hash = candidates.get((os.path.abspath(task.instance), task.seed))
        if by_hash and hash_of(task.instance) in by_hash:
            done.append(by_hash[hash_of(task.instance)])
        else:
            missing.append(task)
    return done, missing
