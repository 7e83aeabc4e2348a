"""Whether a search's result is about the formula, or the machine has spoilt it."""

import math

from flocksat.cpu.native.compile_server import delays
from flocksat.portfolio.errors import CompilerTrouble, FlockError, MachineTrouble
from flocksat.portfolio.jobs.messages import Retry
from flocksat.portfolio.jobs.slots import Slot
from flocksat.portfolio.search.result import Result
from flocksat.portfolio.search.search import Search

# A run is done again if kernels were being compiled for more than this part of it.
_MOST_COMPILING = 0.05
# After so many more, what has killed a child process is not going to pass.
_RETRIES = 2
_COMPILING = Retry("kernels were being compiled", math.inf, awaits_kernels=True)
_GPU_FAILED = Retry("its GPU has failed", math.inf)


def judged(search: Search, slot: Slot, compiling: float) -> tuple[Result, Retry | None]:
    """The search has ended, and has waited for kernels for `compiling` seconds."""
    try:
        result = search.result()
    except MachineTrouble as error:
        retries = _RETRIES if search.totals().loss or isinstance(error, CompilerTrouble) else 0
        retry = _GPU_FAILED if slot.is_lost else Retry(str(error), retries)
    except MemoryError:
        retry = Retry("out of memory", 0)
    except FlockError as error:
        return search.failure(str(error)), None
    else:
        return result, _of_lost_members(search, slot, result) or _of_a_compile(
            search, result, compiling
        )
    return search.failure(retry.cause), retry


def _of_lost_members(search: Search, slot: Slot, result: Result) -> Retry | None:
    """Under `auto` a run that loses a GPU is like any that was lent none."""
    if result.is_decided:
        return None
    if slot.devices and search.totals().has_lost_a_device:
        return _GPU_FAILED
    return Retry(loss, _RETRIES) if (loss := search.totals().loss) else None


def _of_a_compile(search: Search, result: Result, compiling: float) -> Retry | None:
    """A limit on the search time leaves compiling out."""
    if search.settings.search_time is not None or compiling <= _MOST_COMPILING * result.seconds:
        return None
    if not delays.failure:
        return _COMPILING
    if result.is_decided:  # waiting may never mend the compiler, and the answer is right
        result.warnings.append("its time includes a wait for kernels")
        return None
    return Retry(delays.failure, _RETRIES, awaits_kernels=True)
