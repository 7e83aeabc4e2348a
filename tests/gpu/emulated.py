"""Run the command, or a Python program, on emulated GPUs behind the real CuPy."""

import json
import os
import subprocess
import sys
import textwrap

import pytest

from emulator import plug
from emulator.driver.library import why_unavailable
from tests.support import ROOT, flocksat_run

if cause := why_unavailable():
    pytest.skip(cause, allow_module_level=True)


def with_cards(cards=({},), **more):
    """The environment. `cards` may also be the error with which the driver answers."""
    return {**plug.environment(), "EMULATED_GPUS": json.dumps(cards), **more}


def run_on_cards(*arguments, cards=({},), **more):
    return flocksat_run(*arguments, **with_cards(cards, **more))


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
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout


def notes_in(log, key):
    notes = map(json.loads, log.read_text().splitlines()) if log.exists() else []
    return [note for note in notes if key in note]


def launches_in(log):
    return notes_in(log, "blocks")


def assert_one_warning(text, *phrases):
    (warning,) = (line for line in text.splitlines() if "warning:" in line)
    assert all(phrase in warning for phrase in phrases), warning
