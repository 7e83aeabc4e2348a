"""A report counts each run once, and drops none."""

from pathlib import Path

import pytest

from flocksat import InputError
from flocksat.portfolio.analysis.configurations import load


@pytest.mark.parametrize(
    "moves",
    ["a>x b>a x>b", "b>d a>b", "c>d b>c a>b", "a>x b>a c>b x>c", "a>b", "b>d a>b c>a"],
)
def test_files_that_trade_names_count_once(command, moves):
    Path("in").mkdir()
    for number, name in enumerate("abc", 1):
        Path(f"in/{name}.cnf").write_text(f"p cnf 3 1\n{number} 0\n")
    command("batch in --runs 2 --out r.jsonl")
    for old, new in (move.split(">") for move in moves.split()):
        Path(f"in/{old}.cnf").replace(f"in/{new}.cnf")
    command("batch in --runs 2 --out r.jsonl")
    (configuration,) = load(["r.jsonl"]).configurations
    counts = [len(results) for results in configuration.by_instance().values()]
    assert (counts, configuration.missing) == ([2] * len(list(Path("in").iterdir())), 0)
    assert command("batch in --runs 2 --out r.jsonl --missing")[0] == 0


def test_rows_that_share_a_seed_are_kept_if_seeds_do_not_name_walks(command):
    rows = "a,w,1,1,10\na,w,1,0,900\na,w,1,0,900\nb,w,1,1,7\nb,w,1,1,7\n"
    Path("in.csv").write_text("instance,walker,seed,solved,flips\n" + rows)
    command("report in.csv --out all.csv")
    joined = Path("all.csv").read_text()
    assert [line.split(",")[4] for line in joined.splitlines()[1:]] == ["10", "900", "900", "7"]
    Path("all.csv").write_text(joined.strip())
    command("report all.csv --out again.csv")
    assert Path("again.csv").read_text() == joined


@pytest.mark.parametrize(
    "text",
    [
        "Instance;Walker;Seed;Solved;Flips\na;w;1;1;1e+05\n;;;;\n",
        "instance\twalker\tseed\tsolved\tflips\n  \na\tw\t1\t1\t100000\n",
        "instance, walker, seed, solved, flips\na, w, 1, TRUE, 100000.0",
    ],
)
def test_a_table_is_read_as_other_programs_save_it(command, text):
    Path("in.csv").write_text(text)
    assert command("report in.csv --out all.csv")[0] == 0
    assert Path("all.csv").read_text().splitlines()[1:] == ["a,w,1,1,100000,0,,"]


def test_a_table_without_the_columns_is_told_of_them(command):
    Path("in.csv").write_text("My runs\ninstance,walker,seed,solved,flips\n")
    with pytest.raises(InputError, match=r"line 1: .* the columns instance"):
        command("report in.csv --out all.csv")
