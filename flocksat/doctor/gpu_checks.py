"""What `flocksat doctor` finds out about one GPU."""

import functools
from collections.abc import Callable, Mapping

from cpu.survey.sweep import Sweep
from flocksat.doctor import catalogue
from flocksat.doctor.catalogue import GpuKernel, KernelBenchmark
from flocksat.messages import describe
from flocksat.options import make_settings
from flocksat.search_view import amount
from gpu.device import Device
from gpu.environment import is_simulated
from gpu.sweeper import retrace_sweeps
from portfolio.errors import last_line
from portfolio.race.backends.gpu_backend import check_kernel
from portfolio.race.sat import SatProblem
from portfolio.race.search import Search
from portfolio.walkers.spec import parse_spec

_RATE_SECONDS = 0.5
# It is given a label, and gives a line to show or raises.
_Check = Callable[[str], str]


def check_device(device: Device, show: Callable[[str, str], None]) -> bool:
    """`show` is given a topic, or none if it is the last one's, and a line."""

    def run(title: str, checks: Mapping[str, _Check]) -> list[str]:
        """Gives the labels of those that have failed."""
        failed = []
        if not device.trouble:
            show(f"gpu {device.number}", f"{kind}: {title}")
        for label, check in checks.items():
            if device.trouble:
                break
            try:
                show("", check(label))
            except Exception as error:
                cause = last_line(error) if isinstance(error, RuntimeError) else describe(error)
                show("", f"FAILED  {label}: {cause}")
                failed.append(label)
        return failed

    name, (major, minor), multiprocessors = device.properties[:3]
    kind = f"{name}, sm_{major}{minor}, {multiprocessors} SMs"
    show(f"gpu {device.number}", f"{kind}, {device.free_memory() >> 20} MB free")
    parts: dict[str, _Check] = {
        label: functools.partial(_retrace, device, kernel)
        for label, kernel in catalogue.gpu_kernels().items()
    }
    parts["survey"] = functools.partial(_retrace_sweeps, device)
    failed = run("whether each kind of kernel retraces the CPU", parts)
    cases = {} if is_simulated() else {str(case): case for case in catalogue.KERNEL_BENCHMARKS}
    if cases:
        defaults = {n: functools.partial(_retrace_default, device, c) for n, c in cases.items()}
        failed += run("whether each kernel of the default mixes does", defaults)
        rates = {n: functools.partial(_measure, device, c) for n, c in cases.items()}
        sound = {label: check for label, check in rates.items() if label not in failed}
        failed += run("walkers, flips a second in all, and for each walker", sound)
    if device.trouble:
        show("", "FAILED  the GPU is retired, so no check is made after that")
    return not failed and not device.trouble


def _retrace(device: Device, kernel: GpuKernel, label: str) -> str:
    check_kernel(device, kernel.spec, kernel.cls, 3, 3)
    return f"ok      {label} ({device.registers(kernel.cls)} registers)"


def _retrace_sweeps(device: Device, label: str) -> str:
    retrace_sweeps(device)
    return f"ok      {label} ({device.registers(Sweep)} registers)"


def _retrace_default(device: Device, case: KernelBenchmark, label: str) -> str:
    problem, spec = SatProblem(case.formula()), parse_spec(case.spec)
    cls = problem.kernel_class(spec, on_gpu=True)
    check_kernel(device, problem.prepare(spec, on_gpu=True).spec, cls, case.k, case.k)
    return f"ok      {label}, {device.registers(cls)} registers"


def _measure(device: Device, case: KernelBenchmark, label: str) -> str:
    """By a whole search, which fills the device and ends with a checked assignment."""
    settings = make_settings(walker=case.spec, backend="gpu", devices=[device.number])
    search = Search(case.formula(), settings)
    first = None
    while not search.wait():
        now = search.progress()
        if first is None and now.flips:  # the walkers are set up
            first = now
        elif first and now.flips > first.flips and now.seconds > first.seconds + _RATE_SECONDS:
            search.stop("measured")
    result, last = search.result(), search.progress()
    rate = (last.flips - first.flips) / (last.seconds - first.seconds) if first else 0.0
    return f"{result.walkers:>6} {amount(rate):>7} {amount(rate / result.walkers):>7}  {label}"
