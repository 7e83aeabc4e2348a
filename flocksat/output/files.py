"""Files that commands write: found unwritable before the work, and never left half-written."""

import contextlib
import json
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from flocksat.output.kinds import Kind
from flocksat.portfolio.errors import FlockError, SettingsError

_STANDARD_INPUT, _STANDARD_OUTPUT, _STANDARD_ERROR = range(3)
_MOST_LINKS = 40


def _unwritable(path: str, cause: object) -> FlockError:
    return FlockError(f"{path}: cannot write it: {getattr(cause, 'strerror', None) or cause}")


def _identity(file: str | int) -> tuple[int, int] | str | None:
    """Equal for all names of a file, and for those of a file yet to be made. None for a device
    or a pipe, which holds nothing that could be lost."""
    try:
        status = os.stat(file)
    except OSError:
        return os.path.realpath(file) if isinstance(file, str) else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _descriptor_of(path: str) -> int | None:
    """The open descriptor that a path stands for. Opening it again would empty its file."""
    for descriptor in _STANDARD_OUTPUT, _STANDARD_ERROR:
        if (identity := _identity(descriptor)) and identity == _identity(path):
            return descriptor
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if re.fullmatch(rf"/(dev|proc/{os.getpid()})/fd", os.path.realpath(folder)):
            return int(name) if name.isdecimal() and os.path.exists(path) else None
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _is_written_in_place(path: str) -> bool:
    return _identity(path) is None or _descriptor_of(path) is not None


def _draft_of(path: str) -> Path:
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name[:50]}.{os.getpid()}.part")


def require_one_standard_input(*inputs: Any) -> None:
    if inputs.count("-") > 1:
        raise SettingsError("only one file can be read from standard input")


def require_apart(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """No output may be an input or another output, under whatever name."""
    given = [_STANDARD_INPUT if path == "-" else path for path in inputs if path is not None]
    taken = set(map(_identity, given)) - {None}
    if _identity(_STANDARD_OUTPUT) in taken and os.fstat(_STANDARD_OUTPUT).st_size:
        raise _unwritable("standard output", "this command already uses that file")
    for path in outputs:
        if path is not None and path != "-" and (identity := _identity(path)):
            if identity in taken:
                raise _unwritable(path, "this command already uses that file")
            if _descriptor_of(path) is None:
                taken.add(identity)


def require_no_chatter(path: str, quiet: bool) -> None:
    """Progress and warnings would overwrite the records of a file that they also go to."""
    streams = [_STANDARD_ERROR] + [_STANDARD_OUTPUT] * (not quiet)
    if (identity := _identity(path)) and identity in map(_identity, streams):
        raise _unwritable(path, "this command's messages go to that file too")


def has_content(path: str) -> bool:
    """Whether writing there would cost anything."""
    is_replaced = path != "-" and os.path.isfile(path) and not _is_written_in_place(path)
    return is_replaced and os.path.getsize(path) > 0


def require_writable(
    *outputs: tuple[str | None, Kind | None], inputs: Iterable[str | None] = ()
) -> None:
    """Each output is a path with its kind. One without a kind is only added to."""
    chosen = [(path, kind) for path, kind in outputs if path is not None and path != "-"]
    for path, _ in chosen:
        if os.path.isdir(path) or not path:
            raise _unwritable(path, "it is a folder")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise _unwritable(path, "Permission denied")
    require_apart([path for path, _ in chosen], inputs)
    for path, kind in chosen:
        try:
            if kind and has_content(path) and not kind.may_replace(path):
                raise not_replaced(path, f"it holds no earlier {kind.name}")
            if not _is_written_in_place(path):
                _draft_of(path).touch()
                _draft_of(path).unlink()
        except OSError as error:
            raise _unwritable(path, error) from None


def not_replaced(path: str, cause: str) -> FlockError:
    return FlockError(f"{path}: {cause}, so it is not replaced; name another file, or delete it")


def is_same_file(one: str | None, other: str | None) -> bool:
    return one is not None and other is not None and _identity(one) == _identity(other)


def _replace_by(draft: Path, path: str) -> None:
    with contextlib.suppress(OSError):
        shutil.copymode(path, draft)
    draft.replace(os.path.realpath(path))


@contextlib.contextmanager
def _opened(path: str) -> Iterator[IO[bytes]]:
    # An empty file has nothing to lose, and may be a temporary one that our caller holds open.
    if _is_written_in_place(path) or (os.path.isfile(path) and not os.path.getsize(path)):
        descriptor = _descriptor_of(path)
        try:
            with open(path if descriptor is None else os.dup(descriptor), "wb") as file:
                yield file
        except BaseException:
            if descriptor is None and os.path.isfile(path):
                os.truncate(path, 0)
            raise
        return
    draft = _draft_of(path)
    try:
        with open(draft, "wb") as file:
            yield file
        _replace_by(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_file(path: str, pieces: Iterable[bytes]) -> None:
    """`-` is standard output."""
    with contextlib.suppress(OSError) if path != "-" else contextlib.nullcontext():
        sys.stdout.flush()  # the file may be where the comments go
    if path == "-":
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    try:
        with _opened(path) as file:
            file.writelines(pieces)
    except OSError as error:
        raise _unwritable(path, error) from None


class GrowingFile:
    """Written as its lines come, so that a kill loses none. If there is an earlier file, they go
    to a draft beside it, which takes its place at `finish`."""

    def __init__(self, path: str) -> None:
        self.path, self._size = path, 0
        self.has_an_earlier = has_content(path)
        self._place = _draft_of(path) if self.has_an_earlier else path
        self._descriptor = _STANDARD_OUTPUT if path == "-" else _descriptor_of(path)
        self._file: IO[bytes] | None = None

    def add(self, lines: bytes) -> None:
        try:
            place = self._place if self._descriptor is None else self._descriptor
            own = self._descriptor is None
            self._file = self._file or open(place, "wb", 0, closefd=own)  # noqa: SIM115 (by `close`)
            rest = memoryview(lines)
            while rest:
                rest = rest[self._file.write(rest) :]
            self._size += len(lines)
        except BrokenPipeError:
            raise
        except OSError as error:
            if self._file and self._descriptor is None:
                with contextlib.suppress(OSError):
                    self._file.truncate(self._size)
            raise _unwritable(self.path, error) from None

    def finish(self) -> None:
        try:
            if self._file and self.has_an_earlier:
                self._file.close()
                _replace_by(Path(self._place), self.path)
        except OSError as error:
            raise _unwritable(self.path, error) from None

    def keep_both(self) -> str:
        """Leaves the earlier file, and gives the path of the unfinished one."""
        self.has_an_earlier = False
        return str(self._place)

    def close(self) -> None:
        if self._file:
            self._file.close()
        if self.has_an_earlier:
            Path(self._place).unlink(missing_ok=True)


def is_standard_output(path: str | None) -> bool:
    return path is not None and (path == "-" or _descriptor_of(path) == _STANDARD_OUTPUT)


def write_json(path: str, record: Any) -> None:
    write_file(path, [json.dumps(record).encode(), b"\n"])
