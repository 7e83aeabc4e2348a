"""The GPU kernels that specs can choose, found by trying the parameters that choose them."""

import contextlib
import dataclasses
import functools
import itertools

from flocksat.cpu.native.kernel import recipe_of
from flocksat.doctor.catalogue import as_its_kind, gpu_kernels, parse_any
from flocksat.gpu.kernels.choice import warp_classes
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.questions.question import kernel_class
from tests.cpu.classic_rules import RULES
from tests.support import UNSATISFIABLE, as_kernel_clauses, random_clauses


def _renumbered(clauses, by):
    return [[x + by if x > 0 else x - by for x in clause] for clause in clauses]


# A formula on each side of every choice that its shape makes. The first has rows and occurrence
# lists that are longer than a warp.
FORMULAS = {
    "mixed": lambda: random_clauses(4, 40, 2300, (2, 3, 5)),
    "short": lambda: random_clauses(4, 40, 700, (2, 3)),
    "ternary": lambda: random_clauses(5, 60, 420),
    "clauses of 12": lambda: random_clauses(6, 30, 400, (2, 3, 12)),
    "a clause of 300": lambda: random_clauses(7, 310, 2000) + random_clauses(8, 310, 3, (300,)),
    "33000 variables": lambda: _renumbered(random_clauses(9, 80, 500), 33_000) + UNSATISFIABLE,
}
_FOCUSED = {
    "select": ("random", "pbfs", "pbfs-break", "bfs", "dfs", "ubfs"),
    "layout": (
        "inline",
        "bitsliced",
        "partners",
        *(f"counters,cache={c}" for c in ("none", "scan", "xor", "sum")),
    ),
    "gpu": ("warp", "thread"),
}
_CHOICES = {
    "probsat": {
        "fn": ("exp", *(f"exp,cb{level}=1.1" for level in range(2, 8))),
        "cm": (1, 2),
        "length_weight": (0, 5, "5,strategy=drawn"),
        **_FOCUSED,
    },
    "walksat": {"ties": ("random", "oldest", "lmake", "random,tenure=3"), **_FOCUSED},
    "sparrow": {"ps": (0.3, 1), "arithmetic": ("integer", "real"), "gpu": ("warp", "thread")},
    "eagle": {"ps": (0.3, 1)},
    "eagleup": {"ps": (0.3, 1), "omega": (0.2,), "gamma": (3,)},
    "captainjack": {"promising": ("yes",)},
    "vesampler": {"clause2": ("oldest",), "clause3": ("frequent",)},
    "gsat": {"walk": (0, 0.1), "tenure": (0, "4,robust=yes")},
    "hsat": {"start": ("random", "propagated"), "walk": (0, 0.1), "tabu": (0, 5)},
    "transfer": {"sideways": (0.2,), "gpu": ("warp", "thread")},
    **{name: {"restart_from": ("random",)} for name in RULES},
    "ccanr": {"neighbours": ("asked", "told", "tabled")},
    "satenstein": {
        "greedy": (
            "none",
            "promising",
            "improving",
            "improving,ties=make",
            "configuration,neighbours=asked",
            "configuration,neighbours=told",
            "cscore",
        ),
        "weights": ("none", "additive", "threshold,threshold=1", "scaled,ps=0.5"),
        "noise": ("adaptive", "two,gamma=2"),
    },
    "maxsat nuwls": {"ps": (0.05,), "ph": (0.05,), "gpu": ("warp", "thread")},
    "maxsat spb": {"grain": (0,), "gpu": ("warp", "thread")},
    "linear": {"gpu": ("warp",)},
    "rows linear": {"gpu": ("warp",)},
    "maxsat linear": {"keep": (0.5,), "gpu": ("warp", "thread")},
    "rows probsat": {
        "xor_weight": (3,),
        "select": ("random", "ubfs"),
        "gpu": ("warp", "thread", "thread,xors=solved"),
    },
    "rows transfer": {"violation": ("quadratic",), "gpu": ("warp", "thread")},
    "horn anneal": {"sweeps": (2,)},
    "horn walksat": {"make": ("no", "yes")},
    "horn probsat": {"skip": ("yes",)},
}


def algorithms():
    return set(_CHOICES)


@functools.cache
def formula(name):
    return FORMULAS[name]()


def _whatever_is_staged(spec, clauses):
    """A larger formula of the same shape would get one of the later ones."""
    params = dataclasses.replace(spec.params(clauses), portable=True)
    if params.get("gpu") != "warp":
        return [kernel_class(spec, clauses, on_gpu=True)]
    return warp_classes(spec.kernel_class(clauses, params | {"cache": "none"}), clauses.longest)


@functools.cache
def every_kernel():
    """For each class, the first spec and formula that choose it."""
    specs = [
        (
            text := f"{name}:" + ",".join(f"{k}={v}" for k, v in zip(choices, values, strict=True)),
            parse_any(text),
        )
        for name, choices in _CHOICES.items()
        for values in itertools.product(*choices.values())
    ]
    found = {}
    for name in FORMULAS:
        clauses = as_kernel_clauses(formula(name))
        for text, spec in specs:
            with contextlib.suppress(SettingsError):
                for cls in _whatever_is_staged(spec, as_its_kind(clauses, text)):
                    found.setdefault(cls, (text, name))
    return found


def covering_kernels():
    """On warps, every two parts that can meet, and each constant's values for each layout. A thread
    runs the CPU's own source, so there every part and each constant's values are enough."""

    def traits(cls):
        recipe = recipe_of(cls)
        parts = recipe["parts"]
        layout = tuple(part for part in parts if "Warp" in part and "Queued" not in part)
        constants = {"staging": 0} | recipe["constants"]
        meetings = itertools.combinations(parts, 2) if layout else parts
        return {*meetings, *((layout, *pair) for pair in constants.items())}

    left = {cls: traits(cls) for cls in every_kernel()}
    # Other tests compile these anyway.
    chosen = [kernel.cls for kernel in gpu_kernels().values() if kernel.cls in left]
    covered = set().union(*(left[cls] for cls in chosen))
    while new := left[best := max(left, key=lambda cls: len(left[cls] - covered))] - covered:
        chosen.append(best)
        covered |= new
    return {cls: every_kernel()[cls] for cls in chosen}
