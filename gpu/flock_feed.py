"""The feed of a launch group of flocks. A flock's walks last many slices, so the host gives each
idle flock its seeds, and reads its log, between slices."""

import functools

import numpy as np

from flocksat.cpu.feed import Logged, Seeds
from flocksat.cpu.flock.host import LaneRun
from flocksat.cpu.flock.lanes import GROUP_LANES
from flocksat.cpu.native.kernel import fields
from flocksat.cpu.native.lane_bits import ROW_LANES
from flocksat.gpu.device import Launch
from flocksat.gpu.launch_group import LaunchGroup


class FlockFeed:
    def __init__(self, group: LaunchGroup, flip_limit: int, is_stream: bool) -> None:
        self._group, self._blueprint = group, group.walkers[0][0]
        self._flip_limit, self._is_stream = flip_limit, is_stream
        self._runs: dict[int, LaneRun] = {}
        self._drawn = 0
        idle = self._blueprint.first_variables()
        idle["num_seeds"] = 0
        for place in range(len(group.walkers)):
            group.start_again(place, idle)

    def _idle(self) -> list[int]:
        return [place for place in range(len(self._group.walkers)) if place not in self._runs]

    def seeds_wanted(self, walking: int, drawn: int) -> int:
        return len(self._idle()) * (ROW_LANES if self._is_stream else GROUP_LANES)

    def has_idle(self, walking: int) -> bool:
        return bool(self._idle())

    def launch(self, seeds: Seeds) -> Launch:
        self._drawn = 0
        for place in self._idle():
            if self._drawn < len(seeds):
                rest = seeds[self._drawn :]
                run = LaneRun(self._blueprint, rest, self._flip_limit, self._is_stream)
                self._group.start_again(place, run.variables)
                self._runs[place], self._drawn = run, self._drawn + run.count
        return self._group.launch()

    def drain(self) -> tuple[int, Logged]:
        parts = []
        for place, run in list(self._runs.items()):
            read = functools.partial(self._group.read_state, place)
            logged = read(8 * fields(self._blueprint.cls)["logged"].slot, 8).view(np.int64).item()
            parts.append(run.new_walks(logged, read))
            if not run.left:
                del self._runs[place]
        return self._drawn, Logged(*map(np.concatenate, zip(*parts, strict=True)))

    def release(self) -> None:
        """It has no memory of its own."""
