"""The Python that child processes run. An embedded or frozen program is not one."""

import os
import re
import shutil
import sys

VARIABLE = "FLOCKSAT_PYTHON"
_NAME = re.compile(r"(platform-)?python[\d.]*[dtw]?(\.exe)?", re.IGNORECASE)


def find_interpreter() -> str:
    """Raises OSError, with a message for the user."""
    if chosen := os.environ.get(VARIABLE):
        return os.path.expanduser(chosen)
    versioned = "python{}.{}".format(*sys.version_info)
    homes = dict.fromkeys((sys.prefix, sys.base_prefix, sys.base_exec_prefix))
    beside = [os.path.join(home, "bin", versioned) for home in homes]
    for program in filter(None, (sys.executable, *beside, shutil.which(versioned))):
        is_python = _NAME.fullmatch(os.path.basename(program)) and not _is_frozen_self(program)
        if is_python and os.path.isfile(program) and os.access(program, os.X_OK):
            return program
    raise OSError(f"no Python interpreter is found; set {VARIABLE} to the path of {versioned}")


def _is_frozen_self(program: str) -> bool:
    is_frozen = getattr(sys, "frozen", False) and sys.executable
    return bool(is_frozen) and os.path.realpath(program) == os.path.realpath(sys.executable)
