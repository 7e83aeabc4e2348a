"""Walkers that GPUs have taken over from the CPU."""

from collections.abc import Sequence
from dataclasses import dataclass

from flocksat.portfolio.search.member import Member

# By estimate, this many walkers that share a core are each as fast as one on a GPU.
WALKERS_A_THREAD = 32


@dataclass(eq=False)
class Offload:
    """`places` are those of the walkers in the CPU's line-up. The CPU sets them aside, and goes on
    with them if it has nothing else to do or the GPU fails. So it never waits for a GPU."""

    places: range
    members: Sequence[Member]
    has_failed: bool = False

    @property
    def is_under_way(self) -> bool:
        """Not if the GPU has room for only some of them."""
        has_all = sum(member.walkers for member in self.members) == len(self.places)
        return has_all and not self.has_failed and all(member.flips for member in self.members)

    @property
    def is_done(self) -> bool:
        return self.is_under_way and all(member.is_done for member in self.members)
