"""Every side file has a limit, and other formats are named."""

import gzip
import io
import random

import pytest

import flocksat
from tests.support import DATA, ROOT, assert_one_error, shell

# Where a file is taken, with what it must begin to be read as that kind.
USES = {
    "portfolio": ("flocksat sat.cnf --portfolio {}", ""),
    "start": ("flocksat sat.cnf --initial {}", ""),
    "model": ("flocksat verify sat.cnf {}", ""),
    "list": ("flocksat batch @{} --out r", ""),
    "results": ("flocksat report {} --out r.csv", ""),
    "record": ("flocksat report {} --out r.csv", '{"format": '),
    "table": ("flocksat report {} --out r.csv", "instance,walker,seed,solved,flips\\n"),
    "trace": ("flocksat report {} --out r.csv", '{"trace": "sat", '),
}
ENDLESS = {"zeros": "cat /dev/zero", "newlines": "yes ''", "blanks": 'yes "$(printf %99s)"'}


@pytest.mark.parametrize("filler", ENDLESS)
@pytest.mark.parametrize("use", USES)
def test_an_endless_file_is_refused(tmp_path, use, filler):
    command, beginning = USES[use]
    feed = f"(printf '{beginning}'; {ENDLESS[filler]}) > p 2> /dev/null &"
    done = shell(f"mkfifo p; {feed} ulimit -v 3000000; {command.format('p')}", tmp_path)
    is_bad_at_once = (use, filler) in (
        ("record", "newlines"),
        ("record", "blanks"),
        ("table", "blanks"),
    )
    assert_one_error(done, "p: ", "line" if is_bad_at_once else "limit")


@pytest.mark.parametrize("command", ["report f --out r.csv", "sat.cnf --initial f"])
def test_so_are_packed_newlines(tmp_path, command):
    (tmp_path / "f").write_bytes(gzip.compress(b"\n" * (1 << 20)) * 120)
    assert_one_error(shell(f"flocksat {command}", tmp_path), "f: ", "limit")


@pytest.mark.parametrize(
    "command", ["batch sat.cnf --out f", "runs sat.cnf --walker probsat --out f"]
)
def test_and_a_huge_file_that_is_to_be_added_to(tmp_path, command):
    done = shell(f"truncate -s 8G f; ulimit -v 3000000; flocksat {command}", tmp_path)
    assert_one_error(done, "f: line 1", "limit")
    assert (tmp_path / "f").stat().st_size == 8 << 30


def test_and_a_tuners_trials(tmp_path):
    from flocksat.portfolio.tuning.trials import TrialLog

    (tmp_path / "t").write_bytes(b"\n" * 1_000_000)
    with pytest.raises(flocksat.InputError, match="limit"):
        TrialLog(str(tmp_path / "t"), "").read()


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("portfolio", "a = " + "[" * 9999),
        ("portfolio", "a = " + "1" * 9999),
        ("initial", "1 " * 7**7),
    ],
    ids=["nested", "a long number", "repeated literals"],
)
def test_a_small_file_that_is_costly_is_refused(tmp_path, option, text):
    (tmp_path / "f").write_text(text)
    assert_one_error(shell(f"flocksat sat.cnf --{option} f", tmp_path), "f: ")


def test_lines_are_the_same_however_the_text_is_cut():
    from flocksat.portfolio.formats.side_files import lines_in

    rng = random.Random(0)
    for _ in range(500):
        text = io.BytesIO(bytes(rng.choices(b"a \r\n", k=30)))
        pieces = iter(lambda text=text: text.read(rng.randint(1, 5)), b"")
        assert list(lines_in(pieces, "f")) == text.getvalue().splitlines(keepends=True)


def test_a_large_file_of_real_records_is_read(tmp_path):
    record = (DATA / "records" / "format-1.jsonl").read_bytes().splitlines()[0]
    (tmp_path / "r").write_bytes(record[:-1] + b', "notes": "' + b"x" * (70 << 20) + b'"}\n')
    assert shell("flocksat report r --out r.csv", tmp_path).returncode == 0


def test_the_input_page_has_each_limit():
    from flocksat.portfolio.formats import side_files as limits

    page = (ROOT / "docs" / "input.md").read_text()
    rows = {"Portfolio": limits.PORTFOLIO, "Trace": limits.TRACE, "List": limits.LIST}
    for name, limit in (rows | {"Start": limits.assignment_limit(0)}).items():
        (row,) = (line for line in page.splitlines() if line.startswith(f"| {name}"))
        assert f"{limit.most_bytes >> 20} MB" in row
        assert f"{limit.most_lines:,}".replace(",", " ") in row
    (row,) = (line for line in page.splitlines() if line.startswith("| Results"))
    sizes = limits.LONGEST_LINE, limits.LONGEST_RECORD, limits.MOST_BLANK_BYTES
    assert all(f"{size >> 20} MB" in row for size in sizes)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("(set-logic QF_LIA)\n", "SMT-LIB"),
        ("; a comment\n(declare-const x Bool)\n", "SMT-LIB"),
        ("aag 1 1 0 1 0\n2\n2\n", "AIGER"),
        ("p wknf 2 1 9\n9 k 1 1 2 0\n", "weighted"),
        ("p edge 2 1\ne 1 2\n", "graph"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("<!DOCTYPE html>\n", "web page"),
        ("c done\ns SATISFIABLE\nv 1 0\n", "solver's output"),
    ],
)
def test_another_format_is_named(tmp_path, text, name):
    (tmp_path / "f").write_text(text)
    with pytest.raises(flocksat.InputError, match=rf"f: line \d: this is .*{name}"):
        flocksat.solve(tmp_path / "f")
