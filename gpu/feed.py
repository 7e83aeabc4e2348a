"""The feed of a launch group whose walkers all have one blueprint."""

import numpy as np

from flocksat.cpu.feed import FeedLayout, Logged, Seeds
from flocksat.gpu.device import Launch
from flocksat.gpu.launch_group import LaunchGroup

# A walk that ends between two looks at the clock does not look, so this bounds a slice of those.
_SEEDS_A_WALKER = 32


class DeviceFeed:
    def __init__(self, group: LaunchGroup) -> None:
        self._group, self._memory = group, group.memory
        self._layout = FeedLayout(group.walkers[0][0], len(group.walkers), _SEEDS_A_WALKER)
        self._address, self._given = self._memory.allocate(self._layout.size), 0

    def seeds_wanted(self, walking: int, drawn: int) -> int:
        return min(len(self._group.walkers) - walking + 4 * drawn, self._layout.most_seeds)

    def has_idle(self, walking: int) -> bool:
        return walking < len(self._group.walkers)

    def launch(self, seeds: Seeds) -> Launch:
        self._given = len(seeds)
        self._memory.device.write(self._address, self._layout.filled(self._address, seeds))
        return self._group.launch(feed=self._address)

    def drain(self) -> tuple[int, Logged]:
        device, layout = self._memory.device, self._layout
        drawn, count = device.read(self._address, 0, 16).view(np.int64).tolist()
        count = min(max(count, 0), self._given + len(self._group.walkers))
        log = device.read(self._address, layout.log_start, count * layout.row_bytes)
        return min(drawn, self._given), layout.logged(log)

    def release(self) -> None:
        self._memory.release(self._address)
