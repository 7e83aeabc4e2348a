import gc
import os

import pytest

from flocksat.cpu.native import compile_server, loader

# A server that lives from test to test keeps the methods that it has compiled.
compile_server._IDLE_SECONDS = 120
# The tests check compiled code, whatever the cache holds. test_first_run.py has the rest.
loader._MOST_INTERPRETED = -1
# Some tests compile in this process, and want a server's speed.
os.environ["NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING"] = "1"
gc.set_threshold(100_000)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs a command line in this process, in an empty folder."""
    from tests.support import run_here

    monkeypatch.chdir(tmp_path)
    return lambda line: run_here(monkeypatch, capsys, *line.split())


# These test the engine's uses of a GPU, and not its kernels.
_ENGINE_ON_GPUS = "test_series.py", "test_samples.py", "test_maxsat.py"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        folder = item.path.relative_to(config.rootpath / "tests").parts[0]
        is_of_kernels = (
            folder in ("cpu", "gpu", "emulator") and item.path.name not in _ENGINE_ON_GPUS
        )
        if is_of_kernels and item.get_closest_marker("matrix"):
            item.add_marker("kernels")
