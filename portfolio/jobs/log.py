"""A file that one process at a time adds lines to: the results of a batch, a study or a tuning."""

import abc
import contextlib
import errno
import fcntl
import os
import time
from collections.abc import Iterator

from flocksat.portfolio import machine
from flocksat.portfolio.errors import FlockError, InputError
from flocksat.portfolio.formats.source import PIECE_BYTES, is_plain_text

# A crash can leave zeros at a file's end, and an old editor a Ctrl-Z.
PADDING = b"\0\x1a"
# Mount options of Lustre and NFS under which no lock reaches another node.
_LOCAL_LOCKS = {"localflock", "nolock", "local_lock=all", "local_lock=posix"}


@contextlib.contextmanager
def writing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FlockError(f"{path}: cannot write it: {error.strerror}") from None


def require_ordinary(path: str) -> None:
    if path in ("", "-") or (os.path.exists(path) and not os.path.isfile(path)):
        raise FlockError(f"{path}: results go to an ordinary file, so that a batch can resume")


def changed_meanwhile(path: str, left: int) -> FlockError:
    cause = f"the file was changed while it was being written, and lacks {left} runs"
    return FlockError(f"{path}: {cause}; the same command resumes")


def is_locked(path: str) -> bool:
    """By another process. It takes no lock, which could shut out a shard that is just starting."""
    with contextlib.suppress(OSError), open(path, "rb") as file:
        try:
            os.lockf(file.fileno(), os.F_TEST, 0)
        except (BlockingIOError, PermissionError):
            return True
    return False


class Log(abc.ABC):
    """Locks the file for as long as it is open. If someone edits, replaces or removes it all the
    same, it goes on with whatever has the name then, and `was_changed`.

    Nothing else in this process may open the file meanwhile: closing it would drop the lock.
    """

    suffix: str
    if_locked = "another batch is writing to this file; to share it, give each its own --shard I/N"

    def __init__(self, path: str) -> None:
        self.path, self.was_changed = path, False
        self.warnings: list[str] = []
        self._is_synced, self._sync_due = True, 0.0
        self._open()

    @abc.abstractmethod
    def _take_up(self) -> None:
        """Refuse a file of another kind, and leave this one ready for a line."""

    def _open(self) -> None:
        require_ordinary(self.path)
        with writing(self.path):
            self._file = open(self.path, "a+b", buffering=0)  # noqa: SIM115 (closed by `close`)
        try:
            self._lock()
            if not is_plain_text(self._read(0, 8)):
                cause = "a batch cannot add to a compressed or UTF-16 file; save it as plain UTF-8"
                raise InputError(cause, self.path)
            self._size_written = self.size()
            self._take_up()
        except BaseException:
            self._file.close()
            raise

    def follow_changes(self) -> None:
        """An editor or `sed -i` puts a new file in the old one's place."""
        with contextlib.suppress(OSError):
            own = os.fstat(self._file.fileno())
            if os.path.samestat(own, os.stat(self.path)) and own.st_size == self._size_written:
                return
        self.was_changed = True
        with contextlib.suppress(OSError):
            self._file.close()
        self._open()

    def _lock(self) -> None:
        """On GPFS only a POSIX lock reaches other nodes."""
        lacks = "no locks across nodes" * bool(_LOCAL_LOCKS & machine.mount_options(self.path))
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise FlockError(f"{self.path}: {self.if_locked}") from None
            lacks = "no locks"
        if lacks:
            self.warnings.append(f"this file system has {lacks}; run one batch on it at a time")

    def _read(self, start: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), size, start)

    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def pieces(self, first: int = 0) -> Iterator[bytes]:
        """Of what it has now, whatever is added meanwhile."""
        starts = range(first, self.size(), PIECE_BYTES)
        return (self._read(start, min(PIECE_BYTES, starts.stop - start)) for start in starts)

    def drop_end(self, torn: bytes) -> None:
        """Remove a `torn` last line and any padding, and leave the file at the start of a line."""
        if torn.rstrip(PADDING):
            self.warnings.append("its torn last line was removed")
        end = self.size() - len(torn)
        while end and (tail := self._read(max(end - 4096, 0), min(end, 4096)))[-1] in PADDING:
            end -= len(tail) - len(tail.rstrip(PADDING))
        with writing(self.path):
            if end < self.size():
                self._file.truncate(end)
            if end and self._read(end - 1, 1) != b"\n":
                self._file.write(b"\n")
        self._size_written = self.size()

    def write(self, lines: bytes, sync_seconds: float = 0.0) -> None:
        """No kill loses them. They are synced to disk, but at most once in `sync_seconds`."""
        self.follow_changes()
        self._size_written += len(lines)
        rest = memoryview(lines)
        with writing(self.path):
            while rest:
                rest = rest[self._file.write(rest) :]
            self._is_synced = time.monotonic() >= self._sync_due
            if self._is_synced:
                os.fsync(self._file.fileno())
                self._sync_due = time.monotonic() + sync_seconds

    def close(self) -> None:
        with writing(self.path), contextlib.closing(self._file):
            if not (self._is_synced or self._file.closed):
                os.fsync(self._file.fileno())
