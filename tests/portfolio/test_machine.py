"""Control groups, and the commands that look after an installation."""

import errno
import re

import pytest

from flocksat.cpu.native import cache
from flocksat.portfolio import machine
from tests.support import EXAMPLE, flocksat_run

V2 = (
    "0::/job/step",
    {
        "job/memory.max": 5000,
        "job/memory.current": 3000,
        "job/step/memory.max": "max",
        "job/memory.stat": "inactive_file 500",
        "job/step/cpu.max": "50000 100000",
    },
)
V1 = (
    "4:memory:/job\n3:cpu,cpuacct:/",
    {
        "memory/job/memory.limit_in_bytes": 5000,
        "memory/job/memory.usage_in_bytes": 4900,
        # The pages are those of a step below the job, so only the totals have them.
        "memory/job/memory.stat": "active_file 0\ntotal_inactive_file 2000\ntotal_active_file 400",
        "cpu,cpuacct/cpu.cfs_quota_us": 100000,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
    },
)


@pytest.mark.parametrize(("membership", "files"), [V2, V1])
def test_control_groups_limit_memory_and_cores(tmp_path, monkeypatch, membership, files):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "allowed_cores", lambda: set(range(8)))
    monkeypatch.setattr(machine, "_core_quotas", machine._core_quotas.__wrapped__)
    assert (machine.free_memory(), machine.usable_cores()) == (2500, 1)


def test_doctor_without_a_gpu():
    done = flocksat_run("doctor", CUDA_VISIBLE_DEVICES="")
    assert done.returncode == 0
    assert all(
        topic in done.stdout for topic in ("numba", "MPI", "cache", "cpu check     ok", "cuda13")
    )


@pytest.mark.matrix
def test_after_warming_nothing_is_compiled(tmp_path):
    cache, walker = {"FLOCKSAT_CACHE_DIR": tmp_path}, "--walker=probsat"
    assert flocksat_run("warm", EXAMPLE, walker, **cache).returncode == 0
    kernels = sorted(tmp_path.glob("*/*.bin"))
    done = flocksat_run(EXAMPLE, walker, **cache)
    assert (done.returncode, "compiling" in done.stdout) == (10, False)
    assert sorted(tmp_path.glob("*/*.bin")) == kernels != []


def test_doctor_fails_where_a_driver_lacks_its_extra():
    program = """
import os, sys, flocksat.cli.main
sys.modules["cupy"], exists = None, os.path.exists
os.path.exists = lambda path: path == "/dev/nvidiactl" or exists(path)
flocksat.cli.main.main()"""
    done = flocksat_run("doctor", program=program)
    assert (done.returncode, done.stderr) == (1, "")
    assert re.search(r"FAILED  GPUs need cupy.*: run pip install '.\[cuda13\]'", done.stdout)


def test_without_flock_no_file_stands_in_for_the_cache_s_lock(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "as on some Lustre mounts")

    def fail(seconds):
        pytest.fail("it waits for the lock")

    monkeypatch.setattr("fcntl.flock", unsupported)
    with cache.exclusive(tmp_path / "kernel.bin"):
        monkeypatch.setattr("time.sleep", fail)
        with cache.exclusive(tmp_path / "kernel.bin"):
            pass


def test_only_a_command_whose_jobs_fill_gpus_says_so():
    helps = (flocksat_run(command, "--help").stdout for command in ("batch", "tune"))
    says = ["GPU" in re.search(r"--jobs.*?\]", text, re.DOTALL)[0] for text in helps]
    assert says == [True, False]
