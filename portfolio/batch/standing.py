"""Which records of a results file stand, and how many it lacks. Batches and reports both ask."""

import json
from collections.abc import Sequence
from typing import Any

from flocksat.portfolio.jobs.instances import canonical_path
from flocksat.portfolio.search.result import Result


def settings_key(settings: dict[str, Any]) -> str:
    """Equal for 10 and 10.0, which tools that rewrite JSON do not keep apart."""
    whole = json.loads(json.dumps(settings), parse_float=_without_point_zero)
    return json.dumps(whole, sort_keys=True)


def _without_point_zero(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


def path_of(result: Result) -> str:
    return result.path or canonical_path(result.instance or "")


def standing(results: Sequence[Result]) -> dict[str, list[Result]]:
    """By their settings, and without the records that a later run of the same file and seed has
    replaced, as when the file was mended."""
    # Records without `path` name their file only as it was given.
    paths = {result.instance: result.path for result in results if result.path}
    latest: dict[Any, tuple[str, Result]] = {}
    for place, result in enumerate(results):
        path = result.path or paths.get(result.instance) or path_of(result)
        settings = settings_key(result.settings)
        # Nothing is known of the content of a pipe or of a lone search, so each one counts.
        is_replaceable = result.sha256 or result.status == "ERROR"
        key = (path, result.seed, settings) if is_replaceable else place
        latest.pop(key, None)
        if result.batch and result.batch.replaces:
            latest.pop((result.batch.replaces, result.seed, settings), None)
        latest[key] = settings, result
    grouped: dict[str, list[Result]] = {}
    for settings, result in latest.values():
        grouped.setdefault(settings, []).append(result)
    return grouped


def count_missing(results: Sequence[Result]) -> int | None:
    """Of standing records with equal settings: what the last batch to write them lacks, or what an
    earlier one lacks at least. None if no record says how large its batch was."""
    if not (marks := [result.batch for result in results if result.batch]):
        return None
    last = max(reversed(marks), key=lambda mark: mark.began)
    own = sum(mark.id == last.id for mark in marks)
    present = own + min(last.inherited, len(results) - own)
    # A file that has taken another's name has a record in the place of two.
    ever = len(results) + sum(mark.replaces is not None for mark in marks)
    return max(last.runs - present, max(mark.runs for mark in marks) - ever, 0)
