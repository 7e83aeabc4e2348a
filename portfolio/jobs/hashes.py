"""The hash that a file is known by, where no search has read it to its end."""

import contextlib
import hashlib
import os

from flocksat.portfolio.formats.reading import begins_like_a_formula
from flocksat.portfolio.formats.source import Captured, Source

# Hashing more would be felt, so a larger file that is no formula gets no hash.
_LARGE_BYTES = 16 << 20


def is_large(source: Source) -> bool:
    with contextlib.suppress(OSError):
        return not isinstance(source, Captured) and os.path.getsize(source) > _LARGE_BYTES
    return False


def version_of(source: Source) -> tuple[int, ...] | None:
    """It changes when the file does."""
    with contextlib.suppress(OSError):
        if not isinstance(source, Captured):
            status = os.stat(source)
            return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


def content_hash(source: Source) -> str | None:
    """SHA-256 of the bytes as they are stored. None if they cannot be read, or read twice, or if
    a large file does not begin like a formula."""
    if isinstance(source, Captured):
        return hashlib.sha256(source.data).hexdigest()
    try:
        if not os.path.isfile(source) or (is_large(source) and not begins_like_a_formula(source)):
            return None
        digest = hashlib.sha256()
        with open(source, "rb", buffering=0) as file:
            while piece := file.read(1 << 15):
                digest.update(piece)
        return digest.hexdigest()
    except OSError:
        return None
