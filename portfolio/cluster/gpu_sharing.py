"""Share a node's GPUs among its ranks.

A scheduler may show every rank a "GPU 0" of its own, or all ranks the same ones, so devices are
told apart by what they are and not by their numbers.
"""

import contextlib
import hashlib
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.native.background import in_background
from flocksat.gpu.device import DeviceError
from flocksat.gpu.environment import may_have_devices
from flocksat.portfolio.cluster.world import World
from flocksat.portfolio.search.settings import Settings

# For each of a rank's GPU numbers, a hash of the device's identity, or 0.
View = NDArray[np.int64]
_MOST_DEVICES = 64


class _Wanted(NamedTuple):
    """A search of the sender wants GPUs."""


class _Seen(NamedTuple):
    view: View


class NodeGpus:
    """The ranks of a node compare what they see only once one of them wants a GPU, since that
    starts CUDA. `ranks` are those of the node, in the world's numbers."""

    def __init__(self, world: World, ranks: Sequence[int]) -> None:
        self._world, self._ranks = world, ranks
        self._is_looking = False
        self._views: dict[int, View] = {}
        self._all_seen = threading.Event()

    def allotted(self, settings: Settings) -> tuple[int, ...] | None:
        """For any thread but the main one, which must be receiving meanwhile."""
        if not self._all_seen.is_set():
            self._world.post(_Wanted())
            self._all_seen.wait()
        is_named = np.isin(np.arange(_MOST_DEVICES), settings.devices or range(_MOST_DEVICES))
        views = [self._views[rank] * is_named for rank in self._ranks]
        return allot(views, self._ranks.index(self._world.rank), settings)

    def hear(self, rank: int, message: Any) -> bool:
        """Act on a message if it is about GPUs."""
        if isinstance(message, _Seen):
            self._views[rank] = message.view
            if len(self._views) == len(self._ranks):
                self._all_seen.set()
        elif not isinstance(message, _Wanted):
            return False
        elif self._is_looking:
            return True
        else:
            self._is_looking = True
            in_background(lambda: self._world.post(_Seen(_visible())))
        if rank == self._world.rank:
            for other in set(self._ranks) - {rank}:
                self._world.send(other, message)
        return True


def _visible() -> View:
    """The GPUs that this rank could use. The search itself reports what is wrong with CUDA."""
    view = np.zeros(_MOST_DEVICES, np.int64)
    if may_have_devices():
        from flocksat.gpu.discovery import identities

        with contextlib.suppress(DeviceError, ValueError):
            for number, identity in enumerate(identities()[:_MOST_DEVICES]):
                view[number] = int(hashlib.sha256(identity.encode()).hexdigest()[:15], 16)
    return view


def allot(views: Sequence[View], place: int, settings: Settings) -> tuple[int, ...] | None:
    """The numbers of the GPUs that fall to the rank with `views[place]`. None if it does not see
    what it was asked to use, so that its search says why."""
    mine = np.flatnonzero(views[place]).tolist()
    if not mine or not set(settings.devices or ()) <= set(mine):
        return None
    viewers: dict[int, list[int]] = {}
    for rank, view in enumerate(views):
        for device in view[view != 0].tolist():
            viewers.setdefault(device, []).append(rank)
    owned: list[list[int]] = [[] for _ in views]
    for device in sorted(viewers, key=lambda device: len(viewers[device])):
        owned[min(viewers[device], key=lambda rank: len(owned[rank]))].append(device)
    own = tuple(number for number in mine if views[place][number] in owned[place])
    # With nothing else to search with, a rank doubles up.
    return own or ((mine[place % len(mine)],) if settings.backend == "gpu" else ())
