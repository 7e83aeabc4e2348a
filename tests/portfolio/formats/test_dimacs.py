import csv
import gzip
import random

import pytest

from flocksat.portfolio.errors import InputError
from flocksat.portfolio.formats import source
from flocksat.portfolio.formats.reading import read_formula
from tests import naive
from tests.support import DATA, shared

CLEAN = [[1, -2], [2, 3, -4], [-1, 4]]
WARNED = {
    "more-clauses-than-declared.cnf": "line 1: the header's clause count is 2",
    "variable-above-header.cnf": "line 3: a variable is above the header's 3",
    "last-line-without-zero.cnf": "line 4: the last clause has no closing 0",
}
CUT_OFF = {
    "huge-clause-count.cnf": "line 1: the header's clause count is 999999999",
    "wrong-clause-count.cnf": "line 1: the header's clause count is 5",
    "last-clause-without-zero.cnf": "line 4: the last clause has no closing 0",
}
REFUSED = {
    "old-wcnf.cnf": "line 1: .*WCNF",
    "new-wcnf.cnf": "line 3: .*WCNF",
    "soft-only.wcnf": "line 1: .*WCNF",
    "qdimacs.cnf": "line 2: .*QDIMACS",
    "inccnf.cnf": "line 1: .*inccnf",
    "newline-ended.cnf": "line 4: .*only by newlines",
    "newline-ended-then-zero.cnf": "line 5: .*only by newlines",
    "cut-off.cnf": "line 3: .*cut off",
    "truncated-archive.cnf.xz": "the xz archive is damaged",
    "truncated-archive.cnf.zst": "the zstd archive is damaged",
    "bad-checksum.cnf.gz": "the gzip archive is damaged",
    "empty.cnf": "the file is empty",
    "comments-only.cnf": "the file is empty",
    "binary.cnf": "line 1: this is a binary file",
    "overflow.cnf": "line 2: the number 18446744073709551617 .*overflows",
    "too-many-variables.cnf": "line 1: 2000000000 variables are over the limit",
    "too-many-clauses.cnf": "line 1: 99999999999 clauses are over the limit",
    "word.cnf": "line 3: expected a literal or 0, found 'two'",
    "float.cnf": "line 2: expected a literal or 0, found '1.5'",
    "minus-zero.cnf": "line 2: expected a literal or 0, found '-0'",
    "short-header.cnf": "line 1: expected the header",
    "second-header.cnf": "line 5: a second header",
    "late-header.cnf": "line 2: the header comes after clauses",
    "stray-zero-at-the-end.cnf": "line 5: this 0 makes an empty clause",
    "stray-zero-inside.cnf": "line 2: this 0 makes an empty clause",
    "percent-as-comment.cnf": "line 4: clauses follow a % line",
    "text-after-ctrl-z.cnf": "line 2: text follows a Ctrl-Z",
}


def names_in(folder):
    return sorted(path.name for path in (DATA / folder).iterdir())


@pytest.mark.parametrize("name", names_in("accepted"))
def test_gives_the_clean_formula(name):
    formula = read_formula(DATA / "accepted" / name, strict=True)
    assert (formula.num_vars, list(formula), formula.warnings) == (4, CLEAN, [])


@pytest.mark.parametrize("name", names_in("warned"))
def test_warns_and_strict_refuses(name):
    formula = read_formula(DATA / "warned" / name)
    assert (formula.num_vars, list(formula)) == (4, CLEAN)
    (warning,) = formula.warnings
    assert f"{name}: {WARNED[name]}" in warning
    with pytest.raises(InputError, match=f"{name}: {WARNED[name]}"):
        read_formula(DATA / "warned" / name, strict=True)


@pytest.mark.parametrize("name", CUT_OFF)
def test_refuses_and_relaxed_warns(name):
    with pytest.raises(InputError, match=f"{name}: {CUT_OFF[name]}.*--relaxed"):
        read_formula(DATA / "cut-off" / name)
    formula = read_formula(DATA / "cut-off" / name, relaxed=True)
    assert (list(formula), CUT_OFF[name] in formula.warnings[0]) == (CLEAN, True)


@pytest.mark.parametrize("name", names_in("refused"))
def test_refuses_by_name(name):
    with pytest.raises(InputError, match=f"{name}: {REFUSED[name]}"):
        read_formula(DATA / "refused" / name)


def test_a_declared_empty_clause_is_kept(tmp_path):
    (tmp_path / "f").write_text("p cnf 1 2\n1 0\n0\n")
    assert list(read_formula(tmp_path / "f", strict=True)) == [[1], []]


def test_refuses_what_is_no_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_formula(tmp_path)
    with pytest.raises(InputError, match="No such file"):
        read_formula(tmp_path / "absent.cnf")


@pytest.mark.parametrize("filler", [b" ", b"1 0\n"])
def test_refuses_a_decompression_bomb(tmp_path, filler, monkeypatch):
    monkeypatch.setattr(source, "TRUSTED_TEXT_BYTES", 2 << 20)
    (tmp_path / "bomb").write_bytes(gzip.compress(filler * (1 << 20)) * 200)
    with pytest.raises(InputError, match="decompression bomb"):
        read_formula(tmp_path / "bomb")


def test_every_public_file_is_read_or_refused_as_listed():
    with open(shared("index.tsv"), encoding="utf-8") as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    assert len(rows) > 90
    for row in rows:
        if row["status"] == "n/a":
            with pytest.raises(InputError, match="WCNF"):
                read_formula(shared(row["file"]))
        else:
            formula = read_formula(shared(row["file"]), relaxed=row["file"].startswith("quirks/"))
            assert formula.num_vars == int(row["vars"])
            if formula.num_clauses != int(row["clauses"]):
                assert row["file"].startswith("quirks/")
                assert "clause count" in formula.warnings[0]


FRAGMENTS = b"1 2 -3 +4 07 0 0 - + c p cnf P % y 99999999999 -0 .".split()
FRAGMENTS += b" ", b"\t", b"\n", b"\r", b"\r\n", b"\xe9", b"\np cnf 4 2\n", b" 0\n", b"\nc 1 0\n"


def mutated_file(rng):
    data = bytearray(b"p cnf 4 3\n1 -2 0\n2 3 -4 0\n-1 4 0\n"[rng.choice([0, 0, 10]) :])
    for _ in range(rng.randrange(7)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 0, 1, 2, 7])] = rng.choice([b"", *FRAGMENTS])
    return bytes(data)


def assert_reads_like_the_naive_reader(path, data, piece_bytes):
    path.write_bytes(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "PIECE_BYTES", piece_bytes)
        try:
            formula = read_formula(path, relaxed=True)
            found = formula.num_vars, list(formula)
        except InputError:
            found = None
    assert found == naive.read_formula(data), data


def test_mutated_files_in_any_pieces(tmp_path):
    rng = random.Random(0)
    for _ in range(1000):
        assert_reads_like_the_naive_reader(
            tmp_path / "f", mutated_file(rng), rng.choice([3, 7, 99])
        )


def test_numbers_of_every_length_with_every_blank(tmp_path):
    rng, path, text, literals = random.Random(0), tmp_path / "f", "", []
    for _ in range(3000):
        digits, sign = rng.randint(1, 9), rng.choice([1, -1])
        literals.append(sign * rng.randrange(1, min(10**digits, 10**7 + 2)))
        text += f"{literals[-1]:0{digits}}" + rng.choice([" ", " ", "\n", "\r", "\r\n", "\t", "  "])
    path.write_bytes(f"{text}0".encode())
    assert list(read_formula(path)) == [literals]
    line = len(f"{text}.".splitlines())
    for bad in b"-0", b"-", b"1:", b"1/", b"12\xb0", b"12\xff", b"1-2", b"--1":
        path.write_bytes(text.encode() + bad + b" 1 2 3 4 5 6 0\n")
        with pytest.raises(InputError, match=rf"line {line}\b.*expected a literal"):
            read_formula(path)
