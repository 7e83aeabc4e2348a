"""What stands in, on macOS, for things that only Linux has."""

import os
import subprocess
import sys

import psutil
import pytest

from flocksat.cli import ranks
from flocksat.portfolio import machine
from flocksat.portfolio.cluster import launcher
from tests.launch import wait_until
from tests.support import ROOT

GUARDED = """
import os, sys
from flocksat.portfolio.search.cdcl import orphans
orphans.sys = type("sys", (), {"platform": "darwin"})
orphans.die_with(os.getppid())
print(os.getpid(), flush=True)
sum(range(10**11))  # which keeps the GIL
"""
PARENT = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])"


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("victim", ["parent", "solver"])
def test_a_guard_leaves_no_process_behind(victim):
    command = sys.executable, "-c", PARENT, GUARDED
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as parent:
        solver = psutil.Process(int(parent.stdout.readline()))
        try:
            (guard,) = solver.children()
            (parent if victim == "parent" else solver).kill()
            wait_until(lambda: has_ended(solver) and has_ended(guard))
            assert parent.stdout.read() == b""
        finally:
            if not has_ended(solver):
                solver.kill()


def test_ranks_with_inputs_of_their_own_differ_where_descriptors_are_no_links(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(os.path, "islink", lambda name: False)

    def task(name):
        with open(tmp_path / name, "a") as file:
            return ranks._task([f"/dev/fd/{file.fileno()}"], reads_input=False)

    assert task("one") == task("one") != task("other")


def test_a_machine_without_proc_or_affinity(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.delattr(psutil, "RLIMIT_AS", raising=False)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "absent")
    assert (len(machine.allowed_cores()), machine.free_memory() > 0) == (os.cpu_count(), True)
    assert not launcher._uses_mpi(type("Gone", (), {"pid": "absent"}))
