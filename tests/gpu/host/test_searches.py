"""Whole searches, through the real command and `gpu/cupy_device.py`, on emulated GPUs."""

import json
import os
import re
import signal
import subprocess

import pytest

import flocksat
from flocksat.doctor.catalogue import KERNEL_BENCHMARKS, gpu_kernels
from tests.gpu.emulated import launches_in, python_on_cards, run_on_cards, with_cards
from tests.launch import mpiexec, ranks_of, records_in, wait_until
from tests.support import (
    COMMAND,
    ROOT,
    UNSATISFIABLE,
    flocksat_run,
    random_clauses,
    shared,
    write_cnf,
)

EASY = random_clauses(1, 40, 150, planted=True)


def assert_replays(formula, record):
    winner = record["winner"]
    replay = {"walker": winner["walker"], "seed": winner["seed"], "walkers": 1}
    again = flocksat.solve(formula, backend="cpu", **replay)
    assert (winner["backend"], winner["flips"], record["model"]) == (
        "gpu",
        again.flips,
        again.model,
    )


@pytest.mark.parametrize(
    "name",
    [
        "uf250/uf250-01.cnf",
        "logistics/logistics.b.cnf",
        "unif-k5/unif-k5-r21.3-v90-c1917-S1040456712-073.cnf",
    ],
)
@pytest.mark.matrix
def test_public_files_are_solved_verified_and_replayed(tmp_path, name):
    done = run_on_cards(shared(name), "--backend=gpu", "--json", tmp_path / "r.json")
    assert (done.returncode, done.stderr, "warning" in done.stdout) == (10, "", False)
    assert flocksat_run("verify", shared(name), "-", input=done.stdout).returncode == 0
    assert_replays(shared(name), json.loads((tmp_path / "r.json").read_text()))


def test_under_auto_a_gpu_can_win(tmp_path):
    # The CPU's one thread keeps 32 walkers, and never moves.
    clauses = random_clauses(1, 300, 1100)
    program = """
import time, flocksat.cli.main
from flocksat.portfolio.search.members.cpu_race import CpuRace
CpuRace.advance = lambda self: time.sleep(0.01) or True
flocksat.cli.main.main()"""
    options = "--walker=probsat", "--walkers=35", "--threads=1", "--json=-", "-qn"
    done = run_on_cards(write_cnf(tmp_path / "f.cnf", clauses), *options, program=program)
    assert json.loads(done.stdout.splitlines()[-1])["walkers"] == 3
    assert_replays(clauses, json.loads(done.stdout.splitlines()[-1]))


def test_under_auto_a_gpu_that_comes_late_can_win():
    program = """
        from flocksat.portfolio.search.members.cpu_race import CpuRace
        import time
        CpuRace.advance = lambda self: time.sleep(0.01) or True
        result = flocksat.solve(random_clauses(1, 40, 150, planted=True), walker="probsat")
        print(result.status, result.winner.backend)
    """
    assert python_on_cards(program) == "SAT gpu\n"


@pytest.mark.matrix
def test_two_devices_run_disjoint_walkers():
    program = """
        from flocksat.gpu.launch_group import LaunchGroup
        seeds, construct = {}, LaunchGroup.__init__
        def noting(self, memory, plan, walkers, limit, *lanes):
            if limit == 5:
                seeds.setdefault(memory.device.number, set()).update(seed for _, seed in walkers)
            construct(self, memory, plan, walkers, limit, *lanes)
        LaunchGroup.__init__ = noting
        for walkers in None, 7:
            seeds.clear()
            options = {"walker": ["probsat", "walksat:gpu=thread"], "walkers": walkers}
            result = flocksat.solve(UNSATISFIABLE, backend="gpu", max_flips=5, **options)
            assert seeds[0].isdisjoint(seeds[1]) and 0 in seeds[0]
            assert len(seeds[0] | seeds[1]) == result.walkers == result.flips / 5
            print(result.status, result.best_unsat, result.walkers)
    """
    assert python_on_cards(program, [{}, {}]) == "UNKNOWN 1 264\nUNKNOWN 1 7\n"


@pytest.mark.matrix
def test_each_run_of_a_batch_gets_the_memory_back(tmp_path):
    for seed in range(50):
        write_cnf(tmp_path / f"{seed:02}.cnf", random_clauses(seed, 40, 120, planted=True))
    out, log = tmp_path / "r.jsonl", tmp_path / "log"
    card = {"memory": 100_000, "log": str(log)}
    options = "--out", out, "--backend=gpu", "--walker=probsat:gpu=thread"
    assert run_on_cards("batch", tmp_path, *options, cards=[card]).returncode == 0
    records = records_in(out)
    assert [record["status"] for record in records] == ["SAT"] * 50
    assert "memory is short" in records[0]["warnings"][0]
    assert records[-1]["walkers"] == records[0]["walkers"] > 20
    assert records_in(log)[-1]["used"] == 0


@pytest.mark.parametrize(
    ("backend", "own_devices", "used"), [("auto", True, 2), ("auto", False, 1), ("gpu", False, 2)]
)
@pytest.mark.matrix
def test_two_ranks_that_each_see_a_gpu_0(tmp_path, backend, own_devices, used):
    logs = [tmp_path / f"log{rank}" for rank in range(2)]
    formula = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE)
    arguments = formula, "--walker=probsat", "--threads=1", f"--backend={backend}"
    ranks = []
    for rank, log in enumerate(logs):
        card = {"uuid": f"{0xAB + rank * own_devices:032x}", "log": str(log)}
        ranks += [
            ":",
            "-n",
            "1",
            "env",
            f"EMULATED_GPUS={json.dumps([card])}",
            *COMMAND,
            *arguments,
        ]
    environment = os.environ | with_cards(CUDA_VISIBLE_DEVICES="0")
    with subprocess.Popen([mpiexec(1)[0], *ranks[1:]], env=environment, cwd=ROOT) as job:
        wait_until(lambda: sum(len(launches_in(log)) > 20 for log in logs) >= used)
        ranks_of(job)["0"].terminate()
        assert job.wait(60) == 0
    assert sum(bool(launches_in(log)) for log in logs) == used


@pytest.mark.matrix
def test_a_rank_that_has_no_walker_still_tells_which_gpus_it_sees(tmp_path):
    options = "--backend=gpu", "--walker=probsat", "--walkers=1", "--max-flips=50"
    done = run_on_cards(write_cnf(tmp_path / "f.cnf", UNSATISFIABLE), *options, prefix=mpiexec(2))
    assert (done.returncode, "c 50 flips" in done.stdout) == (0, True)


def test_a_generated_formula_is_solved_verified_and_replayed(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", random_clauses(5, 250, 1000, planted=True))
    done = run_on_cards(formula, "--backend=gpu", "--json", tmp_path / "r.json")
    assert (done.returncode, done.stderr, "warning" in done.stdout) == (10, "", False)
    assert flocksat_run("verify", formula, "-", input=done.stdout).returncode == 0
    assert_replays(formula, json.loads((tmp_path / "r.json").read_text()))


@pytest.mark.matrix
def test_horn_and_the_solver():
    program = """
        clauses = random_clauses(1, 20, 80, planted=True)
        result = flocksat.horn(clauses, backend="gpu", walkers=2, max_flips=400)
        print(result.flips, result.non_horn < result.non_horn_before)
        with flocksat.Solver(clauses, backend="gpu", walker="probsat") as solver:
            print(solver.solve(), solver.result.winner.backend)
            solver.append_formula(UNSATISFIABLE)
            print(solver.solve(assumptions=[1, 2]))
    """
    assert python_on_cards(program) == "800 True\nTrue gpu\nFalse\n"


@pytest.mark.matrix
def test_doctor_checks_and_measures_each_kernel(tmp_path):
    log = tmp_path / "log"
    done = run_on_cards("doctor", cards=[{"log": str(log)}], timeout=900)
    checked = re.findall(r" ok {6}(.*) \(", done.stdout)
    assert (done.returncode, checked) == (0, [*gpu_kernels(), "survey"]), done.stdout
    defaults = re.findall(r" ok {6}(.*), \d+ registers", done.stdout)
    assert (defaults, done.stderr) == (list(map(str, KERNEL_BENCHMARKS)), "")
    assert re.search("^gpu driver .*CUDA 13.0$", done.stdout, re.MULTILINE)
    rates = re.findall(r"^ +(\d+) +([\d.]+)[kM]? +([\d.]+)[kM]?  (.*)", done.stdout, re.MULTILINE)
    assert [label for *_, label in rates] == list(map(str, KERNEL_BENCHMARKS))
    assert all(float(number) > 0 for *numbers, _ in rates for number in numbers)
    assert {each["shared"] > 0 for each in launches_in(log) if each["threads"] > 32} == {
        True,
        False,
    }


@pytest.mark.matrix
def test_ctrl_c_ends_a_search_with_its_best(tmp_path):
    log, formula = tmp_path / "log", write_cnf(tmp_path / "f.cnf", random_clauses(1, 50, 400))
    command = [*COMMAND, formula, "--backend=gpu", "--walker=probsat"]
    environment = os.environ | with_cards([{"log": str(log)}])
    with subprocess.Popen(
        command, env=environment, cwd=ROOT, stdout=subprocess.PIPE, text=True
    ) as process:
        wait_until(lambda: len(launches_in(log)) > 30)
        process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=60)[0]
    assert process.returncode == 0
    assert all(words in output for words in ("c interrupted", "clauses: ", "s UNKNOWN"))
    assert records_in(log)[-1]["used"] == 0


@pytest.mark.matrix
def test_groups_overlap_and_keep_their_shares(tmp_path):
    """Both groups run one kernel, on different forms."""
    log, portfolio = tmp_path / "log", tmp_path / "p.toml"
    entries = ("probsat", 3), ("probsat:form=probed", 1)
    portfolio.write_text(
        "format = 1\n" + "".join(f'[[walker]]\nspec = "{s}"\nshare = {n}\n' for s, n in entries)
    )
    formula = write_cnf(tmp_path / "f.cnf", random_clauses(1, 100, 600))
    options = "--backend=gpu", "--portfolio", portfolio, "--max-flips=4000"
    done = run_on_cards(formula, *options, cards=[{"log": str(log)}])
    assert re.findall(r"probsat walkers (\d+)", done.stdout) == ["6", "2"]
    assert any(each["beside"] for each in launches_in(log)[-20:])


@pytest.mark.matrix
def test_the_record_counts_the_walkers_of_each_configuration(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", random_clauses(1, 250, 1070))
    options = "--backend=gpu", "--max-flips=5", "--json=-", "-qn"
    done = run_on_cards(formula, *options, cards=[{"multiprocessors": 8, "threads": 1024}])
    record = json.loads(done.stdout.splitlines()[-1])
    counts = record["gpu_walkers"]
    assert sum(counts.values()) == record["walkers"] == record["flips"] / 5
    assert {spec.partition(":")[0] for spec in counts} == {"probsat", "sparrow"}
    bases = [float(cb) for spec in counts for cb in re.findall(r"\bcb=([\d.]+)", spec)]
    assert (len(counts) > 55, max(bases) / min(bases) > 1.35) == (True, True)


def test_the_live_view_is_told_of_a_gpus_walkers():
    program = """
        from flocksat.portfolio.search.search import Search
        from flocksat.api.options import make_settings
        settings = make_settings(backend="gpu", walker="probsat", walkers=6)
        search = Search(random_clauses(1, 50, 400), settings)
        while not search.wait() and not search.progress().flips:
            pass
        print([(*each[:3], each.flips > 0) for each in search.activities()])
        search.stop("seen")
    """
    assert python_on_cards(program) == "[('gpu 0', 'probsat', 6, True)]\n"


@pytest.mark.matrix
def test_a_group_whose_list_is_full_starts_again_with_the_same_walks():
    program = """
        from flocksat.gpu.kernels.warps import walker
        from flocksat.portfolio.search.search import Search
        from flocksat.api.options import make_settings
        walker._false_at_the_start = lambda clauses, start: 0
        clauses = random_clauses(1, 600, 1800, planted=True)
        for spec in "probsat", "probsat:layout=counters,select=pbfs", "sparrow":
            search, said = Search(clauses, make_settings(backend="gpu", walker=spec, walkers=2)), []
            while not search.wait():
                pass
            search.relay_notices(lambda level, text: said.append(text))
            result = search.result()
            replay = {"walker": result.winner.walker, "seed": result.winner.seed, "walkers": 1}
            again = flocksat.solve(clauses, backend="cpu", **replay)
            print(sum("more room" in text for text in said), result.walkers, end=" ")
            print((again.model, again.flips) == (result.model, result.winner.flips))
    """
    assert python_on_cards(program) == "1 2 True\n" * 3


@pytest.mark.parametrize(
    ("spec", "variables", "most", "cause"),
    [
        ("probsat", 100, 1000, None),
        ("probsat:gpu=thread", 100, 1000, "it has one thread"),
        ("probsat", 100, 50, "the formula is too large for warps"),
        ("probsat", 50_000, 50_000, "its state is too large for shared memory"),
    ],
)
@pytest.mark.matrix
def test_verbose_says_why_a_gpu_is_of_little_help(tmp_path, spec, variables, most, cause):
    formula = write_cnf(tmp_path / "f.cnf", random_clauses(1, variables, 5 * variables))
    program = f"""
        import sys, flocksat.gpu.kernels.choice, flocksat.cli.main
        flocksat.gpu.kernels.choice.MOST_VARIABLES = {most}
        sys.argv[1:] = "{formula} -v --backend=gpu --walker={spec} --walkers=1".split()
        sys.argv.append("--max-flips=1")
        flocksat.cli.main.main()
    """
    output = python_on_cards(program)
    assert re.search(r"each has \d+ registers and \d+ bytes", output)
    assert re.findall(r"c +(.*), so each is far slower", output) == [cause] * bool(cause)


def test_under_auto_uncounted_walkers_end_with_the_cpu():
    program = """
        import time
        from flocksat.portfolio.search.members.cpu_race import CpuRace
        seen, advance = [], CpuRace.advance
        CpuRace.advance = lambda self: advance(self) if any(seen) else time.sleep(0.01) or True
        options = {"walker": "probsat", "threads": 1, "max_flips": 3_000_000}
        options["progress"] = lambda now: seen.append(now.flips)
        result = flocksat.solve(UNSATISFIABLE, **options)
        print(result.reason, result.walkers, 3_000_000 < result.flips < 6_000_000)
    """
    assert python_on_cards(program) == "flip limit reached 9 True\n"


@pytest.mark.matrix
def test_warming_compiles_all_that_a_gpu_search_needs(tmp_path):
    formula, cache = write_cnf(tmp_path / "f.cnf", EASY), {"FLOCKSAT_CACHE_DIR": tmp_path / "c"}
    assert run_on_cards("warm", formula, "--walker=probsat", **cache).returncode == 0
    done = run_on_cards(formula, "--walker=probsat", "--backend=gpu", **cache)
    assert (done.returncode, "compiling" in done.stdout) == (10, False)


def test_the_command_runs_on_numbas_simulator(tmp_path):
    options = "--backend=gpu", "--walker=probsat", "--walker=sparrow", "--walkers=4", "--json=-"
    formula = write_cnf(tmp_path / "f.cnf", EASY)
    done = flocksat_run(formula, *options, "-qn", NUMBA_ENABLE_CUDASIM=1)
    assert done.returncode == 10, done.stderr
    assert_replays(EASY, json.loads(done.stdout.splitlines()[-1]))
