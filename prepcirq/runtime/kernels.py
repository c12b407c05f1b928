"""The decorator for Numba kernels: cached on disk, free of the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from prepcirq.runtime.kernel_cache import KernelCache
from prepcirq.runtime.kernel_compiler import (
    KernelCompiler,
    SubroutineCompiler,
    remembering_call_types,
)
from prepcirq.runtime.uncompiled import TooSlowError, Uncompiled

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a function anew for each type of integer that it is given, and for each constant.
as_int = cast(Callable[[Any], int], np.int64)


class _Subroutine(CPUDispatcher):
    """A kernel as other kernels see it: code to link in, which Python cannot call."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Numba would compile it anew for each constant that it is given.
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled


class _Kernel(CPUDispatcher):
    subroutine: Any
    uncompiled: Uncompiled | None = None
    _cache: Any

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.subroutine)

    def _compile_for_args(self, *arguments: Any) -> Any:
        if self.uncompiled and self.uncompiled.suits(arguments):
            signature = tuple(map(self.typeof_pyval, arguments))
            if not self._cache.has(signature, self.targetctx):
                return self._run_uncompiled
        return super()._compile_for_args(*arguments)  # type: ignore[misc]

    def _run_uncompiled(self, *arguments: Any) -> Any:
        try:
            return cast(Uncompiled, self.uncompiled)(*arguments)
        except TooSlowError:
            return self(*arguments)

    def compile(self, signature: Any) -> Any:
        claim = self._cache.claimed(signature, self.targetctx)
        with claim, global_compiler_lock, remembering_call_types():
            if not self.targetoptions["fastmath"]:
                return super().compile(signature)
            # Numba keeps its own routines, such as complex division, for later kernels. Those that
            # it builds here round loosely, so a strict kernel would depend on what came before it.
            routines = self.targetctx.cached_internal_func
            before = dict(routines)
            try:
                return super().compile(signature)
            finally:
                routines.clear()
                routines.update(before)


def _jit(function: Function, **options: Any) -> Function:
    options |= {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = _Kernel(
        function, targetoptions=options | {"nogil": True}, pipeline_class=KernelCompiler
    )
    dispatcher.subroutine = _Subroutine(
        function,
        targetoptions=options | {"no_cpython_wrapper": True},
        pipeline_class=SubroutineCompiler,
    )
    dispatcher._cache = KernelCache(function, options)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compiles `function` on first use, with strict floating-point arithmetic."""
    return _jit(function, fastmath=False)  # Left unset, it is inherited from the first caller.


def inplace_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and so is spared counting references to its slices."""
    return _jit(function, fastmath=False, _nrt=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered and fused so that loops vectorise.

    Its rounding can differ between the run that compiles it and later ones, so nothing that steers
    a search may use it.
    """
    return _jit(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def plain_until_compiled(compiled: Function) -> Function:
    """Lets a kernel do small work as plain Python, which spares a first command its compilation.

    A strict kernel must give the same bits both ways, so it may not divide complex numbers, add two
    comparisons, or let a narrow integer overflow. The tests run each of these both ways.
    """
    dispatcher = cast(_Kernel, compiled)
    makes_arrays = dispatcher.targetoptions.get("_nrt", True)
    dispatcher.uncompiled = Uncompiled(dispatcher.py_func, makes_arrays=makes_arrays)
    return compiled
