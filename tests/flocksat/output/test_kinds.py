"""An output replaces only an empty file or an earlier one of its kind, and only when finished."""

import shutil
from pathlib import Path

import pytest

from flocksat import FlockError
from tests.support import DATA, SAT_TEXT, UNSAT_TEXT, shell

RELEASED = DATA / "records" / "release-0.2.0"
# Each makes the file OUT. The suffix is for `report`.
WRITERS = {
    "record": ("f.cnf --json OUT", ""),
    "trace": ("f.cnf --trace OUT", ""),
    "assignment": ("f.cnf --best OUT", ""),
    "result": ("f.cnf ./OUT", ""),
    "renaming": ("horn f.cnf --max-flips 9 --json OUT", ""),
    "renamed": ("horn f.cnf --max-flips 9 --output OUT", ""),
    "generated": ("generate ksat --vars 9 --ratio 2 -o OUT", ""),
    "models": ("sample f.cnf --models 2 --out OUT", ""),
    "rows": ("report results.jsonl --out OUT", ".csv"),
    "page": ("report results.jsonl --out OUT", ".html"),
    "figures": ("report results.jsonl --out OUT", ".pdf"),
}
ALIKE = {
    "maxsat f.cnf --max-flips 9 --json OUT": "record",
    "maxsat f.cnf --max-flips 9 --trace OUT": "trace",
    "horn f.cnf --max-flips 9 --trace OUT": "trace",
    "generate planted --vars 9 --ratio 2 --solution OUT": "assignment",
    "generate planted --vars 9 --ratio 2 -o OUT": "generated",
    "generate powerlaw --vars 99 -o OUT": "generated",
}
USERS_FILES = {
    "formula": SAT_TEXT.encode(),
    "formula without a header": b"1 -2 0\n",
    "notes": b"v for victory\nSAT on Monday\n",
    "settings": b'{"format": 1, "name": "mine"}\n',
    "table": b"name,age\nA,1\nB,0\n",
    "web page": b"<!doctype html>\n<title>Mine</title>\n",
    "paper": b"%PDF-1.4\n/Producer (pdfTeX)\n",
    "batch": (RELEASED / "results.jsonl").read_bytes(),
    "batch of one run": (RELEASED / "results.jsonl").read_bytes().splitlines(True)[0],
    "study": (RELEASED / "runs.csv").read_bytes(),
    "portfolio": b'format = 1\n[[walker]]\nspec = "probsat"\n',
}


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    (tmp_path / "f.cnf").write_text(SAT_TEXT)
    shutil.copy(RELEASED / "results.jsonl", tmp_path)


def assert_refused(command, line, out, content):
    out.write_bytes(content)
    with pytest.raises(FlockError, match="replaced"):
        command(line.replace("OUT", out.name))
    assert out.read_bytes() == content


def test_each_kind_replaces_its_own_and_no_other(command):
    made = {}
    for kind, (line, suffix) in WRITERS.items():
        (out := Path(f"{kind}{suffix}")).touch()
        for _ in range(2):
            command(line.replace("OUT", out.name))
        made[kind] = out.read_bytes()
    for kind, (line, suffix) in WRITERS.items():
        for name, content in (made | USERS_FILES).items():
            if name != kind:
                assert_refused(command, line, Path(f"other{suffix}"), content)
    for line, kind in ALIKE.items():
        assert_refused(command, line, Path("other"), USERS_FILES["formula"])
        Path("other").write_bytes(made[kind])
        for _ in range(2):
            command(line.replace("OUT", "other"))
        assert Path("other").read_bytes() != made[kind]


def test_two_records_in_one_file_are_kept(command):
    command("f.cnf --json one")
    assert_refused(command, "f.cnf --json OUT", Path("two"), Path("one").read_bytes() * 2)


def test_a_tuning_keeps_a_portfolio_that_it_has_not_written(command):
    line = "tune f.cnf --walker probsat --budget 1 --out OUT"
    assert_refused(command, line, Path("p.toml"), USERS_FILES["portfolio"])
    shutil.copy(RELEASED / "tuned.toml", "p.toml")
    Path("f.cnf").write_text("p cnf 1 1\n1 0\n")
    with pytest.raises(FlockError, match="nothing to tune"):
        command(line.replace("OUT", "p.toml"))


def test_a_joined_table_may_only_grow(command):
    shutil.copy(RELEASED / "runs.csv", "study.csv")
    Path("part.csv").write_bytes(b"".join(USERS_FILES["study"].splitlines(True)[:5]))
    command("report part.csv --out all.csv")
    command("report part.csv study.csv --out all.csv")
    assert_refused(command, "report part.csv --out OUT", Path("all.csv"), USERS_FILES["study"])


@pytest.mark.parametrize("line", ["batch f.cnf --out OUT", "runs f.cnf --walker probsat --out OUT"])
@pytest.mark.parametrize("name", ["formula", "formula without a header", "settings", "table"])
@pytest.mark.parametrize("end", [b"", b"\n"])
def test_runs_are_added_to_no_other_file(command, line, name, end):
    Path("other").write_bytes(content := USERS_FILES[name].strip() + end)
    with pytest.raises(FlockError):
        command(line.replace("OUT", "other"))
    assert Path("other").read_bytes() == content


def test_a_search_without_an_assignment_keeps_the_last_best(command):
    command("f.cnf --best best")
    earlier = Path("best").read_text()
    Path("f.cnf").write_text(UNSAT_TEXT)
    assert "best is not written" in command("f.cnf --best best")[1]
    assert Path("best").read_text() == earlier


@pytest.mark.parametrize("text", [UNSAT_TEXT, "p cnf 2 4\n1 0\n"], ids=["no model", "an error"])
def test_a_sample_without_models_keeps_the_last_table(tmp_path, text):
    (tmp_path / "f.cnf").write_text(text)
    (table := tmp_path / "m.csv").write_text("1,2\n0,1\n")
    shell("flocksat sample f.cnf --out m.csv", tmp_path)
    assert (table.read_text(), list(tmp_path.glob(".*"))) == ("1,2\n0,1\n", [])


@pytest.mark.parametrize("signal", ["KILL", "TERM"])
def test_a_sample_that_is_cut_short_keeps_both_tables(tmp_path, signal):
    (tmp_path / "f.cnf").write_text("p cnf 90 1\n1 0\n")
    (table := tmp_path / "m.csv").write_text("1,2\n0,1\n")
    script = (
        "mkfifo pipe; flocksat sample f.cnf --models 99999999 --out m.csv > pipe &"
        f"exec 3< pipe; head -c 900000 <&3 > seen; kill -{signal} $!; tail -n 4 <&3; wait"
    )
    said = shell(script, tmp_path).stdout
    (draft,) = tmp_path.glob(".m.csv*")
    assert (table.read_text(), draft.read_text()[:6]) == ("1,2\n0,1\n", "1,2,3,")
    assert (draft.name in said) == (signal == "TERM")


def test_a_sample_says_that_its_kernels_cannot_be_stored(tmp_path):
    done = shell("flocksat sample sat.cnf --models 1", tmp_path, FLOCKSAT_CACHE_DIR="sat.cnf/c")
    assert (done.returncode, "cannot store kernels" in done.stdout) == (10, True)
