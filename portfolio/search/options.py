"""The one table of a search's options. The commands' flags, Python's keywords and the checks of
their values all come from it. It imports nothing heavy, since `--help` reads it."""

from decimal import Decimal
from typing import Any, NamedTuple

from flocksat.portfolio.errors import SettingsError, unknown
from flocksat.portfolio.formula.objective import exact, parsed

_MAX_THREADS = 4096
_LARGEST = (1 << 63) - 1
_WORD = (1 << 64) - 1


class Option(NamedTuple):
    """`allowed` has the bounds of a whole number, or the choices of a word."""

    kind: type
    metavar: str | None
    help: str
    default: Any = None
    allowed: tuple[Any, ...] = ()


# fmt: off
OPTIONS = {
    "time": Option(float, "SECONDS", "Give up after this wall time."),
    "max_flips": Option(int, "N", "Flips allowed to each walker.", None, (0, _LARGEST)),
    "seed": Option(int, "N", "Walker 0's seed; the others' derive from it.", 0, (0, _WORD)),
    "walker": Option(list, "SPEC",
                     "name or name:key=value,...; repeat to mix. See `flocksat walkers`."),
    "portfolio": Option(str, "FILE.toml", "Specs with their shares."),
    "walkers": Option(int, "N", "Walkers, dealt round the specs.", None, (1, 1 << 24)),
    "threads": Option(int, "N", "CPU threads.  [default: all usable cores]", None,
                      (1, _MAX_THREADS)),
    "backend": Option(str, None, "auto starts the CPU, and adds GPUs after a second.", "auto",
                      ("auto", "cpu", "gpu")),
    "devices": Option(str, "0,1,...", "Which visible GPUs.  [default: all]"),
    "strict": Option(bool, None, "Refuse a file that would get a warning.", False),
    "relaxed": Option(bool, None, "Accept a file that seems to be cut off.", False),
    "complete": Option(bool, None, "Give a CDCL solver, which can prove UNSAT, a core of its own; "
                       "or leave it out.  [default: it takes turns with the default mix]"),
    "initial": Option(str, "FILE", "Start walkers from this assignment."),
    "target": Option(Decimal, "COST", "End a MaxSAT search at this cost or below."),
    "change_cost": Option(Decimal, "COST", "Add this for each value that differs from --initial."),
}
# fmt: on


def checked(name: str, value: Any) -> Any:
    """Gives a number as Python's own, and an endless time as None."""
    kind, _, _, default, allowed = OPTIONS[name]
    if value is default:
        return value
    if kind is float:
        if not hasattr(value, "__float__") or not value >= 0:
            raise SettingsError(f"{name} must be 0 or more seconds, not {value!r}")
        return None if value == float("inf") else float(value)
    if kind is Decimal:
        if (number := parsed(value) if isinstance(value, str) else exact(value)) is None:
            raise SettingsError(f"{name.replace('_', '-')} must be a number, not {value!r}")
        return number
    if kind is int:
        if not hasattr(value, "__index__") or not allowed[0] <= int(value) <= allowed[1]:
            cause = "must be a whole number in {}..{}".format(*allowed)
            raise SettingsError(f"{name.replace('_', '-')} {cause}, not {value!r}")
        return int(value)
    if allowed and value not in allowed:
        raise unknown(name, str(value), allowed)
    return value
