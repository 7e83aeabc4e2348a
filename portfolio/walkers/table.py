"""The one table of algorithms. Specs, `flocksat walkers`, the tuner and the docs come from it."""

from portfolio.walkers import defaults
from portfolio.walkers.parameter import Algorithm, Parameter, by_length

_RESTARTING = "restart", ("fixed", "luby")

# fmt: off
COMMON = (
    Parameter("restart", str, "none", ("none", "fixed", "luby"), "when to start a new run"),
    Parameter("restart_flips", int, 100_000, (1, 1e15), "flips in a run, or in Luby's unit",
              needs=_RESTARTING),
    Parameter("restart_from", str, "random", ("random", "good"),
              "good: the best assignment of one of the walker's earlier runs", needs=_RESTARTING),
)

_LAYOUT = (
    Parameter("layout", str, defaults.LAYOUT, ("counters", "inline", "bitsliced"),
              "state layout; inline takes another walk than the other two"),
    Parameter("cache", str, defaults.CACHE, ("none", "xor", "sum"),
              "how breaks are kept; never changes the walk", needs=("layout", ("counters",))),
    Parameter("gpu", str, "warp", ("warp", "thread"),
              "what runs one walker on a GPU; never changes the walk"),
)

_ROWS = (
    Algorithm("probsat", "cpu.walks.probsat", "samples a false clause's variables by break", (
        Parameter("fn", str, by_length({3: "poly", 4: "exp"}), ("poly", "exp"),
                  "poly: (eps + break)^-cb; exp: cb^-break"),
        Parameter("cb", float, defaults.PROBSAT_CB, (0.01, 100), "greed", tune=(1.2, 8)),
        Parameter("eps", float, 0.9, (0.001, 1000), "offset", needs=("fn", ("poly",))),
        *_LAYOUT, *COMMON,
    )),
    Algorithm("sparrow", "cpu.walks.sparrow", "promising variables, ages and clause weights", (
        Parameter("c1", float, by_length({3: 2.15, 4: 2.85, 6: 6.5}), (1, 100),
                  "base of the score term", tune=(1.2, 10)),
        Parameter("c2", int, 4, (0, 10), "exponent of the age term", tune=(1, 6)),
        Parameter("c3", float, by_length({3: 100_000, 4: 75_000, 6: 100_000}), (1, 1e12),
                  "scale of the age term", tune=(100, 1e6)),
        Parameter("ps", float, by_length({3: 0.347, 4: 1.0, 6: 0.83}), (0, 1),
                  "chance to smooth weights rather than raise them", tune=(0, 1)),
        *COMMON,
    )),
)
# fmt: on

ALGORITHMS = {row.name: row for row in _ROWS}
