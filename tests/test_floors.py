"""Imports only run downward, between floors and between the folders of a floor."""

import ast
import collections
import functools
import graphlib

import pytest

from tests.support import ROOT

# For each folder, its subfolders from the lowest up. A file lies wherever its imports put it.
ORDERS = {
    "": ["cpu", "gpu", "portfolio", "flocksat", "emulator"],
    "cpu": ["native", "layouts", "flock", "walks", "survey"],
    "gpu.kernels": ["warps", "code"],
    "portfolio": [
        "cnf",
        "simplify",
        "walkers",
        "survey",
        "race",
        "horn",
        "maxsat",
        "cluster",
        "batch",
        "runs",
        "samples",
        "experiments",
    ],
    "portfolio.race": ["cdcl", "groups", "backends"],
    "flocksat": ["report", "doctor", "commands"],
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for floor in ORDERS[""]
    for path in (ROOT / floor).rglob("*.py")
}


@functools.cache
def imports_of(module):
    """The project's modules that it imports, at its top or in a function."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                names.add(name if name in MODULES else node.module)
    return {name for each in names for name in (each, f"{each}.__init__") if name in MODULES}


def sibling_imports():
    """Each import, as one between two files or folders that lie in the same folder."""
    for importer in MODULES:
        for imported in imports_of(importer) - {importer}:
            one, other = importer.split("."), imported.split(".")
            depth = next(i for i, part in enumerate(one) if part != other[i])
            yield ".".join(one[:depth]), one[depth], other[depth]


def test_there_is_no_circle_between_files_or_folders():
    graph = collections.defaultdict(set)
    for folder, importer, imported in sibling_imports():
        graph[folder, importer].add((folder, imported))
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 150


@pytest.mark.parametrize("folder", ORDERS)
def test_no_folder_imports_a_higher_one(folder):
    order = ORDERS[folder]
    pairs = {(a, b) for f, a, b in sibling_imports() if f == folder and {a, b} <= {*order}}
    assert pairs
    assert [(a, b) for a, b in pairs if order.index(a) < order.index(b)] == []


@pytest.mark.parametrize("folder", list(ORDERS)[1:])
def test_every_folder_has_its_place(folder):
    inside = (ROOT / folder.replace(".", "/")).glob("*/__init__.py")
    assert {path.parent.name for path in inside} == set(ORDERS[folder])


def test_the_checker_imports_no_kernel_even_by_way_of_other_modules():
    reached, waiting = set(), ["portfolio.cnf.check"]
    while waiting:
        reached.add(module := waiting.pop())
        waiting += imports_of(module) - reached
    assert "portfolio.cnf.formula" in reached
    assert [module for module in reached if not module.startswith("portfolio.")] == []
