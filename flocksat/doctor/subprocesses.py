"""The steps of `flocksat doctor --full` that run the command. They start no CUDA themselves, since
a GPU in exclusive mode admits one process."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator

from flocksat.cpu.native.cache import ROOT
from flocksat.doctor.findings import Finding
from flocksat.doctor.workloads import ENDLESS, Trial

SANITIZERS = "memcheck", "synccheck"
_SANITIZER_EXIT_CODE = 99


def _start(trial: Trial, *options: str, prefix: tuple[str, ...] = ()) -> "subprocess.Popen[str]":
    """It has a time limit of its own, in case the doctor is killed."""
    search = str(trial.file(ENDLESS)), "--backend=gpu", f"--devices={trial.gpu}", "--time=120"
    command = *prefix, sys.executable, "-P", "-m", "flocksat", *search, *options
    # It runs this copy of FlockSAT, installed or not.
    path = os.pathsep.join(filter(None, [str(ROOT.parent), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        command,
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )


def interrupt(trial: Trial) -> Iterator[Finding]:
    with _start(trial, "--walker=probsat") as search:
        assert search.stdout
        lines = []
        for line in search.stdout:
            lines.append(line)
            if "flips/s" in line:
                break
        began = time.monotonic()
        search.send_signal(signal.SIGINT)
        output = "".join(lines) + search.stdout.read()
    seconds, last = time.monotonic() - began, output.strip().rpartition("\n")[2]
    if search.returncode or "c interrupted" not in output:
        yield Finding("failed", f"exit code {search.returncode}: {last}", {"output": output})
    else:
        yield Finding("ok", f"Ctrl-C ends a search in {seconds:.2f} s", {"seconds": seconds})


def sanitize(trial: Trial, tool: str) -> Iterator[Finding]:
    """`racecheck` would object to lanes that store the same value, as ours do on purpose."""
    if not (program := shutil.which("compute-sanitizer")):
        yield Finding("skipped", f"{tool}: compute-sanitizer is not on the PATH")
        return
    sanitizer = program, "--tool", tool, "--error-exitcode", str(_SANITIZER_EXIT_CODE)
    # CUDA's calls may fail by design, as when a stream is asked whether it is done.
    prefix = *sanitizer, "--report-api-errors", "no", "--target-processes", "application-only"
    walks = "--walker=probsat", "--walker=transfer", "--walkers=16", "--max-flips=200"
    with _start(trial, *walks, prefix=prefix) as search:
        output = search.communicate()[0]
    is_clean = not search.returncode and "flip limit reached" in output
    last = output.strip().rpartition("\n")[2]
    yield Finding("ok" if is_clean else "failed", f"{tool}: {last}", {"output": output[-20_000:]})
