import pytest

from flocksat.cpu.native import compile_server, loader

# A server that lives from test to test keeps the methods that it has compiled.
compile_server._IDLE_SECONDS = 120
# The tests check compiled code, whatever the cache holds. test_first_run.py has the rest.
loader._MOST_INTERPRETED = -1


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs a command line in this process, in an empty folder."""
    from tests.support import run_here

    monkeypatch.chdir(tmp_path)
    return lambda line: run_here(monkeypatch, capsys, *line.split())
