"""The shipped job scripts, and the advice to Slurm's users, under a real Slurm."""

import csv
import glob
import json
import re
import time

import pytest

from tests import naive
from tests.end_to_end import tutorial
from tests.launch import wait_until
from tests.slurm.private import private_slurm
from tests.support import ROOT, UNSATISFIABLE, random_clauses, write_cnf

LIBRARIES = {"MPICH": {}, "Open MPI": {"MPI4PY_LIBMPI": glob.glob("/usr/lib/*/libmpi.so.40")[0]}}
TYPES = {"MPICH": "pmi2", "Open MPI": "pmix"}
# Each with what makes it two processes of one slot.
SCRIPTS = {
    "flocksat.slurm": ("--ntasks-per-node=1", "--cpus-per-task=1"),
    "flocksat-array.slurm": ("--array=0-1", "--cpus-per-task=1"),
}
EASY = random_clauses(0, 200, 800, planted=True)
# A run of the endless formula takes the limit on any machine, so the batch outlasts its trials.
LIMIT, RUNS, SUSPENSION = 1, 130, 8
OPTIONS = "--walker=probsat", f"--time={LIMIT}", "--no-join"


@pytest.fixture(scope="module")
def cluster():
    with private_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(cluster, tmp_path):
    (tmp_path / "in").mkdir()
    write_cnf(tmp_path / "in" / "easy.cnf", EASY)
    write_cnf(tmp_path / "in" / "endless.cnf", UNSATISFIABLE)
    yield cluster
    print(cluster.ask("squeue"), *(cluster.home / "log").read_text().splitlines()[-30:], sep="\n")
    cluster.cancel_all()
    for log in tmp_path.glob("slurm-*.out"):
        print(log.name, *(line for line in log.open() if line[0] != "["))


class Job:
    def __init__(self, slurm, folder, script, options, batch_options, environment):
        self.slurm, self.folder = slurm, folder
        submit = "sbatch", "--parsable", *options, ROOT / "scripts" / script, "in", "r.jsonl"
        self.id = slurm.ask(*submit, *batch_options, folder=folder, **environment)

    def records(self):
        files = *self.folder.glob("r.jsonl"), *self.folder.glob("r.jsonl.shards/*.jsonl")
        return [json.loads(line) for file in files for line in file.read_text().split("\n")[:-1]]

    def values(self, key):
        return {task[key] for task in self.slurm.tasks(self.id)}

    def wait_for(self, state):
        wait_until(lambda: self.values("JobState") == {state})

    def wait_for_progress(self):
        """Of each of its tasks."""
        count, tasks = len(self.records()), len(self.slurm.tasks(self.id))
        known = {(record["instance"], record["seed"]) for record in self.records()}

        def news():
            return [r for r in self.records() if (r["instance"], r["seed"]) not in known]

        wait_until(lambda: len({r["job_id"] for r in news()}) >= tasks and len(news()) > 3)
        assert len(self.records()) > count

    def update(self, *changes):
        self.slurm.ask("scontrol", "update", f"JobId={self.id}", *changes)

    def start_again(self, restarts):
        self.wait_for("PENDING")
        assert self.values("Restarts") == {str(restarts)}
        time.sleep(2)  # a node refuses a job in the second in which it has revoked its credential
        self.update("TimeLimit=60", "StartTime=now")
        self.wait_for_progress()

    def log(self):
        return "".join(log.read_text() for log in self.folder.glob(f"slurm-{self.id}[._]*"))


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_loses_and_spoils_nothing(slurm, tmp_path, script, library):
    """The first to run has an empty kernel cache."""
    options = *OPTIONS, f"--runs={RUNS}"
    submission = slurm, tmp_path, script, SCRIPTS[script], options, LIBRARIES[library]
    job = Job(*submission)
    job.wait_for("RUNNING")
    job.wait_for_progress()

    job.update("TimeLimit=2")  # so the warning is due
    job.start_again(restarts=1)
    assert ("interrupted with" in job.log(), "TIME LIMIT" in job.log()) == (True, False)

    slurm.ask("scontrol", "suspend", job.id)
    time.sleep(SUSPENSION)
    slurm.ask("scontrol", "resume", job.id)
    job.wait_for_progress()

    slurm.ask("scontrol", "requeue", job.id)
    job.start_again(restarts=2)

    slurm.ask("scancel", job.id)
    job.wait_for("CANCELLED")
    asking = "flocksat", "batch", "in", "--out=r.jsonl", *options, "--missing"
    asked, left = slurm.run(*asking, folder=tmp_path), 2 * RUNS - len(job.records())
    assert (asked.returncode, f"{left} of {2 * RUNS} runs" in asked.stdout) == (3, True)
    reporting = "flocksat", "report", "r.jsonl", "--out=r.csv"
    assert f"{left} runs are missing" in slurm.run(*reporting, folder=tmp_path).stderr

    last = Job(*submission)
    last.wait_for("COMPLETED")
    assert job.values("JobState") == {"CANCELLED"}
    assert slurm.run(*asking, folder=tmp_path).returncode == 0
    assert slurm.run(*reporting, folder=tmp_path).stderr == ""
    rows = list(csv.DictReader((tmp_path / "r.csv").open()))
    assert (len(rows), {row["configuration"] for row in rows}) == (2 * RUNS, {"r.jsonl"})
    check_records(last.records(), {job.id, last.id})


def check_records(records, jobs):
    runs = [(f"in/{name}.cnf", seed) for name in ("easy", "endless") for seed in range(RUNS)]
    assert sorted((record["instance"], record["seed"]) for record in records) == runs
    assert {record["job_id"].partition("_")[0] for record in records} == jobs
    assert {record["host"] for record in records} <= {"n1", "n2"}
    assert any(record["stopped_seconds"] for record in records)
    for record in records:
        assert record["warnings"] == []
        if "easy" in record["instance"]:
            assert naive.is_model(EASY, record["model"], 200)
        else:  # it has had its time, and in machine code
            assert (record["status"], record["reason"]) == ("UNKNOWN", "time limit reached")
            assert record["flips"] > 300_000


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_mpi_script_as_it_is_shipped(slurm, tmp_path, library):
    job = Job(slurm, tmp_path, "flocksat.slurm", (), (*OPTIONS, "--runs=4"), LIBRARIES[library])
    job.wait_for("COMPLETED")
    assert len(job.records()) == 8
    assert re.search(r"^8 ranks, 2 hosts, \d+ slots, 0 GPUs$", job.log(), re.MULTILINE)
    assert job.log().count("Slurm has granted GPUs, but none is used") == 1


@pytest.mark.parametrize("array", ["0-6:2", "3,7", "0,2,3,6"])
def test_an_array_with_gaps_does_each_run_once(slurm, tmp_path, array):
    options = f"--array={array}", "--cpus-per-task=1"
    job = Job(slurm, tmp_path, "flocksat-array.slurm", options, (*OPTIONS, "--runs=4"), {})
    job.wait_for("COMPLETED")
    runs = [(f"in/{name}.cnf", seed) for name in ("easy", "endless") for seed in range(4)]
    assert sorted((record["instance"], record["seed"]) for record in job.records()) == runs


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_job_that_gets_nowhere_is_not_requeued(slurm, tmp_path, script):
    job = Job(slurm, tmp_path, script, SCRIPTS[script], (*OPTIONS, "--backend=gpu"), {})
    job.wait_for("FAILED")
    assert (job.values("Restarts"), job.records()) == ({"0"}, [])


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_advice_names_the_type_that_works(slurm, tmp_path, library):
    def solve(kind):
        command = "srun", "-N2", "-n2", f"--mpi={kind}", "flocksat", "in/easy.cnf", OPTIONS[0]
        return slurm.run(*command, folder=tmp_path, **LIBRARIES[library])

    right, (wrong,) = TYPES[library], {*TYPES.values()} - {TYPES[library]}
    for kind in "none", wrong:
        assert f"srun --mpi={right}" in solve(kind).stderr
    assert solve(right).stdout.count("s SATISFIABLE") == 1


def test_the_manuals_commands(slurm, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/clusters.md").read_text(), re.DOTALL)
    said = slurm.ask("bash", "-ec", "".join(blocks), folder=tmp_path, FLOCKSAT=str(ROOT))
    assert "0 of 20 runs are missing" in said
    page = (tmp_path / "both.html").read_text()
    assert ("mpi.jsonl" in page, "array.jsonl" in page) == (True, True)


def test_the_tutorials_commands(slurm, tmp_path):
    tutorial.follow(tmp_path, slurm.environment)
    said = slurm.ask("bash", "-ec", *tutorial.blocks("sh"), folder=tmp_path)
    assert "0 of 40000 runs are missing" in said
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 1 + 40_000


def test_a_task_keeps_to_its_cores(slurm, tmp_path):
    done = slurm.run("srun", "-n1", "-c1", "flocksat", "in/easy.cnf", OPTIONS[0], folder=tmp_path)
    assert "walkers 1, threads 1" in done.stdout
