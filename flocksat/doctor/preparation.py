"""The first steps of `flocksat doctor --full`: find the GPUs, solve a formula, and compile."""

import concurrent.futures
import shutil
import subprocess
from collections.abc import Iterator
from typing import Any

import flocksat
from flocksat.api.options import make_settings
from flocksat.cpu.native import compile_server
from flocksat.cpu.native.background import in_background
from flocksat.cpu.native.loader import request
from flocksat.doctor import catalogue, launches
from flocksat.doctor.findings import Finding
from flocksat.doctor.gpu_checks import described, steady_rates
from flocksat.doctor.host import solves_on_the_cpu
from flocksat.doctor.workloads import ENDLESS, FOR_A_SLOW_DEVICE, Trial, weighted_formula
from flocksat.gpu import toolkit
from flocksat.gpu.discovery import find_devices
from flocksat.gpu.kernels.choice import cpu_twin
from flocksat.gpu.patience import timeout_seconds
from flocksat.output.search_view import amount
from flocksat.portfolio import machine
from flocksat.portfolio.errors import FlockError
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.samples.question import SampleQuestion
from flocksat.portfolio.search.uses import Series
from flocksat.portfolio.search.warming import warm

_SMI_FIELDS = "index,name,driver_version,memory.used,compute_mode,mig.mode.current,clocks.max.sm"
_PROGRESS_SECONDS = 0.5


def cpu(trial: Trial) -> Iterator[Finding]:
    yield Finding("ok" if solves_on_the_cpu() else "failed", "a model of a tiny formula")


def devices(trial: Trial) -> Iterator[Finding]:
    try:
        timeout_seconds()
    except ValueError as refusal:
        raise FlockError(str(refusal)) from None
    found, errors = find_devices()
    yield from (Finding("failed", str(error)) for error in errors)
    for device in found:
        figures = {"usable": device.number, **device.properties._asdict()}
        yield Finding("ok", f"gpu {device.number}: {described(device)}", figures)


def tools(trial: Trial) -> Iterator[Finding]:
    yield Finding("measured", f"NVVM: {toolkit.nvvm() or 'not found'}")
    commands = {
        "ptxas": (toolkit.ptxas(), ["--version"]),
        "nvidia-smi": (shutil.which("nvidia-smi"), [f"--query-gpu={_SMI_FIELDS}", "--format=csv"]),
    }
    for name, (program, options) in commands.items():
        if program:
            done = subprocess.run([program, *options], capture_output=True, text=True, check=False)
            lines = (done.stdout or done.stderr).splitlines()
            yield Finding("measured", f"{program}: {lines[-1] if lines else ''}", {"lines": lines})
        else:
            yield Finding("skipped", f"{name} is not found")


def first_solve(trial: Trial) -> Iterator[Finding]:
    on_the_card: Any = {"walker": "probsat", "backend": "gpu", "devices": [trial.gpu]}
    result = flocksat.solve(FOR_A_SLOW_DEVICE.study.formula(), **on_the_card)
    if result.status != "SAT" or not result.winner:
        raise FlockError(f"an easy formula ended as {result.status}: {result.reason}")
    rate = sum(steady_rates(ENDLESS.formula(), trial.seconds, **on_the_card).by_device.values())
    text = f"a checked model by probSAT, which makes {amount(rate)} flips a second"
    yield Finding("ok", text, {"flips_a_second": rate})


def compile_all(trial: Trial) -> Iterator[Finding | str]:
    """All that later steps need, so that none of them measures the compiler."""
    sizes, device, servers = trial.sizes, trial.device, machine.compile_servers()
    compile_server.allow_servers(servers)
    for cls in (*(each.cls for each in catalogue.gpu_kernels().values()), *launches.kernels()):
        device.request(cls)
        request(cpu_twin(cls))
    searches = [
        *((case.formula, make_settings(walker=case.spec)) for case in catalogue.KERNEL_BENCHMARKS),
        *((each.formula, make_settings()) for each in (*sizes.races, ENDLESS)),
        (sizes.study.formula, make_settings(use=Series, walker="probsat")),
        (sizes.study.formula, make_settings(SampleQuestion, use=Series)),
        (sizes.dense.formula, make_settings(walker="flock")),
        (sizes.survey.formula, make_settings(walker="survey")),
        (sizes.endless.formula, make_settings(walker="transfer")),
        (lambda: weighted_formula(sizes.weighted_variables), make_settings(MaxSatQuestion)),
    ]
    warming = [
        in_background(lambda make, settings: warm(make(), settings, [device]), *each)
        for each in searches
    ]
    while concurrent.futures.wait(warming, _PROGRESS_SECONDS).not_done:
        yield f"{compile_server.count_unfinished()} kernels are left"
    for each in warming:
        each.result()
    yield Finding("ok", f"the kernels are in the cache, by up to {servers} compilers of each kind")
