"""Compile numeric kernels with numba, and keep the compiled code between runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.core.registry import CPUDispatcher

from fleetsweep.solver.backend.linking import KernelCompiler, callee_type
from fleetsweep.util.cache_folder import cache_root
from fleetsweep.util.source_digest import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])


class ByDigest(UserProvidedCacheLocator):
    """Ignores where the source lies and when it was written: each Ray job runs from a new copy of it."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""

    def get_source_stamp(self) -> str:
        return ""


class _Kernel(CPUDispatcher):
    """Machine code is made, and cached, only for a call from Python."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._as_callee = callee_type(function, options)
        super().__init__(function, targetoptions=options, pipeline_class=KernelCompiler)

    @property
    def _numba_type_(self) -> Any:
        return self._as_callee


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = _Kernel(function, options)
    config: Any = numba.config
    usual = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{ByDigest.__name__}"
    # Numba checks only a kernel's own file, and would serve stale code after a callee changed or moved.
    folder = f"{function.__module__}-{module_digest(function.__module__)[:16]}"
    config.CACHE_DIR = str(cache_root() / "fleetsweep" / folder)
    try:
        compiled.enable_caching()
        return cast(Function, compiled)
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = usual


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counts on its arrays."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small kernel into its callers: passing a tuple of arrays would cost more than its work."""
    return _compile(function, _nrt=False, forceinline=True)


def vectorised(function: Function) -> Function:
    """Like `inlined`, but free to reorder sums, as vector instructions need. It must never see infinity."""
    return _compile(function, _nrt=False, forceinline=True, fastmath=True)
