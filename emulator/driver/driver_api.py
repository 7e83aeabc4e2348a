"""Answers to the driver's calls. Their names and arguments are NVIDIA's."""

import ctypes
import functools
import itertools
import os
from dataclasses import dataclass
from pathlib import Path

from emulator.cubin import Cubin, read_cubin
from emulator.driver import idling, machine
from emulator.driver.calls import Int, fails_with, put, stall_until
from emulator.driver.cards import Card
from emulator.driver.status import Status, require
from emulator.ptx import Program, decode

# Values of CUfunction_attribute.
STATIC_SHARED_BYTES, NUM_REGISTERS, MOST_DYNAMIC_SHARED_BYTES, CARVE_OUT = 1, 4, 8, 9
VERSION = 13000
_SHARED_WITHOUT_ASKING = 48 << 10
_MOST_THREADS = 1024
_NO_CONTEXT = Status.NOT_INITIALIZED, Status.INVALID_CONTEXT


@dataclass
class _Module:
    """It has one kernel, which is known by the same handle."""

    card: Card
    cubin: Cubin
    program: Program
    most_shared: int = _SHARED_WITHOUT_ASKING
    carve_out: int = -1


_modules: dict[int, _Module] = {}
_handles = itertools.count(0x1000)


def _module(handle: int, status: Status = Status.INVALID_HANDLE) -> _Module:
    card = machine.driver_context()
    require(handle in _modules and _modules[handle].card is card, status)
    return _modules[handle]


@functools.cache
def _kept(text: str) -> ctypes.Array[ctypes.c_char]:
    return ctypes.create_string_buffer(text.encode())


@fails_with()
def cuGetErrorName(status: Int, text: int) -> None:
    name = next((each.name for each in Status if each.value == int(status)), status)
    put(text, ctypes.addressof(_kept(f"CUDA_ERROR_{name}")), ctypes.c_size_t)


@fails_with()
def cuGetErrorString(status: Int, text: int) -> None:
    put(text, ctypes.addressof(_kept(f"status {status} of the made-up driver")), ctypes.c_size_t)


@fails_with()
def cuDriverGetVersion(version: int) -> None:
    put(version, VERSION)


@fails_with(Status.INVALID_VALUE)
def cuInit(flags: Int) -> None:
    require(flags == 0)
    machine.all_cards()


@fails_with(Status.NOT_INITIALIZED, Status.INVALID_DEVICE)
def cuDeviceGet(device: int, number: Int) -> None:
    machine.numbered_card(number, may_start=False)
    put(device, number)


@fails_with(Status.NOT_INITIALIZED, Status.INVALID_DEVICE)
def cuDevicePrimaryCtxRetain(context: int, device: Int) -> None:
    """It does not make the context current."""
    card = machine.numbered_card(device, may_start=False)
    stall_until(card.open())
    put(context, id(card), ctypes.c_size_t)


@fails_with(*_NO_CONTEXT, Status.FILE_NOT_FOUND, Status.NO_BINARY_FOR_GPU)
def cuModuleLoad(module: int, name: int) -> None:
    card, path = machine.driver_context(), Path(os.fsdecode(ctypes.string_at(name)))
    require(path.exists(), Status.FILE_NOT_FOUND)
    cubin, (major, minor) = read_cubin(path.read_bytes()), card.architecture
    require((major, 0) <= cubin.architecture <= (major, minor), Status.NO_BINARY_FOR_GPU)
    card.note(load=path.name, beside=len(card.busy_streams()))
    card.finish()
    _modules[handle := next(_handles)] = _Module(card, cubin, decode(cubin.ptx))
    put(module, handle, ctypes.c_size_t)


@fails_with(Status.INVALID_VALUE)
def cuModuleUnload(module: int) -> None:
    require(module in _modules)
    _modules.pop(module).card.finish()


@fails_with(*_NO_CONTEXT, Status.INVALID_VALUE, Status.NOT_FOUND)
def cuModuleGetFunction(function: int, module: int, name: int) -> None:
    program = _module(module, Status.INVALID_VALUE).program
    require(ctypes.string_at(name).decode() == program.name, Status.NOT_FOUND)
    put(function, module, ctypes.c_size_t)


@fails_with(*_NO_CONTEXT, Status.INVALID_HANDLE, Status.INVALID_VALUE)
def cuFuncGetAttribute(value: int, attribute: Int, function: int) -> None:
    known = {STATIC_SHARED_BYTES: 0, NUM_REGISTERS: _module(function).cubin.registers}
    require(attribute in known)
    put(value, known[attribute])


@fails_with(*_NO_CONTEXT, Status.INVALID_HANDLE, Status.INVALID_VALUE)
def cuFuncSetAttribute(function: int, attribute: Int, value: Int) -> None:
    module = _module(function)
    if attribute == CARVE_OUT:
        require(-1 <= value <= 100)
        module.carve_out = value
    else:
        most = module.card.holds.shared_bytes_a_block
        require(attribute == MOST_DYNAMIC_SHARED_BYTES and 0 <= value <= most)
        module.most_shared = value


@fails_with(
    *_NO_CONTEXT, Status.INVALID_HANDLE, Status.INVALID_VALUE, Status.LAUNCH_OUT_OF_RESOURCES
)
def cuLaunchKernel(
    function: int,
    blocks: Int,
    blocks_y: Int,
    blocks_z: Int,
    threads: Int,
    threads_y: Int,
    threads_z: Int,
    shared: Int,
    handle: int,
    parameters: int,
) -> None:
    """As a real driver does, it takes as many arguments as the kernel has, whatever was given."""
    module = _module(function)
    card, program = module.card, module.program
    require(blocks > 0 and 0 < threads <= _MOST_THREADS and 0 <= shared <= module.most_shared)
    require({blocks_y, blocks_z, threads_y, threads_z} == {1})
    each = card.holds.resident_blocks(threads, module.cubin.registers, shared)
    require(resident := each * card.multiprocessors, Status.LAUNCH_OUT_OF_RESOURCES)
    places = (ctypes.c_size_t * len(program.parameter_bytes)).from_address(parameters)
    arguments = [
        int.from_bytes(ctypes.string_at(place, size), "little", signed=True)
        for place, size in zip(places, program.parameter_bytes, strict=True)
    ]
    stream = card.stream(handle)
    shape = {"blocks": blocks, "threads": threads, "shared": shared, "carve_out": module.carve_out}
    beside, waves = len({*card.busy_streams()} - {stream}), -(-blocks // resident)
    card.note(**shape, waves=waves, beside=beside, arguments=arguments)
    if card.idles and idling.is_a_search(arguments):
        idling.pass_a_slice(card, stream, arguments, waves)
    else:
        launch = program, blocks, threads, arguments, shared, resident
        card.enqueue(stream, lambda: card.gpu.launch(*launch))
