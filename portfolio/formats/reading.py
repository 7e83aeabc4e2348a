"""Read a formula with the reader that its text calls for."""

import hashlib
import itertools
from collections.abc import Callable

from flocksat.portfolio.formats.dimacs import Reader
from flocksat.portfolio.formats.other_formats import is_opb
from flocksat.portfolio.formats.reader import TextReader
from flocksat.portfolio.formats.source import Source, display_name, read_text
from flocksat.portfolio.formula.formula import Formula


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
