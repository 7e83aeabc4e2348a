"""The instruction behind each function of `gpu.kernels.lanes`."""

from types import SimpleNamespace
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from flocksat.cpu.native.array_type import I1, I8, I32, I64
from flocksat.cpu.native.scalar_code import WORD, call, implements, pure_asm
from flocksat.gpu.kernels import lanes
from flocksat.gpu.kernels.code.narrow import NARROW

GLOBAL, SHARED = 1, 3  # NVVM's address spaces
# The architecture that is being compiled for.
target = SimpleNamespace(compute_capability=None)
_VOLTA = (7, 0)
_WHOLE_WARP = I32(-1)
_BALLOT_MODE = I32(3)
_BY_INDEX, _BY_XOR = "idx", "bfly"
# An operand that may be a constant, which then needs no register.
_EITHER = "nr"


def _register(builder: Any, name: str) -> Any:
    return call(builder, f"llvm.nvvm.read.ptx.sreg.{name}", I32)


def emit_sync(builder: Any) -> None:
    call(builder, "llvm.nvvm.bar.warp.sync", ir.VoidType(), _WHOLE_WARP)


def staging_memory(builder: Any) -> Any:
    """The block's dynamic shared memory, as bytes."""
    if "staging" not in builder.module.globals:
        dynamic = cgutils.add_global_variable(
            builder.module, ir.ArrayType(I8, 0), "staging", SHARED
        )
        dynamic.linkage, dynamic.align = "external", 16
    return builder.bitcast(builder.module.globals["staging"], I8.as_pointer(SHARED))


def _warp_asm(builder: Any, text: str, *operands: Any) -> Any:
    """NVVM's own warp operations spend an instruction on each of their constants."""
    return _convergent(
        builder, f"{text}, -1;", "=r,r" + f",{_EITHER}" * len(operands[1:]), *operands
    )


def _convergent(builder: Any, text: str, constraints: str, *operands: Any) -> Any:
    """The result has the type of the first operand."""
    kind = ir.FunctionType(operands[0].type, [each.type for each in operands])
    code = ir.InlineAsm(kind, text, constraints, side_effect=True)
    return builder.call(code, operands, attrs=["convergent", "nounwind"])


def _shuffle(builder: Any, mode: str, value: Any, lane: Any) -> Any:
    if isinstance(lane, int):
        return _warp_asm(builder, f"shfl.sync.{mode}.b32 $0, $1, {lane}, 31", value)
    return _warp_asm(builder, f"shfl.sync.{mode}.b32 $0, $1, $2, 31", value, lane)


@implements(lanes.thread_in_grid, WORD)
def _thread_in_grid(context: Any, builder: Any, kinds: Any) -> Any:
    block, size, thread = (
        builder.zext(_register(builder, name), I64) for name in ("ctaid.x", "ntid.x", "tid.x")
    )
    return builder.add(builder.mul(block, size), thread)


@implements(lanes.warp_in_block, NARROW)
def _warp_in_block(context: Any, builder: Any, kinds: Any) -> Any:
    # From a shuffle the assembler learns that all lanes agree, on this and on all that follows from
    # it. It then spares the code that would bring diverged lanes together.
    return _shuffle(builder, _BY_INDEX, builder.lshr(_register(builder, "tid.x"), I32(5)), 0)


@implements(lanes.first_warp_of_block, WORD)
def _first_warp_of_block(context: Any, builder: Any, kinds: Any) -> Any:
    warps = builder.lshr(_register(builder, "ntid.x"), I32(5))
    return builder.zext(builder.mul(_register(builder, "ctaid.x"), warps), I64)


@implements(lanes.lane, NARROW)
def _lane(context: Any, builder: Any, kinds: Any) -> Any:
    return builder.and_(_register(builder, "tid.x"), I32(lanes.LANES - 1))


@implements(lanes.clock, WORD)
def _clock(context: Any, builder: Any, kinds: Any) -> Any:
    return builder.asm(ir.FunctionType(I64, []), "mov.u64 $0, %clock64;", "=l", [], True)


def _coherent() -> str:
    """A plain access may stay in a multiprocessor's cache. A volatile load in a loop looks like a
    lock to the assembler, which then guards every warp operation against diverged lanes."""
    return "relaxed.gpu" if target.compute_capability >= _VOLTA else "volatile"


@implements(lanes.read_flag, WORD, WORD)
def _read_flag(context: Any, builder: Any, kinds: Any, address: Any) -> Any:
    text = f"ld.{_coherent()}.global.u64 $0, [$1];"
    return builder.asm(ir.FunctionType(I64, [I64]), text, "=l,l,~{memory}", [address], True)


@implements(lanes.raise_flag, types.none, WORD)
def _raise_flag(context: Any, builder: Any, kinds: Any, address: Any) -> None:
    text = f"st.{_coherent()}.global.u64 [$0], 1;"
    builder.asm(ir.FunctionType(ir.VoidType(), [I64]), text, "l,~{memory}", [address], True)


def _staged_word(builder: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(staging_memory(builder), [offset]), I64.as_pointer(SHARED))


@implements(lanes.read_staged, WORD, NARROW)
def _read_staged(context: Any, builder: Any, kinds: Any, offset: Any) -> Any:
    return builder.load(_staged_word(builder, offset))


@implements(lanes.write_staged, types.none, NARROW, WORD)
def _write_staged(context: Any, builder: Any, kinds: Any, offset: Any, word: Any) -> None:
    builder.store(word, _staged_word(builder, offset))


@implements(lanes.sync_warp, types.none)
def _sync_warp(context: Any, builder: Any, kinds: Any) -> None:
    emit_sync(builder)


@implements(lanes.ballot, NARROW, types.boolean)
def _ballot(context: Any, builder: Any, kinds: Any, vote: Any) -> Any:
    result = ir.LiteralStructType([I32, I1])
    votes = call(builder, "llvm.nvvm.vote.sync", result, _WHOLE_WARP, _BALLOT_MODE, vote)
    return builder.extract_value(votes, 0)


@implements(lanes.from_lane, NARROW, NARROW, NARROW)
def _from_lane(context: Any, builder: Any, kinds: Any, value: Any, lane: Any) -> Any:
    return _shuffle(builder, _BY_INDEX, value, lane)


@implements(lanes.from_partner, NARROW, NARROW, NARROW)
def _from_partner(context: Any, builder: Any, kinds: Any, value: Any, distance: Any) -> Any:
    return _shuffle(builder, _BY_XOR, value, distance)


@implements(lanes.plus_earlier, WORD, WORD, NARROW)
def _plus_earlier(context: Any, builder: Any, kinds: Any, value: Any, distance: Any) -> Any:
    text = """{ .reg .b32 low, high; .reg .b64 other; .reg .pred exists;
        mov.b64 {low, high}, $0;
        shfl.sync.up.b32 low|exists, low, $2, 0, -1;
        shfl.sync.up.b32 high, high, $2, 0, -1;
        mov.b64 other, {low, high};
        @exists add.s64 $0, $0, other; }"""
    return _convergent(builder, text, f"=l,0,{_EITHER}", value, distance)


@implements(lanes.plus_later, NARROW, NARROW, NARROW)
def _plus_later(context: Any, builder: Any, kinds: Any, value: Any, distance: Any) -> Any:
    text = """{ .reg .b32 later; .reg .pred exists;
        shfl.sync.down.b32 later|exists, $0, $2, 31, -1;
        @exists add.s32 $0, $0, later; }"""
    return _convergent(builder, text, f"=r,0,{_EITHER}", value, distance)


@implements(lanes.lanes_with, NARROW, NARROW)
def _lanes_with(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    if target.compute_capability >= _VOLTA:
        return _warp_asm(builder, "match.any.sync.b32 $0, $1", value)
    equal = I32(0)
    for lane in range(lanes.LANES):
        is_equal = builder.icmp_signed("==", _shuffle(builder, _BY_INDEX, value, lane), value)
        equal = builder.or_(equal, builder.shl(builder.zext(is_equal, I32), I32(lane)))
    return equal


def _reduction(function: Any, combine: Any) -> None:
    @implements(function, NARROW, NARROW)
    def emit(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
        for distance in 1, 2, 4, 8, 16:
            value = combine(builder, value, _shuffle(builder, _BY_XOR, value, distance))
        return _shuffle(builder, _BY_INDEX, value, 0)  # to tell the assembler that all agree


_reduction(lanes.warp_sum, lambda builder, a, b: builder.add(a, b))
_reduction(
    lanes.warp_max, lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b)
)


@implements(lanes.narrow, NARROW, NARROW)
def _narrow(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    return value


@implements(lanes.wide, WORD, WORD)
def _wide(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    return value


@implements(lanes.count_lanes, NARROW, NARROW)
def _count_lanes(context: Any, builder: Any, kinds: Any, mask: Any) -> Any:
    return builder.ctpop(mask)


@implements(lanes.rank_in, NARROW, NARROW)
def _rank_in(context: Any, builder: Any, kinds: Any, mask: Any) -> Any:
    below = builder.not_(builder.shl(_WHOLE_WARP, _lane(context, builder, kinds)))
    return builder.ctpop(builder.and_(mask, below))


@implements(lanes.first_lane, NARROW, NARROW)
def _first_lane(context: Any, builder: Any, kinds: Any, mask: Any) -> Any:
    text = "brev.b32 $0, $1;\n\tbfind.shiftamt.u32 $0, $0;"
    return pure_asm(builder, I32, text, "=r,r", mask)


@implements(lanes.without_first_lane, NARROW, NARROW)
def _without_first_lane(context: Any, builder: Any, kinds: Any, mask: Any) -> Any:
    return builder.and_(mask, builder.sub(mask, I32(1)))


@implements(lanes.rotate_down, NARROW, NARROW, NARROW)
def _rotate_down(context: Any, builder: Any, kinds: Any, word: Any, places: Any) -> Any:
    return pure_asm(builder, I32, "shf.r.wrap.b32 $0, $1, $1, $2;", f"=r,{_EITHER},r", word, places)


@implements(lanes.low_bit, NARROW, NARROW)
def _low_bit(context: Any, builder: Any, kinds: Any, word: Any) -> Any:
    return pure_asm(builder, I32, "and.b32 $0, $1, 1;", "=r,r", word)


@implements(lanes.logic_of_three, NARROW, NARROW, NARROW, NARROW, None)
def _logic_of_three(context: Any, builder: Any, kinds: Any, a: Any, b: Any, c: Any, _: Any) -> Any:
    text = f"lop3.b32 $0, $1, $2, $3, {kinds[3].literal_value};"
    return pure_asm(builder, I32, text, "=r,r,r,r", a, b, c)
