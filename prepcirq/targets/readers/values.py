"""Single values within lists, dicts and frames: numbers, their text, and pairs [re, im]."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from prepcirq.errors import PrepcirqError, TargetError
from prepcirq.targets.amplitudes import complex_number, shown
from prepcirq.targets.limits import MAX_NESTING
from prepcirq.targets.readers.characters import plain_text
from prepcirq.targets.readers.column_names import role_of
from prepcirq.targets.readers.numbers import parse_number


def numbers_within(item: Any, depth: int = 0) -> Any:
    """Nested lists with each string read as a number."""
    if isinstance(item, list | tuple) and depth < MAX_NESTING:
        if set(map(type, item)) <= {int, float, complex}:
            return item
        return [numbers_within(each, depth + 1) for each in item]
    return amplitude_of(item, "a row") if isinstance(item, str) else item


def amplitude_of(value: Any, where: object) -> Any:
    """A number, from a number, its text, [re, im] or {"re": ..., "im": ...}."""
    if type(value) in (float, int, complex):
        return value
    if type(value) is list and len(value) == 2 and type(value[0]) is type(value[1]) is float:
        return complex(*value)
    try:
        if isinstance(value, Mapping):
            parts = {role_of(str(name)): part for name, part in value.items()}
            if len(value) == 2 and parts.keys() == {"real", "imaginary"}:
                value = [parts["real"], parts["imaginary"]]
        if isinstance(value, list | tuple) and len(value) == 2:
            real, imaginary = (complex_number(_from_text(part)) for part in value)
            if not real.imag and not imaginary.imag:
                return complex(real.real, imaginary.real)
        elif not isinstance(value, list | tuple | Mapping | None) and np.ndim(value) == 0:
            return _from_text(value)
    except PrepcirqError as error:
        raise type(error)(f"In the amplitude of {shown(where)}, {error}") from None
    raise TargetError(
        f"The amplitude of {shown(where)} is {shown(value)}. Give a number or [re, im]."
    )


def _from_text(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = plain_text(value).strip()
    return parse_number(re.sub(r"(?<![\d.,])0,(?=\d)", "0.", text))


def cell_text(value: Any, where: object) -> str:
    """A value as a table would hold it, with no doubt about its decimal mark."""
    if isinstance(value, str | None):
        return plain_text(value or "").strip()
    number = amplitude_of(value, where)
    if isinstance(number, int | np.integer) and abs(int(number)) < 10**300:
        return str(int(number))
    try:
        number = complex(number)
    except (TypeError, ValueError, OverflowError):
        return shown(value)
    if number.imag:
        return f"{number.real:.16e}{number.imag:+.16e}j"
    whole = number.real.is_integer() and abs(number.real) < 1e15
    return str(int(number.real)) if whole else f"{number.real:.16e}"
