"""Test suites from the command line: made, kept and audited."""

import json
import time
from pathlib import Path

import click
import pytest

from flocksat import FlockError, InputError, SettingsError
from flocksat.portfolio.samples import tables

TEA = "c 1 Tea\nc 2 Hot Milk\nc 3 =Lemon\nc 4 Sugar\np cnf 4 2\n1 0\n-2 -3 0\n"
WHOLE = [[1, 1, 0, 1], [1, 0, 1, 1], [1, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0]]


@pytest.fixture(autouse=True)
def tea(command):
    Path("tea.cnf").write_text(TEA)


def lines(form, separator=" "):
    return "".join(
        separator.join(form(var, x) for var, x in enumerate(row, 1)) + "\n" for row in WHOLE
    )


BITS = lines(lambda var, x: str(x), ",")


def test_what_sample_writes_is_verified(command):
    code, output = command("sample tea.cnf --cover --out s.csv --json r.json")
    assert (code, "they cover 100.000%: 17 of the 17 possible pairs" in output) == (10, True)
    Path("s.txt").write_text(output)
    for name in "s.csv", "s.txt":
        assert command(f"verify tea.cnf {name}")[1] == "c all 5 rows are models\ns VERIFIED\n"
        assert "cover all 17 possible pairs" in command(f"verify tea.cnf {name} --cover")[1]
    record = json.loads(Path("r.json").read_text())
    figures = {"covered": 17, "possible": 17, "strength": 2, "impossible": 7, "undecided": 0}
    assert (record["samples"], record["coverage"], record["names"][1]) == (5, figures, "Hot Milk")
    assert sorted([int(x > 0) for x in model] for model in record["models"]) == sorted(WHOLE)
    assert command("sample tea.cnf --json r.json")[0] == 10
    Path("s.txt").write_text(output + "v 1 2 3 4 0\n")
    with pytest.raises(
        InputError, match=r"1 of 6 rows are no models of tea\.cnf, on these lines: "
    ):
        command("verify tea.cnf s.txt")


@pytest.mark.parametrize(
    "text",
    [
        BITS,
        BITS.replace(",", " "),
        lines(lambda var, x: str(var if x else -var) + " 0" * (var == 4)),
        lines(
            lambda var, x: (
                "v " * (var % 2)
                + str(var if x else -var)
                + ["\n", " 0", ""][(var == 4) + 2 * (var % 2)]
            )
        ),
        "1,2,3,4\n" + BITS,
        "1,2,3,4\n" + lines(lambda var, x: f"{x:.18e}", ","),
        "TEA,hot milk,=Lemon,sugar\n" + BITS,
        ("Suite of 2026\n\nTea;Hot Milk;=Lemon;Sugar\n" + BITS.replace(",", ";") + ";;;\n").replace(
            "\n", "\r\n"
        ),
        ',"Tea", Hot Milk,./=Lemon,Sugar\n'
        + lines(lambda var, x: "7," * (var == 1) + str(bool(x)), ","),
        ("Tea\tHot Milk\t=Lemon\tSugar\n" + BITS.replace(",", "\t")).encode("utf-16"),
    ],
)
def test_other_tools_suites_are_read(command, text):
    Path("s").write_bytes(text if isinstance(text, bytes) else text.encode())
    assert command("verify tea.cnf s")[1] == "c all 5 rows are models\ns VERIFIED\n"
    assert "all 17 possible pairs" in command("verify tea.cnf s --cover")[1]


def test_case_matters_where_it_tells_variables_apart(command):
    Path("case.cnf").write_text("c 1 Usb\nc 2 USB\nc 3 Net\np cnf 3 2\n1 0\n-2 0\n")
    Path("s.csv").write_text("USB,Usb,usb,Net,NET\n0,1,0,1,0\n")
    output = command("verify case.cnf s.csv")[1]
    assert "passed over: usb, NET\n" in output
    assert output.endswith("s VERIFIED\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Tea,Sugar\n1,\n", "line 2: Sugar must be 0 or 1"),
        ("Tea,Sugar\n1,0.5\n", "line 2: Sugar must be 0 or 1"),
        ("Tea,Sugar\n1\n", "line 2: the row has 1 cells"),
        ("Tea,Sugar\n1,1,1\n", "line 2: the row has 3 cells"),
        ("Tea,1\n1,1\n", "two columns are for the same variable"),
        ("Coffee,Cream\n1,0\n", "no column has the name"),
        ("Tea,Sugar\n", "holds no model"),
        ("v 1 2 -3 4 0\nv 1 2\n", "line 2: the last row has no closing 0"),
        ("v 1 2 -3 4 0\nv 1 9 0\n", "line 2: 9 is no literal"),
        ("v 1 0\nv 1 0\nv 1 two 0\n", "line 3: expected literals"),
    ],
)
def test_a_fault_in_a_suite_is_named(command, text, cause):
    Path("s").write_text(text)
    with pytest.raises(InputError, match=cause):
        command("verify tea.cnf s --cover")


def test_what_is_missing_is_listed_by_name(command, capsys):
    Path("s.csv").write_text("Sugar,Hot Milk,Biscuit\n1,1,1\n0,0,1\n0,1,0\n")
    with pytest.raises(InputError, match="1 of the 4 possible pairs are missing"):
        command("verify tea.cnf s.csv --cover --sampling-set Sugar,2")
    output = capsys.readouterr().out
    assert "c missing: Hot Milk=0, Sugar=1\n" in output and "passed over: Biscuit" in output
    assert command("verify tea.cnf s.csv --cover --sampling-set Sugar,2 --strength 1")[0] == 0
    with pytest.raises(SettingsError, match="did you mean 'Sugar'"):
        command("verify tea.cnf s.csv --cover --sampling-set Suger")


def test_last_years_rows_are_kept_by_name(command):
    Path("old.csv").write_text("=Lemon,Hot Milk,Tea\n0,0,1\n1,1,1\n1,0,1\n")
    output = command("sample tea.cnf --cover --keep old.csv --out new.csv")[1]
    assert "old.csv: the rows on these lines are no longer valid, and are left out: 3\n" in output
    assert [row[:5] for row in Path("new.csv").read_text().splitlines()[1:3]] == ["1,0,0", "1,0,1"]
    assert command("verify tea.cnf new.csv --cover")[0] == 0
    with pytest.raises(FlockError, match=r"old\.csv"):
        command("sample tea.cnf --cover --keep old.csv --out old.csv")


@pytest.mark.parametrize("flag", ["-t 3", "-t3", "-t=3"])
def test_t_beside_cover_is_refused(command, flag):
    with pytest.raises(click.UsageError, match="--strength or --time"):
        command(f"sample tea.cnf --cover {flag}")


def test_a_suite_that_is_ended_early_says_what_is_undecided(command, monkeypatch):
    command("sample tea.cnf --cover")
    # With so little fuel the builder never gets past the first tuple that it lacks.
    monkeypatch.setattr(tables, "SLICE_FUEL", 1)
    monkeypatch.setattr("flocksat.cli.commands.sample.BEGAN", time.monotonic())
    code, output = command("sample tea.cnf --cover --time 2 --candidates 1 -n")
    assert (code, "are undecided (time limit reached)" in output, "%" in output) == (
        10,
        True,
        False,
    )
