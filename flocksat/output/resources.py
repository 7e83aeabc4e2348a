"""The CPU time and the memory that this run has used."""

import contextlib
import re
import resource
import sys
from pathlib import Path

_BYTES_A_UNIT = 1 if sys.platform == "darwin" else 1024


def usage_text(with_children: bool) -> str:
    own, children = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    seconds, peak = own.ru_utime + own.ru_stime, own.ru_maxrss * _BYTES_A_UNIT
    # On Linux `ru_maxrss` starts from that of the program that started this one.
    with contextlib.suppress(OSError, IndexError):
        peak = int(re.findall(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes())[0]) << 10
    if with_children:
        seconds += children.ru_utime + children.ru_stime
        peak += children.ru_maxrss * _BYTES_A_UNIT
    return f"{seconds:.2f} s of CPU time, {peak >> 20} MB of peak memory"
