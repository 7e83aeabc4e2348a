"""The parameters that every walker takes."""

from flocksat.portfolio.walkers.parameter import Derived, Parameter, Value

YES_NO = "yes", "no"
CHANCE = 0, 1
_RESTARTING = "restart", ("fixed", "luby")

# fmt: off
RESTARTS = (
    Parameter("restart", str, "none", ("none", "fixed", "luby"), "when to start a new try"),
    Parameter("restart_flips", int, 100_000, (1, 1e15),
              "flips between restarts; with luby, the unit of its sequence", needs=_RESTARTING),
    Parameter("restart_from", str, "random", ("random", "good", "complement"),
              "good: the best assignment of one of the walker's earlier tries; complement: the "
              "opposite of its last try's best", needs=_RESTARTING),
)
FORM = Parameter("form", str, "plain", ("plain", "probed", "eliminated"),
                 "how far the formula is simplified for this walker")
GPU = Parameter("gpu", str, "warp", ("warp", "thread"),
                "what runs one walker on a GPU; never changes the walk")
COMMON = (
    *RESTARTS,
    Parameter("start", str, "random", ("random", "zeros", "ones", "propagated"),
              "the assignment of a fresh try; propagated: random decisions, and what they imply",
              implied=True),
    FORM,
)
# fmt: on


def common_with(**other_defaults: Value | Derived) -> list[Parameter]:
    return [p._replace(default=other_defaults.get(p.name, p.default)) for p in COMMON]
