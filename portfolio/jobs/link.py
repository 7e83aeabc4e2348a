"""The link from the search in a slot to the dispatcher's caller."""

import queue
import threading
from typing import Any

from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.jobs.messages import Told


class SlotLink:
    """One thread may `ask` at a time. Nothing follows `close`, so the slot's next search gets no
    reply that was meant for this one."""

    def __init__(self, world: World, slot: int) -> None:
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._world, self._slot = world, slot
        self._lock = threading.Lock()
        self._is_open = True

    def tell(self, message: Any) -> None:
        self._post(message, wants_reply=False)

    def ask(self, message: Any) -> Any:
        return self.replies.get() if self._post(message, wants_reply=True) else None

    def _post(self, message: Any, wants_reply: bool) -> bool:
        with self._lock:
            if self._is_open:
                self._world.post(Told(self._slot, message, wants_reply))
            return self._is_open

    def close(self) -> None:
        with self._lock:
            self._is_open = False
        self.replies.put(None)
