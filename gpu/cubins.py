"""Order a kernel's cubin from the compile server."""

import functools
from concurrent.futures import Future

from flocksat.cpu.native import compile_server
from flocksat.cpu.native.cache import outside_sources
from flocksat.cpu.native.kernel import Kernel, recipe_of
from flocksat.gpu import toolkit

_submitted: dict[tuple[type[Kernel], tuple[int, int]], Future[bytes]] = {}
_toolkit = functools.cache(toolkit.fingerprint)


def request_cubin(cls: type[Kernel], architecture: tuple[int, int]) -> Future[bytes]:
    key = cls, architecture
    if key not in _submitted or compile_server.has_failed(_submitted[key]):
        arguments = [recipe_of(cls), architecture]
        target = [_toolkit(), outside_sources(cls)]
        _submitted[key] = compile_server.submit("flocksat.gpu.kernels.compiler", arguments, target)
    return _submitted[key]
