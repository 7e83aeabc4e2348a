"""The scripts that measure walkers and fit the default mixes."""

import tomllib

import pytest
from click.testing import CliRunner

from flocksat.portfolio.walkers.mix import MIXES_FILE
from scripts import fit_mixes, measure_walkers
from scripts.measure_walkers import CANDIDATES, TALLIES, Tally, read_tallies
from tests.support import random_clauses, write_cnf


def test_the_mixes_are_the_fitted_ones():
    assert fit_mixes.fitted_text(read_tallies(TALLIES)) == MIXES_FILE.read_text()


def tallies_where(winners):
    """Each file is solved in a second by one spec, and by no other."""
    return [
        Tally(file, "structured", spec, 4, 4 * (spec == winner), 4.0, 10**9, 9 * (spec != winner))
        for file, winner in winners.items()
        for spec in CANDIDATES["group"][-1]["specs"]
    ]


def test_a_mix_covers_what_was_measured_and_is_judged_without_it():
    tallies = tallies_where({"a1": "paws:form=probed", "b1": "adaptnovelty", "b2": "adaptnovelty"})
    walkers = tomllib.loads(fit_mixes.fitted_text(tallies))["mix"][-1]["walkers"]
    shares = {walker["spec"]: walker["share"] for walker in walkers}
    assert shares["adaptnovelty"] >= shares["paws:form=probed"] > 4
    group = CANDIDATES["group"][-1]
    row = fit_mixes.judgement(fit_mixes.evidence_of(tallies, group, group["specs"]), "structured")
    families, files, fitted, held_out, _ = map(float, row.split("|")[2:-1])
    assert (families, files, fitted > 2.5, held_out) == (2, 3, True, 0)


@pytest.mark.matrix
def test_the_judgement_has_a_row_for_each_structured_mix():
    assert CliRunner().invoke(fit_mixes.main).output.count("\n") == 2 + 4


def test_measuring_adds_to_the_tallies_of_the_most_promising(tmp_path, monkeypatch):
    specs = ["walksat:p=1,free=no", "probsat"]
    monkeypatch.setattr(measure_walkers, "candidates_for", lambda _: specs)
    file, path = write_cnf(tmp_path / "f", random_clauses(1, 300, 1050)), tmp_path / "t.csv"
    for rounds in ["--round", "0.05", "1"], ["--round", "9", "0.5"]:
        done = CliRunner().invoke(measure_walkers.main, [str(file), "--csv", str(path), *rounds])
        assert done.exit_code == 0
    wandering, focused = read_tallies(path)
    assert (wandering.runs, wandering.models, wandering.fewest_false > 0) == (1, 0, True)
    assert (focused.models, focused.fewest_false, focused.fuel > 0) == (4, 0, True)
