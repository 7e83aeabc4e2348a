"""Which GPUs a search may use, and how much of their memory."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from flocksat.gpu import environment as cuda
from flocksat.gpu.patience import timeout_seconds
from flocksat.portfolio import scheduler
from flocksat.portfolio.errors import MachineTrouble, SettingsError
from flocksat.portfolio.search.member import Say
from flocksat.portfolio.search.settings import Settings

if TYPE_CHECKING:
    from flocksat.gpu.device import Device


def usable_devices(settings: Settings, say: Say) -> "list[Device]":
    """This search's GPUs. One that cannot be opened is an error if it was asked for by number, or
    if nothing else is left to search with. Otherwise it gets a warning."""
    required = settings.backend == "gpu" or settings.devices is not None
    if settings.backend == "cpu" or not (required or cuda.may_have_devices()):
        return []
    allotted = settings.allotted() if settings.allotted else None
    if (numbers := settings.devices if allotted is None else allotted) == ():
        return []
    try:
        timeout_seconds()
    except ValueError as refusal:
        raise SettingsError(str(refusal)) from None
    from flocksat.gpu.device import NoDevice, Retired
    from flocksat.gpu.discovery import find_devices

    devices, errors = find_devices(numbers)
    unopened = [error for error in errors if not isinstance(error, Retired)]
    if (settings.devices and unopened) or (settings.backend == "gpu" and not devices):
        raise MachineTrouble(str((unopened or errors)[0]))
    for error in errors:
        say("detail" if isinstance(error, NoDevice | Retired) else "warning", str(error))
    return devices


def gpus_in_sight(settings: Settings, opened: Sequence[int]) -> list[str]:
    """By names that the ranks of a host agree on, without starting CUDA."""
    if settings.backend == "cpu" or not (opened or cuda.may_have_devices()):
        return []
    visible, granted = cuda.visible_devices(), scheduler.granted_gpus()
    names = dict(enumerate(granted if len(granted) == len(visible) else visible))
    return [names.get(number, str(number)) for number in opened or settings.devices or names]


def obstacle_to_granted_gpus(settings: Settings) -> str | None:
    """None if Slurm has granted none. One that is asked for and cannot be had is an error."""
    if not scheduler.granted_gpus() or settings.backend == "gpu":
        return None
    if settings.backend == "cpu":
        return "--backend cpu leaves them out"
    lack = f"run {cuda.INSTALL}" if cuda.has_driver() else "there is no NVIDIA driver"
    return None if cuda.may_have_devices() else lack


def none_is_used(cause: str, where: str = "") -> str:
    return f"Slurm has granted GPUs, but none is used{where}: {cause}"


def memory_share(settings: Settings, is_counted: bool = False) -> float:
    """Of what is free when the search comes. Other jobs may want the GPU too, and walkers so large
    that they would fill it rarely pay."""
    if settings.backend == "auto":
        return 0.1
    return 0.9 if is_counted else 0.5
