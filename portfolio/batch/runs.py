"""What a run is, and which records of a results file stand. Batches and reports both ask here."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from portfolio.batch.instances import Instance, canonical_path
from portfolio.race.result import Result


class RunKey(NamedTuple):
    """A run is one formula's content, one seed and one set of settings."""

    sha256: str
    seed: int
    settings: str


def settings_key(settings: dict[str, Any]) -> str:
    """Equal for 10 and 10.0, which tools that rewrite JSON do not keep apart."""
    whole = json.loads(json.dumps(settings), parse_float=_without_point_zero)
    return json.dumps(whole, sort_keys=True)


def _without_point_zero(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


def run_key(sha256: str | None, seed: int, settings: dict[str, Any]) -> RunKey | None:
    """Content that is unknown is equal to nothing."""
    return RunKey(sha256, seed, settings_key(settings)) if sha256 else None


def key_of(result: Result) -> RunKey | None:
    return run_key(result.sha256, result.seed, result.settings)


def standing(results: Sequence[Result]) -> list[Result]:
    """Without the records that a later run of the same file, seed and settings has replaced,
    as when the file was mended."""
    # Records without `path` name their file only as it was given.
    paths = {result.instance: result.path for result in results if result.path}
    latest: dict[Any, Result] = {}
    for place, result in enumerate(results):
        path = result.path or paths.get(result.instance) or _path_of(result)
        # Nothing is known of the content of a pipe or of a lone search, so each one counts.
        is_replaceable = result.sha256 or result.status == "ERROR"
        key = (path, result.seed, settings_key(result.settings)) if is_replaceable else place
        latest.pop(key, None)
        latest[key] = result
    return list(latest.values())


def _path_of(result: Result) -> str:
    return result.path or canonical_path(result.instance or "")


class Ledger:
    """The standing records that have a batch's settings."""

    def __init__(self, earlier: Sequence[Result], settings: dict[str, Any]) -> None:
        self._settings, wanted = settings, settings_key(settings)
        ours = [each for each in standing(earlier) if settings_key(each.settings) == wanted]
        self._by_file = {(_path_of(result), result.seed): result for result in ours}

    def split(
        self, instances: Sequence[Instance], seeds: Iterable[int]
    ) -> tuple[list[Result], list[tuple[Instance, int]]]:
        """The records of the runs that are done, and the runs that are missing.

        A run's record may bear another name, if the file has been moved. Each record serves one
        file, so that two copies in a batch each get their own.
        """
        paths = {instance.path for instance in instances}
        elsewhere: dict[RunKey | None, list[Result]] = {}
        for (path, _), result in self._by_file.items():
            if path not in paths and result.sha256 and result.status != "ERROR":
                elsewhere.setdefault(key_of(result), []).append(result)
        done, missing = [], []
        for seed in seeds:
            for instance in instances:
                own = self._by_file.get((instance.path, seed))
                # Hashing reads the whole file, so it is left until a record could match.
                key = (
                    run_key(instance.sha256, seed, self._settings)
                    if own is not None or elsewhere
                    else None
                )
                if own is not None and key and key_of(own) == key:
                    done.append(own)
                elif own is None and elsewhere.get(key):
                    done.append(elsewhere[key].pop())
                else:
                    missing.append((instance, seed))
        return done, missing

    def has_error(self, result: Result) -> bool:
        """Whether a file that cannot be read already has a record that says the same."""
        own = self._by_file.get((_path_of(result), result.seed))
        same = own is not None and (own.error, own.sha256) == (result.error, result.sha256)
        return bool(result.error and same)
