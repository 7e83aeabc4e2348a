"""Answers to the runtime's calls. Their names and arguments are NVIDIA's."""

import ctypes
import itertools

import numpy as np

from emulator import architectures
from emulator.driver import cards, machine
from emulator.driver.calls import Int, fails_with, put
from emulator.driver.status import Status, require

LIBRARY = "libcuda.so.1"
# Values of cudaDeviceAttr, cudaMemcpyKind and the flags of a stream.
MULTIPROCESSORS, THREADS, REGISTERS, SHARED_BYTES, SHARED_BYTES_A_BLOCK = 16, 39, 82, 81, 97
KILOHERTZ, BLOCKS, RESERVED_BYTES = 13, 106, 111
TO_DEVICE, TO_HOST = 1, 2
NON_BLOCKING = 1
_stream_handles = itertools.count(0x100)


@fails_with()
def cudaGetDeviceCount(count: int) -> None:
    put(count, len(machine.all_cards()))


@fails_with()
def cudaGetDevice(number: int) -> None:
    machine.all_cards()
    put(number, machine.current_number())


@fails_with(Status.INVALID_DEVICE)
def cudaSetDevice(number: Int) -> None:
    machine.make_current(number)


@fails_with()
def cudaGetLastError() -> None:
    """CuPy calls it only to clear an error that it has seen."""


@fails_with(Status.INVALID_DEVICE)
def cudaGetDeviceProperties(properties: int, number: Int) -> None:
    card = machine.numbered_card(number)
    facts = card.name.encode(), bytes.fromhex(card.uuid), *card.architecture
    ctypes.CDLL(LIBRARY).describe_device(ctypes.c_void_p(properties), *facts)


@fails_with(Status.INVALID_DEVICE, Status.INVALID_VALUE)
def cudaDeviceGetAttribute(value: int, attribute: Int, number: Int) -> None:
    card = machine.numbered_card(number)
    known = {
        MULTIPROCESSORS: card.multiprocessors,
        THREADS: card.threads,
        KILOHERTZ: card.holds.hertz // 1000,
        BLOCKS: card.holds.blocks,
        REGISTERS: architectures.REGISTERS,
        SHARED_BYTES: card.holds.shared_bytes,
        SHARED_BYTES_A_BLOCK: card.holds.shared_bytes_a_block,
        RESERVED_BYTES: card.holds.reserved_bytes,
    }
    require(attribute > 0)
    put(value, known.get(attribute, 0))  # CuPy reads others into the device's properties


@fails_with(Status.INVALID_DEVICE)
def cudaDeviceGetPCIBusId(text: int, size: Int, number: Int) -> None:
    bus = f"0000:{machine.numbered_card(number).uuid[-2:]}:00.0"[: size - 1].encode() + b"\0"
    ctypes.memmove(text, bus, len(bus))


@fails_with()
def cudaMemGetInfo(free: int, total: int) -> None:
    card = machine.runtime_context()
    put(free, card.memory - card.used, ctypes.c_size_t)
    put(total, card.memory, ctypes.c_size_t)


@fails_with(Status.OUT_OF_MEMORY)
def cudaMalloc(address: int, size: int) -> None:
    card = machine.runtime_context()
    put(address, card.allocate(size) if size else 0, ctypes.c_size_t)


@fails_with(Status.INVALID_VALUE)
def cudaFree(address: int) -> None:
    card = machine.runtime_context()
    if address:
        card.finish()
        card.free(address)


@fails_with(Status.INVALID_VALUE)
def cudaMemsetAsync(address: int, value: Int, size: int, stream: int) -> None:
    card = machine.runtime_context()
    require(stream in card.streams)
    block = card.bytes_at(address, size)
    card.stream(stream).deferred.append(lambda: card.gpu.fill(block, value))


@fails_with(Status.INVALID_VALUE)
def cudaMemcpyAsync(target: int, source: int, size: int, kind: Int, stream: int) -> None:
    """The host's memory is pageable. So it is read at once, and written before the call returns."""
    card = machine.runtime_context()
    require(kind in (TO_DEVICE, TO_HOST) and stream in card.streams)
    if size and kind == TO_DEVICE:
        block = card.bytes_at(target, size)
        staged = np.frombuffer(ctypes.string_at(source, size), np.uint8)
        card.stream(stream).deferred.append(lambda: np.copyto(block, staged))
    elif size:
        block = card.bytes_at(source, size)
        card.stream(stream).finish()
        ctypes.memmove(target, block.ctypes.data, size)


@fails_with(Status.INVALID_VALUE)
def cudaStreamCreateWithFlags(stream: int, flags: Int) -> None:
    """Streams that the default stream waits for are not emulated."""
    card, handle = machine.runtime_context(), next(_stream_handles)
    require(flags == NON_BLOCKING)
    card.streams[handle] = cards.Stream()
    put(stream, handle, ctypes.c_size_t)


@fails_with(Status.INVALID_VALUE)
def cudaStreamCreateWithPriority(stream: int, flags: Int) -> None:
    cudaStreamCreateWithFlags(stream, flags)


@fails_with(Status.INVALID_HANDLE)
def cudaStreamDestroy(stream: int) -> None:
    """Any thread may, whatever its device."""
    owners = [card for card in machine.all_cards() if stream and stream in card.streams]
    require(owners, Status.INVALID_HANDLE)
    owners[0].report_error()
    del owners[0].streams[stream]


@fails_with(Status.NOT_READY, Status.INVALID_HANDLE)
def cudaStreamQuery(stream: int) -> None:
    require(not machine.runtime_context().stream(stream).is_busy(), Status.NOT_READY)
    cudaStreamSynchronize(stream)


@fails_with(Status.INVALID_HANDLE)
def cudaStreamSynchronize(stream: int) -> None:
    card = machine.runtime_context()
    card.stream(stream).finish()
    card.report_error()


@fails_with()
def cudaStreamIsCapturing(stream: int, capture: int) -> None:
    machine.runtime_context()
    put(capture, 0)
