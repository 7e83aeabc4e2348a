"""`scripts/dev.py bundle`, with wheels that are made up here in place of a package index."""

import importlib.metadata
import json
import os
import subprocess
import sys
import tarfile
import zipfile

import pytest

from scripts import bundle, bundle_main
from tests.support import EXAMPLE, ROOT

VERSION = "{}.{}".format(*sys.version_info)
INSTALLED = {each.name: each.version for each in importlib.metadata.distributions()}
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="nodes run Linux")


def make_wheel(folder, name, version, *needs):
    lines = "Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        info = f"{name}-{version}.dist-info"
        wheel.writestr(
            f"{info}/METADATA", "\n".join([*lines, *(f"Requires-Dist: {n}" for n in needs)])
        )
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")
        wheel.writestr(f"{name}_made_up.py", "")


def run_bundle(folder, has, python=VERSION):
    (folder / "has.txt").write_text(
        "".join(f"{name}=={version}\n" for name, version in has.items())
    )
    command = ROOT / "scripts/bundle.py", "out", "--python", python, "--has", "has.txt"
    offline = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(folder)}
    return subprocess.run(
        [sys.executable, *command],
        cwd=folder,
        env=os.environ | offline,
        capture_output=True,
        text=True,
    )


def from_bundle(folder, *arguments):
    return subprocess.run(
        [sys.executable, "out", *arguments], cwd=folder, capture_output=True, text=True
    )


@pytest.mark.matrix
def test_it_brings_what_is_missing_or_too_old_and_runs_from_there(tmp_path, monkeypatch):
    make_wheel(tmp_path, "tomli_w", "9", "extra<2", "numpy", 'absent; python_version < "3"')
    make_wheel(tmp_path, "filelock", "9", "extra")
    make_wheel(tmp_path, "extra", "1")
    make_wheel(tmp_path, "extra", "2")
    has = {name: v for name, v in INSTALLED.items() if name != "tomli_w"} | {"filelock": "3.0"}
    assert run_bundle(tmp_path, has).returncode == 0
    manifest = json.loads((tmp_path / "out" / bundle.MANIFEST).read_text())
    assert manifest["packages"] == ["extra==1", "filelock==9", "tomli_w==9"]

    monkeypatch.setenv("FLOCKSAT_CACHE_DIR", str(tmp_path / "cache"))
    site = from_bundle(tmp_path, "--site").stdout.strip()
    assert {"extra_made_up.py", "flocksat", "emulator"} <= set(os.listdir(site))
    (tmp_path / "cpu.py").write_text("raise SystemExit(3)")
    with open(f"{site}/flocksat/version.py", "a") as file:
        file.write("__version__ = 'bundled'\n")
    done = from_bundle(tmp_path, EXAMPLE, "--walker=probsat")
    assert (done.returncode, "FlockSAT bundled" in done.stdout) == (10, True)

    manifest_file = tmp_path / "out" / bundle.MANIFEST
    manifest_file.write_text(json.dumps(manifest | {"python": "3.99"}))
    assert "this bundle is for Python 3.99" in from_bundle(tmp_path, "--version").stderr
    manifest_file.write_text(json.dumps(manifest | {"id": "cut"}))
    os.truncate(tmp_path / "out" / bundle.ARCHIVE, 1000)
    assert "cannot be unpacked" in from_bundle(tmp_path, "--version").stderr


def test_it_is_unpacked_by_a_python_whose_tarfile_has_no_filters(tmp_path, monkeypatch):
    """They came in 3.11.4, and Debian 12 has 3.11.2."""
    with tarfile.open(tmp_path / bundle.ARCHIVE, "w:xz") as archive:
        archive.add(EXAMPLE, "example")
    extract = tarfile.TarFile.extractall
    trusting = {"filter": "fully_trusted"} if hasattr(tarfile, "data_filter") else {}
    monkeypatch.setattr(tarfile.TarFile, "extractall", lambda a, to: extract(a, to, **trusting))
    monkeypatch.delattr(tarfile, "data_filter", raising=False)
    monkeypatch.setattr(bundle_main, "HERE", tmp_path)
    monkeypatch.setenv("FLOCKSAT_CACHE_DIR", str(tmp_path / "cache"))
    assert os.listdir(bundle_main.unpacked("old")) == ["example"]


@pytest.mark.parametrize(
    ("has", "python", "cause"),
    [
        ({}, VERSION, "lists no packages"),
        (INSTALLED, "3.9", "must be 3.11 or a later"),
        ({n: v for n, v in INSTALLED.items() if "cupy" not in n}, VERSION, "the node needs CuPy"),
        (INSTALLED | {"rich": "1"}, VERSION, "pip download has failed"),
    ],
)
def test_what_cannot_be_bundled_is_refused(tmp_path, has, python, cause):
    done = run_bundle(tmp_path, has, python)
    assert (done.returncode > 0, cause in done.stderr) == (True, True), done.stderr
    assert not (tmp_path / "out").exists()


def test_no_folder_of_other_files_is_written_to(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/__main__.py").write_text("mine")
    assert "holds other files" in run_bundle(tmp_path, INSTALLED).stderr
    assert (tmp_path / "out/__main__.py").read_text() == "mine"


def test_a_bundle_over_the_limit_is_refused(tmp_path, monkeypatch):
    make_wheel(tmp_path, "rich", "99")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    monkeypatch.setattr(bundle, "MOST_BYTES", 20_000)
    has = bundle.packages_in(
        "".join(f"{n} {v}\r\n" for n, v in (INSTALLED | {"rich": "1"}).items())
    )
    with pytest.raises(SystemExit, match=r"over the limit.*install rich on the node"):
        bundle.make_bundle(bundle.Node(VERSION, "x86_64", has), "cuda13", tmp_path / "out")
