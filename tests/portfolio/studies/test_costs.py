"""Studies of MaxSAT and of Horn renamings, whose tables have three more columns."""

import csv
import types

import pytest

import flocksat
from flocksat.portfolio.studies.table import read_table, rows_of
from tests.support import DATA, UNSATISFIABLE, random_clauses, write_cnf
from tests.weighted import Weighted, awkward, mixed

FORMULA = mixed(1, 30, 40, 120)
STUDY = "runs x.wcnf --walker nuwls --runs 5 --backend cpu --out r.csv"


def rows_in(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_weighted_file_needs_no_further_option(command, tmp_path):
    FORMULA.write(tmp_path / "x.wcnf")
    code, said = command(STUDY)
    rows = rows_in(tmp_path / "r.csv")
    assert [(r["question"], r["flips"], r["max_flips"]) for r in rows] == [
        ("maxsat", "100000", "100000")
    ] * 5
    assert (code, said.split()[-1]) == (0, str(min(int(row["cost"]) for row in rows)))


def test_a_study_resumes_from_any_byte_and_keeps_targets_apart(command, tmp_path):
    """The target has as many digits as a row's last cell, so that a row cut there looks whole."""
    FORMULA.write(tmp_path / "x.wcnf")
    study, table = f"{STUDY} --max-flips 50 --target {10**17}", tmp_path / "r.csv"
    command(study)
    whole = table.read_bytes()
    last_row = whole.rindex(b"x.wcnf")
    for size in (0, 40, 60, *range(last_row, len(whole), 3)):
        table.write_bytes(whole[:size])
        command(study)
        assert table.read_bytes() == whole
    assert "5 of 5 runs are already" in command(study)[1]
    command(f"{STUDY} --max-flips 50")
    assert [row["solved"] for row in rows_in(table)] == ["1"] * 5 + ["0"] * 5


def test_questions_do_not_mix_in_a_table(command, tmp_path):
    write_cnf(tmp_path / "f.cnf", random_clauses(1, 30, 180))
    study = "runs f.cnf --walker probsat --runs 3 --max-flips 9 --backend cpu --out"
    for own, other, name in ("", "--horn", "sat.csv"), ("--horn", "", "horn.csv"):
        command(f"{study} {name} {own}")
        before = (tmp_path / name).read_bytes()
        assert command(f"{study} {name} {other} --missing")[0] == 3
        with pytest.raises(flocksat.InputError, match="tables of their own"):
            command(f"{study} {name} {other}")
        assert (tmp_path / name).read_bytes() == before
    with pytest.raises(flocksat.SettingsError, match="needs --maxsat"):
        command(f"{study} sat.csv --target 3")
    pytest.importorskip("matplotlib")
    command("report sat.csv horn.csv --out all.csv")
    assert [row["question"] for row in rows_in(tmp_path / "all.csv")] == ["sat"] * 3 + ["horn"] * 3
    command("report all.csv --out all.html")
    assert "horn probsat" in (tmp_path / "all.html").read_text()


def as_wcnf(formula):
    return types.SimpleNamespace(hard=formula.hard, soft=formula.soft, wght=formula.weights, nv=8)


@pytest.mark.filterwarnings("ignore:.*no walk is made")
def test_costs_agree_with_brute_force_and_survive_the_table(tmp_path):
    for seed in range(40):
        formula, out = awkward(seed), tmp_path / f"{seed}.csv"
        options = {"walker": "spb", "runs": 4, "max_flips": 3000, "backend": "cpu", "out": out}
        for _ in "walked", "read back":
            table = flocksat.runs(as_wcnf(formula), threads=1, **options)
            costs, optimum = table["cost"].tolist(), formula.optimum()
            assert costs == [None] * 4 if optimum is None else min(costs) == optimum
            assert all(cost == optimum for cost in table["cost"][table["solved"]].tolist())


def test_a_walk_that_stays_infeasible_has_no_cost(command, tmp_path):
    Weighted(UNSATISFIABLE, [[1]], [4]).write(tmp_path / "x.wcnf")
    assert command(f"{STUDY} --max-flips 20")[1].split()[-1] == "infeasible"
    assert {(row["best_unsat"], row["cost"]) for row in rows_in(tmp_path / "r.csv")} == {("1", "")}


def test_a_stored_table_of_costs_opens_whole():
    (first, costs), (second, renamings) = rows_of(str(DATA / "records" / "costs-format-1.csv"))
    assert (first.question, first.target, costs.cost.tolist()) == ("maxsat", 90, [88, 2**64 - 2, 0])
    assert (costs.solved.tolist(), costs.best_unsat.tolist()) == ([True, False, False], [0, 0, 2])
    assert (second.question, renamings.best_unsat.tolist()) == ("horn", [61])


def test_a_column_whose_name_is_retyped_with_spaces_still_counts():
    text = (
        (DATA / "records" / "costs-format-1.csv").read_bytes().replace(b"max_flips", b"Max Flips")
    )
    assert [label.max_flips for label, _ in read_table([text], "t.csv")] == [50, 50]


def test_a_study_of_plain_clauses_as_maxsat_says_what_it_takes():
    with pytest.raises(flocksat.InputError, match="give a file or PySAT's WCNF"):
        flocksat.runs([[1, 2]], walker="nuwls", runs=1, maxsat=True)
