"""The one table of algorithms. Specs, `flocksat walkers`, the tuner and the docs come from it."""

import dataclasses

from flocksat.cpu.walks.properties import names
from flocksat.portfolio.walkers import defaults
from flocksat.portfolio.walkers.common import (
    CHANCE,
    COMMON,
    FORM,
    GPU,
    RESTARTS,
    YES_NO,
    common_with,
)
from flocksat.portfolio.walkers.components import COMPONENT_ROWS
from flocksat.portfolio.walkers.defaults import NO_EFFECT, by_choice
from flocksat.portfolio.walkers.maxsat import LINEAR, MAXSAT_ROWS
from flocksat.portfolio.walkers.parameter import FLOCK, SURVEY, Algorithm, Parameter, by_length

_WEIGHT = 0, 1e6

# fmt: off


def focused(module: str) -> tuple[Parameter, ...]:
    """For rules that run on every layout."""
    return (
        Parameter("select", str, "random", ("random", "pbfs", "pbfs-break", "bfs", "dfs", "ubfs"),
                  "how a false clause is chosen; pbfs lists the clauses that a flip breaks after "
                  "it removes those that it makes, and pbfs-break before"),
        Parameter("pu", float, 0.5, CHANCE, "chance to take the oldest false clause",
                  needs=("select", ("ubfs",))),
        Parameter("layout", str, defaults.layout(module),
                  ("counters", "inline", "bitsliced", "partners"),
                  "state layout; inline takes another walk than the rest"),
        Parameter("cache", str, defaults.cache(module), ("none", "scan", "xor", "sum"),
                  "how breaks are kept; never changes the walk", needs=("layout", ("counters",))),
        GPU,
    )


_PROBSAT = (
    Parameter("fn", str, by_length({3: "poly", 4: "exp"}), ("poly", "exp"),
              "poly: (eps + break)^-cb; exp: cb^-break"),
    Parameter("cb", float, defaults.PROBSAT_CB, (0.001, 1000),
              "how strongly low breaks are preferred; see fn", tune=(1.2, 8)),
    Parameter("eps", float, 0.9, (0.001, 1000), "added to the break", needs=("fn", ("poly",))),
    *(Parameter(f"cb{level}", float, NO_EFFECT, (0, 1000),
                f"poly: (1 + break_{level})^-cb{level}; exp: cb{level}^-break_{level}",
                implied=True) for level in range(2, 8)),
    Parameter("cm", float, NO_EFFECT, (0, 1000), "poly: make^cm; exp: cm^make", implied=True),
    Parameter("length_weight", int, 0, (0, 10),
              "a clause counts max(length_weight - length, 1) times in a break", implied=True),
    Parameter("strategy", str, "fixed", ("fixed", "drawn"),
              "drawn: most restarts draw another start, f and length weight, as YalSAT's do",
              implied=True),
)
_ROW_COMMON = (
    *(parameter for parameter in COMMON if parameter is not FORM),
    FORM._replace(allowed=(*FORM.allowed, "xor", "xor-eliminated"),
                  help=f"{FORM.help}; xor: with the XORs that its clauses spell out"),
)
_VIOLATION = Parameter("violation", str, "linear", ("linear", "quadratic", "exponential"),
                       "what a cardinality constraint that lacks d literals costs: "
                       "d, d^2 or 2^d - 1", implied=True)
_IN_A_BREAK = {
    "binary_weight": (1, "a binary clause"),
    "clause_weight": (1, "a longer clause"),
    "bound_weight": (1, "a cardinality constraint"),
    "xor_weight": (1, "an XOR"),
    "idle_weight": (0, "helping no violated constraint"),
    "recent_weight": (0, "having been flipped lately"),
}
_ROW_WEIGHTS = (
    *(Parameter(name, int, default, (0, 255),
                f"beside cardinality or XOR constraints, what {what} counts in a break",
                implied=True) for name, (default, what) in _IN_A_BREAK.items()),
    Parameter("recent_flips", int, 6, (0, 1e6), "the flips that count as lately", implied=True),
    Parameter("xors", str, "walked", ("walked", "solved"),
              "solved: each step also flips the variables that keep all XORs true", implied=True),
)
_TENURE = Parameter("tenure", int, 0, (0, 500), "the variables of this many last flips are tabu",
                    implied=True)
_WALKSAT = (
    Parameter("p", float, by_length({3: 0.567, 4: 0.55, 5: 0.35, 6: 0.2, 7: 0.11}), CHANCE,
              "noise: the chance of a step that ignores breaks", tune=CHANCE),
    Parameter("free", str, "yes", YES_NO, "always take a variable that breaks nothing (SKC)"),
    Parameter("ties", str, "random", ("random", "oldest", "lmake"),
              "which of the variables with the least break is flipped"),
    Parameter("w1", int, by_length({5: 3, 6: 4, 7: 5}), (0, 1000), "weight of make_1 in lmake",
              tune=(0, 8), needs=("ties", ("lmake",))),
    Parameter("w2", int, by_length({4: 1, 5: 2, 6: 3, 7: 4}), (0, 1000),
              "weight of make_2 in lmake", tune=(0, 8), needs=("ties", ("lmake",))),
    _TENURE,
)
_SPARROW = (
    Parameter("c1", float, by_length({3: 2.15, 4: 2.85, 6: 6.5}), (1, 100),
              "base of the score term", tune=(1.2, 10)),
    Parameter("c2", int, 4, (0, 10), "exponent of the age term", tune=(1, 6)),
    Parameter("c3", float, by_length({3: 100_000, 4: 75_000, 6: 100_000}), (1, 1e12),
              "scale of the age term", tune=(100, 1e6)),
    Parameter("ps", float, by_length({3: 0.347, 4: 1.0, 6: 0.83}), CHANCE,
              "chance to smooth weights rather than raise them", tune=CHANCE),
    Parameter("arithmetic", str, "integer", ("integer", "real"),
              "of a dead end's odds; real takes 64-bit floats, which many GPUs are slow at"),
)
_EAGLE = (
    Parameter("a1", float, 4, (1, 100), "base of the score term", tune=(1.2, 10)),
    Parameter("a2", int, 4, (0, 10), "exponent of the age term", tune=(1, 6)),
    Parameter("a3", float, 26_500, (1, 1e12), "scale of the age term", tune=(100, 1e6)),
    Parameter("offset", float, 1, (0, 1e6), "added to the age term; the paper prints 0"),
    Parameter("ps", float, 0.347, CHANCE, "chance to smooth weights rather than raise them",
              tune=CHANCE),
)
_PROPAGATION = (
    Parameter("omega", float, 2, (0, 1000),
              "median pause between unit propagations, in flips for each variable",
              tune=(0.5, 2.7)),
    Parameter("gamma", float, 1500, (0, 1e9),
              "spread of that pause (Cauchy), in flips", tune=(10, 1e4)),
    Parameter("longest", float, 2.7, (0, 1000),
              "longest pause, in flips for each variable"),
    Parameter("override", str, "assign", ("assign", "flip"),
              "assign: an overridden variable keeps its age, and may be flipped back at once"),
)
_WALK = Parameter("walk", float, 0, CHANCE, "chance to flip any variable of the false clauses",
                  tune=(0.01, 0.8))
_CLIMBING = common_with(restart="luby", restart_flips=defaults.times_variables(5))
_PROPERTY_CONSTANTS = (
    Parameter("cs", float, 1, (0, 1e6), "sparrow_score of a positive score", tune=(0.5, 4)),
    Parameter("cb", float, 2, (1, 100),
              "sparrow_score of any other score is cb^score", tune=(1.2, 8)),
    Parameter("bs", str, "yes", YES_NO, "ratios divide make by make + break", tune=YES_NO),
    Parameter("cr", int, 1, (1, 1e12), "age_range is age // cr", tune=(1, 10_000)),
    Parameter("ct", int, 0, (0, 1e12), "tabu is 0 below this age", tune=(0, 30)),
    Parameter("cd", float, 100_000, (1, 1e12), "sparrow_age is 1 + (age / cd)^ce", tune=(100, 1e6)),
    Parameter("ce", int, 4, (0, 10), "the exponent in sparrow_age", tune=(1, 6)),
)
_LENGTHS = dict(zip(names.LENGTH_CLASSES, ((1, 2), (3, 3), (4, 9), (10, None)), strict=True))
_CAPTAIN_JACK = (
    Parameter("promising", str, "yes", YES_NO, "take promising variables first", tune=YES_NO),
    *(Parameter(name, float, 1, _WEIGHT, f"weight of this {kind} property", tune=(0.01, 100))
      for kind, group in (("greedy", names.GREEDY), ("diversifying", names.DIVERSIFYING))
      for name in group),
    *(parameter
      for length, span in _LENGTHS.items()
      for where in [f"lengths {span[0]} to {span[1] or 'any'}"]
      for step in names.STEP_TYPES
      for parameter in (
          Parameter(f"{step}_{length}", float, 1, _WEIGHT, f"weight of {step} steps, {where}",
                    tune=(0.01, 100), lengths=span),
          Parameter(f"max_{step}_{length}", float, 0.5, CHANCE,
                    f"chance that such a {step} step takes the maximum, not a sample",
                    tune=CHANCE, lengths=span),
      )),
    *_PROPERTY_CONSTANTS,
)
_TRANSFER = (
    Parameter("initpct", float, 1, (0, 1),
              "a donor that has the initial weight gives this fraction of it", tune=(0.05, 1)),
    Parameter("basepct", float, 0.175, (0, 10),
              "any other donor gives this fraction of the initial weight", tune=(0.01, 1)),
    Parameter("currpct", float, 0.075, (0, 1),
              "any other donor also gives this fraction of its current weight", tune=(0, 0.5)),
    Parameter("cspt", float, 0.1, CHANCE,
              "chance that the donor is a random clause, not the heaviest neighbour",
              tune=(0.002, 0.6)),
    Parameter("donor", float, 0, (0, 10),
              "a neighbour gives only if it has this multiple of the initial weight"),
    Parameter("sideways", float, defaults.SIDEWAYS, (0, 0.99),
              "chance, at a local minimum, to flip a variable of score 0 and move no weight; "
              "beside constraints, any variable of a violated one"),
)
_SURVEY = (
    Parameter("rho", float, 1, CHANCE, "1: survey propagation; 0: belief propagation",
              tune=(0.9, 1)),
    Parameter("tolerance", float, 0.01, CHANCE,
              "the first messages have converged once a sweep's mean change of bias is less"),
    Parameter("patience", int, 300, (1, 1e9), "sweeps after which they have failed to converge"),
    Parameter("step", float, 0.01, (1e-9, 1),
              "the part of the free variables that is fixed at once; each new try halves it",
              tune=(0.001, 0.1)),
    Parameter("sweeps", int, 3, (1, 1e6), "sweeps after each step", tune=(1, 12)),
    Parameter("bias", float, 0.05, CHANCE, "probSAT takes over when the mean bias is no more",
              tune=(0.01, 0.4)),
    Parameter("finish", int, 200, (1, 1e9),
              "probSAT's flips for each variable left; each new try doubles them"),
    Parameter("cb", float, 2.2, (0.001, 1000),
              "probSAT's cb, with fn=poly; 1.2 is added for each literal of the mean clause past 3",
              tune=(1.8, 3.5)),
    Parameter("layout", str, defaults.FINISHING_LAYOUT, ("counters", "inline"), "probSAT's layout"),
)
_FLOCK = (
    Parameter("a", float, defaults.flock("a"), (1, 1e6),
              "a visit flips with the chance a * mu^(make - 1) / cb^break", tune=(1.5, 100)),
    Parameter("cb", float, defaults.flock("cb"), (1, 1e6),
              "how strongly low breaks are preferred", tune=(2, 100)),
    Parameter("mu", float, defaults.flock("mu"), (1, 1e6),
              "how strongly a make of 2, or of 3 and more, is preferred", tune=(1, 20)),
    Parameter("free", float, defaults.flock("free"), CHANCE,
              "chance of a flip that neither makes nor breaks", tune=CHANCE),
    Parameter("rest", float, 1 / 64, (0, 0.5),
              "chance that a walker sits a visit out, which keeps walkers apart"),
)
_FLOCK_SETTLED = {"restart": "none", "restart_flips": 1, "restart_from": "random", "gpu": "warp"}
_CLAUSE_RULES = "random", "oldest", "frequent"
_DIVERSIFYING = *names.DIVERSIFYING, names.VW_WEIGHT


def _sub_controller(
    c: int, weight: float, greedy: str = "", div: str = "", factor: float = 1
) -> list[Parameter]:
    own = [
        Parameter(f"w{c}", float, weight, _WEIGHT, f"weight of sub-controller {c}",
                  tune=(0.01, 100)),
        Parameter(f"clause{c}", str, "random", _CLAUSE_RULES,
                  f"how sub-controller {c} chooses its false clause"),
    ]
    return own if not greedy else [
        *own,
        Parameter(f"greedy{c}", str, greedy, names.GREEDY,
                  f"the greedy property of sub-controller {c}", tune=names.GREEDY),
        Parameter(f"div{c}", str, div, _DIVERSIFYING,
                  f"the diversifying property of sub-controller {c}", tune=_DIVERSIFYING),
        *(Parameter(f"{term}_power{c}", float, 1, (0.01, 100), f"exponent of {term}{c}",
                    tune=(0.1, 10))
          for term in ("greedy", "div")),
        *(Parameter(f"{name}{c}", float, factor, _WEIGHT, f"factor of div{c} in {name} clauses",
                    tune=(0.05, 20), lengths=span)
          for name, span in (("short", (1, 2)), ("ternary", (3, 3)), ("long", (4, None)))),
    ]


_VE_SAMPLER = (
    Parameter("free", str, "no", YES_NO, "every sub-controller takes a free move", tune=YES_NO),
    Parameter("normalise", str, "yes", YES_NO, "no: add the raw properties, without exponents"),
    Parameter("s", float, 0.01, CHANCE, "smoothing of vw_weight"),
    *_sub_controller(1, 3),
    *_sub_controller(2, 30, "break", "age", 0.9),
    *_sub_controller(3, 30, "score", "age1", 0.9),
    *_sub_controller(4, 20, "score", "age5", 0.9),
    *_sub_controller(5, 10, "score_ratio", "age", 1.2),
    *_sub_controller(6, 5, "rel_score", "flips", 0.9),
    *_PROPERTY_CONSTANTS,
)

_ROWS = (
    Algorithm("probsat", "flocksat.cpu.walks.probsat",
              "samples a false clause's variables by break",
              (*_PROBSAT, *_ROW_WEIGHTS, _VIOLATION, *focused("flocksat.cpu.walks.probsat"),
               *_ROW_COMMON),
              row_module="flocksat.cpu.walks.row_probsat_choice"),
    Algorithm("walksat", "flocksat.cpu.walks.walksat",
              "the least break in a false clause, with noise",
              (*_WALKSAT, *focused("flocksat.cpu.walks.walksat"), *COMMON)),
    Algorithm("sparrow", "flocksat.cpu.walks.sparrow",
              "promising variables, ages and clause weights",
              (*_SPARROW, GPU, *COMMON)),
    Algorithm("eagle", "flocksat.cpu.walks.eagle",
              "a Sparrow with other constants", (*_EAGLE, *COMMON)),
    Algorithm("eagleup", "flocksat.cpu.walks.eagle",
              "eagle, with unit propagation at some dead ends",
              (*_EAGLE, *_PROPAGATION, *COMMON)),
    Algorithm("captainjack", "flocksat.cpu.walks.properties.captain_jack",
              "draws each step's properties and way of choosing", (*_CAPTAIN_JACK, *COMMON)),
    Algorithm("vesampler", "flocksat.cpu.walks.properties.ve_sampler",
              "draws one of six expressions to maximise", (*_VE_SAMPLER, *COMMON)),
    Algorithm("gsat", "flocksat.cpu.walks.gsat", "the best score of all, at random among equals", (
        _WALK,
        _TENURE,
        Parameter("robust", str, "no", YES_NO,
                  "RoTS: the tenure varies, a record overrides it, and idle variables are flipped",
                  implied=True),
        *_CLIMBING)),
    Algorithm("hsat", "flocksat.cpu.walks.gsat", "the best score of all, the oldest among equals", (
        _WALK,
        Parameter("tabu", int, 0, (0, 1e9),
                  "ties go to any variable outside this many last flips; 0: to the oldest"),
        *_CLIMBING)),
    Algorithm("transfer", "flocksat.cpu.walks.transfer",
              "false clauses take weight from their neighbours",
              (*_TRANSFER, _VIOLATION, GPU, *_ROW_COMMON),
              row_module="flocksat.cpu.walks.row_transfer"),
    Algorithm("survey", "flocksat.portfolio.survey.finishing",
              "fixes variables by survey propagation, and leaves the rest to probSAT",
              (*_SURVEY, *COMMON), grouping=SURVEY),
    Algorithm("flock", "flocksat.cpu.walks.flock",
              "hundreds of walkers, a bit each, visit the variables together", (*_FLOCK, FORM),
              settled=_FLOCK_SETTLED, grouping=FLOCK),
    *COMPONENT_ROWS,
)

_SKIP = Parameter("skip", str, "no", YES_NO, "never rename a clause's negative literals")
_HORN_ROWS = (
    Algorithm("anneal", "flocksat.cpu.walks.horn", "simulated annealing over all variables", (
        Parameter("hot", float, 1.0, (0.001, 1000), "first temperature"),
        Parameter("cold", float, 0.12, (0.001, 1000), "last temperature"),
        Parameter("sweeps", int, 100, (1, 1e9),
                  "proposals for each variable in the first cooling"),
        *RESTARTS)),
    Algorithm("walksat", "flocksat.cpu.walks.horn", "the least break in a non-Horn clause", (
        Parameter("make", str, "no", YES_NO, "judge by break minus make"),
        Parameter("p", float, by_choice("make", no=0, yes=1), CHANCE,
                  "noise: the chance of a step that ignores breaks"),
        Parameter("free", str, "yes", YES_NO, "always take a move that costs nothing"),
        _SKIP, *RESTARTS)),
    Algorithm("probsat", "flocksat.cpu.walks.horn", "samples a non-Horn clause's variables", (
        Parameter("fn", str, "exp", ("poly", "exp"),
                  "poly: make^cm / (eps + break)^cb; exp: cm^make / cb^break"),
        Parameter("cb", float, by_choice("fn", poly=6, exp=4), (0.001, 1000),
                  "how strongly low breaks are preferred"),
        Parameter("cm", float, by_choice("fn", poly=5, exp=8), (0, 1000),
                  "how strongly high makes are preferred"),
        Parameter("eps", float, 1, (0.001, 1000), "added to the break", needs=("fn", ("poly",))),
        _SKIP, *RESTARTS)),
)
# fmt: on

ALGORITHMS = {row.name: row for row in (*_ROWS, LINEAR)}
HORN_ALGORITHMS = {row.name: dataclasses.replace(row, table="horn") for row in _HORN_ROWS}
MAXSAT_ALGORITHMS = {row.name: dataclasses.replace(row, table="maxsat") for row in MAXSAT_ROWS}
TABLES = {"sat": ALGORITHMS, "horn": HORN_ALGORITHMS, "maxsat": MAXSAT_ALGORITHMS}
