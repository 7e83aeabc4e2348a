"""What the default mixes ask of a GPU. Nothing here compiles for one."""

import functools
from concurrent.futures import Future

import pytest

from emulator.direct import H100
from flocksat.api.options import make_settings
from flocksat.gpu.launch_group import can_share_a_launch
from flocksat.portfolio.formats.reading import read_formula
from flocksat.portfolio.formula.formula import from_clauses
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.questions.typical_formulas import typical_formulas
from flocksat.portfolio.search import warming
from flocksat.portfolio.search.members.context import entries_for
from flocksat.portfolio.simplify.form import Decided
from flocksat.portfolio.walkers.mix import all_mixes, choose_mix
from tests.support import random_clauses, shared


class Requests(set):
    """A device that only notes which kernels it is asked for."""

    number, __hash__ = 0, object.__hash__
    properties = H100

    def request(self, cls):
        self.add(cls)
        (compiled := Future()).set_result(b"")
        return compiled


@functools.cache
def typical_problems():
    return [SatQuestion(formula) for formula in typical_formulas()]


def blueprints(question, full_lists=False):
    for entry in entries_for(question, make_settings(), on_gpu=True):
        if not entry.spec.grouping.has_team:
            room = H100.shared_bytes_a_block
            yield question.prepare(
                entry.spec, True, full_lists=full_lists, shared_bytes=room
            ).blueprint


@pytest.mark.parametrize("name", [mix["name"] for mix in all_mixes()])
def test_no_default_mix_is_more_than_six_launch_groups(name):
    problems = [each for each in typical_problems() if choose_mix(each.plain.clauses).name == name]
    assert problems
    for question in problems:
        groups = []
        for blueprint in blueprints(question):
            if not any(can_share_a_launch(blueprint, group) for group in groups):
                groups.append(blueprint)
        assert 0 < len(groups) <= 6


@pytest.fixture(scope="module")
def warmed():
    from flocksat.cli.commands.warm import command

    device = Requests()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(warming, "request", Requests().request)
        patch.setattr("flocksat.gpu.environment.may_have_devices", lambda: True)
        patch.setattr("flocksat.gpu.discovery.find_devices", lambda numbers: ([device], []))
        command.main([], standalone_mode=False)
    return device


def needed_by(formula):
    kernels = set()
    try:
        question = SatQuestion(formula)
        for full_lists in [False, True] * bool(question.plain.clauses.num_clauses):
            kernels.update(blueprint.cls for blueprint in blueprints(question, full_lists))
    except Decided:
        pass
    return kernels


@pytest.mark.matrix
def test_warm_has_the_kernels_of_structured_formulas_of_any_size(warmed):
    for variables in 100, 700, 5000, 30_000:
        clauses = random_clauses(1, variables, 7 * variables, (2, 3, 3, 3, 3, 4, 12), planted=True)
        assert set() < needed_by(from_clauses(clauses)) <= warmed


@pytest.mark.matrix
def test_after_warm_no_public_file_compiles_a_gpu_kernel(warmed):
    for file in shared("").rglob("*.cnf*"):
        assert needed_by(read_formula(file, relaxed=True)) <= warmed, file


def test_a_form_that_is_decided_does_not_stop_the_warming_of_others(monkeypatch):
    monkeypatch.setattr(warming, "request", Requests().request)
    formula, device = from_clauses(random_clauses(1, 300, 400, (2, 3, 9))), Requests()
    with pytest.raises(Decided):
        list(blueprints(SatQuestion(formula)))
    warming.warm(formula, make_settings(), [device])
    assert set() < needed_by(formula) <= device
