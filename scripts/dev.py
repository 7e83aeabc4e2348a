#!/usr/bin/env python3
"""Set up a private environment in .venv and use it. Needs only Python 3.11 or later.

python3 scripts/dev.py example       solve the example formula
python3 scripts/dev.py test [ARGS]   run the tests; ARGS go to pytest
python3 scripts/dev.py test --all    and the slow ones, bounds checks and GPU coverage
python3 scripts/dev.py check         lint, docs, and all tests but those of unchanged kernels
python3 scripts/dev.py test --slurm  run the job scripts under a private Slurm, as root
python3 scripts/dev.py test --oldest solve on an emulated GPU with the oldest packages allowed
python3 scripts/dev.py lint          run ruff and mypy
python3 scripts/dev.py docs          build the manual as a site, in build/site
python3 scripts/dev.py docs --serve  and show it at a local address
python3 scripts/dev.py bundle --help gather FlockSAT into a folder for an offline node
"""

import glob
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
BOUNDS_CHECKED = (
    "tests/cpu/test_walks.py",
    "tests/cpu/test_propagated_start.py",
    "tests/cpu/test_maxsat_walks.py",
    "tests/cpu/test_linear_walks.py",
    "tests/cpu/test_row_walks.py",
    "tests/cpu/flock/test_kernel.py",
    "tests/cpu/survey/test_messages.py",
    "tests/portfolio/formats",
    "tests/portfolio/samples/test_suites.py",
    "tests/portfolio/simplify",
    "tests/portfolio/questions/test_horn.py",
    "tests/end_to_end/test_every_kind_of_row.py",
)
# All that the tests marked `kernels` and the bounds checks are about.
KERNEL_FILES = (
    *(f"{tree}{name}/**/*.py" for tree in ("", "tests/") for name in ("cpu", "gpu", "emulator")),
    *(f"portfolio/{name}/*.py" for name in ("formats", "simplify", "survey", "walkers")),
    "portfolio/walkers/*.toml",
    "portfolio/search/**/gpu_*.py",
    "portfolio/search/groups/*.py",
    "flocksat/doctor/*.py",
    "emulator/driver/*.c",
)
COMPILERS = "numba", "llvmlite", "numba_cuda", "nvidia_nvvm", "cupy_cuda13x"
# The digest of both, as they were when all tests last passed.
LAST_PASSED = ROOT / ".ci" / "kernels-passed"
TARGETS = {
    "example": "--editable=.",
    "test": "--editable=.[test]",
    "check": "--editable=.[test,docs]",
    "lint": "--editable=.[test,docs]",
    "docs": "--editable=.[docs]",
    "bundle": "packaging",
}
GPU_HOST_TESTS = "tests/gpu/host"
OLDEST_TESTS = "tests/gpu/test_first_run.py"
SLURM_PROGRAMS = "slurmctld", "slurmd", "sbatch", "munged", "mungekey"
SLURM_LIBRARIES = "/usr/lib/*/libpmix.so", "/usr/lib/*/libmpi.so.40"
SLURM_PACKAGES = "slurm-wlm munge libpmix-dev libopenmpi3"
PYTEST = "pytest", "-q", "-n", "auto", "--maxprocesses", "8", "--dist", "worksteal"


def run(*arguments: str, success: int = 0, **environment: str) -> None:
    command = [str(PYTHON), "-m", *arguments]
    code = subprocess.run(command, cwd=ROOT, env=os.environ | environment, check=False).returncode
    if code != success:
        sys.exit(code or 1)


def install(target: str) -> None:
    stamp = HOME / f"installed{target}"
    project = (ROOT / "pyproject.toml").read_text("utf-8")
    if not stamp.exists() or stamp.read_text("utf-8") != project:
        print(f"Installing into {HOME}", flush=True)
        if not PYTHON.exists():
            venv.create(HOME, with_pip=True)
        run("pip", "install", "--quiet", "--no-compile", target)
        stamp.write_text(project, "utf-8")


def kernels_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted({path for pattern in KERNEL_FILES for path in ROOT.glob(pattern)}):
        digest.update(path.relative_to(ROOT).as_posix().encode() + path.read_bytes())
    for name in COMPILERS:
        for folder in HOME.glob(f"lib/*/site-packages/{name}-*.dist-info"):
            digest.update(folder.name.encode())
    return digest.hexdigest() + "\n"


def lint() -> None:
    run("ruff", "check")
    run("ruff", "format", "--check")
    run("mypy")
    if code := subprocess.call([PYTHON.with_name("lint-imports"), "--no-cache"], cwd=ROOT):
        sys.exit(code)


def check() -> None:
    """The linters use the time in which tests wait."""
    with ThreadPoolExecutor(1) as beside:
        jobs = beside.submit(lint), beside.submit(run, "mkdocs", "build")
        if LAST_PASSED.exists() and LAST_PASSED.read_text("utf-8") == kernels_digest():
            print(
                "No kernel has changed since all tests passed, so theirs are left out", flush=True
            )
            run(*PYTEST, "-m", "not kernels")
        else:
            run_all_tests()
        for job in jobs:
            job.result()


def run_all_tests(*options: str) -> None:
    """Also fails if a line of the GPU's host code is left unexecuted."""
    digest = kernels_digest()
    run(*PYTEST, *options, *(f"--ignore={each}" for each in (GPU_HOST_TESTS, *BOUNDS_CHECKED)))
    run(*PYTEST, *options, *BOUNDS_CHECKED, NUMBA_BOUNDSCHECK="1")
    if sys.platform == "linux":  # elsewhere there is no CUDA to install
        run("coverage", "erase")
        run("coverage", "run", "-m", *PYTEST, *options, GPU_HOST_TESTS)
        run("coverage", "combine", "--quiet")
        run("coverage", "report")
        if not options:
            LAST_PASSED.write_text(digest, "utf-8")


def run_with_the_oldest() -> None:
    """In an environment of its own, where each lower bound of `pyproject.toml` is the version."""
    import tomllib  # not at the top, where an old Python would fail before it is told why

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needed = *project["dependencies"], *project["optional-dependencies"]["cuda13"]
    pins = [re.sub(r">=([\w.]+)(,<[\w.]+)?", r"==\1", each) for each in needed]
    with tempfile.TemporaryDirectory() as home:
        venv.create(home, with_pip=True)
        for command in (
            ("pip", "install", "--quiet", "--no-compile", *pins, "pytest", "pyelftools"),
            ("pytest", "-q", "-p", "no:cacheprovider", OLDEST_TESTS),
        ):
            if code := subprocess.call([f"{home}/bin/python", "-m", *command], cwd=ROOT):
                sys.exit(code)


def require_slurm() -> None:
    lacking = [name for name in SLURM_PROGRAMS if not shutil.which(name)]
    lacking += [os.path.basename(name) for name in SLURM_LIBRARIES if not glob.glob(name)]
    if lacking:
        install = f"apt-get install --no-install-recommends {SLURM_PACKAGES}"
        sys.exit(f"These tests need {', '.join(lacking)}. On Debian, run as root: {install}")
    if os.geteuid():
        sys.exit("A private Slurm needs root. Run this in a container, or with sudo.")


def main(task: str = "", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before anything is installed)
        sys.exit("FlockSAT needs Python 3.11 or later")
    if task not in TARGETS:
        sys.exit(__doc__)
    if "--slurm" in arguments:
        require_slurm()
    # Packages are installed without bytecode. If none could be written, as many containers ask,
    # each process that a test starts would compile its imports again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if "--oldest" in arguments:
        run_with_the_oldest()
        return
    install(TARGETS[task])
    if task == "bundle":  # its paths are the caller's
        sys.exit(subprocess.call([PYTHON, ROOT / "scripts/bundle.py", *arguments]))
    elif task == "example":
        run("flocksat", "examples/random-3sat.cnf", success=10)
    elif task == "lint":
        lint()
    elif task == "check":
        check()
    elif task == "docs":
        run("mkdocs", "serve" if "--serve" in arguments else "build")
    elif "--slurm" in arguments:
        run("pytest", "-v", "tests/slurm", *(each for each in arguments if each != "--slurm"))
    elif "--all" in arguments:
        run_all_tests(*(argument for argument in arguments if argument != "--all"))
    else:
        run(*PYTEST, "-m", "not matrix", *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
