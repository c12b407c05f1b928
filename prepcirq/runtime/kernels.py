"""The decorator for Numba kernels: cached on disk, free of the GIL, announced when compiling."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from prepcirq.runtime import progress
from prepcirq.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a function anew for each type of integer that it is given, and for each constant.
as_int = cast(Callable[[Any], int], np.int64)


def _jit(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = KernelCache(function, options)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compiles `function` on first use, with strict floating-point arithmetic."""
    return _jit(function, fastmath=False)  # Left unset, it is inherited from the first caller.


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered and fused so that loops vectorise.

    Its rounding can differ between the run that compiles it and later ones, so nothing that steers
    a search may use it.
    """
    return _jit(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def subroutine(function: Function) -> Function:
    """For a function that only kernels call, and that so needs no wrapper for Python."""
    return cast(Function, register_jitable(error_model="numpy")(function))


class _CompileNotice(event.Listener):
    announced = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("prepcirq."):
            self.announced = True
            progress.note("Compiling numerical kernels. This happens once; later runs are faster.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
