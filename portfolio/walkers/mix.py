"""The portfolio that runs when the user names no walker."""

from typing import NamedTuple

from cpu.clauses import Clauses
from portfolio.walkers.lineup import Entry
from portfolio.walkers.spec import parse_spec


class Mix(NamedTuple):
    name: str
    why: str
    entries: tuple[Entry, ...]


def choose_mix(clauses: Clauses) -> Mix:
    large = len(clauses.literals) > 1_000_000
    entries = (
        Entry(parse_spec("probsat"), 3),
        Entry(parse_spec("sparrow"), 1, 2e9 if large else 3e7),
    )
    return Mix("general", "probSAT first, then Sparrow beside it", entries)
