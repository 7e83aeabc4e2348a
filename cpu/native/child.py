"""The one way to start a Python child process. It answers questions through pipes of its own."""

import contextlib
import fcntl
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from io import BufferedReader
from typing import Any, BinaryIO

from flocksat.cpu.native.cache import ROOT
from flocksat.cpu.native.interpreter import VARIABLE, find_interpreter
from flocksat.cpu.native.signals import STOP_SIGNALS

# Our own package comes from our folder, and all else from the parent's path, in its order.
_PROGRAM = """
import sys
_, module, function, questions, answers, root, *path = sys.argv
sys.path[:] = [root]
import flocksat
sys.path[:] = path
__import__(module)
getattr(sys.modules[module], function)(open(int(questions), "rb"), open(int(answers), "wb"))
"""
_LAST_WORDS_BYTES = 4096
# A program that has been taken for Python would otherwise start itself without end.
_MARK = "FLOCKSAT_IS_CHILD"
_FIRST_FREE_DESCRIPTOR = 3


class ChildDied(RuntimeError):
    """The message has the child's last words."""


class Child:
    """It calls `function` with a pipe of questions and one for answers. What it prints is kept for
    its last words. A scheduler signals every process of a job, but only the parent may decide what
    that means, so the child is deaf to `STOP_SIGNALS`. Raises OSError if it cannot start."""

    def __init__(self, module: str, function: str, environment: dict[str, str]) -> None:
        import tempfile

        if os.environ.get(_MARK):
            raise OSError(f"this program is not Python; set {VARIABLE} to an interpreter's path")
        command = [find_interpreter(), "-c", _PROGRAM, module, function]
        self._errors: Any = None
        with contextlib.ExitStack() as own, contextlib.ExitStack() as theirs:
            with contextlib.suppress(OSError):
                self._errors = own.enter_context(tempfile.TemporaryFile())
            (asked, asking), (told, telling) = _pipe(), _pipe()
            self._questions = own.enter_context(open(asking, "wb"))
            self._answers = own.enter_context(open(told, "rb"))
            for descriptor in asked, telling:
                theirs.callback(os.close, descriptor)
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # the child inherits it
            theirs.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
            self._process: Any = subprocess.Popen(
                [*command, str(asked), str(telling), ROOT.parent, *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=self._errors or subprocess.DEVNULL,
                stderr=subprocess.STDOUT,
                pass_fds=(asked, telling),
                env=os.environ | environment | {_MARK: "1"},
                start_new_session=True,
            )
            own.pop_all()

    def ask(self, question: Any) -> Any:
        try:
            pickle.dump(question, self._questions)
            self._questions.flush()
            return pickle.load(self._answers)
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

    def send_signal(self, number: int) -> None:
        self._process.send_signal(number)

    def kill(self) -> None:
        """Safe from any thread."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Tell the child that no question is left, and wait for it to exit."""
        for file in filter(None, (self._questions, self._answers, self._errors)):
            with contextlib.suppress(OSError):
                file.close()
        self._process.wait()


def _pipe() -> tuple[int, int]:
    """Above the standard streams, which a child replaces, even if ours are closed."""
    ends = os.pipe()
    first, second = (fcntl.fcntl(e, fcntl.F_DUPFD_CLOEXEC, _FIRST_FREE_DESCRIPTOR) for e in ends)
    for end in ends:
        os.close(end)
    return first, second


def allow_children() -> None:
    """In a child that needs some of its own. It has got this far, so it is Python."""
    del os.environ[_MARK]


def answer_each(questions: BufferedReader, answers: BinaryIO, answer: Callable[[Any], Any]) -> None:
    """In the child, until the parent closes the pipe or exits."""
    while questions.peek(1):
        pickle.dump(answer(pickle.load(questions)), answers)
        answers.flush()
