"""Read a formula with the reader that its text calls for."""

import hashlib
import itertools
from collections.abc import Callable

from flocksat.cpu.native.kernel import Kernel
from flocksat.portfolio.errors import InputError, InputTrouble
from flocksat.portfolio.formats.dimacs import Reader
from flocksat.portfolio.formats.other_formats import is_opb
from flocksat.portfolio.formats.reader import TextReader
from flocksat.portfolio.formats.source import Source, display_name, read_text
from flocksat.portfolio.formula.formula import Formula

_PIECES_TRIED = 8


class _LooksRight(Exception):
    pass


def read_formula(
    source: Source,
    strict: bool = False,
    checkpoint: Callable[[], None] = lambda: None,
    hashed: bool = False,
    watch: Callable[[bytes], None] = lambda piece: None,
    reader_class: type[Reader] = Reader,
    relaxed: bool = False,
) -> Formula:
    """`strict` refuses what would be a warning, and `relaxed` accepts what may be cut off.
    `checkpoint` may raise to abandon the work. `watch` is shown the text too, for its comments.
    The `reader_class` is for DIMACS text, and says whether costs are wanted."""
    name, digest = display_name(source), hashlib.sha256()
    pieces = read_text(source, digest.update if hashed else None)
    reader: TextReader
    if is_opb(first := next(pieces), name):
        from flocksat.portfolio.formats.opb import OpbReader

        reader = OpbReader(name, strict, relaxed, reader_class.takes_costs)
    else:
        reader = reader_class(name, strict, relaxed)
    for piece in itertools.chain([first], pieces):
        checkpoint()
        reader.feed(piece)
        watch(piece)
    formula = reader.finish()
    formula.sha256 = digest.hexdigest() if hashed else None
    return formula


def scanners_for(formula: Formula, reader_class: type[Reader]) -> list[type[Kernel]]:
    """The kernels that reading such a file may need."""
    from flocksat.portfolio.formats.opb_tokens import OpbScanner

    return [reader_class.scanner_class, *([OpbScanner] if formula.is_opb else [])]


def begins_like_a_formula(source: Source) -> bool:
    """In any format. Only the first pieces are read."""
    from flocksat.portfolio.formats.wcnf import WcnfReader

    return not all(_is_refused_by(reader, source) for reader in (Reader, WcnfReader))


def _is_refused_by(reader: type[Reader], source: Source) -> bool:
    pieces_left = iter(range(_PIECES_TRIED))

    def checkpoint() -> None:
        if next(pieces_left, None) is None:
            raise _LooksRight

    try:
        read_formula(source, checkpoint=checkpoint, reader_class=reader, relaxed=True)
    except (_LooksRight, InputTrouble):
        return False
    except InputError:
        return True
    return False
