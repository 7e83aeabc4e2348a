"""Locales, paths and stray files that users have."""

import os
import shutil
import subprocess
import time

import pytest

from tests.support import COMMAND, DATA, LONG_TEXT, ROOT, printed_model, shell

C_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}


def test_every_text_file_has_a_stated_encoding(tmp_path):
    pytest.importorskip("optuna")
    script = """
        set -e; flocksat generate planted --vars 50 --ratio 4 -o é.cnf; echo é.cnf > l.txt
        flocksat é.cnf --trace t || [ $? = 10 ]; flocksat batch l.txt --out r
        flocksat report r t --out r.html; flocksat walkers
        for i in 1 2; do flocksat tune é.cnf --walker probsat --budget 1 --out p; done
    """
    ours = ",".join(f"error::EncodingWarning:{m}" for m in modules_of_the_product())
    done = shell(script, tmp_path, PYTHONWARNDEFAULTENCODING=1, PYTHONWARNINGS=ours, **C_LOCALE)
    assert done.returncode == 0, done.stderr


def modules_of_the_product():
    files = (f for top in ("flocksat", "portfolio", "cpu") for f in (ROOT / top).rglob("*.py"))
    return [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files]


def test_an_installation_with_an_emoji_and_an_old_pathlib_beside_it(tmp_path):
    home = tmp_path / "site 🐦"
    for package in "flocksat", "portfolio", "gpu", "cpu":
        shutil.copytree(ROOT / package, home / package, ignore=shutil.ignore_patterns("*.pyc"))
    (home / "pathlib.py").write_text("from collections import Sequence")
    # Like site-packages, the folder comes after the standard library.
    start = "import sys; sys.path.append(sys.argv.pop(1)); import flocksat.__main__"
    (tmp_path / "f").write_text(LONG_TEXT)
    script = f"cat f | env -u PYTHONPATH python -c '{start}' '{home}' -q"
    done = shell(script, tmp_path, FLOCKSAT_CACHE_DIR=tmp_path / "cold", **C_LOCALE)
    assert (done.returncode, done.stderr) == (10, "")


def test_a_compiler_that_dies_has_its_last_words_shown(tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemExit('libllvm is missing')")
    (tmp_path / "f").write_text(LONG_TEXT)
    done = shell("python -m flocksat f", tmp_path, FLOCKSAT_CACHE_DIR=tmp_path / "cold")
    assert (done.returncode, "code 1: libllvm is missing" in done.stderr) == (1, True)


def test_the_report_ignores_the_users_matplotlib_settings(tmp_path):
    pytest.importorskip("matplotlib")
    shutil.copy(DATA / "records" / "format-1.jsonl", tmp_path / "r")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\naxes.facecolor: abcdef\nbad: 1\n")
    done = shell("flocksat report r --out r.html", tmp_path, MPLBACKEND="nothing")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_users_modules_may_have_the_names_of_our_folders(tmp_path):
    for name in "portfolio", "gpu", "cpu":
        (tmp_path / f"{name}.py").write_text("MINE = 7\n")
    program = (
        "import cpu, flocksat; print(flocksat.solve('sat.cnf', complete=True).status, cpu.MINE)"
    )
    assert shell(f'python -c "{program}"', tmp_path).stdout == "SAT 7\n"
    assert shell("python -m flocksat sat.cnf", tmp_path).returncode == 10


def test_a_pause_in_a_non_blocking_pipe_is_not_its_end():
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    with subprocess.Popen([*COMMAND, "-q"], stdin=reading, stdout=subprocess.PIPE) as process:
        for piece in b"1 0 ", b"2 0 -3 0 ", b"4 0":
            os.write(writing, piece)
            time.sleep(0.7)
        os.close(writing)
        assert printed_model(process.stdout.read().decode()) == [1, 2, -3, 4]
    os.close(reading)
