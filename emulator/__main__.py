"""`python -m emulator COMMAND...` runs a command on the emulated GPUs."""

import os
import sys

from emulator.driver.library import why_unavailable
from emulator.plug import environment

if len(sys.argv) < 2:
    sys.exit(__doc__)
if cause := why_unavailable():
    sys.exit(cause)
os.execvpe(sys.argv[1], sys.argv[1:], os.environ | environment())
