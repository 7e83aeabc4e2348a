"""The steps of `flocksat doctor --full` that give the card and the host's cores the same work."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

import flocksat
from flocksat.api.options import make_settings
from flocksat.api.searches import watch
from flocksat.doctor.catalogue import RandomFormula
from flocksat.doctor.findings import Finding
from flocksat.doctor.gpu_checks import steady_rates
from flocksat.doctor.workloads import ENDLESS, Trial, weighted_formula
from flocksat.gpu.device import DeviceError
from flocksat.output.search_view import amount
from flocksat.portfolio import machine
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.search.search import Search

_MOST_RACES = 100
_THRESHOLD_OF_7_SAT, _SIZES_AT_A_TIME = 87.79, 3
_TO_A_MODEL, _COST = "seconds to a model", "cost"
# It is given the options that choose a side. None means that it found nothing in time.
_Measure = Callable[[dict[str, Any]], float | None]


def _shown(figure: float | None, unit: str) -> str:
    if figure is None:
        return "none"
    return (
        f"{figure:.0f}" if unit == _COST else amount(figure) if figure >= 100 else f"{figure:.3g}"
    )


def _compared(trial: Trial, work: str, unit: str, measure: _Measure) -> Finding:
    """The ratio is above 1 where the card is the better."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "stopped (with|after)")  # by the time limit, as meant
        card = measure({"backend": "gpu", "devices": [trial.gpu]})
        cores = measure({"backend": "cpu"})
    ratio = None
    if card and cores:
        ratio = cores / card if unit in (_TO_A_MODEL, _COST) else card / cores
    text = f"{work}, {unit}: {_shown(card, unit)} on the card, {_shown(cores, unit)} on the cores"
    figures = {"work": work, "unit": unit, "card": card, "cores": cores, "ratio": ratio}
    return Finding("measured", text, figures)


def _time_to_a_model(formula: Formula, seconds: float, **options: Any) -> float | None:
    """The time of all races over the models that they found, so one that is cut off counts."""
    flocksat.solve(formula, time=seconds / 4, **options)  # loads and checks kernels
    began, models = time.monotonic(), 0
    while models < _MOST_RACES and (left := began + seconds - time.monotonic()) > 0:
        models += flocksat.solve(formula, seed=models, time=left, **options).status == "SAT"
    return (time.monotonic() - began) / models if models else None


def race(trial: Trial, which: int) -> Iterator[Finding]:
    made = trial.sizes.races[which]

    def measure(side: dict[str, Any]) -> float | None:
        return _time_to_a_model(made.formula(), trial.seconds / 2, **side)

    yield _compared(trial, f"race on {made}", _TO_A_MODEL, measure)


def survey(trial: Trial) -> Iterator[Finding]:
    def measure(side: dict[str, Any]) -> float | None:
        formula, limit = trial.sizes.survey.formula(), trial.seconds / 2
        result = flocksat.solve(formula, walker="survey", time=limit, **side)
        return result.seconds if result.status == "SAT" else None

    yield _compared(trial, f"survey on {trial.sizes.survey}", _TO_A_MODEL, measure)


def study(trial: Trial) -> Iterator[Finding]:
    file, tables = trial.file(trial.sizes.study), []

    def measure(side: dict[str, Any]) -> float | None:
        # The host's threads take a card's last walks, so the card is given only one of them.
        side |= {"threads": 1} if side["backend"] == "gpu" else {}
        side |= {"walker": "probsat", "time": trial.seconds / 2}
        flocksat.runs(file, runs=1, max_flips=1, **side)  # loads and checks the kernel
        began = time.monotonic()
        tables.append(flocksat.runs(file, runs=trial.sizes.seeds, **side))
        return len(tables[-1]["seed"]) / (time.monotonic() - began) or None

    work = f"study of {trial.sizes.seeds} seeds on {trial.sizes.study}"
    comparison = _compared(trial, work, "runs a second", measure)
    seeds, *rows = np.intersect1d(tables[0]["seed"], tables[1]["seed"], return_indices=True)
    if differing := int((tables[0]["flips"][rows[0]] != tables[1]["flips"][rows[1]]).sum()):
        raise DeviceError(f"{differing} of {len(seeds)} seeds took other flips than on the CPU")
    text = f"{len(seeds)} seeds took the same flips on both"
    yield Finding("ok" if len(seeds) else "skipped", text, {"seeds": len(seeds)})
    yield comparison


def samples(trial: Trial) -> Iterator[Finding]:
    def measure(side: dict[str, Any]) -> float | None:
        models = flocksat.sample(trial.file(trial.sizes.study), time=trial.seconds / 2, **side)
        began = time.monotonic()
        return sum(1 for _ in models) / (time.monotonic() - began) or None

    yield _compared(trial, f"samples of {trial.sizes.study}", "models a second", measure)


def maxsat(trial: Trial) -> Iterator[Finding]:
    variables, seconds = trial.sizes.weighted_variables, trial.seconds / 2

    def measure(side: dict[str, Any]) -> float | None:
        settings = make_settings(MaxSatQuestion, search_time=seconds, **side)
        cost = watch(Search(weighted_formula(variables), settings), None).cost
        return None if cost is None else float(cost)

    yield _compared(trial, f"MaxSAT for {seconds:.2g} s, {variables} variables", _COST, measure)


def transfer(trial: Trial) -> Iterator[Finding]:
    def measure(side: dict[str, Any]) -> float | None:
        rates = steady_rates(trial.sizes.endless.formula(), trial.seconds / 2, "transfer", **side)
        return sum(rates.by_device.values())

    yield _compared(trial, f"transfer on {trial.sizes.endless}", "flips a second", measure)


def flock(trial: Trial) -> Iterator[Finding]:
    """A flock's flips are in proportion to its sweeps, wherever it runs."""
    formula, seconds = trial.sizes.dense.formula(), trial.seconds / 2
    card, core = (
        sum(steady_rates(formula, seconds, "flock", **side).by_device.values())
        for side in ({"backend": "gpu", "devices": [trial.gpu]}, {"backend": "cpu", "threads": 1})
    )
    text = f"on {trial.sizes.dense} the card's flocks equal those of {card / core:.3g} cores"
    yield Finding("measured", text, {"card": card, "core": core, "equal_cores": card / core})


def largest(trial: Trial) -> Iterator[Finding | str]:
    """Half of the formulas have no model, so a few sizes take turns, under a limit that doubles."""
    end, limit = time.monotonic() + trial.seconds, trial.seconds / 64
    on_the_card: Any = {"walker": "flock", "backend": "gpu", "devices": [trial.gpu]}
    ahead, solved, failures = list(trial.sizes.ladder), None, 0
    while ahead and (left := end - time.monotonic()) > 0:
        place = failures % min(_SIZES_AT_A_TIME, len(ahead))
        made = RandomFormula(7, ahead[place], _THRESHOLD_OF_7_SAT)
        yield str(made)
        if flocksat.solve(made.formula(), time=min(limit, left), **on_the_card).status == "SAT":
            ahead, solved, failures = ahead[place + 1 :], made.variables, 0
        elif (failures := failures + 1) % _SIZES_AT_A_TIME == 0:
            limit *= 2
    found = f"up to {solved} variables" if solved else "none"
    text = f"of 7-SAT at the threshold, the flock solves {found} in {trial.seconds:.2g} s"
    yield Finding("measured", text, {"variables": solved, "seconds": trial.seconds})


def auto(trial: Trial) -> Iterator[Finding]:
    formula, seconds = ENDLESS.formula(), trial.seconds / 2
    with_card = steady_rates(formula, seconds, "probsat", devices=[trial.gpu]).by_device["cpu"]
    part = with_card / steady_rates(formula, seconds, "probsat", backend="cpu").by_device["cpu"]
    yield Finding(
        "measured", f"beside the card, the cores keep {part:.0%} of their flips", {"part": part}
    )


def table(figures: Iterable[dict[str, Any]]) -> list[str]:
    """Of the findings that compare the two."""
    rows = [("Work", "Measure", "Card", f"{machine.usable_cores()} cores", "Card's gain")]
    for each in filter(lambda each: "work" in each, figures):
        sides = (_shown(each[side], each["unit"]) for side in ("card", "cores"))
        gain = f"{each['ratio']:.3g}" if each["ratio"] else "-"
        rows.append((each["work"], each["unit"], next(sides), next(sides), gain))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    form = "  ".join(f"{{:{side}{width}}}" for side, width in zip("<<>>>", widths, strict=True))
    return [form.format(*each) for each in rows] if rows[1:] else []
