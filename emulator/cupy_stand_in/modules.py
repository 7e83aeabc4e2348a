"""The stand-in's modules. Anything else of CuPy's is an AttributeError."""

from types import ModuleType
from typing import Any

from emulator.cupy_stand_in import arrays, devices, kernels, streams
from emulator.cupy_stand_in.likeness import real


def _module(original: ModuleType, *members: Any, **named: Any) -> ModuleType:
    module = ModuleType(original.__name__)
    module.__spec__ = original.__spec__
    for name, member in ({member.__name__: member for member in members} | named).items():
        _require_in(original, name)
        setattr(module, name, member)
    return module


def _require_in(original: Any, *names: str) -> None:
    if missing := [name for name in names if not hasattr(original, name)]:
        raise AttributeError(f"the installed CuPy has no {original.__name__}.{missing[0]}")


def stand_ins() -> dict[str, ModuleType]:
    _require_in(real.RawKernel, *(name for name in vars(kernels.RawKernel) if name[0] != "_"))
    _require_in(real.cuda.Device, "attributes")
    _require_in(real.ndarray, "data")
    runtime = _module(
        real.cuda.runtime,
        *(devices.getDevice, devices.getDeviceCount, devices.getDeviceProperties),
        *(devices.deviceGetPCIBusId, devices.memGetInfo, streams.streamQuery),
        real.cuda.runtime.CUDARuntimeError,
    )
    cuda = _module(
        real.cuda, devices.Device, streams.Stream, streams.get_current_stream, runtime=runtime
    )
    members = arrays.ndarray, arrays.zeros, arrays.get_default_memory_pool, kernels.RawModule
    cupy = _module(real, *members, cuda=cuda)
    return {module.__name__: module for module in (cupy, cuda, runtime)}
