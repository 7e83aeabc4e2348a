"""A device that runs the NVVM code of the CUDA build on this CPU.

The simulator interprets Python, so it cannot show how CUDA types and lowers a kernel. This can:
only the hardware's own instructions are replaced, by callbacks on one thread for each lane.
"""

import ctypes
import re
import threading

import llvmlite.binding as llvm
import numpy as np

from cpu.native.blueprint import host_address
from cpu.native.loader import target_machine
from gpu.host_memory import HostMemory
from gpu.kernels.entry import ARGUMENTS
from gpu.kernels.lanes import LANES
from gpu.kernels.warps import WarpWalker

HARDWARE = """
declare i32 @host_register(i32)
declare i32 @host_exchange(i32, i32, i32)
define i32 @hw.read.ptx.sreg.tid.x() { %r = call i32 @host_register(i32 0)  ret i32 %r }
define i32 @hw.read.ptx.sreg.ctaid.x() { %r = call i32 @host_register(i32 1)  ret i32 %r }
define i32 @hw.read.ptx.sreg.ntid.x() { %r = call i32 @host_register(i32 2)  ret i32 %r }
define void @hw.bar.warp.sync(i32 %mask) { call i32 @host_exchange(i32 0, i32 0, i32 0)  ret void }
define {i32, i1} @hw.shfl.sync.i32(i32 %mask, i32 %mode, i32 %value, i32 %lane, i32 %clamp) {
  %r = call i32 @host_exchange(i32 %mode, i32 %value, i32 %lane)
  %s = insertvalue {i32, i1} zeroinitializer, i32 %r, 0  ret {i32, i1} %s }
define {i32, i1} @hw.vote.sync(i32 %mask, i32 %mode, i1 %vote) {
  %v = zext i1 %vote to i32  %r = call i32 @host_exchange(i32 -1, i32 %v, i32 0)
  %s = insertvalue {i32, i1} zeroinitializer, i32 %r, 0  ret {i32, i1} %s }
define i64 @hw.mul.hi.u64(i64 %a, i64 %b) { %x = zext i64 %a to i128  %y = zext i64 %b to i128
  %p = mul i128 %x, %y  %h = lshr i128 %p, 64  %r = trunc i128 %h to i64  ret i64 %r }
define double @hw.mul.rn.f64(double %a, double %b) { %r = fmul double %a, %b  ret double %r }
define double @__nv_fmin(double %a, double %b) { %less = fcmp olt double %a, %b
  %r = select i1 %less, double %a, double %b  ret double %r }
define double @__nv_fmax(double %a, double %b) { %less = fcmp olt double %a, %b
  %r = select i1 %less, double %b, double %a  ret double %r }
define i64 @hw.ld.volatile.u64(i64 %a) { %p = inttoptr i64 %a to ptr
  %r = load volatile i64, ptr %p  ret i64 %r }
define void @hw.st.volatile.u64(i64 %a, i64 %v) { %p = inttoptr i64 %a to ptr
  store volatile i64 %v, ptr %p  ret void }
"""
HARDWARE += "".join(
    f"define i32 @hw.read.ptx.sreg.{register}.{axis}() {{ ret i32 0 }}\n"
    for register in ("tid", "ctaid", "ntid")
    for axis in "yz"
)
ASSEMBLY_TWINS = """
declare i64 @hw.mul.hi.u64(i64, i64)
declare double @hw.mul.rn.f64(double, double)
declare i64 @hw.ld.volatile.u64(i64)
declare void @hw.st.volatile.u64(i64, i64)
"""
BALLOT, SHUFFLE_BY_INDEX, SHUFFLE_BY_XOR = -1, 0, 3
here = threading.local()
staging = np.zeros(1 << 16, np.int64)


@ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_int32)
def host_register(which):
    return here.registers[which]


@ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_int32, ctypes.c_uint32, ctypes.c_int32)
def host_exchange(mode, value, other):
    lane = here.registers[0] % LANES
    here.turn ^= 1
    slots = here.slots[here.turn]
    slots[lane] = value
    here.barrier.wait(timeout=60)
    if mode == BALLOT:
        return sum(vote << place for place, vote in enumerate(slots))
    return slots[{SHUFFLE_BY_INDEX: other, SHUFFLE_BY_XOR: lane ^ other}[mode]]


def retargeted(text):
    text = re.sub(r"(?m)^(target |!nvvm).*", "", text).replace('@"llvm.nvvm.', '@"hw.')
    text = re.sub(r'asm +(?:sideeffect )?"([\w.]+) [^"]*", "[^"]*"', r"@hw.\1", text)
    text += ASSEMBLY_TWINS
    return text.replace(" addrspace(3)", "").replace("addrspacecast [0", "bitcast [0")


class HostDevice(HostMemory):
    def __init__(self, library):
        super().__init__()
        target_machine()
        module = llvm.parse_assembly(HARDWARE)
        for text in library.llvm_strs:
            module.link_in(llvm.parse_assembly(retargeted(text)))
        missing = [f.name for f in module.functions if f.is_declaration]
        assert all(name.startswith(("llvm.", "host_")) for name in missing), missing
        for callback in "host_register", "host_exchange":
            llvm.add_symbol(callback, ctypes.cast(globals()[callback], ctypes.c_void_p).value)
        llvm.add_symbol("staging", host_address(staging))
        (name,) = (f.name for f in module.functions if re.search("by_(warps|threads)", f.name))
        machine = llvm.Target.from_default_triple().create_target_machine(opt=0, jit=True)
        self.engine = llvm.create_mcjit_compiler(module, machine)
        self.engine.finalize_object()
        kind = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * ARGUMENTS)
        self.entry = kind(self.engine.get_function_address(name))

    def launch(self, cls, plan, arguments):
        def run_lane(registers, barrier, slots):
            here.registers, here.barrier, here.slots, here.turn = registers, barrier, slots, 0
            self.entry(*arguments)

        together = LANES if issubclass(cls, WarpWalker) else 1
        for block in range(plan.blocks):
            for first in range(0, plan.threads_a_block, together):
                meeting = threading.Barrier(together), [[0] * LANES, [0] * LANES]
                lanes = [
                    threading.Thread(
                        target=run_lane, args=[(thread, block, plan.threads_a_block), *meeting]
                    )
                    for thread in range(first, first + together)
                ]
                for lane in lanes:
                    lane.start()
                for lane in lanes:
                    lane.join()
        return lambda: 0.01
