"""Parts of one batch that run side by side. Each adds to a file of its own, and reads all."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from flocksat.portfolio.errors import FlockError, InputError, SettingsError
from flocksat.portfolio.formats.source import read_text
from flocksat.portfolio.jobs.log import Log, is_locked, require_ordinary, writing

_FILE_NAME = re.compile(r"(\d+)-of-(\d+)\.(jsonl|csv)")
F = TypeVar("F", bound=Log)


@dataclass(frozen=True)
class Shard:
    index: int
    count: int

    def has(self, place: int) -> bool:
        """Places are dealt round, whatever is done already, so shards need not start together."""
        return place % self.count == self.index

    def block(self, seeds: range, place: int) -> range:
        """Its seeds of the series in that place. The blocks turn, as there may be fewer seeds than
        shards."""
        turn, size = (self.index + place) % self.count, seeds.stop - seeds.start
        return seeds[size * turn // self.count : size * (turn + 1) // self.count]


WHOLE = Shard(0, 1)


def parse_shard(text: str | None) -> Shard | None:
    if text is None:
        return None
    found = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text) if isinstance(text, str) else None
    if not found or int(found[1]) >= int(found[2]):
        raise SettingsError(f"shard must be I/N with I from 0 to N-1, such as 0/4, not {text!r}")
    return Shard(int(found[1]), int(found[2]))


def shards_folder(out: str) -> str:
    return (os.path.realpath(out) if os.path.islink(out) else out) + ".shards"


def shard_files(out: str) -> dict[str, int]:
    """Each with the number of shards that it is one of."""
    folder = shards_folder(out)
    try:
        names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", folder) from None
    found = filter(None, map(_FILE_NAME.fullmatch, names))
    return {os.path.join(folder, each[0]): int(each[2]) for each in found}


def files_of(out: str) -> list[str]:
    """Those that exist."""
    return [out] * os.path.exists(out) + list(shard_files(out))


def texts_of(out: str, own: Log | None = None) -> Iterator[tuple[str, Iterator[bytes]]]:
    """The name and the text of each file. Opening our `own` again would drop its lock."""
    for path in files_of(out):
        yield path, own.pieces() if own and path == own.path else read_text(path)


def open_own(kind: type[F], out: str, shard: Shard | None) -> F:
    """Where locks tell, it refuses to work beside a batch that is split in another way, since
    both would do the same runs."""
    require_ordinary(out)
    for path, count in ({out: 0} | shard_files(out)).items():
        if count != (shard.count if shard else 0) and is_locked(path):
            cause = "another batch is writing to this file; give both the same N of --shard I/N"
            raise FlockError(f"{path}: {cause}")
    if shard is None:
        return kind(out)
    folder = shards_folder(out)
    with writing(folder):
        try:
            os.mkdir(folder)
        except FileExistsError:
            if not os.path.isdir(folder):
                raise
    return kind(os.path.join(folder, f"{shard.index}-of-{shard.count}{kind.suffix}"))
