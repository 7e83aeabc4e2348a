"""Files that commands write: found unwritable before the work, and never left half-written."""

import contextlib
import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from portfolio.errors import FlockError


def _unwritable(path: str, cause: object) -> FlockError:
    return FlockError(f"{path}: cannot write it: {getattr(cause, 'strerror', None) or cause}")


def _is_special(path: str) -> bool:
    """A device, a pipe or an open descriptor, which must be written in place."""
    return path.startswith(("/dev/", "/proc/")) or (
        os.path.exists(path) and not os.path.isfile(path)
    )


def _draft_of(path: str) -> Path:
    target = Path(path).resolve()
    return target.with_name(f".{target.name[:100]}.{os.getpid()}.part")


def require_writable(*outputs: str | None, inputs: Iterable[str] = ()) -> None:
    taken = {os.path.realpath(path) for path in inputs}
    for path in outputs:
        if path is None or path == "-":
            continue
        if os.path.isdir(path) or not path:
            raise _unwritable(path, "it is a folder")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise _unwritable(path, "Permission denied")
        if _is_special(path) and os.path.exists(path):
            continue
        if os.path.realpath(path) in taken:
            raise _unwritable(path, "this command already uses that file")
        taken.add(os.path.realpath(path))
        try:
            _draft_of(path).touch()
            _draft_of(path).unlink()
        except OSError as error:
            raise _unwritable(path, error) from None


def write_file(path: str, pieces: Iterable[bytes]) -> None:
    """`-` is standard output."""
    if path == "-":
        sys.stdout.flush()
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    draft = None if _is_special(path) else _draft_of(path)
    try:
        with open(draft or path, "wb") as file:
            file.writelines(pieces)
        if draft:
            draft.replace(Path(path).resolve())
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        if draft:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_json(path: str, record: Any) -> None:
    write_file(path, [json.dumps(record).encode(), b"\n"])
