"""A reused thread does all its work in turn, and then ends."""

import queue
import threading

import pytest

from flocksat.cpu.native import background


def done_by(reused):
    done = queue.Queue()
    reused.submit(lambda: done.put(threading.current_thread()))
    return done.get(timeout=60)


def test_one_thread_does_the_work_until_it_has_been_idle(monkeypatch):
    monkeypatch.setattr(background, "_IDLE_SECONDS", 60)
    reused = background.ReusedThread()
    (thread,) = {done_by(reused) for _ in range(20)}
    reused.submit(lambda: monkeypatch.setattr(background, "_IDLE_SECONDS", 0))
    thread.join(60)
    assert thread.daemon and not thread.is_alive()
    assert done_by(reused) is not thread


@pytest.mark.parametrize("idle_seconds", [0, 1e-5])
def test_work_that_comes_as_the_thread_ends_is_done(monkeypatch, idle_seconds):
    monkeypatch.setattr(background, "_IDLE_SECONDS", idle_seconds)
    reused, done = background.ReusedThread(), queue.Queue()
    for first in range(0, 2000, 2):
        for number in first, first + 1:
            reused.submit(lambda number=number: done.put(number))
        assert [done.get(timeout=60), done.get(timeout=60)] == [first, first + 1]
