"""The results file, the batch and the report tell the same story."""

import csv

import pytest

from tests.launch import records_in
from tests.support import UNSATISFIABLE, assert_one_error, shell, write_cnf

BATCH = "flocksat batch --out r --walker probsat "


def reported(folder, column="status"):
    assert shell("flocksat report r --out r.csv", folder).returncode == 0
    return sorted(row[column] for row in csv.DictReader((folder / "r.csv").open()))


def edited_meanwhile(folder, command, edit):
    write_cnf(folder / "hard.cnf", UNSATISFIABLE)
    begun = "until [ -f r ] && [ $(wc -l < r) -ge 2 ]; do sleep .02; done"
    # Stopped, or a record could be written while `sed` is between reading and renaming.
    return shell(f"{command} & {begun}; kill -STOP $!; {edit}; kill -CONT $!; wait $!", folder)


SLOW_BATCH = BATCH + "hard.cnf --runs 8 --time .2 --jobs 1"
SLOW_STUDY = (
    "flocksat runs hard.cnf --out r --walker probsat --runs 8 --max-flips 9000000 --threads 1"
)


@pytest.mark.parametrize("command", [SLOW_BATCH, SLOW_STUDY], ids=["batch", "runs"])
@pytest.mark.parametrize("edit", ["sed -i /ERROR/d r", "truncate -s -1 r"])
@pytest.mark.matrix
def test_a_file_that_is_edited_meanwhile_gets_every_record(tmp_path, command, edit):
    done = edited_meanwhile(tmp_path, command, edit)
    assert (done.returncode, reported(tmp_path, "seed")) == (0, list("01234567"))


@pytest.mark.parametrize("command", [SLOW_BATCH, SLOW_STUDY], ids=["batch", "runs"])
@pytest.mark.parametrize("edit", ["rm r", "sed -i 2d r", ": > r"])
@pytest.mark.matrix
def test_a_file_that_has_lost_records_meanwhile_is_an_error(tmp_path, command, edit):
    assert_one_error(edited_meanwhile(tmp_path, command, edit), "r: the file was changed", "lacks")
    assert shell(command, tmp_path).returncode == 0
    assert reported(tmp_path, "seed") == list("01234567")


def test_another_file_that_takes_its_name_is_left_alone(tmp_path):
    done = edited_meanwhile(tmp_path, SLOW_BATCH, "echo notes > n; mv n r")
    assert_one_error(done, "r: line 1")
    assert (tmp_path / "r").read_text() == "notes\n"


@pytest.mark.parametrize("command", ["batch", "runs"])
@pytest.mark.parametrize("out", ["/dev/stdout > r", "r > r", "-", "- --shard 0/2"])
def test_records_and_messages_never_share_a_file(tmp_path, command, out):
    assert_one_error(shell(f"flocksat {command} sat.cnf --walker probsat --out {out}", tmp_path))
    assert list(tmp_path.glob("-*")) == []


def test_a_quiet_batch_may_write_to_its_standard_output(tmp_path):
    assert shell(f"{BATCH} sat.cnf -q --out /dev/stdout > r", tmp_path).returncode == 0
    assert reported(tmp_path) == ["SAT"]


@pytest.mark.parametrize(
    ("files", "change", "expected"),
    [
        ("echo x > a/1.cnf; cp sat.cnf a/2.cnf", "mv a b; cp sat.cnf b/1.cnf", "SAT SAT"),
        ("echo x > a/1.cnf; cp sat.cnf a/2.cnf", "cp -r a b; echo 1 0 > b/1.cnf", "SAT SAT"),
        ("echo x > a/1.cnf", "mv a b; cp sat.cnf b/1.cnf", "SAT"),
        ("echo x > a/1.cnf", "mv a b", "ERROR"),
        ("echo 1 0 > a/1.cnf; cp sat.cnf a/2.cnf", "mv a b; cp unsat.cnf b/1.cnf", "SAT UNSAT"),
    ],
)
def test_a_file_that_was_moved_and_changed_has_one_record(tmp_path, files, change, expected):
    shell(f"mkdir a; {files}; {BATCH} a; {change}; {BATCH} b", tmp_path)
    assert reported(tmp_path) == expected.split()


def test_a_namesake_in_another_folder_replaces_nothing(tmp_path):
    unpack = "rm -rf a; mkdir {0}; cp {1}.cnf {0}/1.cnf; " + BATCH + "{0}"
    shell(f"{unpack.format('a', 'sat')}; {unpack.format('b', 'unsat')}", tmp_path)
    assert reported(tmp_path) == ["SAT", "UNSAT"]


def test_labels_tell_shares_apart(tmp_path):
    from flocksat.portfolio.walkers.lineup import Entry
    from flocksat.portfolio.walkers.portfolio_file import portfolio_text
    from flocksat.portfolio.walkers.spec import parse_spec

    for share in 1, 3:
        entries = Entry(parse_spec("probsat"), share), Entry(parse_spec("walksat"))
        (tmp_path / "p.toml").write_text(portfolio_text(entries, {}))
        shell("flocksat batch unsat.cnf --out r --portfolio p.toml", tmp_path)
    labels = ["r 3×probsat + 1×walksat", "r probsat + walksat"]
    assert reported(tmp_path, "configuration") == labels


def test_raising_the_time_limit_keeps_what_was_solved(tmp_path):
    write_cnf(tmp_path / "hard.cnf", UNSATISFIABLE)
    batch = BATCH + "sat.cnf hard.cnf --time "
    done = shell(f"{batch} .3 --shard 0/1; {batch} .4; {batch} .5; {batch} .5", tmp_path)
    assert done.stdout.count("1 were solved under a lower time limit") == 2
    first = records_in(tmp_path / "r.shards" / "0-of-1.jsonl")
    (solved,) = (record for record in first if record["status"] == "SAT")
    later = records_in(tmp_path / "r")
    assert [record["settings"]["time"] for record in later] == [0.4, 0.4, 0.5, 0.5]
    for copy in later[::2]:
        assert (copy["seconds"], copy["model"]) == (solved["seconds"], solved["model"])
        assert copy["batch"]["first_limit"] == 0.3
    assert reported(tmp_path) == ["SAT"] * 3 + ["UNKNOWN"] * 3


@pytest.mark.parametrize("change", ["cp unsat.cnf f.cnf; {}", "{} --walkers 2", "{} --time 5"])
def test_a_solved_run_is_kept_only_if_nothing_else_has_changed(tmp_path, change):
    first = f"cp sat.cnf f.cnf; {BATCH} f.cnf --time 9"
    done = shell(f"{first}; {change.format(BATCH + 'f.cnf --time 20')}", tmp_path)
    assert (done.stdout.count("[1/1]"), "already" in done.stdout) == (2, False)


def test_the_report_counts_the_runs_that_are_missing(tmp_path):
    def missing(script):
        said = shell(f"{script} -q; flocksat report r --out r.csv", tmp_path).stderr
        return int(said.split()[3]) if said else 0

    batch = BATCH + "sat.cnf unsat.cnf "
    assert missing(batch + "--runs 2") == 0
    assert missing(batch + "--runs 6 --shard 0/2") == 4
    assert missing(batch + "--runs 6") == 0
    assert missing("sed -i 1d r; true") == 1
    assert missing(BATCH + "sat.cnf --seed 50 --runs 30 --shard 0/3") == 20
    pytest.importorskip("matplotlib")
    shell("flocksat report r --out r.html", tmp_path)
    assert "Runs are missing" in (tmp_path / "r.html").read_text()
