"""`flocksat sample`, and what it reads from comments."""

import csv
import random

import pytest

import flocksat
from flocksat.portfolio.samples.notes import Notes
from tests import naive
from tests.launch import mpiexec
from tests.support import (
    UNSATISFIABLE,
    answers_in,
    assert_one_error,
    flocksat_run,
    random_clauses,
    shell,
    write_cnf,
)

CLAUSES = random_clauses(2, 60, 100, (2, 3, 5), planted=True)
FEATURES = (
    "c 1 ROOT bool\nc 2$ =evil bool\nc 4 a,b\nc ind 2 0\nc p show 3 0\np cnf 4 2\n1 0\n-2 3 0\n"
)


def models_in(output):
    return [list(map(int, line.split()[1:-1])) for line in output.splitlines() if line[0] == "v"]


@pytest.mark.parametrize(
    ("ranks", "source"), [(0, "f.cnf"), (2, "f.cnf"), (2, "p"), (0, "< f.cnf")]
)
def test_each_model_has_one_line_and_is_pythons(tmp_path, ranks, source):
    write_cnf(tmp_path / "f.cnf", CLAUSES)
    command = f"{' '.join(mpiexec(ranks))} flocksat sample --models 20000 --seed 3 {source}"
    done = shell("mkfifo p; cat f.cnf > p & " * (source == "p") + command, tmp_path)
    assert (done.returncode, done.stderr, answers_in(done.stdout)) == (10, "", ["SATISFIABLE"])
    models = models_in(done.stdout)
    assert models == list(flocksat.sample(CLAUSES, 20000, seed=3))
    assert all(naive.is_model(CLAUSES, model, 60) for model in models[::100])


def test_the_table_has_the_features_names(tmp_path):
    (tmp_path / "f.cnf").write_text(FEATURES)
    done = shell("flocksat sample f.cnf --models 3 --out t.csv", tmp_path)
    header, *rows = csv.reader((tmp_path / "t.csv").open())
    assert header == ["ROOT", "./=evil", "3", "a,b"]
    assert rows == [[str(int(x > 0)) for x in model] for model in models_in(done.stdout)]
    assert sorted(row[1:3] for row in rows) == [["0", "0"], ["0", "1"], ["1", "1"]]
    alone = shell("flocksat sample f.cnf --models 3 --out -", tmp_path)
    assert alone.stdout == (tmp_path / "t.csv").read_text()
    whole = shell("flocksat sample f.cnf --models 6 --sampling-set all", tmp_path)
    assert len(models_in(whole.stdout)) == 6


def test_a_pysat_formula_keeps_its_sampling_set():
    formula = pytest.importorskip("pysat.formula").CNF(from_string=FEATURES)
    assert len(list(flocksat.sample(formula, complete=True))) == 3


@pytest.mark.parametrize(
    ("options", "code", "count", "said"),
    [
        ("sat.cnf", 10, 2, "only 2 of 10 models: there are no more"),
        ("sat.cnf --time 1 --no-complete", 10, 2, "only 2 of 10 models: time limit reached"),
        ("sat.cnf --complete", 10, 2, "only 2 of 10 models: there are no more"),
        ("unsat.cnf", 20, 0, "s UNSATISFIABLE"),
        ("hard.cnf --complete", 20, 0, "s UNSATISFIABLE"),
        ("hard.cnf --walker probsat --time 0.5", 0, 0, "s UNKNOWN"),
        ("sat.cnf --cover --complete", 10, 2, "cover 100.000%: 6 of the 6 possible pairs"),
    ],
)
def test_it_says_what_it_has(tmp_path, options, code, count, said):
    write_cnf(tmp_path / "hard.cnf", UNSATISFIABLE)
    done = shell(f"flocksat warm --sample sat.cnf; flocksat sample {options}", tmp_path)
    assert (done.returncode, len(models_in(done.stdout)), said in done.stdout) == (
        code,
        count,
        True,
    )


def test_a_signal_or_a_closed_pipe_keeps_whole_rows(tmp_path):
    write_cnf(tmp_path / "f.cnf", CLAUSES)
    endless = "flocksat sample f.cnf --models 1000000000 --out t.csv"
    script = f"{endless} -n & until [ -s t.csv ]; do sleep .05; done; kill $!; wait $!"
    done = shell(script, tmp_path)
    rows = list(csv.reader((tmp_path / "t.csv").open()))
    assert (done.returncode, {len(row) for row in rows}) == (10, {60})
    assert f"only {len(rows) - 1} of 1000000000 models: interrupted" in done.stdout
    assert shell(f"{endless} | head -n 9", tmp_path).stderr == ""
    assert_one_error(shell(f"ulimit -f 50; {endless} -n", tmp_path), "t.csv: cannot write it")
    assert {len(row) for row in csv.reader((tmp_path / "t.csv").open())} == {60}


@pytest.mark.parametrize("line", ["c ind 1 9 0", "c p show 1 x 0", "c ind -1 0", "c ind 1 0 2 0"])
def test_a_bad_sampling_set_is_named_with_its_line(tmp_path, line):
    (tmp_path / "t").write_text("old\n1\n")
    script = f"printf '1 2 0\\r\\n{line}' > f.cnf; flocksat sample f.cnf --out t"
    assert_one_error(shell(script, tmp_path), "f.cnf: line 2: the sampling set has")
    assert (tmp_path / "t").read_text() == "old\n1\n"


def test_comments_are_read_however_the_text_is_cut():
    text = b"c 250 variables\rc independent\r\nc ind 1 0\n1 0\n c p show 3\r\nc ind 7 0"
    for seed in range(100):
        notes, cuts = Notes("f"), sorted(random.Random(seed).choices(range(len(text)), k=9))
        for start, end in zip([0, *cuts], [*cuts, None], strict=True):
            notes.feed(text[start:end])
        assert (notes.sampling_set(7), notes.names(2)) == ([1, 3, 7], ["1", "2"])
        with pytest.raises(flocksat.InputError, match="line 6"):
            notes.sampling_set(6)


@pytest.mark.matrix
def test_after_warming_a_sample_compiles_nothing(tmp_path):
    formula, cache = write_cnf(tmp_path / "f.cnf", CLAUSES), {"FLOCKSAT_CACHE_DIR": tmp_path / "k"}
    options = formula, "--walker=walksat:start=propagated"
    flocksat_run("warm", "--sample", *options, **cache)
    kernels = sorted(tmp_path.glob("k/*/*.bin"))
    assert flocksat_run("sample", *options, **cache).returncode == 10
    assert sorted(tmp_path.glob("k/*/*.bin")) == kernels
