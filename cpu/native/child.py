"""A Python child process that answers questions through a pipe."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from typing import Any, BinaryIO

from cpu.native.cache import ROOT
from cpu.native.signals import STOP_SIGNALS

# Our own packages come from our folder, and all else from the parent's path, in its order.
_PROGRAM = """
import sys
_, module, function, root, *path = sys.argv
sys.path[:] = [root]
import cpu, gpu, portfolio
sys.path[:] = path
__import__(module)
getattr(sys.modules[module], function)()
"""
_LAST_WORDS_BYTES = 4096


class ChildDied(RuntimeError):
    """The message has the child's last words."""


class Child:
    """It calls `function`, silently. A scheduler signals every process of a job, but only the
    parent may decide what that means, so the child is deaf to `STOP_SIGNALS`."""

    def __init__(self, module: str, function: str, environment: dict[str, str]) -> None:
        import tempfile

        self._errors: Any = None
        with contextlib.suppress(OSError):
            self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `close`)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # the child inherits it
        try:
            self._process: Any = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, module, function, ROOT, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors or subprocess.DEVNULL,
                env=os.environ | environment,
                start_new_session=True,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def ask(self, question: Any) -> Any:
        try:
            pickle.dump(question, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildDied(self._obituary()) from None

    def _obituary(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.kill()
        code, said = self._process.returncode, b""
        if self._errors:
            self._errors.seek(max(self._errors.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES, 0))
            said = self._errors.read()
        how = f"ended with code {code}" if code >= 0 else f"was ended by signal {-code}"
        last_words = said.decode(errors="replace").strip().rpartition("\n")[2]
        return f"its process {how}" + f": {last_words}" * bool(last_words)

    def cpu_seconds(self) -> float:
        """0 once it is gone."""
        import psutil

        with contextlib.suppress(psutil.Error):
            if self._process.returncode is None:
                return float(sum(psutil.Process(self._process.pid).cpu_times()[:2]))
        return 0.0

    def kill(self) -> None:
        """Safe from any thread."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Tell the child that no question is left, and wait for it to exit."""
        for file in filter(None, (self._process.stdin, self._process.stdout, self._errors)):
            with contextlib.suppress(OSError):
                file.close()
        self._process.wait()


def take_standard_output() -> BinaryIO:
    """In the child: the pipe for answers. Whatever is printed from now on goes with the errors."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return answers
