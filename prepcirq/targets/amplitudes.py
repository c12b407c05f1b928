"""Numbers of any type and scale, turned into finite complex128 amplitudes of norm 1."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Number, Rational
from typing import Any

import numpy as np

from prepcirq.errors import TargetError

# A norm this close to 1 is left alone, so that writing a target and reading it changes no bit.
_ALREADY_NORMALISED = 1e-14


def shown(value: object, length: int = 40) -> str:
    """A piece of the user's input, short enough for a one-line message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # Python refuses to print very long integers.
        return f"a very large {type(value).__name__}"
    text = " ".join(text.split())
    return text if len(text) <= length else text[: length - 3] + "..."


def kinds_of(value: object) -> set[str]:
    """Its classes, as in "qiskit.Statevector": other libraries are known without importing them."""
    return {f"{cls.__module__.split('.')[0]}.{cls.__name__}" for cls in type(value).__mro__}


def complex_array(values: Any) -> np.ndarray:
    """`values` as a new complex128 array of the same shape, every entry finite."""
    if np.ma.is_masked(values):
        raise TargetError("The array has masked entries. Fill them first, as with .filled(0).")
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise TargetError(
            f"The amplitudes do not form an array of numbers ({error}). Give rows of equal length."
        ) from error
    if array.dtype.kind == "O":
        numbers = [complex_number(value) for value in _within_range(list(array.flat))]
        array = np.array(numbers, complex).reshape(array.shape)
    if array.dtype.kind not in "biufc":
        raise TargetError(f"Amplitudes must be numbers, but these have the type {array.dtype}.")
    if not (finite := np.isfinite(array)).all():
        position = int(np.argmin(finite))
        raise TargetError(
            f"Amplitude {position} (counting from 0) is {array.flat[position]}. "
            "Replace NaN and infinite values with numbers."
        )
    if array.dtype in (np.longdouble, np.clongdouble) and array.any():
        largest = np.abs(array).max()
        if not 1e-300 < largest < 1e300:
            array = array / largest
    return np.array(array, dtype=np.complex128, order="C")


def _within_range(values: list[Any]) -> list[Any]:
    """Exact numbers that floating point cannot hold, divided by the largest."""
    if not all(isinstance(value, Rational) or _is_decimal(value) for value in values):
        return values
    exact = [Fraction(value) if isinstance(value, Decimal) else value for value in values]
    largest = max(map(abs, exact), default=0)
    if not largest or 1e-300 < largest < 1e300:
        return exact
    return [Fraction(value) / largest for value in exact]


def _is_decimal(value: object) -> bool:
    return isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < 10_000


def complex_number(value: Any) -> complex:
    if value is None:
        raise TargetError("An amplitude is missing (None). Write 0 for a term that is absent.")
    if not isinstance(value, Number | np.bool_) and not hasattr(value, "__complex__"):
        raise TargetError(f"The amplitude {shown(value)} is not a number.")
    try:
        return complex(value)
    except (OverflowError, TypeError, ValueError) as error:
        raise TargetError(
            f"The amplitude {shown(value)} is not a number within floating-point range."
        ) from error


def normalise(array: np.ndarray) -> float:
    """Scales a contiguous complex128 array to norm 1 in place, and returns the norm it had."""
    parts = array.reshape(-1).view(np.float64)
    if not parts.size:
        raise TargetError("The target is empty. Give at least one amplitude.")
    largest = max(parts.max(), -parts.min())
    if largest == 0:
        raise TargetError("Every amplitude is zero, which is no state. Give a nonzero one.")
    # A power of two scales exactly, and keeps the squares from overflowing or vanishing.
    exponent = math.frexp(largest)[1]
    with np.errstate(under="ignore", over="ignore"):
        scaled = np.ldexp(parts, -exponent)
        length = math.sqrt(np.square(scaled).sum())
        norm = float(np.ldexp(length, exponent))
        if abs(norm - 1) > _ALREADY_NORMALISED:
            np.divide(scaled, length, out=parts)
    parts += 0.0  # Turns -0.0 into 0.0, which would otherwise flip an angle from pi to -pi.
    return norm


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
