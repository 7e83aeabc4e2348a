"""Timed waits. In Python 3.11 a `SimpleQueue`'s never ends if its time runs out during a signal."""

import subprocess
import sys

import pytest

from tests.support import ROOT

# The handler outlasts the wait.
INTERRUPTED = """
import os, signal, time
from flocksat.cpu.survey.team import Team
from flocksat.portfolio.jobs.instances import as_instance
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.errors import InputError
world, silent_pipe = World(), f"/dev/fd/{{os.pipe()[0]}}"
signal.signal(signal.SIGALRM, lambda *_: time.sleep(0.3))
signal.setitimer(signal.ITIMER_REAL, 0.02)
try:
    print({wait})
except InputError as error:
    print(error)
"""
OUTCOMES = {
    "world.receive()": "None",
    "Team().help(0.1)": "False",
    "as_instance(silent_pipe, 0.1, lambda: False)": "the time limit was reached",
}


@pytest.mark.parametrize("wait", OUTCOMES)
def test_a_wait_ends_even_if_its_time_runs_out_during_a_signal(wait):
    command = sys.executable, "-c", INTERRUPTED.format(wait=wait)
    assert OUTCOMES[wait] in subprocess.check_output(command, cwd=ROOT, text=True, timeout=30)
