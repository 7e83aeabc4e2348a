"""Whether a search's result is about the formula, or the machine has spoilt it."""

import math

from cpu.native.compile_server import delays
from portfolio.batch.messages import Setback
from portfolio.batch.slots import Slot
from portfolio.errors import CompilerTrouble, FlockError, MachineTrouble
from portfolio.race.result import Result
from portfolio.race.search import Search

# A run is done again if kernels were being compiled for more than this part of it.
_MOST_COMPILING = 0.05
# After so many more, what has killed a child process is not going to pass.
_RETRIES = 2
_COMPILING = Setback("kernels were being compiled", math.inf, awaits_kernels=True)
_GPU_FAILED = Setback("its GPU has failed", math.inf)


def judged(search: Search, slot: Slot, compiling: float) -> tuple[Result, Setback | None]:
    """The search has ended, and has waited for kernels for `compiling` seconds."""
    try:
        result = search.result()
    except MachineTrouble as error:
        retries = _RETRIES if search.loss or isinstance(error, CompilerTrouble) else 0
        setback = _GPU_FAILED if slot.is_lost else Setback(str(error), retries)
    except MemoryError:
        setback = Setback("out of memory", 0)
    except FlockError as error:
        return search.failure(str(error)), None
    else:
        return result, _of_lost_backends(search, slot, result) or _of_a_compile(
            search, result, compiling
        )
    return search.failure(setback.cause), setback


def _of_lost_backends(search: Search, slot: Slot, result: Result) -> Setback | None:
    """Under `auto` a run that loses a GPU is like any that was lent none."""
    if result.is_decided:
        return None
    if slot.devices and search.has_lost_a_device:
        return _GPU_FAILED
    return Setback(search.loss, _RETRIES) if search.loss else None


def _of_a_compile(search: Search, result: Result, compiling: float) -> Setback | None:
    """A limit on the search time leaves compiling out."""
    if search.settings.search_time is not None or compiling <= _MOST_COMPILING * result.seconds:
        return None
    if not delays.failure:
        return _COMPILING
    if result.is_decided:  # waiting may never mend the compiler, and the answer is right
        result.warnings.append("its time includes a wait for kernels")
        return None
    return Setback(delays.failure, _RETRIES, awaits_kernels=True)
