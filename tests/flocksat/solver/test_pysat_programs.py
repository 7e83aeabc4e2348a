"""With `complete=True`, PySAT's own programs give what they give on PySAT's solvers."""

import copy
import functools
import inspect
import itertools
import random
import sys
import threading

import pytest
from pysat import solvers
from pysat.engines import Propagator
from pysat.examples import bica, genhard, hitman, lbx, lsu, mcsls, musx, primer, rc2
from pysat.formula import CNF, WCNF, CNFPlus, Formula, WCNFPlus

import flocksat
from tests import naive
from tests.support import UNSATISFIABLE, random_clauses, slow

Complete = functools.partial(flocksat.Solver, complete=True, walker="probsat")


@pytest.fixture
def on_both(monkeypatch):
    """What a program gives on PySAT's solver, once it has given the same on ours."""

    def run(program):
        found = []
        for solver in solvers.Solver, Complete:
            Formula.cleanup()
            for name, module in list(sys.modules.items()):
                if name.startswith("pysat.examples.") and hasattr(module, "Solver"):
                    monkeypatch.setattr(module, "Solver", solver)
            found.append(program())
        assert found[0] == found[1]
        return found[0]

    return run


def weighted(seed, kind=WCNF, heaviest=9):
    formula, rng = kind(), random.Random(seed)
    formula.extend(random_clauses(seed, 8, 10, (2, 3), planted=True))
    for clause in random_clauses(seed + 1, 8, 14, (1, 1, 2)):
        formula.append(clause, weight=rng.randint(1, heaviest))
    return formula


def all_of(sets):
    return sorted(sorted(each) for each in sets)


MODES = [{}, *({mode: True} for mode in ("adapt", "exhaust", "minz", "incr")), {"trim": 2}]
MODES.append({"adapt": True, "exhaust": True, "minz": True, "trim": 1})


@pytest.mark.parametrize("kind", [rc2.RC2, rc2.RC2Stratified])
@pytest.mark.parametrize("mode", MODES, ids=lambda mode: "+".join(mode) or "plain")
def test_rc2(on_both, kind, mode):
    def costs():
        with kind(weighted(len(str(mode))), **mode) as program:
            count = 3 if kind is rc2.RC2 else 1  # hardening makes the later ones a matter of luck
            return [program.cost for _ in itertools.islice(program.enumerate(), count)]

    assert on_both(costs)[0] > 0


def test_rc2_with_cardinality_constraints(on_both):
    def cost():
        formula = weighted(3, WCNFPlus)
        formula.append([[1, 2, 3, 4, 5, 6], 4], is_atmost=True)
        with rc2.RC2(formula, solver="cd195") as program:
            return program.compute() and program.cost

    assert on_both(cost)


def test_lsu(on_both):
    def cost():
        program = lsu.LSU(weighted(1, heaviest=1))
        return program.solve() and program.cost

    assert on_both(cost)


def test_musx(on_both):
    formula = CNF(from_clauses=[[4, 5], *UNSATISFIABLE, [-5, 6]])
    assert on_both(lambda: musx.MUSX(formula.weighted(), verbosity=0).compute()) == [*range(2, 10)]


@pytest.mark.parametrize("kind", [lbx.LBX, mcsls.MCSls])
@pytest.mark.parametrize("use_cld", [False, True])
def test_correction_sets(on_both, kind, use_cld):
    def every_set():
        with kind(weighted(2), use_cld=use_cld) as program:
            return all_of(program.block(each) or each for each in program.enumerate())

    assert len(on_both(every_set)) > 2


@pytest.mark.parametrize(
    ("htype", "solver"),
    [
        *((h, "g3") for h in ("sorted", "lbx", "mcsls")),
        *(("sat", s) for s in ("mgh", "cd19", "lgl")),
    ],
)
def test_hitman(on_both, htype, solver):
    sets = [[abs(x) for x in clause] for clause in random_clauses(0, 8, 6)]

    def every_set():
        with hitman.Hitman(sets, htype=htype, solver=solver) as program:
            return all_of(program.enumerate())

    assert len(on_both(every_set)) > 2


@pytest.mark.parametrize("target", ["cnf", "dnf"])
def test_bica_and_primer(on_both, target):
    clauses = [[1, 2], [-1, 2], [3, 4]]

    def smallest():
        with bica.Bica(CNF(from_clauses=clauses), target=target) as program:
            return all_of(program.primes[place - 1] for place in program.compute())

    assert on_both(smallest) == {"cnf": [[2], [3, 4]], "dnf": [[2, 3], [2, 4]]}[target]
    assert on_both(lambda: all_of(primer.Primer(CNF(from_clauses=clauses)).enumerate()))


def test_every_method_works_with_pysats_arguments_or_says_that_it_is_unsupported():
    lacking = set()
    for name, theirs in inspect.getmembers(solvers.Solver, inspect.isfunction):
        if not name.startswith("_"):
            if inspect.ismethod(ours := getattr(Complete(), name)):
                keywords = list(inspect.signature(theirs).parameters)[1:]
                assert [x for x in inspect.signature(ours).parameters if x != "rhs"] == keywords
            else:
                lacking.add(name)
                with pytest.raises(flocksat.UnsupportedError):
                    ours()
    assert lacking & set(vars(solvers.Cadical195)) == {"prop_budget"}  # which only raises


@pytest.mark.parametrize("name", ["propagate", "conf_budget", "get_proof"])
def test_without_complete_they_name_the_keyword(name):
    with pytest.raises(flocksat.UnsupportedError, match="complete=True"):
        getattr(flocksat.Solver(), name)()


def test_propagation_sees_later_clauses():
    with Complete([[-1, 2]]) as solver:
        assert solver.propagate([1]) == (True, [1, 2])
        solver.append_formula([[-2, 3], [-3, -1]])
        assert (solver.propagate([1])[0], solver.solve([1]), solver.solve()) == (False, False, True)


@pytest.mark.parametrize("budget", ["conf_budget", "dec_budget"])
def test_a_budget_bounds_the_next_limited_call(budget):
    with Complete(genhard.PHP(7).clauses) as solver:
        getattr(solver, budget)(1500)
        assert (solver.solve_limited(), "budget" in solver.result.reason) == (None, True)
        assert solver.solve_limited() is False


def test_the_cdcl_solver_alone_can_be_stopped():
    with Complete(genhard.PHP(14).clauses, time=0.2) as solver:
        solver.configure({"elim": 1})
        assert (solver.solve_limited(), solver.result.reason) == (None, "time limit reached")
        threading.Timer(0.2, solver.interrupt).start()
        assert (solver.solve(), solver.result.reason) == (None, "interrupted")


def test_a_proof_can_be_checked():
    clauses = genhard.PHP(4).clauses
    with Complete(clauses, with_proof=True) as solver:
        assert solver.solve() is False
        steps = [line.split()[:-1] for line in solver.get_proof() if line[0] != "d"]
    assert (steps[-1], len(steps) > 5) == ([], True)
    for lemma in ([int(word) for word in step] for step in steps):
        with flocksat.Solver(clauses) as checker:
            assert not checker.append_formula([[-literal] for literal in lemma], no_return=False)
        clauses.append(lemma)


@pytest.mark.parametrize("is_alone", [True, *slow(False)])
def test_cardinality_constraints_agree_with_brute_force(is_alone):
    rows = [list(row) for row in itertools.product(*((v, -v) for v in range(1, 6)))]
    for seed in range(150 if is_alone else 40):
        rng, clauses = random.Random(seed), [*random_clauses(seed, 5, 3), [5, -5]]
        models = [row for row in rows if naive.is_model(clauses, row, 5)]
        with Complete(clauses) as solver:
            solver.configure({"phase": 1} if is_alone else {})
            for _ in range(3):
                literals = rng.choices([*range(-5, 0), *range(1, 6)], k=rng.randrange(7))
                weights = [rng.randint(-1, 3) if seed % 2 else 1 for _ in literals]
                solver.add_atmost(literals, bound := rng.randint(-1, 5), weights * (seed % 2))
                pairs = list(zip(literals, weights, strict=True))
                models = [row for row in models if sum(w for x, w in pairs if x in row) <= bound]
                assert solver.solve() == bool(models)
            assert sorted(copy.copy(solver).enum_models()) == sorted(models)


def test_a_cnf_plus_is_taken_whole():
    formula = CNFPlus()
    formula.extend([[1, 2, 3], [[1, 2, 3], 1]])
    assert len(list(Complete(formula, native_card=True).enum_models())) == 3


class OddParity(Propagator):
    """Refuses each model that has an even number of true variables."""

    def __init__(self):
        super().__init__()
        self.is_lazy, self.refusal = True, []

    def check_model(self, model):
        self.refusal = [-x for x in model] if sum(x > 0 for x in model) % 2 == 0 else []
        return not self.refusal

    def add_clause(self):
        clause, self.refusal = self.refusal, []
        return clause


def test_a_propagator_is_obeyed():
    with Complete([[1, 2, 3]]) as solver:
        with pytest.raises(flocksat.SettingsError, match="connect_propagator"):
            solver.observe(1)
        solver.connect_propagator(OddParity())
        for var in 1, 2, 3:
            solver.observe(var)
        assert (solver.solve([1, 2]), solver.get_model()) == (True, [1, 2, 3])
        assert solver.is_decision(1)
        assert (solver.solve([1, 2, -3]), solver.propagator_active()) == (False, True)
        solver.disable_propagator()
        solver.enable_propagator()
        solver.ignore(3)
        solver.reset_observed()
        with pytest.raises(flocksat.UnsupportedError):
            copy.copy(solver)
        solver.disconnect_propagator()
        assert solver.solve([1, 2, -3])


def test_new_begins_again_only_after_delete():
    solver = Complete([[1]])
    solver.new(bootstrap_with=[[-1]])
    solver.start_mode()
    solver.set_phases([2], hard=False)
    assert (solver.solve(), solver.get_model()) == (True, [1, 2])
    solver.delete()
    solver.new("g3", [[-1]])
    assert (solver.solve(), solver.get_model()) == (True, [-1])
