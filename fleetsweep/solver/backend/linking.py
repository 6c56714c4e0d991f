"""How a kernel and its callees become one piece of machine code, optimised once.

Left to itself, numba optimises each callee three times, wraps it for Python and for C, and turns it into
machine code. Its caller then does all of that again, which for a chain of callers is most of the compiling.
"""

import gc
from collections.abc import Callable, Mapping
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate


class _MachineCode(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.loop_unrolling, tuning.slp_vectorization = True, False, False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _IntermediateCode(_MachineCode):
    """A callee stays in LLVM's intermediate form until it is linked into its caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(compiler.Compiler):
    """For a kernel that Python calls."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _MachineCode(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collects = gc.isenabled()
        gc.disable()  # Numba makes millions of objects, and a collection would walk them again and again.
        try:
            return super().compile_extra(function)
        finally:
            if collects:
                gc.enable()


def callee_type(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """The numba type under which a kernel calls the function."""
    signatures: dict[tuple[Any, ...], Any] = {}

    class Callee(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            arguments = tuple(map(_widened, arguments))
            if arguments not in signatures:
                signatures[arguments] = _compile(function, arguments, options)
            return signatures[arguments]

    return types.Function(Callee)


def _widened(argument: Any) -> Any:
    """So that a constant, or a narrow field of a record, needs no specialisation of its own."""
    argument = types.unliteral(argument)
    return types.int64 if argument in (types.int8, types.int16, types.int32) else argument


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...], options: Mapping[str, Any]) -> Any:
    """Makes the code known to numba, and returns its signature."""
    typing, target = cpu_target.typing_context, cpu_target.target_context
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), dict(options))
    flags.no_compile = flags.no_cpython_wrapper = True
    library = _IntermediateCode(target.codegen(), function.__qualname__)
    compiled = compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)
    target.insert_user_function(function, compiled.fndesc, [library])
    return compiled.signature
