"""The `flocksat` command: finds the subcommand, and turns every failure into one message."""

import contextlib
import importlib
import os
import sys
import time
from typing import TYPE_CHECKING, NoReturn

import click

from flocksat import __version__
from portfolio.cluster.launcher import Launch, find_launch
from portfolio.errors import FlockError, last_line, unknown

if TYPE_CHECKING:
    from portfolio.cluster.world import World

COMMANDS = (
    "solve",
    "batch",
    "verify",
    "horn",
    "generate",
    "tune",
    "report",
    "walkers",
    "warm",
    "doctor",
)
# Under an MPI launcher, the ranks run these as one job.
_TOGETHER = {"solve", "batch", "horn", "tune"}
_SECONDS_FOR_RANK_0 = 2
BEGAN = time.monotonic()


class _Commands(click.Group):
    """Imports only the command that runs. With no command named, that is `solve`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"flocksat.commands.{cmd_name}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args and sys.stdin and sys.stdin.isatty():
            args = ["--help"]
        elif not args or args[0] not in (*COMMANDS, "--help", "-h", "--version"):
            if args and args[0].isalpha() and not os.path.exists(args[0]):
                raise unknown("command or file", args[0], COMMANDS)
            args = ["solve", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="flocksat %(version)s")
def cli() -> None:
    """FlockSAT, a portfolio local-search SAT solver.

    `flocksat FILE` is short for `flocksat solve FILE`.
    """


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
    cause = last_line(error)
    return f"internal error ({type(error).__name__}: {cause}); FLOCKSAT_DEBUG=1 shows where"


def complain(error: BaseException) -> None:
    if os.environ.get("FLOCKSAT_DEBUG"):
        sys.excepthook(type(error), error, error.__traceback__)
    if not isinstance(error, BrokenPipeError):
        with contextlib.suppress(OSError):
            print(f"flocksat: error: {describe(error)}", file=sys.stderr, flush=True)


def _run(world: "World | None") -> tuple[int, BaseException | None]:
    """The exit code, and the error if there was one."""
    try:
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        code = cli.main(prog_name="flocksat", standalone_mode=False, obj=world) or 0
        sys.stdout.flush()
    except SystemExit:  # click's answer to a closed pipe
        return 1, BrokenPipeError()
    except BaseException as error:
        return 1, error
    return code, None


def _run_as_rank(launch: Launch) -> int:
    """Only rank 0 speaks and has an exit code: launchers combine the ranks' codes in their own
    ways, and some kill the rest when one fails."""
    from portfolio.cluster.mpi_world import MpiWorld
    from portfolio.cluster.world import Dismissed

    try:
        world = MpiWorld(launch)
    except FlockError as refusal:
        if launch.rank == 0:
            complain(refusal)
        time.sleep(_SECONDS_FOR_RANK_0 if launch.rank else 0)
        return 1
    code, error = _run(world)
    if isinstance(error, Dismissed):
        error = None
    if error and world.rank == 0:
        complain(error)
    if not world.leave(describe(error) if error else None):
        if error and world.rank:
            complain(error)
        world.abort()
    return 0 if world.rank else code


def main() -> NoReturn:
    # No linear algebra is used, and starting OpenBLAS's threads slows numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    alone = set(sys.argv[1:2]) & {*COMMANDS, "--version"} - _TOGETHER
    if not alone and (launch := find_launch()):
        sys.exit(_run_as_rank(launch))  # MPICH takes leave of its launcher in an exit handler
    code, error = _run(None)
    if error:
        complain(error)
    # Threads may still be reading or compiling; their work is no longer wanted.
    os._exit(code)
