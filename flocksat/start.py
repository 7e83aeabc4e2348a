"""The command's first moments. Nothing slow may be imported before the first line of `main`."""

import signal
import sys


def main() -> None:
    # Until a command can end in good order, Ctrl-C ends it at once, and without a traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from flocksat.shadows import require_own_modules

    try:
        require_own_modules()
    except ImportError as error:
        sys.exit(f"flocksat: error: {error}")
    from flocksat import cli

    cli.main()
