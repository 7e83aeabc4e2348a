"""Order a kernel's cubin from the compile server."""

import functools
import importlib.metadata
from concurrent.futures import Future

from cpu.native import compile_server
from cpu.native.kernel import Kernel, recipe_of

_submitted: dict[tuple[type[Kernel], tuple[int, int]], Future[bytes]] = {}


@functools.cache
def _toolkit() -> list[str]:
    """A cubin runs only on drivers of its toolkit's major version."""
    return [importlib.metadata.version(name) for name in ("numba-cuda", "cuda-bindings")]


def request_cubin(cls: type[Kernel], architecture: tuple[int, int]) -> Future[bytes]:
    key = cls, architecture
    if key not in _submitted or compile_server.has_failed(_submitted[key]):
        arguments = [recipe_of(cls), architecture]
        _submitted[key] = compile_server.submit("gpu.kernels.compiler", arguments, _toolkit())
    return _submitted[key]
