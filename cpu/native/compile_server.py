"""The compile server: a child process that compiles kernels, behind the cache.

The solver's own process never imports numba. So it starts fast, searches at full speed
while a kernel compiles, and can stop at any moment. A server whose parent has gone stores
the kernel in hand and exits, so even short runs warm the cache.
"""

import collections
import contextvars
import gc
import importlib
import os
import queue
import threading
import time
import traceback
from concurrent.futures import Future, wait
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from flocksat.cpu.native import cache

if TYPE_CHECKING:  # a run with cached kernels starts no process
    from flocksat.cpu.native.child import Child

_IDLE_SECONDS = 3.0
# Kernels are optimised once, whole; numba need not optimise each helper too.
_NUMBA_SETTINGS = {"NUMBA_OPT": "0", "NUMBA_ENABLE_CUDASIM": "0", "NUMBA_DISABLE_JIT": "0"}
# numba makes an error of each typing that it tries in vain. Colouring those takes a tenth longer.
_NUMBA_SETTINGS["NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING"] = "1"
_Job = tuple[Future[bytes], tuple[str, list[Any], Path]]
# The code, and why it could not be stored; or why there is none.
_Answer = tuple[bytes, str | None] | str

_lock = threading.Lock()
_queues: dict[str, queue.Queue[_Job]] = {}
_unfinished: set[Future[bytes]] = set()
# For each compiler, how many servers it has, and how many jobs wait or are under way.
_servers: collections.Counter[str] = collections.Counter()
_jobs: collections.Counter[str] = collections.Counter()
_most_servers = 1


class CompileError(RuntimeError):
    """A kernel could not be compiled. The last line of the message is the cause."""


def explained(error: BaseException) -> str:
    return "a kernel does not compile: " + str(error).rpartition("\n")[2]


class Delays:
    """How long the process has waited for kernels, apart from those of a `bonus`. `failure` is
    the cause of the last failed compile, and `cache_trouble` why a kernel could not be stored."""

    def __init__(self) -> None:
        self.failure: str | None = None
        self.failures = 0
        self.cache_trouble: str | None = None
        self._awaited: set[Future[bytes]] = set()
        self._seconds = self._since = 0.0
        self.lock = threading.Lock()

    @property
    def seconds(self) -> float:
        with self.lock:
            return self._seconds + (time.monotonic() - self._since if self._awaited else 0.0)

    @property
    def is_waiting(self) -> bool:
        return bool(self._awaited)

    def add(self, job: Future[bytes]) -> None:
        with self.lock:
            self._since = self._since if self._awaited else time.monotonic()
            self._awaited.add(job)
        job.add_done_callback(self._remove)

    def _remove(self, job: Future[bytes]) -> None:
        if not job.cancelled() and (error := job.exception()):
            self.failure, self.failures = explained(error), self.failures + 1
        with self.lock:
            self._awaited.remove(job)
            self._seconds += 0.0 if self._awaited else time.monotonic() - self._since


delays = Delays()
# Set by a thread whose kernels no search waits for.
bonus = contextvars.ContextVar("bonus", default=False)


def submit(compiler: str, arguments: list[Any], target: Any) -> Future[bytes]:
    """What `build(*arguments)` of the module `compiler` returns, from the cache if it is there.

    `target` lists whatever else the result depends on. Jobs are begun in turn.
    """
    future: Future[bytes] = Future()
    path = cache.path_for([compiler, arguments, target])
    if (code := cache.read(path)) is not None:
        future.set_result(code)
        return future
    _unfinished.add(future)
    future.add_done_callback(_unfinished.discard)
    if not bonus.get():
        delays.add(future)
    with _lock:
        _queues.setdefault(compiler, queue.Queue()).put((future, (compiler, arguments, path)))
        _jobs[compiler] += 1
        if _servers[compiler] < min(_jobs[compiler], _most_servers):
            _servers[compiler] += 1
            threading.Thread(target=_feed, args=[compiler], daemon=True).start()
    return future


def allow_servers(count: int) -> None:
    """For each compiler. A search has one, since its walkers want the other cores."""
    global _most_servers
    _most_servers = count


def _forget_jobs() -> None:
    """A forked child has none of the threads that were feeding its servers."""
    global _lock
    _lock, delays.lock = threading.Lock(), threading.Lock()
    for table in _queues, _servers, _jobs:
        table.clear()
    for future in list(_unfinished):
        future.cancel()


os.register_at_fork(after_in_child=_forget_jobs)


def has_failed(submitted: Future[bytes]) -> bool:
    """Whether it must be submitted again: a fork has cancelled it, or its server has failed."""
    return submitted.cancelled() or (submitted.done() and submitted.exception() is not None)


def is_compiling() -> bool:
    return bool(_unfinished)


def count_unfinished() -> int:
    return len(_unfinished)


def wait_for_all() -> None:
    """Until every kernel that has been asked for is in the cache."""
    wait(list(_unfinished))


def _feed(compiler: str) -> None:
    """Pass jobs to one server for as long as they keep coming."""
    jobs = _queues[compiler]
    server: Child | None = None
    while True:
        try:
            future, job = jobs.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            with _lock:
                if jobs.empty():
                    _servers[compiler] -= 1
                    break
            continue
        server, answer = _ask(server, job)
        with _lock:
            _jobs[compiler] -= 1
        if isinstance(answer, str):
            future.set_exception(CompileError(answer))
        else:
            code, delays.cache_trouble = answer[0], answer[1] or delays.cache_trouble
            future.set_result(code)
    if server:
        server.close()


def _ask(server: "Child | None", job: Any) -> "tuple[Child | None, _Answer]":
    """A server that has died gets one successor, since it may have been killed."""
    from flocksat.cpu.native.child import Child, ChildDied

    for _ in range(2):
        try:
            server = server or Child(__name__, "serve", _NUMBA_SETTINGS)
            return server, server.ask(job)
        except (OSError, ChildDied) as error:
            if server:
                server.close()
            server, failure = None, f"the compiler failed: {error}"
    return None, failure


def serve(questions: BufferedReader, answers: BinaryIO) -> None:
    from flocksat.cpu.native.child import answer_each

    gc.set_threshold(200_000)  # numba makes many objects; collecting them often costs a fifth
    answer_each(questions, answers, lambda job: _build(*job))


def _build(compiler: str, arguments: list[Any], path: Path) -> _Answer:
    try:
        with cache.exclusive(path):
            if (code := cache.read(path)) is not None:
                return code, None
            code = importlib.import_module(compiler).build(*arguments)
            return code, cache.write(path, code)
    except Exception:
        return traceback.format_exc().rstrip()
