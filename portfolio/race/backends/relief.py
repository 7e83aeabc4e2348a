"""Walkers that GPUs have taken over from the CPU."""

from collections.abc import Sequence
from dataclasses import dataclass

from portfolio.race.backend import Backend

# By estimate, this many walkers that share a core are each as fast as one on a GPU.
WALKERS_A_THREAD = 32


@dataclass(eq=False)
class Relief:
    """`places` are those of the walkers in the CPU's line-up. The CPU sets them aside, and goes on
    with them if it has nothing else to do or the GPU fails. So it never waits for a GPU."""

    places: range
    backends: Sequence[Backend]
    has_failed: bool = False

    @property
    def is_under_way(self) -> bool:
        """Not if the GPU has room for only some of them."""
        has_all = sum(backend.walkers for backend in self.backends) == len(self.places)
        return has_all and not self.has_failed and all(backend.flips for backend in self.backends)

    @property
    def is_done(self) -> bool:
        return self.is_under_way and all(backend.is_done for backend in self.backends)
