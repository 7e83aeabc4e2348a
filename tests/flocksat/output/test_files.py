"""No command destroys a file that it was given, or what it has already written."""

import json
import os
import tempfile
from pathlib import Path

import pytest

from tests.support import SAT_TEXT, answers_in, assert_one_error, shell

PORTFOLIO = 'format = 1\n[[walker]]\nspec = "probsat"\n'
CLASHES = [
    *((PORTFOLIO, f"flocksat sat.cnf --portfolio x --{o} x") for o in ("json", "trace", "best")),
    *(("v 1 0\n", f"flocksat sat.cnf --initial x --{o} x") for o in ("json", "trace")),
    (PORTFOLIO, "flocksat horn sat.cnf --portfolio x --output x"),
    (SAT_TEXT, "flocksat --best x < x"),
    (SAT_TEXT, "flocksat /dev/stdin --json x < x"),
    (SAT_TEXT, "flocksat ./x --json /dev/fd/3 3>> x"),
    (SAT_TEXT, "ln x y; flocksat ./x --json y"),
    (SAT_TEXT, "flocksat ./x >> x"),
    ("v 1 0\n", "flocksat sat.cnf --initial - --json x < x"),
    ("sat.cnf\n", "flocksat tune @x --walker probsat --budget 1 --out x"),
    ("", "flocksat batch ./x --out x"),
]


@pytest.mark.parametrize(("text", "script"), CLASHES)
def test_an_input_is_never_an_output(tmp_path, text, script):
    (tmp_path / "x").write_text(text)
    assert_one_error(shell(script, tmp_path), "already uses that file")
    assert (tmp_path / "x").read_text() == text


@pytest.mark.skipif(not os.access("/dev/shm", os.W_OK), reason="no /dev/shm")
def test_a_file_under_dev_is_a_file(tmp_path):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        done = shell(f"flocksat {folder}/sat.cnf --best {folder}/sat.cnf", Path(folder))
        assert_one_error(done, "already uses that file")
        assert Path(folder, "sat.cnf").read_text() == SAT_TEXT


def test_best_may_carry_an_assignment_on_and_keeps_the_files_mode(tmp_path):
    done = shell("echo 1 0 > s; chmod 600 s; flocksat sat.cnf --initial s --best s", tmp_path)
    assert (done.returncode, (tmp_path / "s").stat().st_mode & 0o777) == (10, 0o600)
    assert shell("flocksat verify sat.cnf s", tmp_path).returncode == 0


@pytest.mark.parametrize("target", ["/dev/stdout", "log", "/dev/fd/3 3>> log"])
def test_writing_to_an_open_file_keeps_what_it_holds(tmp_path, target):
    shell(f"echo before > log; flocksat sat.cnf -q --json {target} >> log", tmp_path)
    text = (tmp_path / "log").read_text()
    assert (text[:7], answers_in(text)) == ("before\n", ["SATISFIABLE"])
    assert json.loads(text.splitlines()[-1])["status"] == "SAT"


def test_standard_input_serves_one_file(tmp_path):
    assert_one_error(shell("cat sat.cnf | flocksat --initial -", tmp_path), "only one file")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
def test_horn_writes_what_it_can(tmp_path):
    assert_one_error(shell("flocksat horn sat.cnf --json /dev/full --output h", tmp_path), "space")
    assert "p cnf 3 3" in (tmp_path / "h").read_text()
