import csv
import html.parser
import json
from xml.etree import ElementTree

import pytest

import flocksat
from tests.support import DATA, UNSATISFIABLE, assert_one_error, flocksat_run, write_cnf

pytest.importorskip("matplotlib")
NASTY = "=cmd|<script>alert(1)</script>$\\x$.cnf"


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts += [data] * bool(data.strip())

    def row(self, label, cells):
        return self.texts[self.texts.index(label) + 1 :][:cells]


@pytest.fixture
def results(tmp_path):
    def write(name, times):
        lines = []
        for seed, seconds in enumerate(times):
            result = flocksat.Result(instance=NASTY, seed=seed, settings={"time": 10})
            result.seconds = result.search_seconds = seconds or 10
            if seconds:
                result.status, result.winner = "SAT", flocksat.Winner("<b>walker", 0, 1, "cpu")
            lines.append(json.dumps(result.to_record()))
        (tmp_path / name).write_text("\n".join(lines) + '\n{"format": 1, "inst')
        return tmp_path / name

    return write("_a$<i>.jsonl", [1, 2, 3, 4, 5, 6, 7, None]), write("b.jsonl", [None] * 7 + [2])


def test_a_picture_has_the_format_of_its_name(results, tmp_path, command):
    for name in "r.png", "r.svg", "r.svg":
        command(f"report b.jsonl --out {name}")
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(tmp_path / "r.svg").getroot().tag.endswith("}svg")
    assert "b.jsonl" in (tmp_path / "r.svg").read_text()


def test_the_page_is_self_contained_and_right(results, tmp_path):
    done = flocksat_run("report", *results, "--out", tmp_path / "r.html")
    assert (done.returncode, done.stderr) == (0, "")
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"script", "b", "i", "link"}
    assert len(page.sources) == 3
    assert all(source.startswith("data:image/svg") for source in page.sources)
    assert page.row("_a$<i>.jsonl", 6)[1:] == ["8", "7", "6.000", "16.000", "4.500"]
    assert page.row("b.jsonl", 6)[1:] == ["8", "1", "17.750", "87.750", "censored"]
    assert page.row("virtual best", 3) == ["8", "8", "3.750"]
    assert page.row("<b>walker", 2) == ["7", "100%"]
    assert "≥ 1.6" in page.texts


def test_file_names_stay_text_in_a_spreadsheet(results, tmp_path):
    flocksat_run("report", *results, "--out", tmp_path / "r.csv")
    with open(tmp_path / "r.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["instance"], rows[7]["status"]) == (16, f"'{NASTY}", "UNKNOWN")


@pytest.mark.parametrize("command", ["solve", "horn"])
def test_a_trace_is_recorded_and_plotted(tmp_path, command):
    trace, path = tmp_path / "trace.json", write_cnf(tmp_path / "f", UNSATISFIABLE)
    flocksat_run(
        command, path, "--walker=probsat", "--walkers=1", "--max-flips=9000", "--trace", trace
    )
    seconds, flips, false, best = zip(*json.loads(trace.read_text())["points"], strict=True)
    assert (len(flips) > 50, flips[-1], list(seconds)) == (True, 9000, sorted(seconds))
    assert set(false) == set(best) == {1 if command == "solve" else 4}
    assert flocksat_run("report", trace, "--out", tmp_path / "r.html").returncode == 0
    assert len(Page(tmp_path / "r.html").sources) == 1


def test_every_stored_format_opens(tmp_path):
    samples = sorted((DATA / "records").glob("*.json*"))
    assert len(samples) >= 3
    assert flocksat_run("report", *samples, "--out", tmp_path / "r.html").returncode == 0


def test_a_file_of_another_kind_is_refused(tmp_path):
    done = flocksat_run("report", DATA / "accepted" / "clean.cnf", "--out", tmp_path / "r.html")
    assert_one_error(done, "clean.cnf: line 1")
