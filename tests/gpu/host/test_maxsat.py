"""MaxSAT on emulated GPUs."""

import pytest

from tests.gpu.emulated import run_on_cards
from tests.support import flocksat_run, slow
from tests.weighted import Weighted, costs_in, mixed, model_in

FORMULA = mixed(1, 40, 70, 90)


@pytest.mark.parametrize("walker", slow("nuwls:restart_flips=40", "spb:form=eliminated"))
def test_one_warp_finds_what_a_core_finds(tmp_path, walker):
    options = FORMULA.write(tmp_path / "f.wcnf"), f"--walker={walker}", "--walkers=1", "-q"
    on_cpu = flocksat_run("maxsat", *options, "--max-flips=400", "--backend=cpu").stdout
    done = run_on_cards("maxsat", *options, "--max-flips=400", "--backend=gpu", cards=[{"seed": 1}])
    assert (done.returncode, done.stderr, model_in(done.stdout)) == (10, "", model_in(on_cpu))


# SAT's walker is due at once, and the others' slices are short, so that they hear of its model.
SEEKER_FIRST = """
import flocksat.cli.main, flocksat.gpu.launch_group, flocksat.portfolio.text
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import parse_spec

mix, change = MaxSatQuestion.default_mix, flocksat.gpu.launch_group.DeviceMemory.change
entries = (
    Entry(parse_spec("probsat")),
    Entry(parse_spec("nuwls", MaxSatQuestion.table)),
    Entry(parse_spec("transfer"), after=1e9),
)
MaxSatQuestion.default_mix = lambda *arguments: mix(*arguments)._replace(entries=entries)

def told(memory, blueprint, fields):
    flocksat.portfolio.text.write_line(f"c bound {fields['bound']}")
    change(memory, blueprint, fields)

flocksat.gpu.launch_group.DeviceMemory.change = told
flocksat.cli.main.main()
"""


@pytest.mark.matrix
def test_sat_walkers_end_once_the_hard_clauses_are_met(tmp_path):
    hard = mixed(2, 30, 110, 0).hard
    formula = Weighted(hard, FORMULA.soft, FORMULA.weights)
    options = formula.write(tmp_path / "f.wcnf"), "--walkers=3", "--max-flips=3000", "--backend=gpu"
    done = run_on_cards("maxsat", *options, program=SEEKER_FIRST)
    assert (done.returncode, done.stderr) == (10, "")
    assert formula.cost(model_in(done.stdout)) == costs_in(done.stdout)[-1]
    assert ("c bound" in done.stdout, "transfer walkers" in done.stdout) == (True, False)


# This walker of SAT's could never end by itself. Once it has, the search is stopped.
HOPELESS_SEEKER = """
import os, signal, flocksat.cli.main, flocksat.portfolio.text
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.search.members.gpu_race import GpuRace
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.spec import parse_spec

mix, tend = MaxSatQuestion.default_mix, GpuRace._tend
hopeless = parse_spec("probsat:start=zeros,restart=fixed,restart_flips=1")
entries = Entry(hopeless), Entry(parse_spec("nuwls", MaxSatQuestion.table), after=1e-6)
MaxSatQuestion.default_mix = lambda *arguments: mix(*arguments)._replace(entries=entries)

def tended(backend, running, to_review):
    was_busy = tend(backend, running, to_review)
    if running.standing.finished:
        flocksat.portfolio.text.write_line(f"c ended: {running.prepared[0].spec.algorithm.name}")
        os.kill(os.getpid(), signal.SIGTERM)
    return was_busy

GpuRace._tend = tended
flocksat.cli.main.main()
"""


@pytest.mark.matrix
def test_a_running_sat_walker_ends_when_another_meets_the_hard_clauses(tmp_path):
    options = FORMULA.write(tmp_path / "f.wcnf"), "--walkers=2", "--backend=gpu"
    done = run_on_cards("maxsat", *options, program=HOPELESS_SEEKER)
    assert (done.returncode, done.stderr) == (10, "")
    assert "c ended: probsat" in done.stdout
