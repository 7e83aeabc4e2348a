"""How large a formula may be. Kernels index literals with 32 bits."""

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.machine import require_memory

MAX_VARIABLES = 250_000_000
MAX_LITERALS = 2_000_000_000
MAX_CLAUSES = 1_000_000_000
MAX_TEXT_BYTES = 64 << 30
# Past this much text, a file that is nearly all filler, or was packed implausibly well,
# is taken for a decompression bomb.
TRUSTED_TEXT_BYTES = 128 << 20
MAX_BYTES_A_NUMBER = 200
MAX_COMPRESSION = 400


def require_within_limits(
    num_vars: int, num_clauses: int, num_literals: int, source: str | None, line: int | None = None
) -> None:
    for count, limit, what in (
        (num_vars, MAX_VARIABLES, "variables"),
        (num_clauses, MAX_CLAUSES, "clauses"),
        (num_literals, MAX_LITERALS, "literals"),
    ):
        if count > limit:
            raise InputError(f"{count} {what} are over the limit of {limit}", source, line)


def bytes_needed(num_vars: int, num_clauses: int, num_literals: int) -> int:
    """For a formula with one walker."""
    return 80 * num_vars + 20 * num_clauses + 12 * num_literals


def require_room(
    num_vars: int, num_clauses: int, num_literals: int, source: str | None, line: int | None = None
) -> None:
    """Refuse a formula past the limits, or past the memory that one walker on it takes."""
    require_within_limits(num_vars, num_clauses, num_literals, source, line)
    require_memory(bytes_needed(num_vars, num_clauses, num_literals), source, line)
