"""The columns of a table of models."""

import csv
from pathlib import Path

import pytest

from flocksat.portfolio.samples.notes import Notes


def notes_of(comments):
    notes = Notes("f")
    notes.feed(comments if isinstance(comments, bytes) else comments.encode())
    return notes


@pytest.mark.parametrize(
    ("comments", "names"),
    [
        ("1 Shop|2 Gift Wrap|3 Base Feature", "Shop|Gift Wrap|Base Feature"),
        ("1 shop|2 gift wrap|3 pay on delivery", "shop|gift wrap|pay on delivery"),
        ("1 CONFIG_A bool|2 CONFIG_B nonbool 300|3 C string x", "CONFIG_A|CONFIG_B|C"),
        ("1 N nonbool 3|2 N nonbool 4|3 Search string", "N nonbool 3|N nonbool 4|Search string"),
        ("2 rules were added by hand|1 Root|2 Log|3 Net", "Root|Log|Net"),
        ("1 Root|2 Log|3 Net|2 Rules Added", "Root|Log|Net"),
        ("1 rule was added|2 rules were removed|1 Root|2 Log|3 Net", "Root|Log|Net"),
        ("1 Root|2 rules were added|2 Log|3 Net", "Root|Log|Net"),
        ("2 rules were added by hand", "1|2|3"),
        ("1 rule was added|2 Log", "1|Log|3"),
        ("3 variables|2 clauses", "1|2|3"),
        ("2 Cache|3 Index", "1|Cache|Index"),
        ("3 Net|1 Root|2024 Edition", "Root|2|Net"),
        ("1 Remark|varname 1 red|varname 2 dark green|var 3 blue", "red|dark green|blue"),
        ("1 Same|2 Same", "Same|Same (2)|3"),
    ],
)
def test_names_are_told_from_remarks(comments, names):
    text = "".join(f"c {comment}\n" for comment in comments.split("|"))
    assert notes_of(text).names(3) == names.split("|")


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_a_name_keeps_its_letters_and_starts_no_formula(command, encoding):
    Path("f.cnf").write_text('c 1 Tür\nc 2 x;=1+1; "@y\nc 3 =z\np cnf 3 1\n1 0\n', encoding)
    command("sample f.cnf --models 1 --out m.csv")
    header = next(csv.reader(Path("m.csv").read_text("utf-8").splitlines()))
    assert header == ["Tür", "x;'=1+1;' \"@y", "./=z"]


def test_no_table_has_a_formula_after_a_semicolon(command):
    Path("a;=1.cnf").write_text("p cnf 1 1\n1 0\n")
    command("batch a;=1.cnf --out r.jsonl")
    command("report r.jsonl --out r.csv")
    for _ in range(2):
        command("runs a;=1.cnf --walker probsat --runs 1 --out runs.csv")
    assert [Path(name).read_text().count("a;'=1") for name in ("r.csv", "runs.csv")] == [1, 1]


@pytest.mark.parametrize(
    "line", ["ind 2 0 c 3 inputs", "p show 2 0 (inputs)", "ind 2 0c 1", "ind 2 c 1"]
)
def test_a_remark_may_follow_a_sampling_set(line):
    assert notes_of(f"c {line}\n").sampling_set(3) == [2]
