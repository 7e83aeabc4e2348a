"""The errors that users are meant to see."""

import importlib.util
from collections.abc import Iterable


class FlockError(Exception):
    """A failure with a message that says what to do."""


class InputError(FlockError, ValueError):
    """A formula, solution or other file that cannot be used."""

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(located(cause, source, line))


class SettingsError(FlockError, ValueError):
    """An option or a walker spec that cannot be used."""


class MachineTrouble(FlockError):
    """A failure that says nothing about the formula, so that a batch does not record it."""


class CompilerTrouble(MachineTrouble):
    """A kernel could not be compiled."""


class UnsupportedInput(InputError):
    """The input is in good order, but has numbers too large to hold, or products of literals."""


class InputTrouble(InputError, MachineTrouble):
    """A file that this machine cannot take in now, for want of memory or a working disk."""


class FalseClaim(FlockError):
    """An assignment has failed the check against the input."""


class UnknownKeyword(SettingsError, TypeError):
    """A keyword that the Python API does not have."""


class UnsupportedError(FlockError, NotImplementedError):
    """A feature of other solvers that FlockSAT lacks."""


class UndecidedError(FlockError):
    """No further model was found, and none was ruled out."""


# A traceback is to show the name by which a user can catch the error.
for _public in FlockError, InputError, SettingsError, UndecidedError, UnsupportedError:
    _public.__module__ = "flocksat"


def located(cause: str, source: str | None, line: int | None = None) -> str:
    if source is None:
        return cause
    return f"{source}: line {line}: {cause}" if line else f"{source}: {cause}"


def last_line(error: BaseException) -> str:
    """Where a compiler's or a library's long message has its cause."""
    return str(error).strip().rpartition("\n")[2] or type(error).__name__


def unknown(what: str, name: str, known: Iterable[str]) -> SettingsError:
    names = list(known)
    import difflib

    close = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    hint = f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(names)}"
    return SettingsError(f"unknown {what} '{name}'; {hint}")


def missing_extra(purpose: str, package: str, extra: str) -> FlockError:
    return FlockError(
        f"{purpose} needs {package}; in FlockSAT's folder run: pip install '.[{extra}]'"
    )


def require_extra(purpose: str, module: str, extra: str) -> None:
    if not importlib.util.find_spec(module):
        raise missing_extra(purpose, module, extra)
