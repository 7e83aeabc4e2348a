import hashlib
import signal
import subprocess
import types

import psutil
import pytest

import flocksat
from flocksat.portfolio.jobs.instances import find_instances
from tests import naive
from tests.launch import mpiexec, ranks_of, records_in, wait_until
from tests.support import (
    COMMAND,
    DATA,
    ROOT,
    UNSATISFIABLE,
    assert_one_error,
    flocksat_run,
    random_clauses,
    write_cnf,
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for seed in range(3):
        write_cnf(tmp_path / "in" / f"{seed}.cnf", random_clauses(seed, 50, 200, planted=True))
    return tmp_path / "in"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.jsonl"


def batch(path, out, *options, ranks=0):
    return flocksat_run(
        "batch", path, "--out", out, "--walker=probsat", *options, prefix=mpiexec(ranks)
    )


def start_batch(path, out, *options, ranks=0):
    command = [*mpiexec(ranks), *COMMAND, "batch", path, "--out", out, "--walker=probsat", *options]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


@pytest.mark.parametrize("ranks", [0, 1, 2, 4])
def test_every_run_is_recorded_once(folder, out, ranks):
    runs = 1 if ranks == 4 else 3  # with four, there are more ranks than instances
    assert batch(folder, out, f"--runs={runs}", "--seed=5", ranks=ranks).returncode == 0
    records = records_in(out)
    expected = [(str(folder / f"{i}.cnf"), 5 + run) for i in range(3) for run in range(runs)]
    assert sorted((record["instance"], record["seed"]) for record in records) == expected
    for record in records:
        with open(record["instance"], "rb") as file:
            text = file.read()
        assert naive.is_model(naive.read_formula(text)[1], record["model"], 50)
        assert record["sha256"] == hashlib.sha256(text).hexdigest()


def test_a_second_run_does_only_what_is_missing(folder, out):
    batch(folder, out)
    first = out.read_bytes()
    assert "3 of 3 runs are already" in batch(folder, out).stdout
    assert out.read_bytes() == first

    out.write_bytes(first[:-40])
    assert "torn" in batch(folder, out).stderr
    assert len(records_in(out)) == 3
    out.write_bytes(first[:-1])
    write_cnf(folder / "0.cnf", [[1], [-1]])
    batch(folder, out)
    assert [record["status"] for record in records_in(out)] == ["SAT"] * 3 + ["UNSAT"]
    batch(folder, out, "--time=100")
    assert len(records_in(out)) == 7


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_bad_file_is_a_record_and_the_batch_goes_on(folder, out, ranks):
    (folder / "bad.cnf").write_text("p cnf 1 1\n1 x 0\n")
    write_cnf(folder / "endless.cnf", UNSATISFIABLE)
    for _ in range(2):
        done = batch(folder, out, "--max-flips=100000", ranks=ranks)
        assert_one_error(done, "1 of 5 runs failed", "bad.cnf: line 2")
        assert done.stdout.split()[-5:-1] == ["5", "3", "1", "1"]
    assert sorted(r["status"] for r in records_in(out)) == ["ERROR", "SAT", "SAT", "SAT", "UNKNOWN"]


def test_another_kind_of_file_is_never_overwritten(folder, out):
    out.write_text("my notes")
    assert_one_error(batch(folder, out), "line 1", "not a FlockSAT result")
    assert out.read_text() == "my notes"


def test_a_second_batch_is_refused_and_sigterm_keeps_what_is_done(folder, out):
    write_cnf(folder / "endless.cnf", UNSATISFIABLE)
    with start_batch(folder, out) as first:
        wait_until(lambda: out.exists() and out.read_text().count("\n") == 3)
        assert_one_error(batch(folder, out), "another batch")
        first.send_signal(signal.SIGTERM)
    assert first.returncode == 1
    assert [record["status"] for record in records_in(out)] == ["SAT"] * 3


def test_a_killed_rank_loses_and_doubles_nothing(folder, out):
    endless = write_cnf(folder / "endless.cnf", UNSATISFIABLE)
    options = "--runs=30", "--max-flips=1500000"
    with start_batch(endless, out, *options, ranks=2) as job:
        wait_until(lambda: out.exists() and out.read_text().count("\n") >= 2)
        ranks = psutil.Process(job.pid).children(recursive=True)
        ranks_of(job)["1"].kill()
    psutil.wait_procs(ranks, timeout=30)
    kept = out.read_text().rpartition("\n")[0]
    assert job.returncode != 0
    assert batch(endless, out, *options, ranks=2).returncode == 0
    assert out.read_text().startswith(kept)
    assert sorted(record["seed"] for record in records_in(out)) == list(range(30))


@pytest.mark.parametrize("ranks", [0, 2])
def test_idle_slots_join_unless_told_not_to(tmp_path, out, ranks):
    endless = write_cnf(tmp_path / "endless.cnf", UNSATISFIABLE)
    jobs = f"--jobs={1 if ranks else 2}"
    batch(endless, out, "--time=1", jobs, ranks=ranks)
    batch(endless, out, "--time=1", jobs, "--no-join", ranks=ranks)
    assert [record["helpers"] for record in records_in(out)] == [1, 0]


def test_a_new_job_is_started_before_the_dispatcher_pauses(monkeypatch):
    from flocksat.portfolio.cluster.world import World
    from flocksat.portfolio.jobs import dispatcher
    from flocksat.portfolio.jobs.instances import Instance
    from flocksat.portfolio.jobs.messages import Hello, Request, Start

    obeyed, world = [], World()
    pool = types.SimpleNamespace(obey=lambda message: obeyed.append(type(message)))
    monkeypatch.setattr(dispatcher, "WorkerPool", lambda *_: pool)
    rank_0 = dispatcher.Dispatcher(world, [], print)
    world.post(Hello(1, "host", [], False, None))
    rank_0.step()
    rank_0.add(dispatcher.Job(Request(Instance("f")), print, print))
    rank_0.step()
    assert obeyed == [Hello, Start]


def test_lists_and_folders(folder, tmp_path):
    (folder / "README.md").write_text("not a formula")
    (tmp_path / "some.txt").write_text("# two of them\nin/0.cnf\n\nin/2.cnf\n")
    (tmp_path / "formula.txt").write_text("p cnf 1 1\n1 0\n")
    listed = [str(folder / "0.cnf"), str(folder / "2.cnf")]
    assert find_instances([f"@{tmp_path}/some.txt"]).names == listed
    assert find_instances([f"{tmp_path}/some.txt", str(folder)]).names == [
        *listed,
        str(folder / "1.cnf"),
    ]
    assert find_instances([f"{tmp_path}/formula.txt"]).names == [f"{tmp_path}/formula.txt"]


def test_a_format_1_results_file_opens_whole():
    records = records_in(DATA / "records" / "format-1.jsonl")
    assert {record["status"] for record in records} == {"SAT", "UNSAT", "UNKNOWN", "ERROR"}
    for record in records:
        opened = flocksat.Result.from_record(record).to_record()
        assert {key: opened[key] for key in record} == record
