"""Compile numeric kernels with numba, and keep the compiled code between runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from fleetsweep.solver.backend import version_check  # noqa: F401 (before any private part)

# isort: split
from numba.core.registry import CPUDispatcher

from fleetsweep.solver.backend.kernel_cache import cache_of
from fleetsweep.solver.backend.linking import KernelCompiler, callee_type

Function = TypeVar("Function", bound=Callable[..., Any])


class _Kernel(CPUDispatcher):
    """Machine code is made, and cached, only for a call from Python."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._as_callee = callee_type(function, options)
        super().__init__(function, targetoptions=options, pipeline_class=KernelCompiler)
        self._cache = cache_of(function)

    @property
    def _numba_type_(self) -> Any:
        return self._as_callee


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, _Kernel(function, options))


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counts on its arrays."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small kernel into its callers: passing a tuple of arrays would cost more than its work."""
    return _compile(function, _nrt=False, forceinline=True)


def vectorised(function: Function) -> Function:
    """Like `inlined`, but free to reorder sums, as vector instructions need. It must never see infinity."""
    return _compile(function, _nrt=False, forceinline=True, fastmath=True)
