"""`flocksat doctor`."""

import math
import tempfile
from pathlib import Path

import click

from flocksat.portfolio.cluster.library import library_version, srun_type
from flocksat.portfolio.errors import FlockError, SettingsError, require_extra
from flocksat.portfolio.text import write_line


@click.command("doctor")
@click.option("--full", is_flag=True, help="The acceptance run of a GPU node.")
@click.option("--json", "json_path", metavar="FILE", help="With --full: keep each finding here.")
@click.option("--time", type=float, metavar="SECONDS", help="With --full.  [default: 600]")
@click.option("--mpi-type", is_flag=True, help="Print only what srun's --mpi must be.")
def command(full: bool, json_path: str | None, time: float | None, mpi_type: bool) -> int:
    """Show versions, devices, MPI and the cache; check each GPU kernel, and measure its rate.

    Paste its output into a bug report. Exits with 1 if a check fails, or if NVIDIA's driver is
    there but a GPU cannot be used. Having no GPU is a failure only for --full, which makes longer
    checks and compares the GPU with the host's cores.
    """
    if not full and (json_path is not None or time is not None):
        raise SettingsError("--json and --time need --full")
    if mpi_type:
        _print_mpi_type()
        return 0
    return 0 if (_accept(json_path, time) if full else _check()) else 1


def _print_mpi_type() -> None:
    require_extra("MPI", "mpi4py", "mpi")
    try:
        write_line(srun_type(library_version()))
    except (ImportError, RuntimeError) as error:
        raise FlockError(f"mpi4py finds no MPI library: {str(error).splitlines()[0]}") from None


def _accept(json_path: str | None, seconds: float | None) -> bool:
    from flocksat.doctor.acceptance import USUAL_SECONDS, Acceptance
    from flocksat.doctor.findings import Findings
    from flocksat.output.console import Interruption

    if seconds is not None and not 0 < seconds < math.inf:
        raise SettingsError(f"time must be more than 0 seconds, and finite, not {seconds}")
    findings = Findings(json_path)
    with tempfile.TemporaryDirectory() as folder:
        return Acceptance(findings, seconds or USUAL_SECONDS, Path(folder), Interruption()).run()


def _row(topic: str, text: str) -> None:
    from flocksat.doctor.findings import row

    write_line(row(topic, text))


def _check() -> bool:
    from flocksat.doctor.host import host_rows, solves_on_the_cpu

    for topic, text in host_rows():
        _row(topic, text)
    _row("cpu check", "ok" if (solves := solves_on_the_cpu()) else "FAILED to solve a tiny formula")
    return _check_devices() and solves


def _check_devices() -> bool:
    from flocksat.doctor.gpu_checks import check_device
    from flocksat.gpu import environment
    from flocksat.gpu.device import NoDevice
    from flocksat.gpu.discovery import find_devices
    from flocksat.gpu.patience import timeout_seconds

    try:
        timeout_seconds()
    except ValueError as refusal:
        _row("gpu", f"FAILED  {refusal}")
        return False
    devices, errors = find_devices()
    lacks_extra = environment.has_driver() and bool(environment.missing_packages())
    faults = [error for error in errors if lacks_extra or not isinstance(error, NoDevice)]
    for error in errors:
        _row("gpu", f"FAILED  {error}" if error in faults else f"{error}")
    healthy = [check_device(device, _row) for device in devices]
    return all(healthy) and not faults
