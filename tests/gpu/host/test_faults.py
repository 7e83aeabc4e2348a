"""GPUs that are missing, unusable, failing or full, and processes that fork or exit."""

import json

import pytest

from flocksat.api.options import make_settings
from flocksat.gpu import driver
from flocksat.portfolio.search.members.gpu_choice import usable_devices
from tests.gpu.emulated import assert_one_warning, python_on_cards, run_on_cards, with_cards
from tests.launch import records_in
from tests.support import UNSATISFIABLE, assert_one_error, flocksat_run, random_clauses, write_cnf

pytestmark = pytest.mark.matrix

BUSY, OLD_DRIVER, UNKNOWN_ERROR = 46, 35, 999
UNUSABLE = {
    "an old driver": (OLD_DRIVER, "InsufficientDriver", "cuda12"),
    "a broken driver": (UNKNOWN_ERROR, "cudaErrorUnknown", "nvidia-smi"),
    "a busy device": ([{"refuses_with": BUSY}], "DevicesUnavailable", "nvidia-smi"),
    "a V100": ([{"architecture": [7, 0], "name": "V100"}], "V100 (sm_70)", "'.[cuda12]'"),
    "a K80": ([{"architecture": [3, 7]}], "sm_37", "no CUDA release"),
}
# Python 3.12 warns of every fork in a process that has threads.
QUIET_FORK = {"PYTHONWARNINGS": "ignore:This process"}


@pytest.fixture
def unsatisfiable(tmp_path):
    return write_cnf(tmp_path / "f.cnf", UNSATISFIABLE)


@pytest.mark.parametrize("kind", UNUSABLE)
def test_an_unusable_gpu_is_named_with_its_cure(unsatisfiable, kind):
    cards, *phrases = UNUSABLE[kind]
    assert_one_error(run_on_cards(unsatisfiable, "--backend=gpu", cards=cards), *phrases)
    done = run_on_cards("doctor", cards=cards)
    assert (done.returncode, all(phrase in done.stdout for phrase in phrases)) == (1, True)


def test_under_auto_the_cpu_goes_on_with_one_warning_on_every_path(tmp_path, unsatisfiable):
    cards, *phrases = UNUSABLE["a busy device"]
    limited = "--walker=probsat", "--time=12"
    for arguments in (
        (unsatisfiable, *limited, "--walkers=4000", "--threads=1"),
        ("batch", unsatisfiable, *limited, "--runs=3", "--jobs=3", "--out", tmp_path / "r.jsonl"),
        ("warm", unsatisfiable, "--walker=probsat"),
    ):
        done = run_on_cards(*arguments, cards=cards)
        assert done.returncode == 0, done.stderr
        assert_one_warning(done.stdout + done.stderr, *phrases)
    program = """
        import time
        from flocksat.portfolio.search.search import Search
        from flocksat.api.options import make_settings
        search, said = Search(UNSATISFIABLE, make_settings(walker="probsat")), []
        while not search.wait() and not ("warning" in said and search.progress().flips):
            search.relay_notices(lambda level, text: said.append(level))
        search.stop("enough")
        print("warning:", *search.result().warnings, search.result().reason)
    """
    assert_one_warning(python_on_cards(program, cards), *phrases, "enough")


def test_a_usable_gpu_runs_beside_an_unusable_one(unsatisfiable):
    arguments = unsatisfiable, "--backend=gpu", "--walker=probsat", "--max-flips=10"
    cards = [{"refuses_with": BUSY}, {}]
    done = run_on_cards(*arguments, cards=cards)
    assert_one_warning(done.stdout, "GPU 0 cannot be opened")
    assert "gpu 1: probsat walkers 8" in done.stdout
    assert_one_error(run_on_cards(*arguments, "--devices=0,1", cards=cards), "GPU 0 cannot")
    assert_one_error(run_on_cards(*arguments, "--devices=2", cards=cards), "no GPU 2; 2 are")


def test_a_driver_without_a_gpu_is_no_fault(unsatisfiable):
    done = run_on_cards(unsatisfiable, "--walker=probsat", "--time=5", cards=[])
    assert (done.returncode, "warning" in done.stdout) == (0, False)
    assert run_on_cards("doctor", cards=[]).returncode == 0


def test_asking_for_a_missing_gpu_says_what_to_install():
    done = flocksat_run("--backend", "gpu", input="1 0", CUDA_VISIBLE_DEVICES="")
    assert_one_error(done, "cuda12", "cuda13")


def test_a_damaged_installation_is_named(tmp_path, unsatisfiable):
    path = with_cards()["PYTHONPATH"] + f":{tmp_path}"
    second = tmp_path / "cupy_cuda12x-14.2.0.dist-info"
    second.mkdir()
    (second / "METADATA").write_text("Name: cupy-cuda12x\nVersion: 14.2.0\n")
    done = run_on_cards(unsatisfiable, "--backend=gpu", PYTHONPATH=path)
    assert_one_error(done, "cupy-cuda12x and cupy-cuda13x are both installed")
    second.rename(tmp_path / "gone")
    (tmp_path / "cupy.py").write_text("raise ImportError('\\n====\\nlibfoo is missing\\n====\\n')")
    done = run_on_cards(unsatisfiable, "--backend=gpu", PYTHONPATH=path)
    assert_one_error(done, "CuPy does not load (libfoo is missing)")
    program = """
        import sys
        sys.modules["cupy"] = None
        with pytest.raises(flocksat.FlockError, match="GPUs need cupy: run pip install"):
            flocksat.solve(UNSATISFIABLE, backend="gpu")
        print("refused")
    """
    assert python_on_cards(program) == "refused\n"


def test_an_unwritable_home(unsatisfiable):
    from flocksat.cpu.native import cache

    # No folder can be made below a file, not even by root.
    places = {"HOME": unsatisfiable, "FLOCKSAT_CACHE_DIR": cache.folder()}
    done = run_on_cards(
        unsatisfiable, "--backend=gpu", "--walker=probsat", "--max-flips=9", **places
    )
    assert (done.returncode, "72 flips" in done.stdout) == (0, True), done.stderr


def test_a_device_that_fails_in_mid_search(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", random_clauses(1, 50, 400))
    arguments = formula, "--backend=gpu", "--walker=probsat", "--max-flips=6000"
    failing = {"fails_at_launch": 25}
    done = run_on_cards(*arguments, "--json=-", cards=[failing, {}])
    assert_one_warning(done.stdout, "gpu 0 is dropped", "LaunchFailure")
    record = json.loads(done.stdout.splitlines()[-1])
    assert (record["status"], record["flips"] >= 8 * 6000) == ("UNKNOWN", True)
    assert_one_error(run_on_cards(*arguments, cards=[failing]), "gpu 0 failed", "LaunchFailure")


@pytest.mark.parametrize(
    ("method", "change", "cause"),
    [
        ("state", "got['stream'] ^= 1", "did not retrace.*stream"),
        ("assignments", "got.array('low_values')[0] ^= 1", "did not retrace.*best assign"),
        ("standing", "got = got._replace(flips=1)", "did not retrace.*standings"),
        ("assignments", "got['best_false'] *= probing", "claimed a model"),
    ],
)
def test_a_device_that_is_wrong_is_dropped(method, change, cause):
    program = f"""
        from flocksat.gpu.launch_group import LaunchGroup
        honest = LaunchGroup.{method}
        def wrong(self, *arguments):
            got, probing = honest(self, *arguments), self.walkers[0][0].kernel.num_vars == 16
            if self._device.number == 0:
                {change}
            return got
        LaunchGroup.{method} = wrong
        options = dict(backend="gpu", walker="probsat", max_flips=2000)
        with pytest.warns(UserWarning, match="gpu 0 is dropped: .*{cause}"):
            result = flocksat.solve(UNSATISFIABLE, **options)
        with pytest.raises(flocksat.FlockError, match="{cause}"):
            flocksat.solve(UNSATISFIABLE, devices=[0], **options)
        print(result.status, result.best_unsat, result.walkers)
    """
    assert python_on_cards(program, [{}, {}]) == "UNKNOWN 1 8\n"


def test_doctor_fails_with_a_failing_device():
    program = """
        from click.testing import CliRunner
        from flocksat.cli.commands.doctor import command
        from flocksat.doctor import catalogue
        first = dict([next(iter(catalogue.gpu_kernels().items()))])
        catalogue.gpu_kernels = lambda: first
        catalogue.KERNEL_BENCHMARKS = catalogue.KERNEL_BENCHMARKS[:1]
        done = CliRunner().invoke(command, standalone_mode=False)
        print(done.return_value, done.output.count("FAILED"), "LaunchFailure" in done.output)
    """
    assert python_on_cards(program, [{"fails_at_launch": 1}]) == "1 2 True\n"


def test_memory_that_runs_out(tmp_path):
    formula = write_cnf(tmp_path / "f.cnf", random_clauses(1, 40, 150, planted=True))
    arguments = formula, "--backend=gpu", "--walker=probsat:gpu=thread", "--json", tmp_path / "r"
    # Another process has taken what the driver had just reported as free.
    done = run_on_cards(*arguments, cards=[{"taken_unseen": (1 << 30) - 100_000}])
    assert done.returncode == 10
    assert_one_warning(done.stdout, "memory is short")
    assert records_in(tmp_path / "r")[0]["walkers"] < 64
    large = write_cnf(tmp_path / "g.cnf", random_clauses(1, 2000, 6000))
    for memory in 5000, 450_000:
        done = run_on_cards(large, "--backend=gpu", "--walker=transfer", cards=[{"memory": memory}])
        assert_one_error(done, "cannot hold the formula and one walker")


def test_a_closed_backend_launches_nothing_more(tmp_path):
    program = """
        from flocksat.portfolio.search.members.gpu_race import GpuRace
        closed, close = [], GpuRace.close
        GpuRace.close = lambda self: closed.append(self) or close(self)
        flocksat.solve(UNSATISFIABLE, backend="gpu", walker="probsat", max_flips=10)
        print([closed[0].advance() for _ in range(2)])
    """
    assert python_on_cards(program, [{"log": str(tmp_path / "log")}]) == "[False, False]\n"
    assert records_in(tmp_path / "log")[-1]["used"] == 0


def test_a_forked_child_goes_on_with_the_cpu():
    program = """
        import multiprocessing, warnings
        def child():
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                result = flocksat.solve(UNSATISFIABLE, walker="probsat", time=3)
            print(result.flips > 0, ["forked" in str(each.message) for each in said], flush=True)
        flocksat.solve(UNSATISFIABLE, backend="gpu", walker="probsat", max_flips=10)
        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        process.join()
        print(process.exitcode)
    """
    assert python_on_cards(program) == "True [True]\n0\n"


def test_a_compile_job_that_a_fork_cancels_is_submitted_again(tmp_path):
    program = """
        from flocksat.gpu.cubins import request_cubin
        cls = blueprint(UNSATISFIABLE, "probsat", on_gpu=True).cls
        request_cubin(cls, (8, 0))
        if os.fork() == 0:
            print(request_cubin(cls, (8, 0)).result()[1:4], flush=True)
            os._exit(0)
        os.wait()
    """
    assert python_on_cards(program, FLOCKSAT_CACHE_DIR=tmp_path, **QUIET_FORK) == "b'ELF'\n"


def test_no_cuda_call_is_under_way_when_python_exits():
    program = """
        import atexit, threading, time
        from cupy.cuda import runtime
        from flocksat.portfolio.search.search import Search
        from flocksat.api.options import make_settings
        calling, copy = threading.Event(), runtime.memcpyAsync
        def slow_copy(*arguments):
            calling.set()
            time.sleep(0.5)
            calling.clear()
            return copy(*arguments)
        runtime.memcpyAsync = slow_copy
        atexit.register(lambda: print(calling.is_set()))
        Search(UNSATISFIABLE, make_settings(backend="gpu", walker="probsat"))
        calling.wait()
    """
    assert python_on_cards(program) == "False\n"


def test_a_driver_whose_library_is_missing_has_no_version(monkeypatch):
    monkeypatch.setattr(driver, "_LIBRARY", "libcuda-that-is-not-there.so")
    assert driver.version() is None


def test_the_cpu_backend_asks_for_no_device():
    assert usable_devices(make_settings(backend="cpu", devices=(0,)), print) == []
