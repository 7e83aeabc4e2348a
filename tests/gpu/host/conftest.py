import os
import shlex
import sys

import pytest

from flocksat.cpu.native.interpreter import VARIABLE

_TRACING = "COVERAGE_PROCESS_CONFIG"


@pytest.fixture(scope="session", autouse=True)
def untraced_compile_servers(tmp_path_factory):
    """Coverage doubles a compile's time, and test_compiler.py covers what a server would."""
    if _TRACING in os.environ:
        python = tmp_path_factory.mktemp("untraced") / "python"
        python.write_text(f'#!/bin/sh\nunset {_TRACING}\nexec {shlex.quote(sys.executable)} "$@"\n')
        python.chmod(0o755)
        os.environ[VARIABLE] = str(python)
