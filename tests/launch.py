import glob
import json
import shutil
import sys
import time
from pathlib import Path

import psutil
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


def ranks_of(job):
    """By number: the children of the launcher's proxy. Their own children inherit the number."""
    proxies = psutil.Process(job.pid).children()
    return {rank.environ()["PMI_RANK"]: rank for proxy in proxies for rank in proxy.children()}


def records_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def open_mpi(ranks):
    """Debian's launcher, with its own library, on the loopback only."""
    pytest.importorskip("mpi4py")
    launcher, libraries = shutil.which("mpiexec.openmpi"), glob.glob("/usr/lib/*/libmpi.so.40")
    if not launcher or not libraries:
        pytest.skip("Open MPI is not installed")
    local = "--mca", "oob_tcp_if_include", "lo", "--mca", "btl", "self,vader"
    options = "--allow-run-as-root", "--oversubscribe", "-x", f"MPI4PY_LIBMPI={libraries[0]}"
    return [launcher, *options, *local, "-n", str(ranks)]
