"""Properties that every walker must have, on seeded random formulas."""

import numpy as np
import pytest

from flocksat.cpu.assignment import best_values, pack
from flocksat.cpu.layouts import choice, inline_rows, sliced_scores
from flocksat.cpu.layouts.inline_packed import InlinePacked
from flocksat.cpu.native import loader, shuffles
from flocksat.cpu.native.blueprint import host_address, interpret, save
from flocksat.portfolio.walkers.table import ALGORITHMS
from tests import naive
from tests.cpu.recount import assert_consistent
from tests.support import Walk, as_kernel_clauses, blueprint, random_clauses

LISTED = [
    "probsat:layout=bitsliced",
    "probsat:layout=partners",
    "probsat:cache=none",
    "probsat:cache=scan",
    "probsat:cache=xor",
    "probsat:cache=sum",
]
SPECS = [
    "probsat:layout=inline",
    *LISTED,
    *(name for name in ALGORITHMS if name not in ("probsat", "survey", "flock")),
    "sparrow:ps=1,arithmetic=real",
    "ccanr:neighbours=told",
    "probsat:cb2=1.1,cb3=0.9,cm=2,layout=bitsliced",
    "probsat:length_weight=5",
    "probsat:cache=sum,select=ubfs",
    "walksat:ties=lmake,layout=counters",
    "probsat:cache=sum,strategy=drawn",
    "walksat:tenure=4,layout=counters",
    "gsat:tenure=4,robust=yes",
    "gsat:walk=0.4",
    "hsat:walk=0.4",
    "eagleup:omega=0.3,gamma=5",
    "vesampler:clause2=oldest,clause3=frequent",
]


def formulas(spec):
    lengths = (2, 3, 3) if "inline" in spec else (2, 3, 4, 7)
    # The second has literals in far more clauses than an inline row or a vector holds.
    shapes = (40, 260), (12, 700), (70, 520)
    return [random_clauses(seed, *shape, lengths) for seed, shape in enumerate(shapes)]


def lasting_state(walk):
    walk.state["fuel"] = 0
    return walk.state.block.tobytes()


@pytest.mark.parametrize("spec", SPECS)
class TestEveryWalker:
    def test_state_matches_a_recount(self, spec):
        restarting = spec + ("," if ":" in spec else ":") + "restart=luby,restart_flips=300"
        for seed, clauses in enumerate(formulas(spec)):
            walk = Walk(blueprint(clauses, restarting), seed)
            for flips in 0, 1, 2, 30, 299, 301, 2000:
                assert_consistent(walk.to(flips), clauses)
            assert walk.state["flips"] == 2000

    def test_slicing_never_changes_a_walk(self, spec):
        plan = blueprint(formulas(spec)[0], spec)
        whole = lasting_state(Walk(plan, 5).to(1500))
        for fuel in 1, 37, 1000:
            assert lasting_state(Walk(plan, 5).to(700, fuel).to(1500, fuel)) == whole
        assert Walk(plan, 6).to(1500).state["stream"] != Walk(plan, 5).to(1500).state["stream"]

    def test_best_is_the_best_seen(self, spec):
        clauses = formulas(spec)[2]
        walk = Walk(blueprint(clauses, spec, restart="fixed", restart_flips=40))
        fewest = min(walk.to(flips).state["num_false"] for flips in range(300))
        best = {v if value else -v for v, value in enumerate(best_values(walk.state), 1)}
        assert walk.state["best_false"] == len(naive.false_clauses(clauses, best)) == fewest

    def test_machine_code_does_what_the_source_says(self, spec):
        plan = blueprint(formulas(spec)[0], spec)
        compiled, state = Walk(plan, 3).to(150), Walk(plan, 3).state
        state["flip_limit"], state["fuel"] = 150, 1 << 40
        words = plan.words(host_address)
        walker = interpret(plan.cls, host_address(words), state.address)
        walker.run()
        save(walker, state.address)
        for name in "stream", "clause_stream", "num_false", "flips":
            assert state[name] == compiled.state[name]
        assert (state.array("values") == compiled.state.array("values")).all()

    def test_nothing_overflows_past_two_to_the_32_flips(self, spec):
        clauses = formulas(spec)[0]
        walk = Walk(blueprint(clauses, spec, restart="none")).to(10)
        for start in (1 << 32) - 100, 1 << 45:
            walk.state["flips"] = start
            assert_consistent(walk.to(start + 300), clauses)
            assert walk.state["flips"] == start + 300


def test_listed_layouts_take_one_walk():
    multilevel = [f"probsat:cb2=1.1,cb3=0.9,cm=2,layout={x}" for x in ("bitsliced", "counters")]
    weighted = [f"probsat:length_weight=5,cache={x}" for x in ("sum", "none", "xor")]
    for specs in LISTED, multilevel, weighted:
        for clauses in formulas(""):
            walks = [Walk(blueprint(clauses, spec), 9).to(3000) for spec in specs]
            assert all(walk.true() == walks[0].true() for walk in walks)


def without_instructions(monkeypatch, names):
    for name in names:
        monkeypatch.setattr(choice, name, lambda: False)


@pytest.mark.parametrize(
    "lacking", [[], ["has_word_permutes"], ["has_word_permutes", "has_byte_shuffles"]]
)
@pytest.mark.parametrize("num_vars", [127, 255, 256, 511])
def test_every_lookup_of_partners_takes_the_counters_walk(num_vars, lacking, monkeypatch):
    without_instructions(monkeypatch, lacking)
    clauses = random_clauses(1, num_vars, 25 * num_vars, (4, 5, 5))
    specs = "probsat:layout=partners", "probsat:cache=none"
    walk, by_counters = (Walk(blueprint(clauses, spec)).to(3000) for spec in specs)
    assert_consistent(walk, clauses)
    assert walk.true() == by_counters.true()


@pytest.mark.parametrize("num_vars", [255, 256, 511, 512, 1023])
def test_inline_shuffles_take_the_portable_walk(num_vars, monkeypatch):
    without_instructions(monkeypatch, ["has_word_permutes"])
    test_inline_lookups_take_one_walk(num_vars)


@pytest.mark.parametrize(
    ("name", "cache"), [("znver1", "xor"), ("znver3", "sum"), ("skylake", "sum")]
)
def test_the_processor_chooses_the_cache(name, cache, monkeypatch):
    monkeypatch.setattr(loader, "processor", lambda: (name, ""))
    clauses = as_kernel_clauses(random_clauses(1, 600, 9000, (5,)))
    assert choice.best_cache(clauses, choice.Needs()) == cache


@pytest.mark.parametrize("num_vars", [1, 127, 128, 511, 1023])
def test_shuffle_codes_name_their_literals(num_vars):
    random = np.random.default_rng(num_vars)
    values = np.append(random.random(num_vars) < 0.5, False)
    literals = random.integers(2 * num_vars + 2, size=(20, 2, shuffles.LANES))
    codes, words = shuffles.shuffle_codes(literals).tolist(), pack(values).tolist()
    for pair, both_false in enumerate((values[literals >> 1] == literals & 1).all(axis=1)):
        start = 2 * pair * shuffles.VECTOR_BYTES
        mask = shuffles.false_lanes(codes, start, 2, words, shuffles.parts_for(num_vars))
        assert [mask >> lane & 1 for lane in range(shuffles.LANES)] == both_false.tolist()


@pytest.mark.parametrize("num_vars", [100, 1024, 4000, 40_000])
@pytest.mark.matrix
def test_inline_lookups_take_one_walk(num_vars):
    clauses = random_clauses(1, num_vars, 5 * num_vars)
    walk = Walk(blueprint(clauses, "probsat:layout=inline")).to(5000)
    assert_consistent(walk, clauses)
    plan = blueprint(clauses, "probsat:layout=inline,gpu=thread", on_gpu=True)
    assert walk.true() == Walk(plan).to(5000).true()


def test_packed_rows_of_any_length_take_the_portable_walk(monkeypatch):
    spec = "probsat:layout=inline"
    ends = [Walk(blueprint(clauses, spec)).to(2000).true() for clauses in formulas(spec)]
    without_instructions(monkeypatch, ["has_word_permutes", "has_byte_shuffles"])
    monkeypatch.setattr(inline_rows, "literal_type", lambda clauses: "int32")
    for clauses, end in zip(formulas(spec), ends, strict=True):
        plan = blueprint(clauses, spec)
        assert issubclass(plan.cls, InlinePacked)
        assert_consistent(walk := Walk(plan).to(2000), clauses)
        assert walk.true() == end
    TestEveryWalker().test_machine_code_does_what_the_source_says(spec)


@pytest.mark.parametrize("spec", ["sparrow", "transfer"])
def test_a_long_promising_list_is_worked_off_in_parts(spec):
    clauses = random_clauses(1, 4000, 15_000)
    walk = Walk(blueprint(clauses, spec)).to(1)
    assert walk.state["num_shelved"] > 500
    assert_consistent(walk.to(300), clauses)
    listed = walk.state.array("promising")[: walk.state["num_promising"]]
    assert set(np.flatnonzero(walk.state.array("scores") > 0)) <= set(listed)
    assert walk.to(3000).state["num_shelved"] == 0


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    "spec", ["restart=none", "restart=luby,restart_flips=300,donor=0.5", "donor=0,cspt=0"]
)
def test_bounds_on_donors_leave_the_walk_of_plain_scans(spec, large, monkeypatch):
    if large:
        monkeypatch.setattr("flocksat.cpu.layouts.cells._CLAUSES_IN_CACHE", 0)
    for clauses in *formulas(spec), random_clauses(1, 30, 3000, (7,)):
        plans = [blueprint(clauses, f"transfer:gpu=thread,{spec}", on_gpu=x) for x in (False, True)]
        assert ["rank_bounds" in plan.spans for plan in plans] == [True, False]
        bounded, scanning = (Walk(plan, 2).to(5000) for plan in plans)
        assert (bounded.kernel.large, bounded.true()) == (large, scanning.true())
        assert_consistent(bounded, clauses)
        assert (bounded.state.array("weights") == scanning.state.array("weights")).all()


@pytest.mark.parametrize(
    "spec",
    [
        *("sparrow", "transfer", "gsat", "hsat:walk=0.4", "eagleup:omega=0.3,gamma=5"),
        *("captainjack", "vesampler", "novelty", "paws", "saps", "ccanr"),
    ],
)
@pytest.mark.matrix
def test_sliced_scores_leave_the_walk_of_plain_cells(spec, monkeypatch):
    # The first crowds each word of a row, and the second has rows of over 64 words.
    for clauses in random_clauses(1, 9, 900, (6, 7)), random_clauses(2, 40, 4500, (6, 7, 7)):
        options = {"restart": "luby", "restart_flips": 300}
        sliced = blueprint(clauses, spec, **options)
        with monkeypatch.context() as patch:
            patch.setattr(sliced_scores, "suits", lambda clauses: False)
            plain = blueprint(clauses, spec, **options)
        assert ["count_planes" in plan.spans for plan in (sliced, plain)] == [True, False]
        walk, expected = Walk(sliced, 2).to(700, fuel=37).to(2000), Walk(plain, 2).to(2000)
        assert_consistent(walk, clauses)
        assert (walk.state["flips"], walk.true()) == (2000, expected.true())


def test_sliced_scores_run_as_python_too(monkeypatch):
    monkeypatch.setitem(globals(), "formulas", lambda _: [random_clauses(1, 20, 2400, (7,))])
    TestEveryWalker().test_machine_code_does_what_the_source_says("sparrow")


def test_a_full_inline_list_is_rebuilt():
    clauses = random_clauses(1, 300, 1500)
    plan = blueprint(clauses, "probsat:layout=inline")
    plan.kernel.capacity = 260
    walk, rebuilds = Walk(plan).to(0), 0
    walk.state.array("listed")[3 * walk.state["num_listed"] : 3 * 261] = 2 * 300 + 1
    for flips in range(1, 6):
        walk.state["num_listed"] = 261  # with stale entries, of the constant true literal
        assert_consistent(walk.to(flips), clauses)
        rebuilds += walk.state["num_listed"] < walk.state["num_false"] + 10
    assert rebuilds == 5


@pytest.mark.parametrize("spec", ["probsat:cache=none", "probsat:cache=xor", "sparrow"])
def test_counts_above_a_byte(spec):
    clauses = random_clauses(2, 700, 3500, (2, 3)) + random_clauses(3, 700, 5, (650,))
    assert_consistent(Walk(blueprint(clauses, spec)).to(3000), clauses)


def test_luby_restarts_follow_the_sequence():
    walk = Walk(blueprint(formulas("")[1], "probsat:cache=xor,restart=luby,restart_flips=10"))
    points = sorted({walk.to(flips).state["next_restart"] for flips in range(320)})
    assert np.diff([0, *points]).tolist() == [10 * n for n in (1, 1, 2, 1, 1, 2, 4) * 2] + [80]


@pytest.mark.parametrize(
    "spec", ["probsat:layout=inline", "probsat:preset=yalsat", "ccanr:threshold=50"]
)
def test_a_complement_restart_is_opposite_the_last_low(spec):
    spec += ",restart=fixed,restart_flips=50,restart_from=complement"
    walk = Walk(blueprint(formulas(spec)[0], spec))
    for point in range(50, 500, 50):
        low = walk.to(point).true("low_values")
        assert len(low & walk.to(point + 1).true()) == 1


def test_good_restarts_return_to_an_earlier_low():
    spec = "probsat:cache=xor,restart=fixed,restart_flips=50,restart_from=good"
    walk, lows, returns = Walk(blueprint(formulas("")[2], spec)), [], 0
    for point in range(50, 1500, 50):
        lows.append(walk.to(point).true("low_values"))
        before, after = walk.true(), walk.to(point + 1).true()
        if len(before - after) > 1:
            returns += 1
            assert any(len(low - after) == 1 for low in lows)
    assert returns > 5
