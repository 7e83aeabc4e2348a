"""probSAT's running totals by a warp, where `WarpTallies` has measured the candidates."""

from flocksat.cpu.native.parts import also_writes
from flocksat.cpu.native.words import rarely
from flocksat.cpu.walks.probsat import ProbSat
from flocksat.gpu.kernels.lanes import LANES, alone, lane, plus_earlier, sync_warp
from flocksat.gpu.kernels.warps.walker import WarpWalker

_SHORT_CLAUSE = 8


@also_writes("running_total")
class WarpProbSat(WarpWalker, ProbSat):
    def running_totals(self, size: int) -> int:
        """Each lane has a candidate, and adds up those before it by doubling."""
        if rarely(size > LANES):
            return self.add_up_weights(size)
        total: int = self.break_weights[self.break_of(min(lane(), size - 1))]
        total = plus_earlier(plus_earlier(plus_earlier(total, 1), 2), 4)
        if size > _SHORT_CLAUSE:
            total = plus_earlier(plus_earlier(total, 8), 16)
        if lane() < size:
            alone(self).running_total[lane()] = total
        sync_warp()
        total = self.running_total[size - 1]
        return total
