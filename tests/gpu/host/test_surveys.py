"""Surveys through the real command and `gpu/cupy_device.py`, on emulated GPUs."""

import json

import pytest

from tests.gpu.emulated import python_on_cards, run_on_cards
from tests.gpu.host.test_searches import EASY, assert_replays
from tests.launch import records_in
from tests.support import UNSATISFIABLE, assert_one_error, flocksat_run, random_clauses, write_cnf

pytestmark = pytest.mark.matrix

SURVEY = "--backend=gpu", "--walker=survey"


def test_a_winner_replays_on_the_cpu(tmp_path):
    clauses, log = random_clauses(2, 1500, 6250), tmp_path / "log"
    formula = write_cnf(tmp_path / "f.cnf", clauses)
    spec = "--walker=survey:step=0.04,sweeps=20"
    done = run_on_cards(formula, "--backend=gpu", spec, "--json=-", "-v", cards=[{"log": str(log)}])
    record = json.loads(done.stdout.splitlines()[-1])
    assert_replays(clauses, record)
    assert record["gpu_walkers"] == {record["winner"]["walker"]: 1}
    assert (len(records_in(log)) > 400, records_in(log)[-1]["used"]) == (True, 0)


def test_surveys_run_beside_warps_on_each_device():
    program = """
        options = dict(backend="gpu", walker=["survey", "probsat"], max_flips=20)
        for walkers in None, 10:
            result = flocksat.solve(UNSATISFIABLE, walkers=walkers, **options)
            assert result.flips == 20 * result.walkers
            print(*(count for _, count in sorted(result.gpu_walkers.items())))
    """
    assert python_on_cards(program, [{}, {}]) == "8 2\n9 1\n"


def test_a_device_whose_sweeps_differ_is_not_used():
    program = """
        from flocksat.gpu.sweeper import GpuSweeper
        honest = GpuSweeper._download
        def wrong(self, array):
            honest(self, array)
            array.view("int32")[0] ^= 1
        GpuSweeper._download = wrong
        with pytest.raises(flocksat.FlockError, match="did not retrace") as caught:
            flocksat.solve(UNSATISFIABLE, backend="gpu", walker="survey")
        print(caught.value)
    """
    assert python_on_cards(program).startswith("gpu 0 (survey) failed")


def test_a_device_that_fails_or_is_full(tmp_path):
    tiny = write_cnf(tmp_path / "f.cnf", UNSATISFIABLE)
    assert_one_error(
        run_on_cards(tiny, *SURVEY, cards=[{"fails_at_launch": 25}]),
        "gpu 0 (survey) failed",
    )
    large = write_cnf(tmp_path / "g.cnf", random_clauses(1, 2000, 8400))
    assert_one_error(run_on_cards(large, *SURVEY, cards=[{"memory": 100_000}]), "memory")
    unseen = {"taken_unseen": (1 << 30) - 100_000}
    assert_one_error(run_on_cards(large, *SURVEY, cards=[unseen]), "memory")


def test_a_search_that_is_stopped_gives_the_memory_back(tmp_path):
    program = f"""
        from pathlib import Path
        from flocksat.api.options import make_settings
        from flocksat.gpu.device import DeviceError
        from flocksat.gpu.sweeper import GpuSweeper
        from flocksat.portfolio.search.search import Search
        from tests.launch import records_in, wait_until
        seen, sweep = [], GpuSweeper.sweep
        GpuSweeper.sweep = lambda self, count: seen.append(self) or sweep(self, count)
        settings = make_settings(backend="gpu", walker="survey:tolerance=0,patience=1e9")
        search = Search(random_clauses(1, 200, 900), settings)
        wait_until(lambda: len(seen) > 5)
        search.stop("enough")
        with pytest.raises(DeviceError, match="has ended"):
            seen[-1].sweep(1)
        print(records_in(Path({str(tmp_path / "log")!r}))[-1]["used"], search.result().reason)
    """
    assert python_on_cards(program, [{"log": str(tmp_path / "log")}]) == "0 enough\n"


def test_warming_compiles_all_that_a_survey_needs(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", random_clauses(2, 1500, 6250))
    cache, spec = {"FLOCKSAT_CACHE_DIR": tmp_path / "c"}, "--walker=survey:step=0.04"
    assert run_on_cards("warm", formula, spec, **cache).returncode == 0
    kernels = set(tmp_path.glob("c/*/*.bin"))
    for backend in "cpu", "gpu":
        run_on_cards(formula, spec, f"--backend={backend}", "--max-flips=3000", **cache)
    assert set(tmp_path.glob("c/*/*.bin")) == kernels != set()


def test_numbas_simulator(tmp_path):
    formula, spec = write_cnf(tmp_path / "f.cnf", EASY), "--walker=survey:step=0.2,tolerance=0.2"
    done = flocksat_run(formula, "--backend=gpu", spec, "--json=-", "-qn", NUMBA_ENABLE_CUDASIM=1)
    assert (done.returncode, done.stderr) == (10, "")
    assert_replays(EASY, json.loads(done.stdout.splitlines()[-1]))
