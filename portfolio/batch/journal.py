"""The results file: one JSON record a line, each on disk before the next is written."""

import contextlib
import fcntl
import json
import os
from collections.abc import Iterator
from typing import BinaryIO

from portfolio.errors import FlockError, InputError
from portfolio.race.result import Result


def _is_torn(line: bytes) -> bool:
    """Whether a line that does not parse is the beginning of a record that a kill cut short."""
    beginning = line.rstrip(b"\0")
    return not line.endswith(b"\n") and beginning[:1] in (b"{", b"")


def read_results(file: BinaryIO, name: str) -> Iterator[tuple[Result, int]]:
    """Each result, without its model, and where its line ends. A torn last line is left out."""
    end = 0
    for number, line in enumerate(file, 1):
        end += len(line)
        if not line.strip():
            continue
        try:
            result = Result.from_record(json.loads(line))
        except InputError as error:
            raise InputError(str(error), name, number) from None
        except ValueError:
            if _is_torn(line):
                return
            raise InputError("this is not a FlockSAT result record", name, number) from None
        result.model = None
        yield result, end


class Journal:
    """Locks the file for as long as it is open. `earlier` holds what it had."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.earlier: list[Result] = []
        self.mended = False
        if os.path.exists(path) and not os.path.isfile(path):
            raise FlockError(f"{path}: results go to an ordinary file, so that a batch can resume")
        with self._writing():
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115 (closed by `close`)
        try:
            self._lock()
            self._recover()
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
        self.locked = True
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FlockError(f"{self._path}: another batch is writing to this file") from None
        except OSError:  # some cluster file systems have no locks
            self.locked = False

    def _recover(self) -> None:
        whole = 0
        with open(self._file.fileno(), "rb", closefd=False) as reader:
            reader.seek(0)
            for result, whole in read_results(reader, self._path):  # noqa: B007
                self.earlier.append(result)
            reader.seek(max(whole - 1, 0))
            rest = reader.read()
        with self._writing():
            if rest[bool(whole) :].strip():
                self.mended = True
                self._file.truncate(whole)
            if whole and rest[:1] != b"\n":
                self._file.write(b"\n")

    def append(self, result: Result) -> None:
        line = memoryview(json.dumps(result.to_record()).encode() + b"\n")
        with self._writing():
            while line:
                line = line[self._file.write(line) :]
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
