"""A batch's run is one content, one seed and one set of settings: for helpers, resuming and
reports alike."""

import csv
import hashlib
import json
import os
import random
import shutil
import signal
import subprocess
import time

import psutil
import pytest

from flocksat.portfolio.jobs.hashes import content_hash
from tests import naive
from tests.launch import mpiexec, ranks_of, records_in
from tests.support import (
    COMMAND,
    DATA,
    SAT_TEXT,
    UNSATISFIABLE,
    assert_one_error,
    random_clauses,
    shell,
    slow,
    write_cnf,
)

BATCH = "flocksat batch --out r --walker probsat "


def statuses(folder):
    return [record["status"] for record in records_in(folder / "r")]


def reported(folder):
    assert shell("flocksat report r --out r.csv", folder).returncode == 0
    return [row["status"] for row in csv.DictReader((folder / "r.csv").read_text().splitlines())]


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_slow_pipe_is_read_once(tmp_path, ranks):
    slowly = 'sleep 1; while read -r l; do echo "$l"; sleep .08; done < unsat.cnf'
    launch = " ".join(mpiexec(ranks))
    done = shell(f"mkfifo p; ({slowly}) > p & {launch} {BATCH} p --jobs 2 --runs 2", tmp_path)
    assert (done.returncode, statuses(tmp_path)) == (0, ["UNSAT"] * 2)


def test_pipes_are_known_by_what_comes_through_them(tmp_path):
    shell("; ".join(f"{BATCH} <(cat {name}.cnf)" for name in ("sat", "unsat", "sat")), tmp_path)
    assert statuses(tmp_path) == reported(tmp_path) == ["SAT", "UNSAT"]
    assert_one_error(shell(f"mkfifo p; {BATCH} p --time 0.2", tmp_path), "p: the time limit")


@pytest.mark.parametrize("other", ["p cnf 1 1\\n1 0\\n", "1 0 -1 0\\n"])
@pytest.mark.matrix
def test_a_helper_that_reads_another_formula_is_ignored(tmp_path, other):
    write_cnf(tmp_path / "f.cnf", UNSATISFIABLE)
    program = f"""
from flocksat.portfolio.jobs import workers
Search = workers.Search
def replacing(source, settings):
    if settings.first_index:
        open("f.cnf", "w").write("{other}")
    return Search(source, settings)
workers.Search = replacing
import flocksat.__main__
"""
    (tmp_path / "run.py").write_text(program)
    digest = hashlib.sha256((tmp_path / "f.cnf").read_bytes()).hexdigest()
    done = shell("python run.py batch f.cnf --out r --walker probsat --jobs 2 --time 3", tmp_path)
    (record,) = records_in(tmp_path / "r")
    assert (done.returncode, record["helpers"]) == (0, 1)
    assert (record["status"], record["best_unsat"], record["sha256"]) == ("UNKNOWN", 1, digest)


def test_the_report_agrees_with_the_batch_after_files_have_changed(tmp_path):
    run = f"{BATCH} a.cnf b.cnf c.cnf --time 10 --jobs 1"
    shell(f"echo oops > a.cnf; cp sat.cnf b.cnf; {run}; {run}", tmp_path)
    assert statuses(tmp_path) == reported(tmp_path) == ["ERROR", "SAT", "ERROR"]
    done = shell(f"cp sat.cnf a.cnf; cp unsat.cnf b.cnf; echo 1 0 > c.cnf; {run}", tmp_path)
    assert done.stdout.split()[-6:-2] == ["3", "3", "0", "0"]
    assert (reported(tmp_path), len(statuses(tmp_path))) == (["SAT", "UNSAT", "SAT"], 6)
    shell("cat r r > twice; mv twice r", tmp_path)
    assert len(reported(tmp_path)) == 3


def test_moved_files_are_not_run_again_and_copies_each_have_a_record(tmp_path):
    shell(f"mkdir a; cp sat.cnf a/1.cnf; cp sat.cnf a/2.cnf; {BATCH} a", tmp_path)
    done = shell(f"mv a b; {BATCH} b; cd b; {BATCH} . --out ../r", tmp_path)
    assert done.stdout.count("2 of 2 runs are already") == 2
    assert statuses(tmp_path) == reported(tmp_path) == ["SAT", "SAT"]


def test_one_name_in_two_folders_is_two_files(tmp_path):
    shell("for f in sat unsat; do mkdir $f; cp $f.cnf $f/f.cnf; done", tmp_path)
    shell(f"for f in sat unsat; do (cd $f; {BATCH} f.cnf --out ../r); done", tmp_path)
    assert reported(tmp_path) == ["SAT", "UNSAT"]


def test_every_formula_of_a_folder_is_run_or_named(tmp_path):
    script = """
        mkdir -p in/deep far; for f in in/deep/a.cnf far/b.cnf in/.c.cnf in/d.txt in/e; do
        cp sat.cnf $f; done; ln -s ../far in/link; ln -s .. in/deep/loop; ln -s gone in/broken.cnf
        mkfifo in/pipe.cnf; tar cf in/more.tar sat.cnf; echo "notes" > in/README
    """
    done = shell(f"{script} {BATCH} in --time 5", tmp_path)
    ran = {record["instance"]: record["status"] for record in records_in(tmp_path / "r")}
    assert ran == {"in/deep/a.cnf": "SAT", "in/link/b.cnf": "SAT", "in/broken.cnf": "ERROR"}
    named = [line.split()[2] for line in done.stderr.splitlines() if "is left out" in line]
    assert named == ["in/.c.cnf", "in/d.txt", "in/e", "in/more.tar", "in/pipe.cnf"]


@pytest.mark.parametrize("question", ["", "--maxsat"])
def test_messages_name_the_suffixes_that_a_folder_stands_for(tmp_path, question):
    script = f"""
        mkdir empty in; cp sat.cnf in/a.cnf; cp sat.cnf in/b
        for folder in empty in; do flocksat batch $folder --out r {question} --time 5; done
    """
    lines = shell(script, tmp_path).stderr.splitlines()
    for phrase in "the folder has no", "is left out":
        (message,) = (line for line in lines if phrase in line)
        assert ".knf" in message
        assert (".opb" in message) == bool(question)


def test_a_folder_that_cannot_be_listed_gets_an_error(tmp_path, monkeypatch):
    from flocksat.portfolio.jobs.instances import find_instances

    def refusing(folder, listdir=os.listdir):
        return listdir(folder if folder == str(tmp_path) else tmp_path / "absent")

    (tmp_path / "locked").mkdir()
    (tmp_path / "a.cnf").write_text(SAT_TEXT)
    monkeypatch.setattr(os, "listdir", refusing)
    assert find_instances([str(tmp_path)]).names == [f"{tmp_path}/a.cnf", f"{tmp_path}/locked"]


@pytest.mark.parametrize(
    ("release", "batch"),
    [
        ("release-0.1.0", BATCH),
        ("release-dff29d8", "flocksat batch --out r "),
        ("release-0.2.0", "flocksat batch --out r "),
    ],
)
def test_what_a_release_began_is_resumed(tmp_path, release, batch):
    shutil.copytree(DATA / "records" / "release-0.1.0" / "in", tmp_path / "in")
    shutil.copytree(DATA / "records" / release, tmp_path, dirs_exist_ok=True)
    whole = (tmp_path / "results.jsonl").read_bytes().rpartition(b"\n")[0]
    done = shell("mv results.jsonl r; " + batch + "in --runs 2 --time 60", tmp_path)
    assert "4 of 6 runs are already" in done.stdout
    assert (tmp_path / "r").read_bytes().startswith(whole)
    assert statuses(tmp_path) == reported(tmp_path) == ["SAT"] * 6
    assert shell("flocksat sat.cnf --portfolio tuned.toml", tmp_path).returncode == 10
    pytest.importorskip("optuna")
    tuning = "flocksat tune in --walker probsat --budget 1 --time 1 --runs 4 --out tuned.toml"
    assert "resumed 6 trials" in shell(tuning, tmp_path).stdout


@pytest.mark.parametrize("ranks", [0, *slow(2)])
def test_a_batch_that_is_killed_at_random_ends_with_one_right_record_a_run(tmp_path, ranks):
    formulas = {f"{n}.cnf": random_clauses(n, 200, 800, planted=True) for n in range(3)}
    formulas |= {"endless.cnf": UNSATISFIABLE, "refuted.cnf": [[1], [-1]]}
    for name, clauses in formulas.items():
        write_cnf(tmp_path / name, clauses)
    out, runs = tmp_path / "r", 25
    options = "--out=r", "--walker=probsat", "--max-flips=1000000", f"--runs={runs}"
    command = [*mpiexec(ranks), *COMMAND, "batch", *formulas, *options]
    rng, kills, code = random.Random(ranks), 0, None
    while code != 0:
        size, quiet = out.stat().st_size if out.exists() else 0, subprocess.DEVNULL
        with subprocess.Popen(command, cwd=tmp_path, stdout=quiet, stderr=quiet) as job:
            # Mostly among the records, and now and then while it starts.
            goal = size + rng.randrange(1, 25_000) if rng.random() < 0.8 else -1
            while job.poll() is None and (out.stat().st_size if out.exists() else 0) < goal:
                time.sleep(0.002)
            time.sleep(rng.random() * (0.4 if goal < 0 else 0.01))
            family = []
            try:
                family = psutil.Process(job.pid).children(recursive=True)
                victim = rng.choice(list(ranks_of(job).values()) if ranks else [job])
                victim.send_signal(rng.choice([signal.SIGKILL, signal.SIGTERM]))
                kills += 1
            except (psutil.Error, LookupError):  # its ranks have not started, or it has ended
                job.terminate()
            try:
                code = job.wait(120)
            finally:
                job.kill()  # leaving the block would wait for ever for a job that hangs
        psutil.wait_procs(family, timeout=30)
        code = code or int(not out.exists() or out.read_bytes().count(b"\n") < runs * len(formulas))
    records = [json.loads(line) for line in out.read_text().splitlines()]
    expected = [(name, seed) for name in sorted(formulas) for seed in range(runs)]
    assert (sorted((r["instance"], r["seed"]) for r in records), kills >= 5) == (expected, True)
    for record in records:
        if record["instance"][0].isdigit():
            assert naive.is_model(formulas[record["instance"]], record["model"], 200)
        else:
            outcome = "UNSAT" if record["instance"] == "refuted.cnf" else "flip limit reached"
            assert outcome in (record["status"], record["reason"])


def test_large_weighted_files_are_told_apart_and_run_once(tmp_path):
    for weight in 5, 7:
        padding = ("c " + "x" * 97 + "\n") * 170_000
        (tmp_path / f"{weight}.wcnf").write_text(f"h 1 0\n{weight} 1 0\n{padding}")
    hashes = {content_hash(str(path)) for path in tmp_path.glob("*.wcnf")}
    assert len(hashes - {None}) == 2
    batch = "flocksat batch 5.wcnf 7.wcnf --max-flips 100 --jobs 1 --out r"
    assert shell(f"{batch} && {batch} && {batch} --missing", tmp_path).returncode == 0
    assert len(records_in(tmp_path / "r")) == 2
