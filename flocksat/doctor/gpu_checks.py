"""The checks of one GPU that every `flocksat doctor` makes."""

import collections
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from flocksat.api.options import make_settings
from flocksat.cpu.survey.sweep import Sweep
from flocksat.doctor import catalogue
from flocksat.doctor.catalogue import GpuKernel, KernelBenchmark
from flocksat.gpu.device import Device, DeviceError
from flocksat.gpu.environment import is_simulated
from flocksat.gpu.sweeper import retrace_sweeps
from flocksat.output.messages import describe
from flocksat.output.search_view import amount
from flocksat.portfolio.errors import last_line
from flocksat.portfolio.formula.formula import Formula
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.search.members.gpu_race import check_kernel
from flocksat.portfolio.search.search import Search
from flocksat.portfolio.walkers.spec import parse_spec

_RATE_SECONDS = 0.5
# It gives a line to show, or raises.
_Check = Callable[[Device], str]


def cause_of(error: Exception) -> str:
    return last_line(error) if isinstance(error, RuntimeError) else describe(error)


def described(device: Device) -> str:
    name, (major, minor), multiprocessors = device.properties[:3]
    return f"{name}, sm_{major}{minor}, {multiprocessors} SMs, {device.free_memory() >> 20} MB free"


def check_device(device: Device, show: Callable[[str, str], None]) -> bool:
    """`show` is given a topic, or none if it is the last one's, and a line."""

    def run(title: str, checks: Mapping[str, _Check], mark: str) -> list[str]:
        """Gives the labels of those that have failed."""
        failed = []
        if checks and not device.trouble:
            show(f"gpu {device.number}", f"{device.properties.name}: {title}")
        for label, check in checks.items():
            if device.trouble:
                break
            try:
                show("", mark + check(device))
            except Exception as error:
                show("", f"FAILED  {label}: {cause_of(error)}")
                failed.append(label)
        return failed

    show(f"gpu {device.number}", described(device))
    failed = run("whether each kernel retraces the CPU", retraces(), "ok      ")
    sound = [case for case in _default_kernels() if str(case) not in failed]
    rates = {str(case): functools.partial(_measured, case) for case in sound}
    failed += run("walkers, flips a second in all, and for each walker", rates, "")
    if device.trouble:
        show("", "FAILED  the GPU is retired, so no check is made after that")
    return not failed and not device.trouble


def _default_kernels() -> tuple[KernelBenchmark, ...]:
    return () if is_simulated() else catalogue.KERNEL_BENCHMARKS


@functools.cache
def retraces() -> dict[str, _Check]:
    """Each kind of kernel, and then each kernel of the default mixes."""
    kinds = catalogue.gpu_kernels().items()
    return {
        **{label: functools.partial(_retrace, label, kernel) for label, kernel in kinds},
        "survey": _retrace_sweeps,
        **{str(case): functools.partial(_retrace_default, case) for case in _default_kernels()},
    }


def _retrace(label: str, kernel: GpuKernel, device: Device) -> str:
    check_kernel(device, kernel.spec, kernel.cls, 3, 3)
    return f"{label} ({device.registers(kernel.cls)} registers)"


def _retrace_sweeps(device: Device) -> str:
    retrace_sweeps(device)
    return f"survey ({device.registers(Sweep)} registers)"


def _retrace_default(case: KernelBenchmark, device: Device) -> str:
    question, spec = SatQuestion(case.formula()), parse_spec(case.spec)
    cls = question.kernel_class(spec, on_gpu=True)
    check_kernel(device, question.prepare(spec, on_gpu=True).spec, cls, case.k, case.k)
    return f"{case}, {device.registers(cls)} registers"


class Rates(NamedTuple):
    walkers: int
    by_device: dict[str, float]


def steady_rates(formula: Formula, seconds: float, walker: str, **options: Any) -> Rates:
    """Flips a second in a whole search of a formula that has no model, from when the walkers of
    every device are set up."""
    settings = make_settings(walker=walker, **options)
    last_to_start = f"gpu {settings.devices[0]}" if settings.devices else "cpu"
    search, began = Search(formula, settings), 0.0
    first: collections.Counter[str] = collections.Counter()
    last = first
    while not search.wait(seconds / 100):
        flips, now = collections.Counter[str](), search.progress().seconds
        for activity in search.activities():
            flips[activity.device] += activity.flips
        # A GPU's count rises only when a slice ends, so both readings are taken just after one.
        has_risen, last = flips[last_to_start] > last[last_to_start], flips
        if has_risen and not first:
            first, began = flips, now
        elif has_risen and now > began + seconds:
            search.stop("measured")
            rates = {name: (flips[name] - first[name]) / (now - began) for name in flips}
            return Rates(search.result().walkers, rates)
        search.relay_notices(functools.partial(_fail_on_a_warning, search))
    raise DeviceError(f"the search ended early: {search.result().reason}")


def _fail_on_a_warning(search: Search, level: str, text: str) -> None:
    if level == "warning":
        search.stop(text)


def measure(device: Device, case: KernelBenchmark, seconds: float) -> tuple[int, float]:
    """Walkers, and their flips a second in all."""
    rates = steady_rates(case.formula(), seconds, case.spec, backend="gpu", devices=[device.number])
    return rates.walkers, sum(rates.by_device.values())


def rate_line(case: KernelBenchmark, walkers: int, rate: float) -> str:
    return f"{walkers:>6} {amount(rate):>7} {amount(rate / walkers):>7}  {case}"


def _measured(case: KernelBenchmark, device: Device) -> str:
    return rate_line(case, *measure(device, case, _RATE_SECONDS))
