"""The rows of the table for `cpu.walks.components`: `satenstein`, which has every parameter, and
the classic algorithms, which each settle most of them."""

from collections.abc import Mapping
from typing import Any

from flocksat.portfolio.walkers.common import CHANCE, COMMON, YES_NO
from flocksat.portfolio.walkers.parameter import Algorithm, Derived, Parameter, Value, by_length

_GREEDY = "none", "promising", "oldest", "improving", "configuration", "cscore"
_WEIGHTS = "none", "additive", "periodic", "either", "threshold", "scaled"
_ESCAPES = "novelty", "reweighed", "wait"
_NOISES = "fixed", "adaptive", "two"
_PICKING, _WAITING = ("escape", _ESCAPES[:2]), ("escape", ("wait",))
_ADAPTING = "noise", _NOISES[1:]

# These defaults are also what the classic algorithms settle on, so they are part of their walks.
# fmt: off
_PARAMETERS = (
    Parameter("greedy", str, "none", _GREEDY, "which variables a greedy step may flip",
              tune=_GREEDY),
    Parameter("weights", str, "none", _WEIGHTS, "how clause weights change at a dead end",
              tune=_WEIGHTS),
    Parameter("escape", str, "novelty", _ESCAPES,
              "at a dead end: Novelty by the old weights, by the new ones, or no flip",
              tune=_ESCAPES),
    Parameter("noise", str, "fixed", _NOISES, "how Novelty's noise is set; two is TNM's way",
              tune=_NOISES),
    Parameter("p", float, 0, CHANCE,
              "noise: the chance to take the second best when the best is the youngest",
              tune=CHANCE, needs=("noise", ("fixed",))),
    Parameter("phi", float, 0.2, (0.001, 1),
              "a rise closes this part of the noise's gap to 1; a fall takes half this part of it",
              tune=(0.02, 0.5), needs=_ADAPTING),
    Parameter("theta", float, 0.1667, (0, 1000),
              "flips without progress before the noise rises, for each clause",
              tune=(0.01, 1), needs=_ADAPTING),
    Parameter("gamma", int, 10, (0, 1000),
              "the second noise is used while a variable has over this times the mean of flips",
              tune=(2, 50), needs=("noise", ("two",))),
    Parameter("wp", float, 0, CHANCE, "chance, in any step, to flip any variable of a false clause",
              tune=(0, 0.1)),
    Parameter("dp", float, 0, CHANCE,
              "chance, at a dead end, to flip the oldest variable of a false clause",
              tune=(0, 0.2), needs=_PICKING),
    Parameter("walk_ratio", float, 0, CHANCE,
              "the same for any variable of a false clause, as a part of the noise",
              tune=(0, 0.3), needs=_PICKING),
    Parameter("flat", float, 0, (0, 0.99), "chance, at a dead end, to flip a variable of score 0",
              tune=(0, 0.5), needs=_WAITING),
    Parameter("anywhere", float, 0, CHANCE, "chance, at a dead end, to flip any variable at all",
              tune=(0, 0.05), needs=_WAITING),
    Parameter("ties", str, "even", ("even", "make"),
              "equally good variables are drawn evenly, or by their number of false clauses",
              needs=("greedy", ("improving",))),
    Parameter("gain", float, 0, (0, 1000), "a greedy flip must have a higher score",
              needs=("greedy", ("improving",))),
    Parameter("aspiration", str, "no", YES_NO,
              "failing other greedy flips, take any whose score is above the mean weight",
              tune=YES_NO, needs=("greedy", ("configuration", "cscore"))),
    Parameter("neighbours", str, "asked", ("asked", "told", "tabled"),
              "a variable asks whether a neighbour has flipped, or each flip tells them all; "
              "tabled: by a row of bits",
              needs=("greedy", ("configuration",))),
    Parameter("d", int, 8, (1, 1000), "cscore is score + subscore // d", tune=(2, 16),
              needs=("greedy", ("cscore",))),
    Parameter("beta", int, 2000, (1, 1e12), "a dead end ranks by cscore + age // beta",
              tune=(100, 20_000), needs=("greedy", ("cscore",))),
    Parameter("sp", float, 0.4, CHANCE, "chance that clauses of weight above 1 lose 1",
              tune=CHANCE, needs=("weights", ("additive", "either"))),
    Parameter("maxinc", int, 10, (0, 1e9),
              "after more raises than this, clauses of weight above 1 lose 1",
              tune=(1, 300), needs=("weights", ("periodic",))),
    Parameter("threshold", int, 300, (1, 1e6), "weights are smoothed when their mean is above it",
              tune=(10, 1000), needs=("weights", ("threshold",))),
    Parameter("keep", float, 0.3, CHANCE, "smoothing makes w into keep * w + q * (threshold + 1)",
              tune=(0.05, 0.9), needs=("weights", ("threshold",))),
    Parameter("q", float, 0, CHANCE, "see keep", tune=(0, 0.7), needs=("weights", ("threshold",))),
    Parameter("alpha", float, 1.3, (1, 2), "false clauses' weights are multiplied by it",
              tune=(1.01, 2), needs=("weights", ("scaled",))),
    Parameter("rho", float, 0.8, CHANCE, "smoothing adds 1 - rho times the mean to every weight",
              tune=(0.2, 0.99), needs=("weights", ("scaled",))),
    Parameter("ps", float, 0.05, CHANCE, "chance to smooth after weights are multiplied",
              tune=(0, 0.2), needs=("weights", ("scaled",))),
)
# fmt: on


def _row(name: str, help: str, settled: dict[str, Value], **defaults: Value | Derived) -> Algorithm:
    """It offers the parameters that are given `defaults`."""
    offered = [_offered(p, defaults) for p in _PARAMETERS if p.name in defaults]
    rest = {p.name: p.default for p in _PARAMETERS if p.name not in defaults} | settled
    return Algorithm(
        name, "flocksat.cpu.walks.components.choice", help, (*offered, *COMMON), settled=rest
    )


def _offered(parameter: Parameter, defaults: Mapping[str, Value | Derived]) -> Parameter:
    changes: dict[str, Any] = {"default": defaults[parameter.name]}
    if parameter.needs and parameter.needs[0] not in defaults:
        changes["needs"] = None
    if parameter.name == "greedy" and "weights" not in defaults:
        changes["allowed"] = changes["tune"] = "promising", "oldest"
    return parameter._replace(**changes)


def _neighbours(clauses: Any, _: Any) -> Value:
    if clauses.num_vars <= 2048 and len(clauses.literals) <= 40 * clauses.num_vars:
        return "tabled"
    return "told" if clauses.num_pairs <= min(30 * len(clauses.literals), 2e7) else "asked"


_Q = Derived(
    "0 up to 15 clauses a variable, then 0.7",
    lambda clauses, _: 0.7 * (clauses.num_clauses > 15 * clauses.num_vars),
)
_D = Derived("13 - k, and at least 6", lambda clauses, _: max(13 - clauses.longest, 6))
_NEIGHBOURS = Derived(
    "tabled up to 2048 variables with 40 occurrences each; asked for long clauses, or over 20 "
    "million pairs of literals in clauses; else told",
    _neighbours,
)
_LI_AND_WEI = {"phi": 0.1, "theta": 0.2, "walk_ratio": 0.1}
_EVERYTHING = {p.name: p.default for p in _PARAMETERS} | {"neighbours": _NEIGHBOURS}
_EVERYTHING |= {"greedy": "promising", "weights": "additive", "noise": "adaptive", "wp": 0.01}

# fmt: off
COMPONENT_ROWS = (
    _row("novelty", "the best of a false clause, but seldom its youngest", {}, p=0.5, wp=0, dp=0),
    _row("adaptnovelty", "novelty, with a noise that follows its progress", {"noise": "adaptive"},
         phi=0.2, theta=0.1667, wp=0.01),
    _row("g2wsat", "the best promising variable, else novelty", {"greedy": "promising"},
         p=0.5, dp=0.05),
    _row("adaptg2wsat", "g2wsat, with a noise that follows its progress", {"noise": "adaptive"},
         greedy="promising", **_LI_AND_WEI),
    _row("gnovelty", "gNovelty+: promising variables, else adaptnovelty and clause weights",
         {"greedy": "promising", "weights": "additive", "noise": "adaptive"},
         phi=0.2, theta=0.1667, wp=0.01, sp=by_length({3: 0.4, 4: 1})),
    _row("tnm", "like TNM: the oldest promising variable, else novelty with one of two noises",
         {"greedy": "oldest", "noise": "two"}, gamma=10, **_LI_AND_WEI),
    _row("paws", "the best improving flip, else false clauses gain 1",
         {"greedy": "improving", "ties": "make", "weights": "periodic", "escape": "wait"},
         flat=0.15, maxinc=10),
    _row("saps", "the best improving flip, else false clauses' weights are multiplied",
         {"greedy": "improving", "weights": "scaled", "escape": "wait"},
         anywhere=0.01, gain=0.1, alpha=1.3, rho=0.8, ps=0.05),
    _row("ccanr", "improving variables whose neighbours have changed, and clause weights",
         {"greedy": "configuration", "weights": "threshold", "escape": "reweighed"},
         aspiration="yes", neighbours=_NEIGHBOURS, threshold=300, keep=0.3, q=_Q),
    _row("cscoresat", "like CScoreSAT: ccanr's check, with a second level of score",
         {"greedy": "cscore", "weights": "either", "escape": "reweighed"},
         d=_D, beta=2000, sp=by_length({5: 0.62, 6: 0.9})),
    _row("satenstein", "any combination of the components of the ten above", {}, **_EVERYTHING),
)
# fmt: on
