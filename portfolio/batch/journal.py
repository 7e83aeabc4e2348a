"""A batch's results file: locked, and with each record on disk before the next is written."""

import contextlib
import errno
import fcntl
import json
import os
from collections.abc import Callable, Iterator
from typing import Any

from portfolio import machine
from portfolio.batch.results_file import PADDING, read_results
from portfolio.cnf.source import PIECE_BYTES, is_plain_text
from portfolio.errors import FlockError, InputError
from portfolio.race.result import Result

# Mount options of Lustre and NFS under which no lock reaches another node.
_LOCAL_LOCKS = {"localflock", "nolock", "local_lock=all", "local_lock=posix"}


class Journal:
    """Locks the file for as long as it is open. `earlier` holds what it had.

    Nothing else in this process may open the file meanwhile: closing it would drop the lock.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self.warnings: list[str] = []
        if os.path.exists(path) and not os.path.isfile(path):
            raise FlockError(f"{path}: results go to an ordinary file, so that a batch can resume")
        with self._writing():
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115 (closed by `close`)
        try:
            self._lock()
            self.earlier = self._recover()
        except BaseException:
            self.close()
            raise

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FlockError(f"{self._path}: cannot write it: {error.strerror}") from None

    def _lock(self) -> None:
        """On GPFS only a POSIX lock reaches other nodes, and release 0.1.0 takes only `flock`.

        On NFS the two kinds are one, so that each would shut the other out.
        """
        has_flock = self._try_lock(fcntl.flock)
        if has_flock:
            fcntl.flock(self._file, fcntl.LOCK_UN)
        has_posix_lock = self._try_lock(fcntl.lockf)
        if has_flock:
            with contextlib.suppress(FlockError) if has_posix_lock else contextlib.nullcontext():
                self._try_lock(fcntl.flock)
        if not has_posix_lock or _LOCAL_LOCKS & machine.mount_options(self._path):
            lacks = "no locks across nodes" if has_flock or has_posix_lock else "no locks"
            self.warnings.append(f"this file system has {lacks}; run one batch on it at a time")

    def _try_lock(self, lock: Callable[[Any, int], None]) -> bool:
        """False if the file system has no such locks."""
        try:
            lock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise FlockError(f"{self._path}: another batch is writing to this file") from None
            return False
        return True

    def _read(self, start: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), size, start)

    def _recover(self) -> list[Result]:
        if not is_plain_text(self._read(0, 8)):
            cause = "a batch cannot add to a compressed or UTF-16 file; save it as plain UTF-8"
            raise InputError(cause, self._path)
        size = end = os.fstat(self._file.fileno()).st_size
        pieces = (self._read(start, PIECE_BYTES) for start in range(0, size, PIECE_BYTES))
        results, torn = read_results(pieces, self._path)
        if torn:
            self.warnings.append("its torn last line was removed")
        end -= len(torn)
        while end and (tail := self._read(max(end - 4096, 0), min(end, 4096)))[-1] in PADDING:
            end -= len(tail) - len(tail.rstrip(PADDING))
        with self._writing():
            if end < size:
                self._file.truncate(end)
            if end and self._read(end - 1, 1) != b"\n":
                self._file.write(b"\n")
        return results

    def append(self, result: Result) -> None:
        line = memoryview(json.dumps(result.to_record()).encode() + b"\n")
        with self._writing():
            while line:
                line = line[self._file.write(line) :]
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
