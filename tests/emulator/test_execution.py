"""The emulator, on PTX written by hand, against Python's arithmetic."""

import math
import random
import struct

import numpy as np
import pytest

from emulator.device import EmulatedGpu, KernelFault
from emulator.ptx import UnknownInstruction, decode
from tests.support import flocksat_run

HEAD = """
.extern .shared .align 16 .b8 staging[];
.visible .entry k(.param .u64 data)
{
    .reg .pred %p<4>;  .reg .b16 %rs<4>;  .reg .b32 %r<9>;  .reg .b64 %rd<9>;
    ld.param.u64 %rd0, [data];
    mov.u32 %r0, %tid.x;
    mad.wide.u32 %rd1, %r0, 32, %rd0;
"""


def run(body, rows=None, seed=None, blocks=1, threads=32, shared=0, gpu=None):
    """Each thread has a row of four words at %rd1; all the rows are at %rd0."""
    gpu = gpu or EmulatedGpu(seed, watchdog=100_000)
    address, block = gpu.allocate(32 * threads)
    words = block.view(np.uint64).reshape(threads, 4)
    words[:] = 0 if rows is None else rows
    gpu.launch(decode(HEAD + body + "ret;}"), blocks, threads, [address], shared)
    return words.tolist()


def signed(word, bits):
    return (word + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


INTEGER_ORACLES = {
    "add": lambda a, b, n: a + b,
    "sub": lambda a, b, n: a - b,
    "mul.lo": lambda a, b, n: a * b,
    "mul.hi": lambda a, b, n: a * b >> n,
    "div": lambda a, b, n: quotient(a, b),
    "rem": lambda a, b, n: a - b * quotient(a, b),
    "min": lambda a, b, n: min(a, b),
    "max": lambda a, b, n: max(a, b),
}


def random_rows(seed):
    rng = random.Random(seed)
    edges = [1, 2, (1 << 31) - 1, 1 << 31 | 1, (1 << 63) + 5, (1 << 64) - 1]
    word = lambda: rng.choice([rng.getrandbits(64) | 1, rng.choice(edges)])  # noqa: E731
    return [[word(), word(), 0, 0] for _ in range(32)]


@pytest.mark.parametrize("kind", ["s32", "u32", "s64", "u64"])
def test_integer_arithmetic(kind):
    bits, r = int(kind[1:]), "%r" if "32" in kind else "%rd"
    for name, oracle in INTEGER_ORACLES.items():
        rows = random_rows(name)
        loads = f"ld.{kind} {r}2, [%rd1]; ld.{kind} {r}3, [%rd1+8];"
        got = run(f"{loads} {name}.{kind} {r}4, {r}2, {r}3; st.{kind} [%rd1+16], {r}4;", rows)
        for a, b, result, _ in got:
            a, b = (signed(x, bits) if kind[0] == "s" else x % (1 << bits) for x in (a, b))
            assert result == oracle(a, b, bits) % (1 << bits), (name, a, b)


# From 64-bit a and b in %rd2 and %rd3, and their low halves in %r2 and %r3, to %r4 or %rd4.
OTHER_ORACLES = {
    "shl.b32 %r4, %r2, 7": lambda a, b: a << 7,
    "shl.b32 %r4, %r2, 40": lambda a, b: 0,
    "shr.s32 %r4, %r2, 40": lambda a, b: signed(a, 32) >> 40,
    "shr.u32 %r4, %r2, 3": lambda a, b: a % 2**32 >> 3,
    "shr.u64 %rd4, %rd2, 64": lambda a, b: 0,
    "shr.s64 %rd4, %rd2, 9": lambda a, b: signed(a, 64) >> 9,
    "popc.b64 %r4, %rd2": lambda a, b: a.bit_count(),
    "clz.b32 %r4, %r2": lambda a, b: 32 - (a % 2**32).bit_length(),
    "brev.b32 %r4, %r2": lambda a, b: int(f"{a % 2**32:032b}"[::-1], 2),
    "bfind.u32 %r4, %r2": lambda a, b: (a % 2**32).bit_length() - 1,
    "bfind.shiftamt.u32 %r4, %r2": lambda a, b: 32 - (a % 2**32).bit_length(),
    "bfe.u32 %r4, %r2, 5, 9": lambda a, b: a >> 5 & 511,
    "bfe.s32 %r4, %r2, 5, 9": lambda a, b: signed(a >> 5, 9),
    "bfi.b64 %rd4, %rd2, %rd3, 8, 16": lambda a, b: b & ~0xFFFF00 | a << 8 & 0xFFFF00,
    "prmt.b32 %r4, %r2, %r3, 0x5410": lambda a, b: a & 0xFFFF | b << 16,
    "shf.r.wrap.b32 %r4, %r2, %r3, 37": lambda a, b: (b << 32 | a % 2**32) >> 5,
    "mul.wide.s32 %rd4, %r2, %r3": lambda a, b: signed(a, 32) * signed(b, 32),
    "mad.lo.s32 %r4, %r2, %r3, -4": lambda a, b: a * b - 4,
    "cvt.s64.s32 %rd4, %r2": lambda a, b: signed(a, 32),
    "cvt.u64.u32 %rd4, %r2": lambda a, b: a % 2**32,
    "cvt.s8.s32 %r4, %r2": lambda a, b: signed(a, 8),
    "ld.s16 %r4, [%rd1]": lambda a, b: signed(a, 16),
    "ld.v2.u32 {%r5, %r4}, [%rd1]": lambda a, b: a >> 32,
    "mov.b64 %rd4, {%r2, %r3}": lambda a, b: a % 2**32 | b << 32,
    "mov.b64 {%r5, %r4}, %rd2": lambda a, b: a >> 32,
    "abs.s32 %r4, %r2; neg.s32 %r4, %r4; not.b32 %r4, %r4": lambda a, b: abs(signed(a, 32)) - 1,
    "setp.lt.u64 %p1, %rd2, %rd3; selp.u32 %r4, 1, 0, %p1": lambda a, b: a < b,
    "setp.ge.s32 %p1, %r2, %r3; mov.u32 %r4, 1; @!%p1 mov.u32 %r4, 0": (
        lambda a, b: signed(a, 32) >= signed(b, 32)
    ),
    "cvt.rn.f64.s64 %rd4, %rd2": lambda a, b: as_bits(float(signed(a, 64))),
}


@pytest.mark.parametrize("text", OTHER_ORACLES)
def test_bits_and_conversions(text):
    loads = "ld.u64 %rd2, [%rd1]; ld.u64 %rd3, [%rd1+8]; ld.u32 %r2, [%rd1]; ld.u32 %r3, [%rd1+8];"
    bits, target = (64, "%rd4") if "%rd4" in text else (32, "%r4")
    got = run(f"{loads} {text}; st.u{bits} [%rd1+16], {target};", random_rows(text))
    for a, b, result, _ in got:
        assert result == OTHER_ORACLES[text](a, b) % (1 << bits), (a, b)


def as_bits(number):
    return struct.unpack("Q", struct.pack("d", number))[0]


def test_reals():
    rng = random.Random(0)
    pairs = [(rng.uniform(-1e3, 1e3), rng.uniform(-9, 9)) for _ in range(32)]
    rows = [[as_bits(a), as_bits(b), 0, 0] for a, b in pairs]
    for text, oracle in {
        "add.f64 %rd4, %rd2, %rd3": lambda a, b: as_bits(a + b),
        "sub.f64 %rd4, %rd2, 0d3FF0000000000000": lambda a, b: as_bits(a - 1),
        "mul.rn.f64 %rd4, %rd2, %rd3": lambda a, b: as_bits(a * b),
        "div.rn.f64 %rd4, %rd2, %rd3": lambda a, b: as_bits(a / b),
        "max.f64 %rd4, %rd2, %rd3": lambda a, b: as_bits(max(a, b)),
        "cvt.rzi.s64.f64 %rd4, %rd2": lambda a, b: math.trunc(a) % 2**64,
        "setp.leu.f64 %p1, %rd2, %rd3; selp.u64 %rd4, 1, 0, %p1": lambda a, b: a <= b,
    }.items():
        got = run(f"ld.v2.f64 {{%rd2, %rd3}}, [%rd1]; {text}; st.f64 [%rd1+16], %rd4;", rows)
        assert [row[2] for row in got] == [oracle(*pair) for pair in pairs], text


def test_single_precision():
    pairs = np.random.default_rng(0).uniform(-900, 900, (32, 2)).astype(np.float32)
    rows, (a, b) = [[*pair, 0, 0] for pair in pairs.view(np.uint32).tolist()], pairs.T
    for text, expected in {
        "add.rn.f32 %r4, %r2, %r3": a + b,
        "sub.rn.f32 %r4, %r2, 0f3F800000": a - 1,
        "mul.rn.f32 %r4, %r2, %r3": a * b,
        "div.rn.f32 %r4, %r2, %r3": a / b,
        "min.f32 %r4, %r2, %r3": np.minimum(a, b),
        "setp.gt.f32 %p1, %r2, %r3; selp.f32 %r4, %r2, %r3, %p1": np.maximum(a, b),
        "cvt.rzi.s32.f32 %r4, %r2": a.astype(np.int32),
        "mul.rn.f32 %r4, %r2, 0f7E000000; cvt.rzi.s32.f32 %r4, %r4": np.int32(2**31 - 1)
        ^ -np.int32(a < 0),
        "cvt.rn.f32.s32 %r4, %r2": a.view(np.int32).astype(np.float32),
        "cvt.rn.f32.f64 %r4, 0d3FB999999999999A": np.full(32, 0.1, np.float32),
    }.items():
        got = run(f"ld.f32 %r2, [%rd1]; ld.f32 %r3, [%rd1+8]; {text}; st.f32 [%rd1+16], %r4;", rows)
        assert [row[2] for row in got] == expected.view(np.uint32).tolist(), text


@pytest.mark.parametrize("seed", [None, 1])
def test_warp_operations(seed):
    for text, oracle in {
        "shfl.sync.bfly.b32 %r4|%p2, %r0, 5, 31, -1": lambda lane: lane ^ 5,
        "shfl.sync.idx.b32 %r4, %r0, 7, 31, -1": lambda lane: 7,
        "shfl.sync.up.b32 %r4, %r0, 2, 0, -1": lambda lane: lane - 2 * (lane >= 2),
        "shfl.sync.down.b32 %r4, %r0, 2, 31, -1": lambda lane: lane + 2 * (lane < 30),
        "vote.sync.ballot.b32 %r4, %p1, -1": lambda lane: 7,
        "vote.sync.any.pred %p2, %p1, -1; selp.u32 %r4, 1, 0, %p2": lambda lane: 1,
        "vote.sync.all.pred %p2, %p1, -1; selp.u32 %r4, 1, 0, %p2": lambda lane: 0,
        "shr.u32 %r2, %r0, 2; match.any.sync.b32 %r4, %r2, -1": lambda lane: 15 << (lane & 28),
    }.items():
        got = run(f"setp.lt.u32 %p1, %r0, 3; {text}; st.u32 [%rd1], %r4;", seed=seed)
        assert [row[0] for row in got] == list(map(oracle, range(32))), text


def test_atomics_across_blocks_and_shared_memory_within_one():
    body = """
        atom.global.add.u64 %rd2, [%rd0], 1;  red.max.s32 [%rd0+8], %r0;
        atom.cas.b64 %rd2, [%rd0+16], 0, 9;  atom.cas.b64 %rd2, [%rd0+16], 1, 4;
        mov.u32 %r1, staging;  atom.shared.exch.b32 %r2, [%r1], 5;
        setp.ne.u32 %p1, %r2, 5;  @%p1 red.add.u32 [%rd0+24], 1;
    """
    assert run(body, seed=3, blocks=3, threads=70, shared=4)[0] == [210, 69, 9, 3]


NEIGHBOURS = """
    mov.u64 %rd2, staging;  cvta.shared.u64 %rd2, %rd2;
    mad.wide.u32 %rd3, %r0, 4, %rd2;  st.u32 [%rd3], %r0;
    SYNC
    xor.b32 %r1, %r0, 1;  mad.wide.u32 %rd3, %r1, 4, %rd2;  ld.u32 %r2, [%rd3];  st.u32 [%rd1], %r2;
"""


def test_shuffled_lanes_show_a_missing_sync():
    def is_right(sync, seed):
        got = run(NEIGHBOURS.replace("SYNC", sync), seed=seed, shared=128)
        return [row[0] for row in got] == [lane ^ 1 for lane in range(32)]

    assert is_right("", None)
    assert sum(is_right("", seed) for seed in range(20)) < 10  # lanes may also keep together
    assert all(is_right("bar.warp.sync -1;", seed) for seed in range(5))


COUNTING = """
    mov.u32 %r1, 0;
    again: ld.u64 %rd2, [%rd0];  add.u64 %rd2, %rd2, 1;  st.u64 [%rd0], %rd2;
    add.u32 %r1, %r1, 1;  setp.lt.u32 %p1, %r1, 2000;  @%p1 bra again;
"""


@pytest.mark.parametrize("seed", [None, 1])
def test_resident_warps_race_and_others_wait_for_room(seed):
    def count(resident):
        gpu = EmulatedGpu(seed)
        address, block = gpu.allocate(8)
        block[:] = 0
        gpu.launch(decode(HEAD + COUNTING + "ret;}"), 3, 1, [address], resident=resident)
        return block.view(np.int64)[0]

    assert count(resident=1) == 3 * 2000 > count(resident=3)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("ld.u64 %rd2, [%rd1+32];", "lane 31 is outside"),
        ("st.u8 [%rd1+-1], 0;", "lane 0 is outside"),
        ("mov.u64 %rd2, 0; ld.u8 %r1, [%rd2];", "outside"),
        ("mov.u32 %r1, staging; st.shared.u32 [%r1+8], 1;", "outside"),
        ("ld.u32 %r1, [%rd1+2];", "misaligned"),
        ("ld.v2.u64 {%rd2, %rd3}, [%rd1+8];", "misaligned"),
        (
            "setp.lt.u32 %p1, %r0, 3; @%p1 bra $A; bar.warp.sync -1; ret; $A: bar.warp.sync -1;",
            "different warp operations",
        ),
        ("setp.eq.u32 %p1, %r0, 7; @%p1 ret; shfl.sync.idx.b32 %r1, %r0, 7, 31, -1;", "has left"),
        ("$A: bra.uni $A;", "over 100000 instructions"),
    ],
)
def test_faults(body, cause):
    with pytest.raises(KernelFault, match=cause):
        run(body, shared=8)


@pytest.mark.parametrize(
    "text",
    [
        "bar.sync 0",
        "fma.rn.f64 %rd2, %rd2, %rd2, %rd2",
        "mul.f64 %rd2, %rd2, %rd2",
        "mul.f32 %r2, %r2, %r2",
        "div.approx.f32 %r2, %r2, %r2",
        "mov.u32 %r1, %smid",
    ],
)
def test_what_is_unknown_is_refused(text):
    with pytest.raises(UnknownInstruction, match=text.split()[0]):
        run(text + ";")


def test_counts():
    gpu = EmulatedGpu()
    run("setp.ge.u32 %p1, %r0, 4; @%p1 bra $A; ld.u8 %r1, [%rd1]; $A: ld.u8 %r1, [%rd0];", gpu=gpu)
    counts = gpu.take_counts()
    assert [counts[k] for k in ("instructions", "lanes", "loads", "sectors")] == [8, 228, 2, 5]


def test_a_program_may_lie_where_a_shorter_one_lay():
    """In a process of its own, since anything kept by address would overrun the heap."""
    program = """
from emulator.device import EmulatedGpu
from emulator.ptx import Program, decode
gpu, body = EmulatedGpu(), ".reg .b32 %r<1>;" + "mov.u32 %r0, 1;" * 30_000
short, long = (decode(".entry k(){" + text + "ret;}") for text in ("", body))
copies = [Program(*short) for _ in range(100)]
for copy in copies:
    gpu.launch(copy, 1, 1, [])
addresses = set(map(id, copies))
del copies, copy
gpu.take_counts()
copies = [Program(*long) for _ in range(1000)]
gpu.launch(next(copy for copy in copies if id(copy) in addresses), 1, 1, [])
print(gpu.take_counts()["instructions"])
"""
    done = flocksat_run(program=program)
    assert (done.returncode, done.stdout, done.stderr) == (0, "30001\n", "")
