"""A survey's sweeps on a GPU, with a thread for each clause and then for each variable."""

import contextlib
import threading
from collections.abc import Iterator

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from flocksat.cpu.survey.graph import Graph, edges_of, random_graph
from flocksat.cpu.survey.sweep import Sweep, log_unit
from flocksat.cpu.survey.sweeper import CpuSweeper, Sweeper
from flocksat.cpu.survey.team import Team
from flocksat.gpu.device import Device, DeviceError, wait_for
from flocksat.gpu.launch_group import DeviceMemory
from flocksat.gpu.planner import plan_items
from flocksat.gpu.retrace import probe_formula

_trusted: set[int] = set()


class GpuSweepers:
    """All of one search on one device, which they may share with walkers. Any thread may call
    `close`."""

    def __init__(self, device: Device, share_device: bool = False) -> None:
        self.device, self.share_device = device, share_device
        self.memories: set[DeviceMemory] = set()
        self._using = threading.Lock()
        self.is_closed = False

    def new(self) -> "GpuSweeper":
        return GpuSweeper(self)

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        with self._using:
            if self.is_closed:
                raise DeviceError("the search has ended")
            yield

    def close(self) -> None:
        """The memory is back on return, unless the device has failed."""
        self.is_closed = True
        with self._using, contextlib.suppress(DeviceError):
            while self.memories:
                self.memories.pop().close()


class GpuSweeper:
    """The messages stay on the device; only the odds travel."""

    # An estimate: the host packs, and the messages travel both ways.
    packing_cost = 400
    at_once = 16
    wants_help = False

    def __init__(self, owner: GpuSweepers) -> None:
        self._owner, self._device = owner, owner.device

    def load(self, graph: Graph, rho: float, unit: float) -> None:
        with self._owner.in_use():
            self._graph, self._memory = graph, DeviceMemory(self._device)
            self._owner.memories.add(self._memory)
            self._blueprint = self._memory.blueprint_address(Sweep.blueprint(graph, rho, unit))
            self._plan = plan_items(
                max(graph.edges.num_places, graph.edges.stride),
                self._device.registers(Sweep),
                self._device.properties,
                self._owner.share_device,
            )

    def sweep(self, count: int) -> None:
        edges, odds, plan = self._graph.edges, self._graph.odds, self._plan
        spans = (0, edges.num_places), (edges.num_places, edges.num_places + edges.stride)
        passes = [(self._blueprint, *span, plan.walkers) for span in spans]
        with self._owner.in_use():
            self._device.write(self._memory.address_of(odds), odds)
            launch = self._device.launch(Sweep, plan, *passes * count)
            wait_for(lambda is_stopped=False: launch(self._owner.is_closed))
            self._download(odds)

    def unload(self) -> None:
        with self._owner.in_use():
            self._download(self._graph.messages)
            self._owner.memories.remove(self._memory)
            self._memory.close()
            del self._graph, self._memory

    def _download(self, array: NDArray[float32]) -> None:
        array[:] = self._device.read(self._memory.address_of(array), 0, array.nbytes).view(float32)


def retrace_sweeps(device: Device) -> None:
    """Raises DeviceError unless the device's sweeps give the CPU's bits."""
    if device.number not in _trusted:
        device.request(Sweep)  # to be compiled beside the CPU's
        expected = _probe(CpuSweeper(Team(), 1))
        with contextlib.closing(GpuSweepers(device)) as sweepers:
            if _probe(sweepers.new()) != expected:
                raise DeviceError("its sweeps did not retrace the CPU's")
        _trusted.add(device.number)


def _probe(sweeper: Sweeper) -> bytes:
    clauses = probe_formula(2, 4)
    graph = random_graph(edges_of(clauses), np.random.PCG64(0))
    sweeper.load(graph, 0.9, log_unit(clauses.max_degree))
    sweeper.sweep(3)
    sweeper.unload()
    return graph.odds.tobytes() + graph.messages.tobytes()
