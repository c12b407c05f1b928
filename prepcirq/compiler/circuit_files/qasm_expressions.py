"""The values of OpenQASM's expressions, given those of its constants and parameters."""

import functools
import re
from collections.abc import Mapping, Sequence

from prepcirq.compiler.circuit_files.qasm_syntax import Selection
from prepcirq.errors import CircuitError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.readers.expressions import evaluate

NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_MATHEMATICS = "pi π im sqrt exp ln log sin cos tan asin acos atan"
_SPELLINGS = {
    **{name: name for name in _MATHEMATICS.split()},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    **dict.fromkeys(("tau", "τ"), "(2*pi)"),
    **dict.fromkeys(("euler", "ℇ", "Ɛ"), "e"),  # The last is Unicode's normal form of the second.
}
_MAX_INTEGER = 2**53


def number(text: str, values: Mapping[str, complex]) -> complex:
    def spelled(name: re.Match[str]) -> str:
        if name[0] in values:
            return f"({values[name[0]]!r})"
        if name[0] not in _SPELLINGS:
            raise CircuitError(
                f"the symbol {shown(name[0])} has no value. Bind it before exporting"
            )
        return _SPELLINGS[name[0]]

    return _evaluated(NAME.sub(spelled, text))


@functools.lru_cache(maxsize=4096)
def _evaluated(text: str) -> complex:
    value = evaluate(text)
    if isinstance(value, dict):
        raise CircuitError(f"{shown(text)} is not a number")
    return value if value.imag else value.real


def real(text: str, values: Mapping[str, complex]) -> float:
    if (value := number(text, values)).imag:
        raise CircuitError(f"{shown(text)} is not a real angle")
    return value.real


def integer(text: str, values: Mapping[str, complex]) -> int:
    value = number(text, values)
    if value != round(value.real) or abs(value) > _MAX_INTEGER:
        raise CircuitError(f"{shown(text)} is not a whole number of at most 15 digits")
    return round(value.real)


def selected(
    selection: Selection, values: Mapping[str, complex], size: int | None = None
) -> Sequence:
    """A loop's values, or with a `size` a register's indices. A range includes both ends."""
    if isinstance(selection, tuple):
        return [(real if size is None else integer)(text, values) for text in selection]
    step = integer(selection.step or "1", values)
    if not step or (size is None and None in (selection.start, selection.stop)):
        raise CircuitError("a range needs two ends, and a step other than 0")
    defaults = ("0", "-1") if step > 0 else ("-1", "0")
    first, last = (
        integer(text or default, values)
        for text, default in zip((selection.start, selection.stop), defaults, strict=True)
    )
    if size is not None:
        first, last = (end + size * (end < 0) for end in (first, last))
    return range(first, last + (1 if step > 0 else -1), step)
