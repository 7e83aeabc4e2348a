"""What runs the sweeps of one survey, and the CPU's way of doing so."""

import functools
import itertools
from typing import Protocol

import numpy as np

from flocksat.cpu.native.blueprint import State
from flocksat.cpu.native.loader import Runner
from flocksat.cpu.survey.graph import BLOCK, Graph
from flocksat.cpu.survey.sweep import Sweep
from flocksat.cpu.survey.team import Task, Team, useful_threads

_PACKING_SWEEPS = 8


class Sweeper(Protocol):
    """Packing the graph takes as long as `packing_cost` of its sweeps. It should be asked for at
    most `at_once` in one call."""

    packing_cost: int
    at_once: int

    @property
    def wants_help(self) -> bool: ...

    def load(self, graph: Graph, rho: float, unit: float) -> None: ...

    def sweep(self, count: int) -> None:
        """From the graph's odds, which the caller may have changed, to its new odds."""

    def unload(self) -> None:
        """Bring the graph's messages up to date, and let go of it."""


class CpuSweeper:
    def __init__(self, team: Team, threads: int) -> None:
        self.packing_cost = self.at_once = 1
        self._team, self._threads = team, threads
        self._passes: list[list[Task]] = []

    @property
    def wants_help(self) -> bool:
        return any(len(tasks) > 1 for tasks in self._passes)

    def load(self, graph: Graph, rho: float, unit: float) -> None:
        edges = graph.edges
        parts = min(self._threads, useful_threads(len(edges.slots)))
        self.packing_cost = _PACKING_SWEEPS * parts
        runner = Runner(Sweep.blueprint(graph, rho, unit, parts))
        shares = np.arange(parts + 1)
        clauses = BLOCK * edges.block_rows.searchsorted(shares * edges.block_rows[-1] // parts)
        variables = edges.num_places + BLOCK * (shares * (edges.stride // BLOCK) // parts)
        self._passes = [
            [
                functools.partial(runner.run, _state_for(runner, part, *span))
                for part, span in enumerate(itertools.pairwise(cuts.tolist()))
            ]
            for cuts in (clauses, variables)
        ]

    def sweep(self, count: int) -> None:
        for tasks in self._passes * count:
            self._team.share(tasks)

    def unload(self) -> None:
        self._passes = []


def _state_for(runner: Runner, part: int, first_item: int, last_item: int) -> State:
    state = runner.blueprint.new_state()
    state["part"], state["first_item"], state["last_item"] = part, first_item, last_item
    return state
