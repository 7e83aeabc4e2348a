"""The docs' commands and examples work, and their generated tables are current."""

import doctest
import os
import re
import subprocess

import pytest

import flocksat
from flocksat import HornResult, Result
from flocksat.cli.main import COMMANDS, cli
from tests.end_to_end import tutorial
from tests.support import OWN_PATH, ROOT, flocksat_run

DOCS = ROOT / "docs"
PAGES = [*ROOT.glob("*.md"), *DOCS.glob("*.md")]
RULE = (ROOT / "examples/aged_probsat.py").read_text()
SEARCH_OPTIONS = "usage.md#Search options"
OWN_SECTIONS = {
    "solve": [SEARCH_OPTIONS],
    "batch": ["clusters.md#Batches"],
    "runs": ["runs.md#Studies of many seeds"],
    "sample": ["sampling.md#Many varied models"],
    "maxsat": ["maxsat.md#The command"],
    "verify": ["usage.md#Checking an answer"],
    "horn": ["horn.md#Options"],
    "generate": ["experiments.md#Generators"],
    "tune": ["experiments.md#Tuning"],
    "report": ["experiments.md#Reports"],
    "walkers": [],
    "warm": ["usage.md#The kernel cache"],
    "doctor": ["nodes.md#The acceptance run"],
}


@pytest.mark.parametrize("options", [[], ["--maxsat"]])
def test_the_parameter_tables_are_current(options):
    tables = flocksat_run("walkers", "--markdown", *options).stdout.strip()
    assert tables in (DOCS / "parameters.md").read_text()


def section(place):
    """With its subsections."""
    page, _, heading = place.partition("#")
    parts = re.split(r"^##? ", (DOCS / page).read_text(), flags=re.MULTILINE)
    (found,) = [part for part in parts if part.startswith(f"{heading}\n")]
    return found


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_options_are_in_its_own_part_of_the_manual(name):
    (row,) = re.findall(rf"^\| [^|]*`flocksat {name}\b.*", (DOCS / "usage.md").read_text(), re.M)
    text = row + "".join(map(section, OWN_SECTIONS[name]))
    if "usage.md#search-options" in text:
        text += section(SEARCH_OPTIONS).partition("`solve` also takes")[0]
    mentioned = set(re.findall(r"(?<![\w-])--?\w[\w-]*", text))
    command = cli.get_command(None, name)
    for each in command, *getattr(command, "commands", {}).values():
        options = [p.opts for p in each.params if p.opts[0].startswith("-")]
        assert [names for names in options if mentioned.isdisjoint(names)] == []


@pytest.mark.parametrize("name", sorted(set(flocksat.__all__) - {"__version__"}))
def test_a_public_name_is_in_the_reference_with_a_docstring(name):
    assert f"::: flocksat.{name}\n" in (DOCS / "reference.md").read_text()
    # Dataclasses and named tuples make one up from their signature.
    assert not (getattr(flocksat, name).__doc__ or f"{name}(").startswith(f"{name}(")


def test_the_tutorial(tmp_path):
    commands = tutorial.follow(tmp_path, os.environ | OWN_PATH)
    assert len(commands) == tutorial.PAGE.count("\n$ ")
    assert "transfer" in (tmp_path / "runs.html").read_text()


@pytest.mark.parametrize(("page", "record"), [("records.md", Result()), ("horn.md", HornResult())])
def test_every_key_of_a_record_is_documented(page, record):
    first_cells = re.findall(r"^\| ([^|]*)", (DOCS / page).read_text(), re.MULTILINE)
    assert record.to_record().keys() <= set(re.findall(r"`(\w+)`", "".join(first_cells)))


def test_the_page_on_rules_shows_the_example():
    assert f"```python\n{RULE}```" in (DOCS / "rules.md").read_text()


def test_links_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text())
    ]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "name", ["python.md", "maxsat.md", "constraints.md", "linear.md", "suites.md"]
)
def test_the_python_of_a_page(name):
    page = (DOCS / name).read_text().replace("```\n", "\n")
    runner = doctest.DocTestRunner()
    failed, attempted = runner.run(doctest.DocTestParser().get_doctest(page, {}, name, None, 0))
    assert (failed, attempted > 4) == (0, True)


@pytest.mark.parametrize(
    ("page", "report", "text"),
    [
        ("experiments.md", "report.html", "tuned.jsonl"),
        ("runs.md", "runs.html", "walksat:p=0.5"),
        ("sampling.md", "few.csv", "1,2,3,"),
        ("constraints.md", "verdict.txt", "s VERIFIED"),
        ("maxsat.md", "costs.html", "1.0000"),
        ("linear.md", "verdict.txt", "o -10.5"),
        ("suites.md", "audit.txt", "c all 4 rows are models\nc they cover all 16 possible pairs"),
        ("rules.md", "runs.html", "aged:"),
        ("flock.md", "runs.csv", "small.cnf,flock,1023,"),
    ],
)
@pytest.mark.matrix
def test_the_commands_of_a_page(tmp_path, page, report, text):
    pytest.importorskip("optuna")
    pytest.importorskip("matplotlib")
    (tmp_path / "aged.py").write_text(RULE)
    script = "".join(re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text(), re.DOTALL))
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=os.environ | OWN_PATH, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert text in (tmp_path / report).read_text()
