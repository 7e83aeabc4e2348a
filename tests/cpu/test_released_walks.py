"""A released spec and seed keep their walk. SAMPLE was made by release c382843."""

import functools
import json
import zlib

import pytest

from tests.support import DATA, Walk, blueprint, random_clauses

SAMPLE = DATA / "records" / "release-0.1.0" / "walks.json"
# What the changelog says to add to a spec of 0.1.0.
UPGRADE_STEP = {"sparrow": ",arithmetic=real", "eagleup": ",override=flip"}
# The large ones have lists so long that a loop over them takes several steps.
FORMULAS = {
    "ternary": (1, 200, 1000),
    "large ternary": (2, 6000, 42_000),
    "mixed": (3, 150, 1100, (2, 3, 4, 7)),
    "large mixed": (4, 5000, 40_000, (2, 3, 3, 5)),
}


@functools.cache
def clauses_of(formula):
    return random_clauses(*FORMULAS[formula])


def fingerprint(spec, formula, flips):
    state = Walk(blueprint(clauses_of(formula), spec), 11).to(flips, fuel=5000).state
    numbers = [state[name] for name in ("flips", "stream", "clause_stream", "best_false")]
    return [*numbers, zlib.crc32(state.array("values"))]


@pytest.mark.parametrize("walk", json.loads(SAMPLE.read_text()), ids=lambda walk: walk["name"])
def test_a_released_walk(walk):
    spec = walk["spec"] + UPGRADE_STEP.get(walk["spec"].partition(":")[0], "")
    assert fingerprint(spec, walk["formula"], walk["end"][0]) == walk["end"]


CLASSIC_SAMPLE = DATA / "walks" / "classic.json"


@pytest.mark.parametrize("walk", json.loads(CLASSIC_SAMPLE.read_text()), ids=lambda w: w["name"])
def test_a_classic_walk(walk):
    """These also depend on the values that their rows of the table settle."""
    spec = walk["spec"] + ",neighbours=asked" * (walk["name"] == "ccanr")
    assert fingerprint(spec, "mixed", walk["end"][0]) == walk["end"]
