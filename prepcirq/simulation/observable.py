"""Sums of Pauli strings over a target's bits, from text or from other libraries' objects."""

import cmath
import dataclasses
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import cirq

from prepcirq.errors import OptionError

# A coefficient, and the letter at each bit that has one.
_Term = tuple[complex, Iterable[tuple[int, str]]]

_EXAMPLE = "Write a sum such as 'Z0 Z1 + 0.5 X2', where 0 is the leftmost bit."
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_FACTOR = r"([IXYZ])(?:_?(\d{1,9})|\(q\((\d{1,9})\)\))"
# Brackets and complex coefficients are how OpenFermion prints, and X(q(0)) how Cirq does.
_TERM = re.compile(
    rf"(?P<signs>[\s+-]*)(?P<number>{_NUMBER}j?|\([\d.e+j-]+\))?[ \t*\[]*"
    rf"(?P<factors>(?:{_FACTOR}[ \t*]*)*)(?P<identity>I\b)?\]?[ \t]*",
    re.IGNORECASE,
)
_MAX_FILE_BYTES = 2**26


@dataclasses.dataclass(frozen=True)
class Observable:
    """A real sum of Pauli strings. Make one with `as_observable`.

    Attributes:
        terms: Each a coefficient and one of I, X, Y, Z for every bit, leftmost bit first.
        text: What it is called in output; by default the sum, in a form that can be read back.
    """

    terms: tuple[tuple[float, str], ...]
    text: str = dataclasses.field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple((float(c), str(s)) for c, s in self.terms))
        if not self.text:
            object.__setattr__(self, "text", _written(self.terms))

    def __str__(self) -> str:
        return self.text


def as_observable(source: Any, num_qubits: int) -> Observable:
    """An observable on `num_qubits` bits, which are numbered from 0 at the left.

    Args:
        source: Text such as `Z0 Z1 + 0.5 X2` or the path of a file that holds it; a `cirq.PauliSum`
            or `cirq.PauliString` on `LineQubit`s; an OpenFermion `QubitOperator`; or a Qiskit
            `SparsePauliOp`, whose qubit 0 is bit 0.

    Raises:
        OptionError: If it cannot be read, is not Hermitian, or names a bit that does not exist.
    """
    name = ""
    if isinstance(source, os.PathLike) or (isinstance(source, str) and os.path.isfile(source)):
        name, source = Path(source).name, _read(Path(source))
    elif isinstance(source, Observable):
        name = source.text
    elif isinstance(source, str) and "\n" not in source.strip():
        name = source.strip()
    sums: dict[str, complex] = {}
    for coefficient, factors in _terms(source):
        string = _spelt(factors, num_qubits)
        sums[string] = sums.get(string, 0) + coefficient
    if not all(map(cmath.isfinite, sums.values())):
        raise OptionError("A coefficient of the observable is not finite. Correct it.")
    scale = max(map(abs, sums.values()), default=0.0)
    for string, coefficient in sums.items():
        if abs(coefficient.imag) > 1e-10 * scale:
            raise OptionError(
                f"The observable is not Hermitian: {_written([(1, string)])} has the coefficient "
                f"{coefficient:g}. Give real coefficients."
            )
    terms = tuple((value.real, string) for string, value in sums.items() if value.real)
    return Observable(terms or ((0.0, "I" * num_qubits),), name)


def _read(path: Path) -> str:
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise OptionError(f"{path} is too large for an observable. {_EXAMPLE}")
        return path.read_text("utf-8-sig")
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or "it is not text"
        raise OptionError(f"Cannot read the observable {path}: {reason}. {_EXAMPLE}") from error


def _terms(source: Any) -> Iterable[_Term]:
    kinds = {kind.__name__ for kind in type(source).__mro__}
    try:
        if isinstance(source, str):
            return list(_parsed(source))
        if isinstance(source, Observable):
            return [(value, enumerate(string)) for value, string in source.terms]
        if isinstance(source, cirq.PauliString | cirq.PauliSum):
            strings = cirq.PauliSum.wrap(source)
            return [(complex(s.coefficient), [(_bit(q), str(s[q])) for q in s]) for s in strings]
        if "QubitOperator" in kinds:
            return [(complex(value), factors) for factors, value in source.terms.items()]
        if "SparsePauliOp" in kinds:
            return [(complex(value), enumerate(label[::-1])) for label, value in source.to_list()]
    except TypeError as error:
        raise OptionError("The observable has symbols. Resolve them first.") from error
    hint = " Map it to qubits first, with `jordan_wigner`." * ("FermionOperator" in kinds)
    raise OptionError(
        f"A {type(source).__name__} is not an observable.{hint} Give text such as 'Z0 Z1', a "
        "cirq.PauliSum, an OpenFermion QubitOperator or a Qiskit SparsePauliOp."
    )


def _bit(qubit: cirq.Qid) -> int:
    if not isinstance(qubit, cirq.LineQubit):
        raise OptionError(
            f"The observable acts on {qubit!r}. Use cirq.LineQubit(k) for the target's bit k."
        )
    return qubit.x


def _parsed(text: str) -> Iterator[_Term]:
    """Terms follow a sign or start a line."""
    text = re.sub(r"#.*", "", text).replace("−", "-").strip()
    if not text:
        raise OptionError(f"The observable is empty. {_EXAMPLE}")
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        assert term is not None  # Every part of the pattern is optional.
        try:
            whole = term["number"] or term["factors"] or term["identity"]
            if not whole or (position and not term["signs"]):
                raise ValueError
            value = complex(term["number"] or 1) * (-1) ** term["signs"].count("-")
        except ValueError:
            rest = text[position:].strip()[:30]
            raise OptionError(
                f"The observable is neither a file nor a sum that can be read, at {rest!r}. "
                + _EXAMPLE
            ) from None
        factors = re.findall(_FACTOR, term["factors"].upper().replace("Q", "q"))
        yield value, [(int(plain or cirqs), letter) for letter, plain, cirqs in factors]
        position = term.end()


def _spelt(factors: Iterable[tuple[int, str]], num_qubits: int) -> str:
    letters = ["I"] * num_qubits
    for bit, letter in factors:
        if letter == "I":
            continue
        if not 0 <= bit < num_qubits:
            raise OptionError(
                f"The observable has {letter}{bit}, and the state's bits are 0 to "
                f"{num_qubits - 1}. Number them from 0 at the left."
            )
        if letters[bit] != "I":
            raise OptionError(f"A term of the observable names bit {bit} twice. Name it once.")
        letters[bit] = letter
    return "".join(letters)


def _written(terms: Iterable[tuple[float, str]]) -> str:
    words = []
    for value, string in terms:
        factors = [f"{letter}{bit}" for bit, letter in enumerate(string) if letter != "I"]
        size = [] if abs(value) == 1 and factors else [f"{abs(value):.12g}"]
        words += ["-" if value < 0 else "+", *size, *factors]
    text = " ".join(words)
    return text[2:] if text.startswith("+") else text.replace("- ", "-", 1)
