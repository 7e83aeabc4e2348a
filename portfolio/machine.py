"""The cores and memory that this process may use, control groups included."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path

from flocksat.portfolio.errors import InputTrouble

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# Schedulers and pools of processes set these, so that their tasks do not crowd each other.
_THREAD_VARIABLES = "SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"
# Smaller needs are taken on trust, which spares small runs an import.
TRIFLING_BYTES = 64 << 20
# Of a CPU's compile server and a GPU's together, with room to spare.
_BYTES_A_COMPILER = 3 << 29


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's groups and their ancestors, under cgroup v2 and v1."""
    with contextlib.suppress(OSError):
        for line in os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines():
            _, controllers, place = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(place.lstrip("/"))
                yield from (_CGROUPS / controllers / part for part in (group, *group.parents))


def _numbers(*files: Path) -> list[int]:
    """The files' numbers; none if one is missing or says "max"."""
    try:
        return [int(word) for file in files for word in file.read_bytes().split()]
    except (OSError, ValueError):
        return []


def allowed_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def usable_cores(share: float = 1.0) -> int:
    """`share` is this process's part of those that it has in common with others."""
    own = max(int(share * min([len(allowed_cores()), *_core_quotas()]) + 1e-9), 1)
    return min([own, *_thread_limits().values()])


def _thread_limits() -> dict[str, int]:
    """OpenMP's is a list, for nested teams. A value that is no count is another's business."""
    words = {name: os.environ.get(name, "").split(",")[0].strip() for name in _THREAD_VARIABLES}
    counts = {name: int(w) for name, w in words.items() if w.isdecimal() and len(w) < 10}
    return {name: count for name, count in counts.items() if count}


def why_so_few_cores() -> str | None:
    """If it is for a variable."""
    limits, cores = _thread_limits(), usable_cores()
    name = min(limits, key=limits.__getitem__, default="")
    is_binding = limits.get(name) == cores < len(allowed_cores())
    return f"{name}={cores} limits the default number of threads" if is_binding else None


@functools.cache
def _core_quotas() -> list[int]:
    """Read once, since that takes longer than a small search."""
    quotas = (
        _numbers(group / "cpu.max")
        or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        for group in _control_groups("cpu")
    )
    return [math.ceil(quota[0] / quota[1]) for quota in quotas if quota and quota[0] > 0]


def _reclaimable(group: Path) -> int:
    """Cached file pages count as used, but the kernel gives them back."""
    with contextlib.suppress(OSError, ValueError):
        lines = (group / "memory.stat").read_text("ascii").splitlines()
        stats = {name: int(value) for name, value in map(str.split, lines)}
        # Under cgroup v1 only the totals include the groups below, as the usage does.
        kinds = "inactive_file", "active_file"
        return sum(stats.get(f"total_{kind}", stats.get(kind, 0)) for kind in kinds)
    return 0


def free_memory() -> int:
    import psutil

    free = [psutil.virtual_memory().available]
    for group in _control_groups("memory"):
        limit_and_use = _numbers(group / "memory.max", group / "memory.current") or _numbers(
            group / "memory.limit_in_bytes", group / "memory.usage_in_bytes"
        )
        if limit_and_use:
            free.append(limit_and_use[0] - limit_and_use[1] + _reclaimable(group))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            free.append(limit - process.memory_info().vms)
    return max(int(min(free)), 0)


def compile_servers() -> int:
    """How many of each kind may compile at once, when nothing else needs the machine."""
    return max(min(usable_cores(), free_memory() // _BYTES_A_COMPILER), 1)


def mount_options(path: str) -> set[str]:
    """Of the file system that holds a file."""
    import psutil

    place = Path(os.path.realpath(path))
    with contextlib.suppress(OSError):
        mounts = {Path(each.mountpoint): each.opts for each in psutil.disk_partitions(all=True)}
        for folder in filter(mounts.__contains__, place.parents):
            return set(mounts[folder].split(","))
    return set()


def require_memory(needed: int, source: str | None, line: int | None = None) -> None:
    if needed > TRIFLING_BYTES and needed > (free := free_memory()):
        cause = f"the formula needs about {needed >> 20} MB of memory; {free >> 20} MB are free"
        raise InputTrouble(cause, source, line)
