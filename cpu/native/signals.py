"""The signals by which a terminal or a scheduler warns a job, or asks it to stop."""

import signal

STOP_SIGNALS = tuple(
    signal.Signals[f"SIG{name}"]
    for name in ("INT", "TERM", "HUP", "QUIT", "USR1", "USR2", "ALRM", "XCPU")
)
