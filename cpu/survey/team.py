"""Threads that have no walker to run lend a hand with sweeps."""

import queue
from collections.abc import Callable, Sequence
from concurrent.futures import Future

Task = Callable[[], None]
# With less to do, a thread costs more to wake than it saves.
_EDGES_A_THREAD = 150_000


def useful_threads(edges: int) -> int:
    return max(edges // _EDGES_A_THREAD, 1)


class Team:
    """Whoever shares out tasks also does those that nobody takes, so it needs no helper."""

    def __init__(self) -> None:
        self._tasks: queue.Queue[tuple[Task, Future[None]]] = queue.Queue()

    def share(self, tasks: Sequence[Task]) -> None:
        """Returns when all are done."""
        offered: list[tuple[Task, Future[None]]] = [(task, Future()) for task in tasks[1:]]
        for offer in offered:
            self._tasks.put(offer)
        tasks[0]()
        for _, outcome in offered:
            while not outcome.done() and self.help():
                pass
            outcome.result()

    def help(self, patience: float = 0) -> bool:
        """Do a task, if there is one within that many seconds."""
        try:
            task, outcome = self._tasks.get(patience > 0, patience)
        except queue.Empty:
            return False
        try:
            task()
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)
        return True
