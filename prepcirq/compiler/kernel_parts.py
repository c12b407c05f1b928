"""What keeps the kernels' first compilation short."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba.extending import register_jitable

from prepcirq.runtime.kernels import Function

# Numba compiles a function anew for each type of integer that it is given, and for each constant.
as_int = cast(Callable[[Any], int], np.int64)


def subroutine(function: Function) -> Function:
    """For a function that only kernels call, and that so needs no wrapper for Python."""
    return cast(Function, register_jitable(error_model="numpy")(function))
