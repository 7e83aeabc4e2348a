"""The `flocksat` command: finds the subcommand, and turns every failure into one message."""

import importlib
import os
import signal
import sys
import time
from typing import TYPE_CHECKING, Any, NoReturn

import click

from flocksat import __version__
from flocksat.output.console import warn
from flocksat.output.messages import complain
from flocksat.portfolio.cluster.launcher import find_launch, may_start_mpi, srun_notice
from flocksat.portfolio.errors import unknown

if TYPE_CHECKING:
    from flocksat.portfolio.cluster.world import World

COMMANDS = (
    "solve",
    "batch",
    "runs",
    "sample",
    "maxsat",
    "verify",
    "horn",
    "generate",
    "tune",
    "report",
    "walkers",
    "warm",
    "doctor",
)
# Under an MPI launcher, ranks that have the same arguments run these as one job.
_SEARCHES = {"solve", "batch", "runs", "sample", "maxsat", "horn", "tune"}
BEGAN = time.monotonic()


class _Commands(click.Group):
    """Imports only the command that runs. With no command named, that is `solve`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(
            f"flocksat.cli.commands.{cmd_name}"
        ).command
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


def _reads_standard_input(name: str, arguments: list[str]) -> bool:
    command: Any = cli.get_command(click.Context(cli), name)
    parsed = command.make_context(name, list(arguments), resilient_parsing=True).params
    return "file" in parsed and parsed["file"] in (None, "-", "/dev/stdin")


def main() -> NoReturn:
    # No linear algebra is used, and starting OpenBLAS's threads slows numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:]
    name = arguments.pop(0) if arguments and arguments[0] in (*COMMANDS, "--version") else "solve"
    if name not in _SEARCHES:  # which catch signals themselves
        signal.signal(signal.SIGINT, signal.default_int_handler)
    elif not (launch := find_launch()):
        if notice := srun_notice(name, arguments):
            warn("warning", notice)
    elif may_start_mpi(launch):
        from flocksat.cli.ranks import run_under_launcher

        reads_input = _reads_standard_input(name, arguments)
        # Not `os._exit`: MPICH takes leave of its launcher in an exit handler.
        sys.exit(run_under_launcher(launch, [name, *arguments], reads_input, _run))
    code, error = _run(None)
    if error:
        complain(error)
    # Threads may still be reading or compiling; their work is no longer wanted.
    os._exit(code)
