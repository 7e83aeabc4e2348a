"""Waiting for a message."""

import subprocess
import sys

from tests.support import ROOT

# The handler outlasts the pause. The late message only ends a wait that would never end.
INTERRUPTED_PAUSE = """
import signal, threading, time
from portfolio.cluster.world import World
world = World()
rescue = threading.Timer(5, world.post, ["late"])
rescue.start()
signal.signal(signal.SIGALRM, lambda *_: time.sleep(0.2))
signal.setitimer(signal.ITIMER_REAL, 0.02)
print(world.receive())
rescue.cancel()
"""


def test_a_pause_ends_even_if_its_time_runs_out_during_a_signal():
    command = sys.executable, "-c", INTERRUPTED_PAUSE
    assert subprocess.check_output(command, cwd=ROOT, text=True, timeout=60) == "None\n"
