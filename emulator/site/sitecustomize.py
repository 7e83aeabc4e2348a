"""With this folder on PYTHONPATH, every Python process has the emulated GPUs."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2]))

from emulator.plug import plug_in

plug_in()
