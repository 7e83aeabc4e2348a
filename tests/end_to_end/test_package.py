"""What is installed, and rules for the source that no linter holds."""

import collections
import dataclasses
import inspect
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

import flocksat
from flocksat.portfolio.search.options import OPTIONS
from flocksat.portfolio.search.settings import Settings
from tests.support import EXAMPLE, ROOT

FOLDERS = "flocksat", "portfolio", "gpu", "cpu"
SOURCES = {path.resolve() for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")}
BUILD = "from setuptools import build_meta; build_meta.build_{}('..')"


def test_a_wheel_from_the_sdist_has_one_package_that_works(tmp_path):
    pytest.importorskip("setuptools")
    for name in FOLDERS:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, tmp_path / "checkout" / name, symlinks=True, ignore=ignore)
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, tmp_path / "checkout")

    def python(*arguments, folder):
        return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True)

    python("-c", BUILD.format("sdist"), folder=tmp_path / "checkout")
    python("-m", "tarfile", "--extract", *tmp_path.glob("*.tar.gz"), folder=tmp_path)
    python("-c", BUILD.format("wheel"), folder=tmp_path / f"flocksat-{flocksat.__version__}")
    with zipfile.ZipFile(*tmp_path.glob("*.whl")) as wheel:
        wheel.extractall(site := tmp_path / "site")
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["flocksat"]
    assert len([*site.glob("flocksat/*.py")]) <= 5
    assert len([*site.rglob("*.py")]) == len(SOURCES)
    program = f"import flocksat as f; print(f.solve({str(EXAMPLE)!r}).status, f.cpu.__file__)"
    said = python("-c", program, folder=site).stdout.decode()
    assert said == f"SAT {site}/flocksat/cpu/__init__.py\n"


def test_a_class_name_has_one_meaning():
    names = (re.findall(r"^class ([A-Z]\w*)", path.read_text(), re.MULTILINE) for path in SOURCES)
    counts = collections.Counter(name for found in names for name in found)
    assert (len(counts) > 300, [name for name in counts if counts[name] > 1]) == (True, [])


def test_keywords_and_settings_follow_the_table_of_options():
    defaults = {name: option.default for name, option in OPTIONS.items()}
    keywords = {k: p.default for k, p in inspect.signature(flocksat.solve).parameters.items()}
    fields = {field.name: field.default for field in dataclasses.fields(Settings)}
    for given, lacking in (keywords, {"target", "change_cost"}), (fields, {"walker", "portfolio"}):
        assert {name: given[name] for name in defaults.keys() - lacking}.items() <= defaults.items()
