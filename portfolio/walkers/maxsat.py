"""The rows of MaxSAT's walkers. The defaults of NuWLS and SPB are those of their programs."""

import dataclasses
from typing import TYPE_CHECKING, Any

from flocksat.portfolio.walkers.common import CHANCE, FORM, GPU, YES_NO
from flocksat.portfolio.walkers.parameter import (
    Algorithm,
    Derived,
    Parameter,
    ParameterValues,
    Value,
)

if TYPE_CHECKING:
    from flocksat.cpu.clauses import Clauses

_STEP = 1, 1 << 20
# Soft clauses of more literals than this, on average, get steps ten times as large.
_LONG = 100
_RESTARTING = "restart", ("fixed", "luby")
_LINEAR_MODULE = "flocksat.cpu.walks.maxsat.linear"


def _by_case(weighted: Any, unweighted: Any, soft_weighted: Any, soft_unweighted: Any) -> Derived:
    """With hard clauses, and then without."""

    def compute(clauses: Any, values: ParameterValues) -> Value:
        pair = (weighted, unweighted) if clauses.num_hard else (soft_weighted, soft_unweighted)
        chosen: Value | Derived = pair[not clauses.is_weighted]
        return chosen.compute(clauses, values) if isinstance(chosen, Derived) else chosen

    cases = weighted, unweighted, soft_weighted, soft_unweighted
    return Derived(" / ".join(map(str, cases)), compute)


def _more_if_long(step: int) -> Derived:
    def compute(clauses: "Clauses", _: ParameterValues) -> Value:
        from flocksat.cpu.weighted import weighted

        return step * (10 if int(weighted(clauses).mean_soft_length) > _LONG else 1)

    return Derived(f"{step} ({10 * step} for long soft clauses)", compute)


def _mean_weight(clauses: Any, _: ParameterValues) -> Value:
    """Lower if the heaviest clause would not fit in 30 bits."""
    return float(f"{min(clauses.mean_cost, 1e9 / clauses.relative_costs.max()):.6g}")


def _loop(draws: Derived, hard_step: Derived) -> tuple[Parameter, ...]:
    # fmt: off
    return (
        Parameter("draws", int, draws, (1, 500),
                  "improving variables that are drawn, of which the best is flipped",
                  tune=(5, 200)),
        Parameter("rd", float, _by_case(0.036, 0.079, 0.036, 0.007), CHANCE,
                  "chance to flip any improving variable instead", tune=(0.001, 0.3)),
        Parameter("rw", float, _by_case(0.48, 0.087, 0.48, 0.047), CHANCE,
                  "at a local optimum, chance to flip any variable of a false clause, not its best",
                  tune=(0.005, 1)),
        Parameter("undo", str, "yes", YES_NO,
                  "a flip may be undone at once; no: only once its score has been raised"),
        Parameter("hard_step", int, hard_step, _STEP,
                  "what a false hard clause gains at a local optimum", tune=(1, 300)),
        Parameter("start", str, "decimated", ("decimated", "firm", "free"),
                  "decimated: a fresh try follows hard units, then soft units; firm: it follows "
                  "soft units like hard ones; free: it follows none"),
        Parameter("polarity", str, "random", ("random", "zeros", "ones"),
                  "the values of the variables that a start leaves open"),
        Parameter("restart", str, "fixed", ("none", "fixed", "luby"), "when to start a new try"),
        Parameter("restart_flips", int, 10_000_000, (1, 1e15),
                  "flips since a try's start, or since its last cheaper feasible assignment",
                  tune=(1e4, 1e8), needs=_RESTARTING),
        Parameter("restart_from", str, "fresh", ("fresh", "best", "complement"),
                  "best: the walker's best feasible assignment; complement: a fresh try that "
                  "leans to the opposite of the last one's best", needs=_RESTARTING),
        FORM, GPU,
    )
    # fmt: on


# fmt: off
_SOFT_WEIGHTING = (
    Parameter("base", float, _by_case(3000, 1000, Derived("the mean weight", _mean_weight), 397),
              (0, 1e9), "the search weight of a soft clause of mean weight", tune=(10, 30_000)),
    Parameter("headroom", int, _by_case(200, 183, 0, 550), (0, 1 << 20),
              "how far above that it can rise", tune=(0, 1000)),
    Parameter("soft_step", int, _by_case(_more_if_long(10), 1, 1, 1), _STEP,
              "what a soft clause gains or loses at a time", tune=(1, 100)),
    Parameter("ps", float, _by_case(9.9e-7, 6.6e-5, 1e-3, 2e-3), CHANCE,
              "chance that the true soft clauses lose weight instead", tune=(1e-7, 0.05)),
)
# It is in SAT's table too, where there are no costs.
LINEAR = Algorithm("linear", _LINEAR_MODULE, "weights on linear rows, with prices and swaps", (
    Parameter("draws", int, 30, (1, 500),
              "improving variables that are drawn, of which the best is flipped", tune=(5, 200)),
    Parameter("rd", float, 0.01, CHANCE, "chance to flip any improving variable instead",
              tune=(0.001, 0.3)),
    Parameter("rw", float, 0.02, CHANCE,
              "at a local optimum, chance to flip any helpful variable of a violated row, not its "
              "best", tune=(0.001, 1)),
    Parameter("tenure", int, 3, (0, 1000), "flips for which a variable is not that best again",
              tune=(0, 20)),
    Parameter("swap", float, 1, CHANCE,
              "chance that the best flip to mend what that one has broken follows, if both gain"),
    Parameter("undo", str, "yes", YES_NO,
              "a flip may be undone at once; no: only once its score has been raised"),
    Parameter("price", float, 0.9, (0, 0.999),
              "the part of what one side of an equation gains that its other side loses",
              tune=(0, 0.99)),
    Parameter("polarity", str, "random", ("random", "zeros", "ones"),
              "the values with which a fresh try starts"),
    Parameter("start", str, "free", ("decimated", "free"),
              "decimated: a fresh try follows hard units, then soft units; free: it follows none"),
    Parameter("restart", str, "luby", ("none", "fixed", "luby"), "when to start a new try"),
    Parameter("restart_flips", int, 100_000, (1, 1e15),
              "flips since a try's start, or since its last cheaper feasible assignment",
              tune=(1e3, 1e8), needs=_RESTARTING),
    Parameter("keep", float, 0, (0, 1), "the part of its weights that a new try keeps",
              tune=(0, 1), needs=_RESTARTING),
    FORM, GPU,
), row_module=_LINEAR_MODULE, takes_linear=True, settled={
    "hard_step": 1, "restart_from": "fresh", "soft_step": 1, "lagging": 0, "grain": 0.05,
})
_WITH_SLACK = FORM._replace(
    allowed=(*FORM.allowed, "slack"),
    help=f"{FORM.help}; slack: plain, without the variables that only let a row fall short")
_LINEAR_COSTS = (
    Parameter("soft_step", float, 1, (0, 1e6),
              "what the costs' weight gains at a feasible local optimum", tune=(0.05, 20)),
    Parameter("lagging", float, 0, CHANCE,
              "chance that it also gains at another that costs no less than the best",
              tune=(0, 1)),
    Parameter("grain", float, 0.05, (0, 1),
              "the part by which that weight grows before it is applied"),
    Parameter("restart_from", str, "fresh", ("fresh", "best"),
              "best: the best feasible assignment that the walker has found or heard of",
              needs=_RESTARTING),
)
MAXSAT_ROWS = (
    Algorithm("nuwls", "flocksat.cpu.walks.maxsat.nuwls",
              "each false clause gains weight, as in NuWLS", (
        *_loop(_by_case(25, 96, 22, 94), _by_case(_more_if_long(30), 1, 1, 1)),
        *_SOFT_WEIGHTING,
        Parameter("ph", float, _by_case(6.8e-5, 2e-4, 0, 0), CHANCE,
                  "chance that the true hard clauses lose weight instead", tune=(1e-6, 0.01)))),
    Algorithm("spb", "flocksat.cpu.walks.maxsat.spb",
              "all soft clauses gain weight together, as in SPB-MaxSAT; without hard clauses it "
              "weighs as nuwls does", (
        *_loop(_by_case(97, 53, 22, 94), _by_case(28, 1, 1, 1)),
        Parameter("delta", float, _by_case(1.001, 1.00072, 1, 1), (1, 2),
                  "the soft clauses' scale s becomes delta (s + 1) while they cost too much",
                  tune=(1.00001, 1.01)),
        Parameter("grain", float, 0.02, (0, 1),
                  "the part by which the scale grows before it is applied; 0 is the paper's rule"),
        *_SOFT_WEIGHTING), settled={"ph": 0}),
    dataclasses.replace(LINEAR, settled={"hard_step": 1}, parameters=(
        *(_WITH_SLACK if each is FORM else each for each in LINEAR.parameters), *_LINEAR_COSTS)),
)
# fmt: on
