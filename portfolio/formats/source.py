"""The text of a file or of standard input, in pieces, whatever its compression and encoding."""

import codecs
import contextlib
import errno
import io
import json
import os
import select
import sys
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, NamedTuple

from flocksat.portfolio.errors import InputError, InputTrouble
from flocksat.portfolio.formula.limits import MAX_COMPRESSION, MAX_TEXT_BYTES, TRUSTED_TEXT_BYTES


class Captured(NamedTuple):
    """All the bytes of a file that could be read only once."""

    name: str
    data: bytes


Source = str | os.PathLike[str] | Captured
# Is shown every byte of a file, as it is on disk.
Tap = Callable[[bytes], object]
PIECE_BYTES = 1 << 20
_FIRST_PIECE_BYTES = 1 << 15  # a large buffer costs more than reading a small file

_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bzip2",
    b"\xfd7zXZ\x00": "xz",
    b"\x5d\x00\x00": "lzma",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",
}
# Any other failure to read is the machine's.
_FAULTS_OF_A_PATH = {
    getattr(errno, name)
    for name in ("ENOENT", "ENOTDIR", "EACCES", "EPERM", "ELOOP", "ENAMETOOLONG", "ENXIO", "EINVAL")
}


def display_name(source: Source) -> str:
    if isinstance(source, Captured):
        return source.name
    return "<stdin>" if source == "-" else os.fspath(source)


class _Rewound(io.RawIOBase):
    """A stream whose first bytes were looked at. It counts what is read, and needs no seek."""

    def __init__(self, stream: BinaryIO, tap: Tap | None) -> None:
        self._stream, self._tap = stream, tap
        self.head = b""
        while len(self.head) < 8 and (more := self._read(8 - len(self.head))):
            self.head += more
        self._unread = self.head
        self.count = 0

    def _read(self, size: int) -> bytes:
        # A pipe that its other user has made non-blocking answers None, which is not its end.
        while (piece := self._stream.read(size)) is None:
            select.select([self._stream], [], [])
        if self._tap:
            self._tap(piece)
        return piece

    def show_the_rest(self) -> None:
        """A decompressor may stop before the file does."""
        while self._tap and self._read(PIECE_BYTES):
            pass

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._unread[: len(buffer)] or self._read(len(buffer))
        self._unread = self._unread[len(piece) :]
        buffer[: len(piece)] = piece
        self.count += len(piece)
        return len(piece)


def read_text(source: Source, tap: Tap | None = None) -> Iterator[bytes]:
    """Pieces of the text, in an encoding that agrees with ASCII."""
    pieces = _unpacked(source, tap)
    first = next(pieces, b"")
    if first.startswith(b"PK\x03\x04") or first[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("this is a zip or tar archive; unpack it first", display_name(source))
    if (encoding := _encoding(first)) == "utf-8":  # comments may hold any bytes
        yield first
        yield from pieces
        return
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    yield decoder.decode(first).encode()
    yield from (decoder.decode(piece).encode() for piece in pieces)
    yield decoder.decode(b"", final=True).encode()


def is_plain_text(beginning: bytes) -> bool:
    """Whether lines of UTF-8 may be appended to a file that begins so."""
    is_packed = beginning.startswith(tuple(_COMPRESSIONS))
    return not is_packed and _encoding(beginning) in ("utf-8", "utf-8-sig")


def _encoding(first: bytes) -> str:
    """The zeros that a crash leaves at a file's end must not pass for UTF-32."""
    return json.detect_encoding(first.rstrip(b"\0"))


def _unpacked(source: Source, tap: Tap | None) -> Iterator[bytes]:
    name = display_name(source)
    with _opened(source) as file:
        raw = _Rewound(file, tap)
        kind = next((k for magic, k in _COMPRESSIONS.items() if raw.head.startswith(magic)), None)
        stream, failures = _decompressor(kind, io.BufferedReader(raw))
        total = 0
        while True:
            try:
                piece = stream.read(min(_FIRST_PIECE_BYTES + total, PIECE_BYTES))
            except failures as error:
                if getattr(error, "errno", None):  # the disk has failed, not the archive
                    raise
                raise InputError(f"the {kind} archive is damaged: {error}", name) from None
            if not piece:
                raw.show_the_rest()
                return
            total += len(piece)
            if total > MAX_TEXT_BYTES:
                raise InputError(f"the text is over the limit of {MAX_TEXT_BYTES >> 30} GB", name)
            if total > max(TRUSTED_TEXT_BYTES, MAX_COMPRESSION * raw.count):
                cause = f"it unpacks to over the limit of {MAX_COMPRESSION} times its size"
                raise InputError(f"{cause}, like a decompression bomb; unpack it first", name)
            yield piece


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[BinaryIO]:
    name = display_name(source)
    try:
        if isinstance(source, Captured):
            yield io.BytesIO(source.data)
        elif source == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed", name)
            # Unbuffered, so that a reader left waiting holds no lock when Python exits.
            yield getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        else:
            with open(source, "rb") as file:
                yield file
    except IsADirectoryError:
        cause = "this is a folder (directory), not a file; `flocksat batch` solves folders"
        raise InputError(cause, name) from None
    except OSError as error:
        kind = InputError if error.errno in _FAULTS_OF_A_PATH else InputTrouble
        raise kind(f"cannot read it: {error.strerror or error}", name) from None


def _decompressor(kind: str | None, stream: Any) -> tuple[Any, tuple[type[Exception], ...]]:
    """The unpacked stream, and the exceptions by which it reports damage."""
    if kind is None:
        return stream, ()
    if kind == "gzip":
        import gzip
        import zlib

        return gzip.open(stream), (OSError, EOFError, zlib.error)
    if kind == "bzip2":
        import bz2

        return bz2.open(stream), (OSError, EOFError)
    if kind == "zstd":
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd
        return zstd.open(stream), (EOFError, zstd.ZstdError)
    import lzma

    return lzma.open(stream), (EOFError, lzma.LZMAError)
