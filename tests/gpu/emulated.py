"""Run the command, or a Python program, on emulated GPUs behind the stand-in for CuPy."""

import json
import os
import subprocess
import sys
import textwrap

import pytest

from emulator import plug
from tests.support import ROOT, flocksat_run

pytest.importorskip("cupy")


def with_cards(cards=({},), **more):
    """The environment. `cards` may also be the error with which the driver answers."""
    return {**plug.environment(), "EMULATED_GPUS": json.dumps(cards), **more}


def run_on_cards(*arguments, cards=({},), timeout=240, **more):
    return flocksat_run(*arguments, timeout=timeout, **with_cards(cards, **more))


def python_on_cards(program, cards=({},), **more):
    """Gives what the program prints. It starts with the names of `tests.support`."""
    program = "import flocksat\nfrom tests.support import *\n" + textwrap.dedent(program)
    environment = os.environ | {k: str(v) for k, v in with_cards(cards, **more).items()}
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def launches_in(log):
    notes = map(json.loads, log.read_text().splitlines()) if log.exists() else []
    return [note for note in notes if "blocks" in note]
