"""Share a node's GPUs among its ranks.

A scheduler may show every rank a "GPU 0" of its own, or all ranks the same ones, so devices are
told apart by what they are and not by their numbers.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gpu.device import DeviceError
from gpu.environment import may_have_devices
from portfolio.race.settings import Settings

# For each of a rank's GPU numbers, a hash of the device's identity, or 0.
View = NDArray[np.int64]
_MOST_DEVICES = 64


def visible(settings: Settings) -> View:
    """The GPUs that this rank could use. The search itself reports what is wrong with CUDA."""
    view = np.zeros(_MOST_DEVICES, np.int64)
    if may_have_devices():
        from gpu.discovery import identities

        try:
            found = identities()[:_MOST_DEVICES]
        except DeviceError:
            return view
        for number, identity in enumerate(found):
            if settings.devices is None or number in settings.devices:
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
