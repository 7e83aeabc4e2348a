"""The scripts behind the manual's figures run, at a small size."""

import os
import re
import subprocess
import sys

import click
import pytest

import flocksat
from emulator.driver.library import why_unavailable
from flocksat.portfolio.formats.write import formula_text
from scripts import (
    bench,
    bench_auto,
    bench_cluster,
    fingerprints,
    linear_problems,
    parts,
    reproduce,
)
from tests.constrained import planted
from tests.launch import mpiexec
from tests.support import DATA, EXAMPLE, OWN_PATH, ROOT, UNSATISFIABLE, blueprint, write_cnf
from tests.weighted import mixed

NEWER_LINES = "flock", "linear", "maxsat linear", "suite"


def output_of(script, *arguments):
    command = sys.executable, "-m", f"scripts.{script.removesuffix('.py')}", *arguments
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | OWN_PATH, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "mode", [["--flips=5000"], ["--solve=60", "--walker=probsat"], ["--solve=60", "--complete"]]
)
def test_the_benchmark_script(mode):
    peer = f"other={sys.executable} -c 'print(\"c flips/sec: 1000\\ns SATISFIABLE\")' {{file}}"
    output = output_of("bench.py", EXAMPLE, "--rounds=1", "--peer", peer, *mode)
    assert re.search(r"flocksat +[\d.]+.*other +[\d.]+", output, re.DOTALL)


@pytest.mark.parametrize(
    ("output", "flips", "rate"),
    [
        ("c numFlips    : 4082\nc flips/sec   : 2500.5", 4082, 2500.5),
        ("FlipsPerSecond = 800\nSteps_Mean = 1e+06\nNullFlips_Mean = 250000", 750_000, 600),
        ("c 0 kflips/sec\nc 237 flips, 594.5 thousand flips per second", None, 594_500),
        ("c solveSteps = 0 tries + 4082 steps (each try has 2000000000 steps).", 4082, None),
        ('s SATISFIABLE\n{"format": 1, "flips": 7}', 7, None),
    ],
)
def test_the_benchmark_script_reads_each_solver(output, flips, rate):
    assert (bench.reported_flips(output), bench.reported_rate(output)) == (flips, rate)


@pytest.mark.parametrize("options", [[], ["--phases=forced"], ["--phases=initial"]])
def test_the_peer_that_runs_pysat(tmp_path, options):
    files = EXAMPLE, write_cnf(tmp_path / "f", UNSATISFIABLE)
    answers = [output_of("run_cdcl.py", "cadical300", *options, file) for file in files]
    assert answers == ["s SATISFIABLE\n", "s UNSATISFIABLE\n"]


def test_the_table_of_runs(tmp_path):
    pytest.importorskip("matplotlib")
    (runs := tmp_path / "runs.csv").write_text(
        "solver,file,seed,solved,seconds,flips\n"
        "flocksat,a.cnf,1,True,1,\nflocksat,b.cnf,1,True,3,\n"
        "one,a.cnf,1,True,2,\none,b.cnf,1,False,10,\n"
        "two,a.cnf,1,False,10,\ntwo,b.cnf,1,True,8,\n"
    )
    lines = output_of("bench_table.py", runs, "--plot", tmp_path / "cactus.svg").splitlines()
    assert lines[2:6] == [
        "| flocksat | 2.0 | 2 | 2.00 |",
        "| one | 1.0 | 1 | 11.00 |",
        "| two | 1.0 | 1 | 14.00 |",
        "| best peer of each run | 2.0 | 2 | 5.00 |",
    ]
    assert "| b | 3.00 | – | 8.00 |" in lines
    assert "<svg" in (tmp_path / "cactus.svg").read_text()


def test_the_benchmark_of_sweeps():
    output = output_of("bench_sweep.py", EXAMPLE, "--rounds=1")
    assert re.search(r"[\d.]+ ns an edge; 2 threads are [\d.]+ times", output)


@pytest.mark.matrix
def test_the_benchmark_of_small_calls():
    rows = output_of("bench_calls.py", "--rounds=1").splitlines()[2:]
    cells = [row.split("|")[2:-1] for row in rows]
    assert [sum(float(cell) > 0 for cell in row if cell.strip()) for row in cells] == [3, 2, 3]


@pytest.mark.matrix
def test_the_benchmark_of_a_gpus_cost():
    if cause := why_unavailable():
        pytest.skip(cause)
    output = output_of("bench_auto.py", EXAMPLE, "--rounds=1", "--runs=2", "--seconds=4")
    assert len(re.findall(r"auto [\d.e+]+, cpu [\d.e+]+; [\d.]+ times", output)) == 2


def test_the_benchmark_of_a_gpus_cost_tells_of_a_limit_that_start_up_used(tmp_path):
    with pytest.raises(click.ClickException, match="raise --seconds"):
        bench_auto.flips_on_the_cpu(write_cnf(tmp_path / "f", UNSATISFIABLE), 1e-6, "cpu")


@pytest.mark.matrix
def test_the_benchmark_of_studies(tmp_path):
    pytest.importorskip("scipy")
    (peer := tmp_path / "peer").write_text(
        '#!/bin/sh\nwhile [ "$1" != out ]; do shift; done\nprintf "# steps\\n 1 1 0 7\\n" > "$2"\n'
    )
    peer.chmod(0o700)
    output = output_of(
        "bench_runs.py", EXAMPLE, EXAMPLE, "--ubcsat", peer, "--scale=0.001", "--rounds=1"
    )
    assert re.findall(r"\| (\d+) \| [\d.]+ \|", output) == ["5", "500", "1"]
    assert " and 7; Kolmogorov-Smirnov p = " in output


@pytest.mark.matrix
def test_the_benchmark_of_clusters():
    mpiexec(2)  # skips without one
    output = output_of("bench_cluster.py", "--rounds=1", "--files=4")
    figures = "times the flips of one", "batch of 4", "ms of a win", "cost rank 0"
    assert [output.count(figure) for figure in figures] == [3, 2, 2, 2]


def test_the_benchmark_of_clusters_tells_of_a_limit_that_start_up_used():
    with pytest.raises(click.ClickException, match="no flip"):
        bench_cluster.rate('c remark\n{"flips": 0, "search_seconds": 0.0}')


def test_the_benchmark_of_clusters_tells_of_a_failed_command():
    with pytest.raises(click.ClickException, match="no such thing"):
        bench_cluster.output_of(sys.executable, "-c", "raise SystemExit('no such thing')")


def test_the_fuzzer_of_the_reader():
    assert re.fullmatch(r"[1-9]\d* files, 0 findings\n", output_of("fuzz_reader.py", "0.5"))


def test_the_measures_of_the_papers_claims():
    def figures(text):
        return [float(mean) for mean in re.findall(r"([\d.]+) ± ", text)]

    assert figures(reproduce.break_levels(3, 4.2)[1]) == pytest.approx([1.7, 3.7, 1.6], abs=0.2)
    [seconds] = figures(reproduce.race(reproduce.satisfiable(3, 50, 3, 2), ["probsat"], 60, 1))
    assert seconds < 120  # which is what time-outs would count
    unsatisfiable = [reproduce.generated(3, 200, 5, seed) for seed in (1, 2)]
    propagated, overridden = figures(reproduce.eagle_up_calls(unsatisfiable)[1])
    assert 0 < overridden < propagated < 100
    assert figures(reproduce.xor_speed_up(3, 250, 4.6, 2)[1])[0] > 0
    left = figures(reproduce.renamings(unsatisfiable[0], 2)[1])
    assert [0 < clauses < 500 for clauses in left] == [True] * 5


def test_the_maxsat_benchmark(tmp_path):
    formula = mixed(1, 10, 15, 25)
    path, optimum = formula.write(tmp_path / "f.wcnf"), formula.optimum()
    (tmp_path / "index").write_text(f"file\tbest_known\nf.wcnf\t{optimum}\n")
    peer = f"other=printf 'o {2 * optimum + 1}\\nc 5 flips in 1 s\\n%s' {{file}}"
    options = "--index", tmp_path / "index", "--stop-at-known", "--time=100", "--walker=spb"
    output = output_of("bench_maxsat.py", path, "--peer", peer, *options)
    assert re.search(r"mean score +1.0000 +0.5000.*over other: geometric mean", output, re.DOTALL)


@pytest.mark.matrix
def test_the_benchmark_of_encodings():
    from scripts import bench_encodings

    formula = planted(1, 30, 60, 6, 0)
    for name in bench_encodings.ENCODINGS:
        model = flocksat.solve(bench_encodings.encoded(formula.read(), name), complete=True).model
        assert formula.violated(model) == 0
    assert float(bench_encodings.median_seconds(bench_encodings.roster(), 100, 1)) < 100


def test_fingerprints_repeat_and_tell_walkers_apart(monkeypatch):
    monkeypatch.setattr(fingerprints, "ALGORITHMS", ["probsat", "walksat"])
    monkeypatch.setattr(fingerprints, "_LAYOUTS", {})
    first, second = fingerprints.walks()
    assert (first[0], second[0]) == ("probsat", "walksat")
    assert first[-1] != second[-1]
    assert list(fingerprints.walks()) == [first, second]


@pytest.mark.matrix
def test_every_walker_and_question_keeps_its_fingerprint_of_release_0_2_0():
    stored = (DATA / "records" / "release-0.2.0" / "fingerprints.txt").read_text().splitlines()
    lines = [
        " ".join(map(str, line)) for line in (*fingerprints.walks(), *fingerprints.questions())
    ]
    assert [line for line in lines if not line.startswith(NEWER_LINES)] == stored


def test_the_benchmark_of_times_to_a_model(tmp_path):
    peer = f"other={sys.executable} -c 'print(\"s SATISFIABLE\")' {{file}}"
    yardstick = f"{sys.executable} -c 'print(\"{{models}} models in {{rule}} s\")'"
    options = "--walker=flock", "--models=2", "--peer", peer, "--yardstick", yardstick
    plot = tmp_path / "times.svg"
    output = output_of("bench_models.py", EXAMPLE, *options, "--rule=random:0.25", "--plot", plot)
    assert ">yardstick</text>" in plot.read_text()
    assert "| File | default | flock | yardstick | other |" in output
    assert re.search(r"random-3sat.* \(2\) .* \(2\) \| 0.25 \(2\) .* \(2\)", output)


def test_the_table_of_a_kernels_parts():
    rows = parts.table(blueprint(UNSATISFIABLE, "transfer").cls).splitlines()
    (row,) = (row.split(" | ") for row in rows if row.startswith("| Sideways "))
    assert row[1:3] == ["Scores", "`next_sideways`, `sideways_chosen`, `sideways_seen`"]


@pytest.mark.matrix
def test_linear_problems_are_written_and_scored(tmp_path):
    """The stand-in for NuPBO packs nothing, which costs the whole profit."""
    problems = linear_problems.knapsack(1, 12, 2), linear_problems.set_cover(1, 10, 100)
    for problem in *problems, linear_problems.roster(2, 10, 7):
        assert problem.solve(time=30, target=10**6).status in ("FEASIBLE", "OPTIMUM")
    path, peer = tmp_path / "k.opb", tmp_path / "peer"
    formula = problems[0].formula()
    path.write_bytes(b"".join(formula_text(formula, "")))
    peer.write_text(f"#!/bin/sh\necho o {-formula.objective.offset}\n")
    peer.chmod(0o755)
    row = output_of("bench_linear.py", path, "--nupbo", peer).splitlines()[2]
    best = -problems[0].solve().objective
    assert row == f"| k.opb | {best} | 0 | {best} |"
