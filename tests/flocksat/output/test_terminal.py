"""What a terminal shows, as a terminal emulator sees it."""

import contextlib
import fcntl
import os
import pty
import re
import struct
import subprocess
import termios

import pytest

import flocksat
from tests.support import COMMAND, flocksat_run, random_clauses, write_cnf

pyte = pytest.importorskip("pyte")
ROWS = 24
HOPELESS = random_clauses(1, 100, 900)


class Terminal:
    def __init__(self, columns, folder, *arguments, **environment):
        self._reader, end = pty.openpty()
        fcntl.ioctl(end, termios.TIOCSWINSZ, struct.pack("4H", ROWS, columns, 0, 0))
        self.screen = pyte.HistoryScreen(columns, ROWS, history=10_000)
        self._stream = pyte.ByteStream(self.screen)
        inherited = {name: os.environ[name] for name in os.environ.keys() - {"COLUMNS", "LINES"}}
        self.process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            stdin=end,
            stdout=end,
            stderr=end,
            cwd=folder,
            env=inherited | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"} | environment,
        )
        os.close(end)

    def text(self):
        return "\n".join(line.rstrip() for line in self.screen.display).strip()

    def wait_for(self, pattern):
        while not re.search(pattern, self.text(), re.DOTALL):
            self._stream.feed(os.read(self._reader, 1 << 16))
        return self.text()

    def everything(self):
        """Once the command has ended: the screen, and all that has scrolled off it."""
        with contextlib.suppress(OSError):
            while shown := os.read(self._reader, 1 << 16):
                self._stream.feed(shown)
        self.process.wait()
        os.close(self._reader)
        gone = ("".join(line[x].data for x in sorted(line)) for line in self.screen.history.top)
        return "\n".join([*gone, self.text()])


@pytest.mark.parametrize("columns", [40, 80, 200])
def test_a_search_shows_its_state_and_leaves_nothing_behind(tmp_path, columns):
    walkers = "--walker=sparrow", "--walker=probsat", "--walkers=3"
    write_cnf(tmp_path / "f", HOPELESS)
    terminal = Terminal(columns, tmp_path, "f", "--time=70", *walkers)
    shown = terminal.wait_for(r"cpu +3 +\S+\n  probsat +1 +\S+\n  sparrow +2 +\S")
    assert re.search(r"\d s of 1:10.*─\nfewest false clauses \d+\n.*\n.*\n +0 █+\n", shown)
    for _ in range(3):
        now = re.search(r"\S+ s of", shown)[0]
        shown = terminal.wait_for(rf"\n(?!{now})\S+ s of")
    terminal.process.terminate()
    left = terminal.everything()
    assert not re.search("█|─|of 1:10|walkers flips/s", left)
    assert (left.endswith("\ns UNKNOWN"), terminal.screen.cursor.hidden) == (True, False)


def test_a_terminal_without_unicode(tmp_path):
    write_cnf(tmp_path / "f", HOPELESS)
    terminal = Terminal(40, tmp_path, "f", "--time=70", PYTHONIOENCODING="ascii")
    shown = terminal.wait_for(r"0 #+\n.*probsat")
    terminal.process.terminate()
    assert "\\" not in shown + terminal.everything()


@pytest.mark.parametrize("options", [[], ["-q"]])
def test_a_long_model_leaves_the_verdict_in_sight(tmp_path, options):
    write_cnf(tmp_path / "f", [[1, 2000]])
    terminal = Terminal(80, tmp_path, "f", *options)
    assert "s SATISFIABLE" in terminal.everything()
    assert terminal.text().splitlines()[-1].startswith("c SATISFIABLE in")
    assert flocksat_run(tmp_path / "f", *options).stdout.endswith(" 0\n")


@pytest.mark.parametrize("columns", [40, 80, 200])
@pytest.mark.matrix
def test_a_batch_shows_its_state_and_ends_by_naming_its_results(tmp_path, columns):
    flocksat.solve(write_cnf(tmp_path / "[bold]hard.cnf", HOPELESS), walker="probsat", max_flips=1)
    write_cnf(tmp_path / "easy.cnf", [[1]])
    files = "easy.cnf", "[bold]hard.cnf"
    options = "--out=r.jsonl", "--time=3", "--jobs=1", "--walker=probsat"
    terminal = Terminal(columns, tmp_path, "batch", *files, *options)
    terminal.wait_for(r"1/2, .* left .*\n1 SAT 0 UNSAT 0 UNKNOWN 0 ERROR\n.* s \[bold\]hard.cnf")
    *_, header, counts, last = (left := terminal.everything()).splitlines()
    assert (header.split()[-1], counts.split()[:4]) == ("PAR-2", ["2", "1", "1", "0"])
    assert (last, "left" in left) == ("the results are in r.jsonl", False)


def test_a_study_shows_its_progress_and_ends_with_its_table(tmp_path):
    write_cnf(tmp_path / "f.cnf", HOPELESS)
    study = "runs", "f.cnf", "--walker=probsat", "--max-flips=900", "--runs=1000000000", "--out=r"
    terminal = Terminal(100, tmp_path, *study)
    terminal.wait_for(r"\d+/1000000000 runs, \S+ a second, about \S+ left.*─\n +0% f.cnf probsat")
    terminal.process.terminate()
    left = terminal.everything()
    assert re.match(r"1 rank.*\ninstance +walker.*\nf.cnf +probsat +\d+ +0.0% +>900.0 +>900 ", left)
    assert "─" not in left
