"""Shards share a batch or a study without a lock, and a script can ask what is missing."""

import csv
import json
import random

import pytest

import flocksat
from tests.launch import mpiexec
from tests.support import UNSATISFIABLE, assert_one_error, random_clauses, shell, write_cnf

BATCH = "flocksat batch in --out r --walker probsat --runs 5 "
STUDY = "flocksat runs in --out r --walker probsat --runs 5 "
ALL = [(f"in/{name}.cnf", seed) for name in range(3) for seed in range(5)]
both = pytest.mark.parametrize("command", [BATCH, STUDY], ids=["batch", "runs"])


@pytest.fixture(autouse=True)
def formulas(tmp_path):
    (tmp_path / "in").mkdir()
    for seed in range(3):
        write_cnf(tmp_path / "in" / f"{seed}.cnf", random_clauses(seed, 50, 200, planted=True))


def runs_in(*files):
    found = []
    for lines in (file.read_text().splitlines() for file in files):
        is_table = lines and lines[0][0] != "{"
        rows = csv.DictReader(lines) if is_table else map(json.loads, lines)
        found += [(row["instance"], int(row["seed"])) for row in rows]
    return sorted(found)


def stored(folder):
    return runs_in(*folder.glob("r"), *folder.glob("r.shards/*"))


@both
def test_shards_work_side_by_side_and_are_reported_as_one(tmp_path, command):
    done = shell(f"for i in 0 1 2 3; do {command} --shard $i/4 & done; wait", tmp_path)
    assert (done.stderr, stored(tmp_path)) == ("", ALL)
    assert {len(runs_in(file)) for file in tmp_path.glob("r.shards/*")} == {3, 4}
    assert shell("flocksat report r --out all.csv", tmp_path).stderr == ""
    assert runs_in(tmp_path / "all.csv") == ALL


@both
def test_another_number_of_shards_or_none_does_just_what_is_missing(tmp_path, command):
    count = 0
    for shard in "--shard 1/3", "--shard 1/2", "--shard 17/20", "":
        lacks = int(shell(f"{command} {shard} --missing", tmp_path).stdout.split()[-6])
        assert shell(f"{command} {shard}", tmp_path).returncode == 0
        assert len(set(stored(tmp_path))) == len(stored(tmp_path)) == (count := count + lacks)
    assert "runs are already in r and r.shards" in shell(f"{command} --shard 0/2", tmp_path).stdout
    assert stored(tmp_path) == ALL


@both
def test_asking_what_is_missing_runs_and_writes_nothing(tmp_path, command):
    asked = shell(f"{command} --missing --backend gpu", tmp_path)
    assert (asked.returncode, asked.stdout.splitlines()[-1]) == (3, "15 of 15 runs are missing")
    assert list(tmp_path.glob("r*")) == []
    shell(f"{command} --runs 3 --seed 1", tmp_path)
    asked = shell(f"{command} --missing", tmp_path, prefix=mpiexec(2))
    assert (asked.returncode, asked.stdout.count(": seeds 0,4\n")) == (3, 3)
    asked = shell(f"{command} -q; {command} --missing -q", tmp_path)
    assert (asked.returncode, asked.stdout) == (0, "")


def test_an_error_is_not_missing_until_its_file_is_mended(tmp_path):
    command = BATCH + "absent.cnf bad.cnf large.cnf"
    shell("echo x > bad.cnf; yes 1 0 | head -c 9M > large.cnf; truncate -s 1G large.cnf", tmp_path)
    assert shell(f"{command}; {command} --missing", tmp_path).returncode == 0
    mending = "for f in absent bad large; do cp sat.cnf $f.cnf; done"
    assert "15 of 30 runs" in shell(f"{mending}; {command} --missing", tmp_path).stdout


@both
def test_the_order_of_the_arguments_does_not_matter(tmp_path, command):
    backwards = command.replace(" in ", " in/2.cnf in/1.cnf in/0.cnf ")
    shell(f"{command} --shard 0/2; {backwards} --shard 1/2", tmp_path)
    assert stored(tmp_path) == ALL


def test_every_seed_of_a_study_is_in_one_block():
    from flocksat.portfolio.jobs.shards import Shard

    rng = random.Random(0)
    for _ in range(200):
        count, place, first = rng.randint(1, 9), rng.randrange(20), rng.randrange(1 << 63)
        seeds = range(first, first + rng.randint(1, 30))
        blocks = [Shard(index, count).block(seeds, place) for index in range(count)]
        assert sorted(seed for block in blocks for seed in block) == list(seeds)
        assert max(map(len, blocks)) - min(map(len, blocks)) <= 1


def test_shards_from_python(tmp_path):
    options = {"walker": "probsat", "runs": 5, "out": tmp_path / "r"}
    parts = [flocksat.runs(tmp_path / "in", shard=f"{i}/2", **options) for i in range(2)]
    whole = flocksat.runs(tmp_path / "in", **options)
    fresh = flocksat.runs(tmp_path / "in", walker="probsat", runs=5)
    assert sorted(len(part["seed"]) for part in parts) == [7, 8]
    assert (whole["flips"].tolist(), len(stored(tmp_path))) == (fresh["flips"].tolist(), 15)


def test_the_record_of_a_mended_file_stands_whichever_shard_has_it(tmp_path):
    script = f"mv in/0.cnf good; echo x > in/0.cnf; {BATCH}; mv good in/0.cnf; {BATCH} --shard 0/1"
    shell(f"{script}; cp unsat.cnf in/1.cnf; {BATCH}; flocksat report r --out r.csv", tmp_path)
    rows = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    assert sorted(row["status"] for row in rows) == ["SAT"] * 10 + ["UNSAT"] * 5


@pytest.mark.parametrize(
    ("first", "second"), [("", ""), ("", "--shard 0/2"), ("--shard 0/2", ""), ("--shard 0/2",) * 2]
)
def test_batches_that_would_do_the_same_runs_are_told_of_shards(tmp_path, first, second):
    write_cnf(tmp_path / "in" / "0.cnf", UNSATISFIABLE)
    begin = f"{BATCH} {first} > log 2>&1 & until grep -qs slot log; do sleep .05; done"
    done = shell(f"{begin}; trap 'kill $!; wait' EXIT; {BATCH} {second}", tmp_path)
    assert_one_error(done, "another batch is writing", "--shard I/N")


@pytest.mark.parametrize("shard", ["2/2", "1", "-1/2", "0/0", "/", "1/2/3", "²/3"])
def test_a_bad_shard_is_refused(tmp_path, shard):
    assert_one_error(shell(f"{BATCH} --shard={shard}", tmp_path), "I from 0 to N-1")
