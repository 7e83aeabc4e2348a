"""Compile a kernel class to an object file for this CPU. Runs in the compile server.

numba types each method and writes its LLVM code. The pieces are then linked, inlined and
optimised once, which takes half the time that optimising each on its own does.
"""

import functools
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from flocksat.cpu.native import (  # noqa: F401 (they register code)
    address_code,
    kernel_type,
    lane_bits_code,
    real_code,
    shuffle_code,
)
from flocksat.cpu.native.kernel import HELPERS, from_recipe
from flocksat.cpu.native.loader import ENTRY, target_machine
from flocksat.cpu.native.methods import Code, link

# Unrolling a loop of unknown length adds a branch that is missed as often as the loop's own.
llvm.set_option("", "-unroll-runtime=false")


class _Pipeline(compiler.CompilerBase):
    """Kernels use no arrays, closures or exceptions, so most of numba's passes are idle."""

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            typed_passes.NopythonTypeInference,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(step, step.name())
        passes.finalize()
        return [passes]


class _Draft(JITCodeLibrary):
    """A method's LLVM code, neither optimised nor made executable."""

    def add_ir_module(self, module: Any) -> None:
        self.text = str(module)

    def finalize(self) -> None:
        pass


@functools.cache
def _text_of(helper: Any) -> str:
    return str(helper._get_module_for_linking())


@global_compiler_lock
def _translate(function: Any, argument_types: tuple[Any, ...]) -> Code:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _Draft(target.codegen(), function.__name__)
    result = compiler.compile_extra(
        typing, target, function, argument_types, None, flags, {}, library, _Pipeline
    )
    target.refresh()
    return Code(result.fndesc, library.text, tuple(map(_text_of, library._linking_libraries)))


_register = functools.cache(register_jitable(_nrt=False, error_model="numpy"))


def build(recipe: dict[str, Any]) -> bytes:
    return bytes(target_machine().emit_object(optimised_module(recipe)))


def optimised_module(recipe: dict[str, Any]) -> Any:
    kind = kernel_type.KernelType(from_recipe(recipe), _translate)
    for function in HELPERS:
        _register(function)
    open_kernel, save = kernel_type.opener(kind), kernel_type.save

    def entry(blueprint: int, state: int) -> None:
        kernel = open_kernel(blueprint, state)
        kernel.run()
        save(kernel, state)

    compiled = _translate(entry, (types.int64, types.int64))
    module, *callees = map(llvm.parse_assembly, link(kind, compiled))
    for callee in callees:
        module.link_in(callee)
    return optimised(module, compiled.descriptor.llvm_func_name)


def optimised(module: Any, entry: str) -> Any:
    _keep_only(module, entry)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    # The hot loops are short, and already vectors where that pays.
    options.loop_vectorization = options.slp_vectorization = False
    passes = llvm.create_pass_builder(target_machine(), options)
    passes.getModulePassManager().run(module, passes)
    return module


def _keep_only(module: Any, entry: str) -> None:
    """Inline everything into the entry point: only then do the variables live in registers."""
    for variable in module.global_variables:
        if not variable.is_declaration:
            variable.linkage = "internal"
    for function in module.functions:
        if function.name == entry:
            function.name = ENTRY
        elif not function.is_declaration:
            function.linkage = "internal"
            function.add_function_attribute("alwaysinline")
