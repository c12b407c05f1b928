"""Runs a kernel as plain Python, for work that is over sooner than its compilation would be."""

import contextlib
import functools
import math
import threading
import time
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

# About a third of what compiling takes. Time may decide here, since both ways give the same result.
_SECONDS_PER_BYTE_OF_CODE = 1e-4
# What every compilation adds, and what Numba's routines for making and multiplying arrays add.
_OVERHEAD_IN_BYTES, _ARRAY_ROUTINES_IN_BYTES = 1500, 7000
_LARGEST_ARRAY = 1 << 16
_allowed = True


@contextlib.contextmanager
def forbidden() -> Iterator[None]:
    """Has every kernel compiled, however little work it is given."""
    global _allowed
    before, _allowed = _allowed, False
    try:
        yield
    finally:
        _allowed = before


class TooSlowError(Exception):
    """The kernel is worth compiling after all. Its arguments are as they were."""


class Uncompiled:
    """A kernel's function, with a store of time for all its calls together."""

    def __init__(self, function: Any, *, makes_arrays: bool = False) -> None:
        self._function, self._spent, self._deadline = function, 0.0, 0.0
        self._overhead = _OVERHEAD_IN_BYTES + makes_arrays * _ARRAY_ROUTINES_IN_BYTES
        self._copies: dict[Any, Any] = {}
        self._turn = threading.Lock()

    def suits(self, arguments: tuple[Any, ...]) -> bool:
        small = all(array.size <= _LARGEST_ARRAY for array in _arrays(arguments))
        return _allowed and small and self._spent < self._store and _rounds_like_a_kernel()

    def __call__(self, *arguments: Any) -> Any:
        originals = [(array, array.copy()) for array in _arrays(arguments) if array.flags.writeable]
        with self._turn, np.errstate(all="ignore"):  # Integers wrap around, as in a kernel.
            start = time.perf_counter()
            self._deadline = start + self._store - self._spent
            try:
                result = self._plain(self._function)(*arguments)
            except (TooSlowError, ArithmeticError):  # Python refuses what a kernel makes infinite.
                self._spent = math.inf
                for array, original in originals:
                    array[...] = original
                raise TooSlowError from None
            finally:
                self._spent += time.perf_counter() - start
        return result.item() if isinstance(result, np.generic) else result

    @functools.cached_property
    def _store(self) -> float:
        self._plain(self._function)
        size = sum(len(function.__code__.co_code) for function in self._copies)
        return _SECONDS_PER_BYTE_OF_CODE * (size + self._overhead)

    def _plain(self, function: Any) -> Any:
        """A copy that calls such copies in place of other kernels. Its loops mind the time."""
        if function not in self._copies:
            names = function.__globals__ | {"range": self._range}
            for name in function.__code__.co_names:
                if called := getattr(names.get(name), "py_func", None):
                    names[name] = self._plain(called)
            self._copies[function] = types.FunctionType(function.__code__, names)
        return self._copies[function]

    def _range(self, *bounds: int) -> range:
        if time.perf_counter() > self._deadline:
            raise TooSlowError
        return range(*bounds)


def _arrays(values: tuple[Any, ...]) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, tuple):
            yield from _arrays(value)
        elif isinstance(value, np.ndarray):
            yield value


@functools.cache
def _rounds_like_a_kernel() -> bool:
    """Some builds of Python and NumPy fuse the steps of a complex product, and so round less."""
    part = 1 + 2.0**-30
    numbers = complex(part, part), np.complex128(part, part)
    return not any((z * z).real or (z * z.conjugate()).imag for z in numbers)
