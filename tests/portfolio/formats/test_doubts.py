"""No answer is given to a formula that the user may not have written."""

import json
import random
import warnings
from pathlib import Path

import pytest

import flocksat
from flocksat import FlockError, InputError
from flocksat.portfolio.formats.dimacs import Reader
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formats.source import Captured
from flocksat.portfolio.formats.wcnf import WcnfReader
from flocksat.portfolio.formula.packed import SOFT

CUT_OFF = "p cnf 2 4\n1 2 0\n-1 2 0\n1 -2 0\n"


def read(text, name="f", reader=Reader, **options):
    return read_formula(Captured(name, text.encode()), reader_class=reader, **options)


@pytest.mark.parametrize(
    ("text", "reader"),
    [
        ("p cnf 23 3\n1 2 0\n-1 23 0\n-2 -23 12 0", Reader),
        ("p cnf 23 2\n1\n2 0\n-2\n-23\n12\n0", Reader),
        ("p knf 23 3\n1 2 0\nk 2 1 2 23 0\nx 1 12 0", Reader),
        ("p wcnf 23 3 99\n99 1 2 0\n15 -1 0\n31 -2 23 0", WcnfReader),
        ("p cnf 23 2\n1 2 0\n-1 23 0", WcnfReader),
    ],
)
def test_a_file_is_refused_wherever_it_is_cut(text, reader):
    assert read(text, reader=reader).warnings == []
    for end in range(1, len(text)):
        with pytest.raises(InputError):
            read(text[:end], reader=reader)


@pytest.mark.parametrize(
    "line",
    [
        "f.cnf",
        "maxsat f.cnf --max-flips 9",
        "horn f.cnf --max-flips 9",
        "sample f.cnf --models 1",
        "verify f.cnf model",
        "batch f.cnf --out r.jsonl",
        "runs f.cnf --walker probsat --runs 1 --out r.csv",
    ],
)
def test_every_command_refuses_it_unless_relaxed(command, line):
    Path("f.cnf").write_text(CUT_OFF)
    Path("model").write_text("1 2 0\n")
    with pytest.raises(FlockError, match="seems to be cut off; --relaxed"):
        command(line)
    assert command(f"{line} --relaxed")[0] in (0, 10, 30)


def test_python_refuses_it_unless_relaxed(tmp_path):
    (path := tmp_path / "f.cnf").write_text(CUT_OFF)
    calls = (
        flocksat.solve,
        flocksat.maxsat,
        flocksat.horn,
        lambda *given, **options: next(flocksat.sample(*given, **options)),
        lambda *given, **options: flocksat.runs(*given, walker="probsat", runs=1, **options),
    )
    for call in calls:
        with pytest.raises(InputError, match="cut off"):
            call(path, max_flips=99)
        with warnings.catch_warnings(action="ignore"):
            assert call(path, max_flips=99, relaxed=True) is not None
    with pytest.warns(UserWarning, match="cut off"):
        assert flocksat.solve(path, relaxed=True).status == "SAT"
    with pytest.raises(flocksat.SettingsError, match="exclude"):
        flocksat.solve(path, strict=True, relaxed=True)


def test_a_batch_does_again_only_the_file_that_relaxed_changes(command):
    Path("a.cnf").write_text(CUT_OFF)
    Path("b.cnf").write_text("p cnf 1 1\n1 0\n")
    command("batch a.cnf b.cnf --jobs 1 --out r.jsonl --relaxed")
    with pytest.raises(FlockError, match="1 of 2 runs failed"):
        command("batch a.cnf b.cnf --jobs 1 --out r.jsonl")
    for _ in range(2):
        command("batch a.cnf b.cnf --jobs 1 --out r.jsonl --relaxed")
    records = map(json.loads, Path("r.jsonl").read_text().splitlines())
    assert [each["status"] for each in records] == ["SAT", "SAT", "ERROR", "SAT"]


def test_an_empty_pipe_has_no_optimum():
    with pytest.raises(InputError, match="no header and no clause"):
        read("", "<stdin>", WcnfReader)


def test_a_weight_is_not_taken_for_a_literal():
    with pytest.raises(InputError, match=r"line 1: .*0 seems to be missing"):
        read("5 1\n3 -1 0\n", reader=WcnfReader)


@pytest.mark.parametrize(
    ("text", "name", "reader"),
    [
        ("900 1 0\n700 -1 0\n", "<stdin>", Reader),
        ("900 1 0\n700 -1 0\n", "f.cnf", Reader),
        ("900 1 0\n700 0\n", "<stdin>", Reader),
        ("1 1 0\n1 -1 2 0\n", "f.txt", Reader),
        ("1 2 0\n2 -1 0\n", "f.cnf.gz", WcnfReader),
    ],
)
def test_cnf_and_wcnf_without_a_header_are_not_guessed_at(text, name, reader):
    with pytest.raises(InputError, match="could be CNF, or WCNF"):
        read(text, name, reader)
    assert read(text, name, reader, relaxed=True).num_rows == 2


@pytest.mark.parametrize(
    ("text", "name", "reader"),
    [
        ("900 1 0\n-700 1 0\n", "<stdin>", Reader),
        ("1 2 0\n2 0\n", "<stdin>", Reader),
        ("1 2 0\nx 2 3 0\n", "<stdin>", Reader),
        ("1 2 0\n3 -1 0\n", "f.cnf", Reader),
        ("1 2 0\n2 -1 0\n", "<stdin>", WcnfReader),
        ("h 2 0\n2 -1 0\n", "f.cnf", WcnfReader),
    ],
)
def test_what_can_be_only_one_of_them_is_read(text, name, reader):
    assert read(text, name, reader).warnings == []


@pytest.mark.parametrize(
    "call",
    [
        lambda: flocksat.maxsat([[1]], [[-1], [2]], {0: 50, 1: 30}, max_flips=9),
        lambda: flocksat.maxsat([[1]], [[-1], [2]], {50, 30}, max_flips=9),
        lambda: flocksat.maxsat([[1]], {(-1,), (2,)}, [50, 30], max_flips=9),
        lambda: flocksat.maxsat([[1]], {(-1,): 50, (2,): 30}, max_flips=9),
        lambda: flocksat.solve([{1: False, 2: True}]),
        lambda: flocksat.Solver([[1, 2]]).solve({1: False}),
        lambda: flocksat.Solver().add_atmost([1, 2], 3, {5, 2}),
        lambda: flocksat.Solver().add_atmost({9, 2}, 3, [5, 2]),
        lambda: flocksat.Solver().add_atmost({1: 5, 2: 2}, 3),
    ],
)
def test_a_dictionary_or_a_set_is_not_taken_for_a_list(call):
    with pytest.raises(InputError):
        call()


def weights_of(text):
    reader = WcnfReader("f", strict=True)
    for byte in text.encode():
        reader.feed(bytes([byte]))
    weights = reader.finish().others[SOFT].numbers.tolist()
    assert read(text, reader=WcnfReader).others[SOFT].numbers.tolist() == weights
    return weights


def test_a_whole_weight_may_be_written_as_a_float():
    draw = random.Random(0)
    numbers = [draw.randrange(1000) * 10 ** draw.randrange(15) for _ in range(40)]
    for spelling in "{}.0", "{}.", "{:.3e}", "{:.30E}", "{}00e-2", "+{}.000":
        written = [each for each in numbers if float(spelling.format(each)) == each]
        assert weights_of("".join(f"{spelling.format(n)} 1 0\n" for n in written)) == written
    assert weights_of("p wcnf 1 2 1e+16\n1e+16 1 0\n9.0 -1 0\n") == [9]


@pytest.mark.parametrize(
    ("weight", "cause"),
    [
        ("1." + "0" * 30 + "1", "too many digits"),
        ("1e19", "too large"),
        ("1e999999999999999999999", "too large"),
        ("5e", "expected a weight"),
        ("5.0.0", "expected a weight"),
        ("5x", "expected a weight"),
    ],
)
def test_any_other_float_is_refused(weight, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{weight} 1 0\n", reader=WcnfReader)


def test_a_walker_of_another_command_is_not_called_unknown():
    with pytest.raises(flocksat.SettingsError, match="spb is a MaxSAT walker"):
        flocksat.solve([[1]], walker="spb")
    with pytest.raises(flocksat.SettingsError, match="sparrow is a SAT walker"):
        flocksat.maxsat([[1]], [[1]], walker="sparrow")


def test_an_xor_takes_rhs():
    solver = flocksat.Solver([[1]])
    solver.add_xor_clause([1, 2], rhs=False)
    solver.add_xor_clause([2, 3], rhs=1)
    assert (solver.solve(), solver.get_model()) == (True, [1, 2, -3])
    for parity in {"value": True, "rhs": True}, {"rhs": "0"}, {"value": 2}:
        with pytest.raises(flocksat.SettingsError):
            solver.add_xor_clause([1], **parity)
