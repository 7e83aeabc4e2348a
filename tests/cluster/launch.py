import json
import shutil
import sys
import time
from pathlib import Path

import pytest


def mpiexec(ranks):
    """The launcher of the `mpich` wheel, beside this Python. No ranks means no launcher."""
    if not ranks:
        return []
    pytest.importorskip("mpi4py")
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent)
    if not launcher:
        pytest.skip("no mpiexec in this environment")
    return [launcher, "-n", str(ranks)]


def records_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
