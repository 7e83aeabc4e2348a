"""Imports only run downward."""

import ast

import pytest

from tests.support import ROOT

FLOORS = ["cpu", "gpu", "portfolio", "flocksat"]


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("floor", FLOORS[:-1])
def test_no_floor_imports_a_higher_one(floor):
    above = set(FLOORS[FLOORS.index(floor) + 1 :])
    imports = {path: set(imported_packages(path)) for path in (ROOT / floor).rglob("*.py")}
    assert any("cpu" in names for names in imports.values())
    assert [path for path, names in imports.items() if names & above] == []


def test_the_checker_shares_no_code_with_the_walkers():
    assert set(imported_packages(ROOT / "portfolio/cnf/check.py")) == {"numpy", "portfolio"}
