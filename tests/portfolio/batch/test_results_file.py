"""A results file never loses a record, whatever has been done to it."""

import contextlib
import errno
import fcntl
import gzip
import json
import subprocess
import sys

import pytest

import flocksat
from flocksat.portfolio import machine
from flocksat.portfolio.batch.results_file import Journal
from tests.support import DATA, assert_one_error, flocksat_run

WHOLE = (DATA / "records" / "format-1.jsonl").read_bytes()
LINES = WHOLE.splitlines()
SAVED_AGAIN = {
    "CR": b"\r".join(LINES) + b"\r",
    "CRLF": b"\r\n".join(LINES),
    "a byte-order mark": b"\xef\xbb\xbf" + WHOLE,
    "a Ctrl-Z": WHOLE[:-1] + b"\x1a",
    "zeros": WHOLE[:-1] + bytes(5000),
    "points after whole numbers": WHOLE.replace(b'": 1,', b'": 1.0,').replace(b"[1,", b"[1.0,"),
    "Latin-1": WHOLE[:-1].replace(b"conflict.cnf", b"conflit\xe9.cnf"),
    "CR and a torn line": b"\r".join([*LINES, LINES[0][:99]]),
}
REFUSED = {
    "joined lines": (b" ".join(LINES), "line 1"),
    "joined, and torn": (WHOLE[:-1] + LINES[0][:50], "line 4"),
    "a typo in the last line": (WHOLE[:-1].replace(b'"UNSAT"', b'"UNSAT'), "line 4"),
    "UTF-16": (WHOLE.decode().encode("utf-16"), "UTF-8"),
    "UTF-16 without a mark": (LINES[0].decode().encode("utf-16-le"), "UTF-8"),
    "gzip": (gzip.compress(WHOLE), "compressed"),
    "other JSON": (b'{"notes": "mine', "line 1"),
}


def open_and_append(path):
    with contextlib.closing(Journal(str(path))) as journal:
        journal.append(flocksat.Result(instance="new"))
    with contextlib.closing(Journal(str(path))) as journal:
        return [result.status for result in journal.earlier]


@pytest.mark.parametrize("how", SAVED_AGAIN)
def test_a_file_that_was_saved_again_keeps_its_records(tmp_path, how):
    (tmp_path / "r").write_bytes(SAVED_AGAIN[how])
    assert open_and_append(tmp_path / "r") == ["SAT", "UNKNOWN", "ERROR", "UNSAT", "UNKNOWN"]


@pytest.mark.parametrize("how", REFUSED)
def test_a_file_that_cannot_be_added_to_is_left_alone(tmp_path, how):
    text, cause = REFUSED[how]
    (tmp_path / "r").write_bytes(text)
    with pytest.raises(flocksat.InputError, match=cause):
        Journal(str(tmp_path / "r"))
    assert (tmp_path / "r").read_bytes() == text


def test_a_line_may_be_torn_anywhere(tmp_path):
    record = flocksat.Result(instance="é", seconds=1e-7, model=[-1], settings={"strict": False})
    line = json.dumps(record.to_record()).encode()
    for size in range(1, len(line)):
        (tmp_path / "r").write_bytes(WHOLE + line[:size])
        Journal(str(tmp_path / "r")).close()
        assert (tmp_path / "r").read_bytes() == WHOLE


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seconds": None}, "seconds must be a number from 0 up, not null"),
        ({"seconds": float("nan")}, "seconds must be"),
        ({"format": "1"}, 'format must be a whole number, not "1"'),
        ({"format": 2}, "needs a newer FlockSAT"),
        ({"status": "sat"}, "status must be one of SAT"),
        ({"seed": [1]}, "seed must be"),
        ({"winner": {"walker": "probsat"}}, "winner.seed is missing"),
        ({"winner": 3}, "winner must be an object"),
        ({"settings": {"time": "60"}}, "settings.time must be"),
        ({"settings": {"portfolio": [{}]}}, "a walker of settings.portfolio"),
    ],
)
def test_a_bad_value_is_named_with_its_line(tmp_path, change, cause):
    (tmp_path / "r").write_bytes(WHOLE + json.dumps(json.loads(LINES[0]) | change).encode() + b"\n")
    done = flocksat_run("report", tmp_path / "r", "--out", tmp_path / "r.csv")
    assert_one_error(done, "r: line 5: ", cause)


@pytest.mark.parametrize("change", [{"format": "1"}, {"points": None}, {"points": [[1, 2]]}])
def test_a_bad_trace_is_named(tmp_path, change):
    trace = json.loads((DATA / "records" / "trace-format-1.json").read_text())
    (tmp_path / "t").write_text(json.dumps(trace | change))
    assert_one_error(flocksat_run("report", tmp_path / "t", "--out", tmp_path / "r.csv"), "must")


def test_its_lock_shuts_out_and_is_shut_out(tmp_path):
    """Only `lockf` reaches another node of GPFS."""
    take = "import fcntl; f = open('r', 'a'); fcntl.lockf(f, fcntl.LOCK_EX | fcntl.LOCK_NB)"
    other = [sys.executable, "-c", f"{take}; print(flush=True); input()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": tmp_path}
    with subprocess.Popen(other, **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(flocksat.FlockError, match="another batch"):
            Journal(str(tmp_path / "r"))
        holder.communicate(b"\n")
    with contextlib.closing(Journal(str(tmp_path / "r"))):
        done = subprocess.run(other, input=b"\n", capture_output=True, cwd=tmp_path)
    assert b"BlockingIOError" in done.stderr


def test_a_file_system_without_locks_across_nodes_gets_a_warning(tmp_path, monkeypatch):
    def warnings():
        with contextlib.closing(Journal(str(tmp_path / "r"))) as journal:
            return " ".join(journal.warnings)

    def unsupported(*_):
        raise OSError(errno.ENOSYS, "")

    assert ("rw" in machine.mount_options(str(tmp_path / "r")), warnings()) == (True, "")
    monkeypatch.setattr(machine, "mount_options", lambda path: {"rw", "localflock"})
    assert "no locks across nodes" in warnings()
    monkeypatch.setattr(fcntl, "lockf", unsupported)
    assert "no locks;" in warnings()
