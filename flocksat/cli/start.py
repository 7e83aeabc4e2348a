"""The command's first moments. Nothing slow may be imported before the first line of `main`."""

import gc
import os
import signal
import sys


def _fill_closed_streams() -> None:
    """Or the next file to be opened would take a stream's place, and get what is printed."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None and os.open(os.devnull, os.O_RDWR) == descriptor > 0:
            setattr(sys, name, open(descriptor, "w", encoding="utf-8"))  # noqa: SIM115 (for good)


def _put_off_collecting() -> None:
    """Imports make some 70 000 objects and no garbage, so the first collection waits for more."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(*usual))


def main() -> None:
    # Until a command can end in good order, Ctrl-C ends it at once, and without a traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    _fill_closed_streams()
    _put_off_collecting()
    from flocksat.cli.main import main as run_command

    run_command()
