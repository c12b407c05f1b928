"""The decorator for Numba kernels: cached on disk, free of the GIL, announced when compiling."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from prepcirq.runtime import progress

Function = TypeVar("Function", bound=Callable[..., Any])


def _jit(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compiles `function` on first use, with strict floating-point arithmetic."""
    return _jit(function, fastmath=False)  # Left unset, it is inherited from the first caller.


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered and fused so that loops vectorise.

    Its rounding can differ between the run that compiles it and later ones, so nothing that steers
    a search may use it.
    """
    return _jit(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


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
