"""Gather FlockSAT, and what a node's Python lacks for it, into a folder that runs offline."""

import argparse
import email
import hashlib
import json
import platform
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
MOST_BYTES = 60_000_000
ARCHIVE, MANIFEST = "site.tar.xz", "bundle.json"
# The emulator comes too, so that a bundle can be rehearsed where there is no GPU.
_PACKAGES = "flocksat", "emulator"
_FOR_THE_EMULATOR = "pyelftools"
# These are far too large to carry, so a node must have them.
_CUDA_TOOLKIT = re.compile(r"cuda-toolkit|nvidia-.*")
_CUPY = re.compile(r"cupy(-cuda\d+x)?")
# What any node with CuPy and PyTorch has, for when its list is not given.
_TAKEN_FOR_GRANTED = "numpy", "cuda-bindings"
_GLIBC_MINORS = range(17, 29)


class Node(NamedTuple):
    """`has` gives its packages' versions, and is None if they are not known."""

    python: str
    machine: str
    has: dict[str, str] | None

    def satisfies(self, name: str, wanted: SpecifierSet) -> bool:
        if self.has is None:
            return name in _TAKEN_FOR_GRANTED
        return name in self.has and wanted.contains(self.has[name], prereleases=True)

    def needs(self, requirement: Requirement) -> bool:
        facts = {
            "python_version": self.python,
            "python_full_version": f"{self.python}.0",
            "platform_machine": self.machine,
            "platform_system": "Linux",
            "sys_platform": "linux",
            "extra": "",
        }
        return not requirement.marker or requirement.marker.evaluate(facts)

    def pip(self, command: str, *arguments: str | Path) -> None:
        tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in _GLIBC_MINORS)]
        target = [f"--platform={tag}_{self.machine}" for tag in tags]
        target += f"--python-version={self.python}", "--only-binary=:all:", "--no-deps"
        done = subprocess.run([sys.executable, "-m", "pip", command, "-q", *target, *arguments])
        if done.returncode:
            sys.exit(f"pip {command} has failed for Python {self.python} on {self.machine}")


def packages_in(text: str) -> dict[str, str]:
    """From what `pip list` or `pip freeze` prints."""
    found = re.findall(r"^([A-Za-z0-9][\w.-]*)(?:==|[ \t]+)(\d[\w.+!]*)", text, re.MULTILINE)
    return {canonicalize_name(name): version for name, version in found}


def requirements(node: Node, cuda: str) -> list[Requirement]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = *project["dependencies"], *project["optional-dependencies"][cuda], _FOR_THE_EMULATOR
    return [each for each in map(Requirement, lines) if node.needs(each)]


def _requirements_of(wheel: Path) -> list[Requirement]:
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (n for n in archive.namelist() if re.fullmatch(r"[^/]+\.dist-info/METADATA", n))
        lines = email.message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])
    return list(map(Requirement, lines))


def gather(node: Node, waiting: list[Requirement], folder: Path) -> list[Path]:
    """The wheels that the node lacks. A package that it has is taken to have what it needs."""
    wanted: dict[str, SpecifierSet] = {}
    wheels: dict[str, Path] = {}
    while waiting:
        requirement = waiting.pop(0)
        name = canonicalize_name(requirement.name)
        specifier = wanted[name] = wanted.get(name, SpecifierSet()) & requirement.specifier
        if _CUPY.fullmatch(name) and node.has and not any(map(_CUPY.fullmatch, node.has)):
            sys.exit(f"the node needs CuPy ({requirement}), which is too large for a bundle")
        if _CUDA_TOOLKIT.fullmatch(name) or _CUPY.fullmatch(name):
            continue
        if name in wheels:
            if specifier.contains(wheels[name].name.split("-")[1]):
                continue
        elif node.satisfies(name, specifier):
            continue
        place = Path(tempfile.mkdtemp(dir=folder))
        node.pip("download", "--dest", place, f"{name}{specifier}")
        (wheels[name],) = place.iterdir()
        waiting += filter(node.needs, _requirements_of(wheels[name]))
    return list(wheels.values())


def _pack(node: Node, wheels: list[Path], site: Path, archive: Path) -> None:
    if wheels:
        node.pip("install", "--no-compile", "--target", site, *wheels)
    for name in _PACKAGES:
        shutil.copytree(ROOT / name, site / name, ignore=shutil.ignore_patterns("__pycache__"))
    with tarfile.open(archive, "w:xz", preset=3) as file:
        for path in sorted(site.iterdir()):
            file.add(path, path.name)


def make_bundle(node: Node, cuda: str, folder: Path) -> None:
    if folder.exists() and not (folder / MANIFEST).exists() and [*folder.iterdir()]:
        sys.exit(f"{folder} holds other files than a bundle; name a new folder")
    with tempfile.TemporaryDirectory() as scratch:
        wheels = gather(node, requirements(node, cuda), Path(scratch))
        brought = sorted("==".join(wheel.name.split("-")[:2]) for wheel in wheels)
        print(f"The node lacks: {' '.join(brought)}", flush=True)
        _pack(node, wheels, Path(scratch, "site"), archive := Path(scratch, ARCHIVE))
        if (size := archive.stat().st_size) > MOST_BYTES - 10_000:
            largest = max(wheels, key=lambda wheel: wheel.stat().st_size).name.partition("-")[0]
            over = f"{size / 1e6:.0f} MB, over the limit of {MOST_BYTES / 1e6:.0f}"
            sys.exit(f"the bundle would take {over}; install {largest} on the node")
        folder.mkdir(parents=True, exist_ok=True)
        digest = hashlib.sha256(archive.read_bytes()).hexdigest()[:16]
        shutil.move(archive, folder / ARCHIVE)
    manifest = {"python": node.python, "machine": node.machine, "id": digest, "packages": brought}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1), "utf-8")
    shutil.copy(Path(__file__).with_name("bundle_main.py"), folder / "__main__.py")
    print(f"{folder} takes {size / 1e6:.1f} MB. On the node: python3 {folder.name} doctor --full")


def main() -> None:
    parser = argparse.ArgumentParser("dev.py bundle", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("build/flocksat-bundle"))
    parser.add_argument("--python", required=True, metavar="3.N", help="the node's version")
    parser.add_argument("--has", type=Path, metavar="FILE", help="the output of its `pip list`")
    parser.add_argument("--cuda", choices=("12", "13"), default="13")
    parser.add_argument("--machine", choices=("x86_64", "aarch64"), default=platform.machine())
    given = parser.parse_args()
    if not (version := re.fullmatch(r"(3\.(\d+))(\.\d+)?", given.python)) or int(version[2]) < 11:
        parser.error(f"--python must be 3.11 or a later version, not {given.python!r}")
    try:
        has = packages_in(given.has.read_text("utf-8-sig")) if given.has else None
    except (OSError, UnicodeError) as error:
        parser.error(f"{given.has} cannot be read: {error}")
    if has == {}:
        parser.error(f"{given.has} lists no packages; give the output of `pip list`")
    make_bundle(Node(version[1], given.machine, has), f"cuda{given.cuda}", given.folder)


if __name__ == "__main__":
    main()
