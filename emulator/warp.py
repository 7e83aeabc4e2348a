"""Execute the resident warps of a decoded kernel, which take turns, and count what they do.

In order, the lanes at the lowest address go first, so they rejoin as early as they can. Shuffled,
random groups of lanes run for random stretches, and meet only at warp operations: all that
CUDA promises.
"""

import sys
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import carray, cfunc, njit, types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from emulator.arithmetic import count_ones, extended, inlined, integer_result, low_bits, real_result
from emulator.ptx import INSTRUCTION, LANES, SHARED_START, SHARED_WINDOW, Op, Shuffle, Space
from emulator.records import ALLOCATION_SHIFT, ALLOCATION_START, CONTROL, COUNTS, WARP, Fault
from flocksat.cpu.native.compiler import optimised
from flocksat.cpu.native.loader import target_machine

WHOLE_WARP = 0xFFFFFFFF
_NOWHERE = 1 << 62
# The instructions of a warp's turn. With a seed, it is a random power of two up to that.
_TURN_BITS = 10

helper = njit(forceinline=True, error_model="numpy", _nrt=False)


@intrinsic
def _pointer(typing_context: Any, address: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], ir.IntType(kind.dtype.bitwidth).as_pointer())

    return types.CPointer(kind.dtype)(types.int64, kind), emit


@intrinsic
def _untyped(typing_context: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), emit


@helper
def _read(host: int, bits: int) -> Any:
    if bits == 64:
        return _pointer(host, np.int64)[0]
    if bits == 32:
        return np.int64(_pointer(host, np.uint32)[0])
    return np.int64(_pointer(host, np.uint16)[0] if bits == 16 else _pointer(host, np.uint8)[0])


@helper
def _write(host: int, bits: int, value: int) -> None:
    if bits == 64:
        _pointer(host, np.int64)[0] = value
    elif bits == 32:
        _pointer(host, np.uint32)[0] = value
    elif bits == 16:
        _pointer(host, np.uint16)[0] = value
    else:
        _pointer(host, np.uint8)[0] = value


@helper
def _random(control: Any) -> Any:
    """32 bits, from a linear congruential generator whose state is odd and so never 0."""
    control.seed = control.seed * 6364136223846793005 + 2 | 1
    return control.seed >> 32 & WHOLE_WARP


@helper
def _host_address(address: int, space: int, size: int, allocations: Any, shared: Any) -> Any:
    """0 if any of the bytes is outside an allocation."""
    number = address >> ALLOCATION_SHIFT
    if space == Space.SHARED or (space == Space.GENERIC and address >> 32 == SHARED_WINDOW >> 32):
        offset, start, length = (address & WHOLE_WARP) - SHARED_START, shared[0], shared[1]
    elif number > 0 and number < len(allocations):
        offset = low_bits(address, ALLOCATION_SHIFT) - ALLOCATION_START
        start, length = allocations[number, 0], allocations[number, 1]
    else:
        return 0
    return start + offset if offset >= 0 and offset + size <= length else 0


@helper
def _access(row: Any, mask: int, registers: Any, memory: Any, counts: Any, control: Any) -> Any:
    allocations, shared, sectors = memory
    num_sectors = 0
    while mask:
        lane = trailing_zeros(mask)
        mask &= mask - 1
        address = registers[row.a, lane] + row.offset
        host = _host_address(address, row.space, row.bits >> 3, allocations, shared)
        if host == 0 or address & (row.alignment - 1):
            control.lane, control.address = lane, address
            return Fault.MISALIGNED if host else Fault.OUTSIDE
        given = registers[row.b, lane]
        if row.op == Op.STORE:
            _write(host, row.bits, given)
        else:
            old = _read(host, row.bits)
            if row.op == Op.ATOMIC and row.variant == Op.SELP:
                if old == low_bits(given, row.bits):
                    _write(host, row.bits, registers[row.c, lane])
            elif row.op == Op.ATOMIC:
                _write(host, row.bits, integer_result(row.variant, row, given, old, 0, 0))
            wide = extended(old, row.bits, row.signed)
            registers[row.target, lane] = low_bits(wide, row.result_bits)
        if not shared[0] <= host < shared[0] + shared[1]:
            seen = num_sectors - 1
            while seen >= 0 and sectors[seen] != address >> 5:
                seen -= 1
            sectors[num_sectors] = address >> 5
            num_sectors += seen < 0
    if row.latency:
        counts.sectors += num_sectors
        counts.loads += row.op == Op.LOAD
    return Fault.NONE


@helper
def _compute(row: Any, mask: int, registers: Any) -> None:
    a = b = c = d = result = 0
    first = trailing_zeros(mask | 1 << LANES)
    while mask:
        lane = trailing_zeros(mask)
        mask &= mask - 1
        operands = (
            registers[row.a, lane],
            registers[row.b, lane],
            registers[row.c, lane],
            registers[row.d, lane],
        )
        # Neighbouring lanes often have the same operands.
        if (operands[0] ^ a) | (operands[1] ^ b) | (operands[2] ^ c) | (
            operands[3] ^ d
        ) or lane == first:
            a, b, c, d = operands
            if row.op >= Op.F_ADD:
                result = real_result(row.op, row, a, b)
            else:
                result = integer_result(row.op, row, a, b, c, d)
            result = low_bits(result, row.result_bits)
        registers[row.target, lane] = result


@helper
def _true_lanes(registers: Any, predicate: int) -> int:
    mask = 0
    for lane in range(LANES):
        mask |= (registers[predicate, lane] & 1) << lane
    return mask


@helper
def _shuffle_source(kind: int, lane: int, given: int, limits: int) -> int:
    """-1 if it is out of range."""
    segment = limits >> 8 & 31
    bound = lane & segment | limits & 31 & ~segment
    if kind == Shuffle.UP:
        return lane - given if lane - given >= bound else -1
    if kind == Shuffle.IDX:
        source = lane & segment | given & ~segment
    else:
        source = lane + given if kind == Shuffle.DOWN else lane ^ given
    return source if source <= bound else -1


@helper
def _exchange(row: Any, live: int, registers: Any, values: Any) -> Any:
    """A warp operation, which every lane that is left has reached."""
    votes = _true_lanes(registers, row.a) & live
    for lane in range(LANES):
        values[lane] = registers[row.a, lane] & WHOLE_WARP
    for lane in range(LANES):
        if not live >> lane & 1:
            continue
        if live & ~registers[row.d, lane]:
            return Fault.APART
        result = votes
        if row.op == Op.ANY or row.op == Op.ALL:
            result = int(votes != 0 if row.op == Op.ANY else votes == live)
        elif row.op == Op.MATCH:
            result = 0
            for other in range(LANES):
                result |= int(values[other] == values[lane]) << other & live
        elif row.op == Op.SHUFFLE:
            given, limits = registers[row.b, lane] & 31, registers[row.c, lane]
            source = _shuffle_source(row.variant, lane, given, limits)
            if source >= 0 and not live >> source & 1:
                return Fault.ABSENT_LANE
            result = values[source if source >= 0 else lane]
            registers[row.offset, lane] = source >= 0
        registers[row.target, lane] = result
    return Fault.NONE


@helper
def _next_group(places: Any, ready: int, control: Any) -> tuple[int, int, int]:
    """Some lanes at one place, that place, and the next place at which others wait."""
    place = joining = _NOWHERE
    if control.seed:
        first = _random(control) % LANES
        place = places[(first + trailing_zeros((ready << LANES | ready) >> first)) % LANES]
    else:
        for lane in range(LANES):
            if ready >> lane & 1 and places[lane] != place:
                joining = min(joining, max(place, places[lane]))
                place = min(place, places[lane])
    group = 0
    for lane in range(LANES):
        group |= int(places[lane] == place) << lane & ready
    if control.seed and _random(control) % 4:
        group = group & _random(control) or group
    return group, place, joining


@helper
def _move(places: Any, lanes: int, place: int) -> None:
    while lanes:
        places[trailing_zeros(lanes)] = place
        lanes &= lanes - 1


@helper
def _count(row: Any, group: int, clock: int, ready_at: Any, counts: Any) -> int:
    """Gives the cycle at which the instruction issues."""
    if row.latency:
        counts.instructions += 1
        counts.lanes += count_ones(group)
        operands = ready_at[row.a], ready_at[row.b], ready_at[row.c], ready_at[row.d]
        clock = max(clock + 1, ready_at[row.guard], ready_at[row.target], max(operands))
    if row.op < Op.BRANCH or (row.op >= Op.LOAD and row.op != Op.STORE and row.op != Op.SYNC):
        ready_at[row.target] = clock + row.latency
    return clock


@helper
def _take_turn(code: Any, warp: Any, work: Any, memory: Any, counts: Any, control: Any) -> Any:
    registers, ready_at, places, values = work
    live, parked, clock = warp.live, warp.parked, warp.clock
    began = counts.instructions - warp.executed
    turn = 1 << (_random(control) % (_TURN_BITS + 1) if control.seed else _TURN_BITS)
    while live and turn > 0:
        released = parked == live
        if released:
            group, place, joining, parked = live, places[trailing_zeros(live)], _NOWHERE, 0
            for lane in range(LANES):
                if live >> lane & 1 and places[lane] != place:
                    control.place, control.lane = place, lane
                    return Fault.APART
        else:
            group, place, joining = _next_group(places, live & ~parked, control)
        stretch = (1 if released else 1 << _random(control) % 12) if control.seed else turn
        while stretch and turn and group and place < joining:
            row, mask = code[place], group
            if row.guard:
                mask &= _true_lanes(registers, row.guard) ^ WHOLE_WARP * row.negated
            if row.op >= Op.SYNC and mask and mask != live:
                parked |= mask
                _move(places, mask, place)
                group, place = group & ~mask, place + 1
                break
            clock = _count(row, group, clock, ready_at, counts)
            control.place, fault, following = place, Fault.NONE, place + 1
            if row.op < Op.CLOCK:
                _compute(row, mask, registers)
            elif row.op == Op.CLOCK:
                now = low_bits((counts.instructions - began) * control.tick, row.bits)
                _move(registers[row.target], mask, now)
            elif row.op == Op.BRANCH and mask == group:
                following = row.variant
            elif row.op == Op.BRANCH and mask:
                _move(places, mask, row.variant)
                group, stretch = group & ~mask, 1
            elif row.op == Op.RETURN:
                group, live = group & ~mask, live & ~mask
            elif Op.LOAD <= row.op < Op.SYNC:
                fault = _access(row, mask, registers, memory, counts, control)
            elif row.op >= Op.SYNC and mask:
                fault = _exchange(row, live, registers, values)
                stretch = 1 if control.seed else stretch
            if fault != Fault.NONE:
                return fault
            place, stretch, turn = following, stretch - 1, turn - 1
        _move(places, group, place)
        if counts.instructions - began > control.watchdog:
            return Fault.WATCHDOG
    warp.live, warp.parked, warp.clock = live, parked, clock
    warp.executed = counts.instructions - began
    return Fault.NONE


@inlined
def _array(words: Any, number: int, dtype: Any) -> Any:
    return carray(_untyped(words[2 * number]), words[2 * number + 1], dtype)


@inlined
def _table(words: Any, number: int, *shape: int) -> Any:
    return carray(_pointer(words[2 * number], np.int64), (words[2 * number + 1], *shape))


def _run_warps(words: Any) -> int:
    """`words` has the address and the length of each array of `emulator.running.run_warps`."""
    code, warps = _array(words, 0, INSTRUCTION), _array(words, 1, WARP)
    counts, control = _array(words, 2, COUNTS)[0], _array(words, 3, CONTROL)[0]
    allocations = _table(words, 4, 2)
    registers = _table(words, 5, control.registers, LANES)
    ready_at, places = _table(words, 6, control.registers), _table(words, 7, LANES)
    values, sectors = _array(words, 8, np.int64), _array(words, 9, np.int64)
    left, number = len(warps), -1
    while left:
        number = (_random(control) if control.seed else number + 1) % len(warps)
        warp = warps[number]
        if warp.live:
            control.warp = number
            work = registers[number], ready_at[number], places[number], values
            memory = allocations, (warp.shared, warp.shared_bytes), sectors
            fault: Fault = _take_turn(code, warp, work, memory, counts, control)
            if fault != Fault.NONE:
                return fault.value
            left -= warp.live == 0
    for warp in warps:
        counts.cycles += warp.clock
        counts.longest = max(counts.longest, warp.executed)
    return Fault.NONE.value


def object_code() -> bytes:
    signature = types.int64(types.CPointer(types.int64))
    compiled = cfunc(signature, error_model="numpy")(_run_warps)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    return bytes(target_machine().emit_object(optimised(module, compiled.native_name)))


if __name__ == "__main__":
    sys.stdout.buffer.write(object_code())
