"""Turn any failure into one line."""

import contextlib
import os
import sys

import click

from flocksat.portfolio.errors import FlockError, last_line
from flocksat.portfolio.text import write_line


def describe(error: BaseException) -> str:
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, FlockError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, click.Abort | KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, OSError):
        return f"{error.filename or 'cannot write the output'}: {error.strerror or error}"
    from flocksat.cpu.native.compile_server import CompileError, explained

    if isinstance(error, CompileError):
        return explained(error)
    cause = last_line(error)
    return f"internal error ({type(error).__name__}: {cause}); FLOCKSAT_DEBUG=1 shows where"


def complain(error: BaseException) -> None:
    if os.environ.get("FLOCKSAT_DEBUG"):
        sys.excepthook(type(error), error, error.__traceback__)
    if not isinstance(error, BrokenPipeError):
        with contextlib.suppress(OSError):
            write_line(f"flocksat: error: {describe(error)}", is_error=True)
