"""Arithmetic on numbers and kets, as typed or pasted from a paper. Nothing is ever executed.

sum      = product (("+" | "-") product)*
product  = signed (("*" | "/" | "⊗" | nothing) signed)*
signed   = ("+" | "-")* power
power    = atom ("°" | "^" signed | "^⊗" count)?
atom     = number | constant | ket | "√" atom | function group | "frac" group group | group
"""

import cmath
import itertools
import math
import re
from collections.abc import Callable
from typing import NoReturn

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.limits import (
    MAX_EXPRESSION_LENGTH,
    MAX_NESTING,
    MAX_QUBITS,
    MAX_TERMS,
    count_text,
)
from prepcirq.targets.readers.characters import line_at

Kets = dict[str, complex]
Value = complex | Kets

_ROUNDING = 1e-15
_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "i": 1j, "j": 1j, "im": 1j}
_FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    "sqrt": cmath.sqrt,
    "exp": cmath.exp,
    "ln": cmath.log,
    "log": cmath.log,
    **{name: getattr(cmath, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(cmath, name) for name in ("asin", "acos", "atan")},
    **{f"arc{name}": getattr(cmath, f"a{name}") for name in ("sin", "cos", "tan")},
}
_NAMES = "|".join(sorted([*_CONSTANTS, *_FUNCTIONS, "frac"], key=len, reverse=True))
_TOKEN = re.compile(
    r"""(?P<space>\s*+)(?:
        (?P<number>(?:[0-9]++(?:[.,][0-9]++|\.)?|\.[0-9]++)(?:(?:[eE]|\*\^)[+-]?[0-9]+)?)
      | (?P<ket>\|[^|>\n]*+>)
      | (?P<name>(?i:NAMES))
      | (?P<sign>\*\*|\^\s*⊗|[-+*/^⊗√°()\[\]{}])
      | (?P<end>\Z)
      | (?P<unknown>\w+|.))""".replace("NAMES", _NAMES),
    re.VERBOSE | re.DOTALL,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_HALF = math.sqrt(0.5)
_ONE_QUBIT: dict[str, Kets] = {
    "+": {"0": _HALF, "1": _HALF},
    "-": {"0": _HALF, "1": -_HALF},
    "+i": {"0": _HALF, "1": 1j * _HALF},
    "-i": {"0": _HALF, "1": -1j * _HALF},
}
_LABEL_CHARACTERS = str.maketrans("↑↓", "01", " ,_")
_SPELLINGS = [
    (r"\\ket\s*\{([^{}]*)\}", r"|\1>"),
    (r"\\(?:left|right|[bB]igg?[lr]?|mathrm|text|rm|quad)(?![a-z])|\\[,;:! \\()\[\]]|[$&]", " "),
    (r"\\[lr]?vert|\\mid", "|"),
    (r"\\rangle", ">"),
    (r"\\cdot|\\times", "*"),
    (r"\\otimes", "⊗"),
    (r"\\uparrow", "↑"),
    (r"\\downarrow", "↓"),
    (r"\\[dt]?frac\s*(\d)\s*(\d)", r"(\1/\2)"),
    (r"\\[dt]?frac\s*(\d)", r"frac{\1}"),
    (r"\\[dt]frac", "frac"),
    (r"\\sqrt\s*\[", "?["),  # An n-th root must not pass for a square root times a group.
    (r"\\sqrt\s*(\d)", r"√(\1)"),
    (r"\\(?=[a-z])|\b(?:np|numpy|c?math)\.", ""),
    (r"\^\s*[{(]\s*⊗\s*(\d+)\s*[})]|⊗\^\((\d+)\)", r"^⊗\1\2"),
]


def evaluate(text: str) -> Value:
    """The number, or the sum of kets, that `text` spells. `text` has been through `plain_text`."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise TooLargeError(
            f"An expression of {len(text):,} characters is past the limit of "
            f"{MAX_EXPRESSION_LENGTH:,}. Save the amplitudes as .npy or CSV."
        )
    if any(mark in text for mark in ("\\", "$", "⊗", "np.", "numpy.", "math.")):
        for pattern, replacement in _SPELLINGS:
            text = re.sub(pattern, replacement, text)
    return _Parser(text).whole()


def _sum(a: complex, b: complex) -> complex:
    """a + b, and exactly 0 where all that is left of them is rounding."""
    total = a + b
    return _cleaned(total, _ROUNDING * abs(a.real), _ROUNDING * abs(a.imag))


def _cleaned(value: complex, real_noise: float, imaginary_noise: float) -> complex:
    return complex(
        value.real if abs(value.real) >= real_noise else 0,
        value.imag if abs(value.imag) >= imaginary_noise else 0,
    )


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _TOKEN.finditer(text)
        self._depth = 0
        self._work = 0
        self._advance()

    def _advance(self) -> None:
        match = next(self._tokens)
        self._kind = str(match.lastgroup)
        self._word, self._space, self._at = match[self._kind], match["space"], match.end("space")
        if self._kind == "name":
            self._word = self._word.lower()

    def _fail(self, problem: str, at: int | None = None) -> NoReturn:
        at = self._at if at is None else at
        place = f"at {shown(self._text[at : at + 20])}" if at < len(self._text) else "at the end"
        line = f" (line {line_at(self._text, at)})" if "\n" in self._text.strip() else ""
        raise TargetError(f"Cannot read the expression {place}{line}: {problem}.")

    def whole(self) -> Value:
        try:
            value = self._sum()
            if self._kind != "end":
                self._unexpected()
            if not all(map(cmath.isfinite, value.values() if isinstance(value, dict) else [value])):
                raise OverflowError
        except ZeroDivisionError:
            self._fail("there is a division by zero before this")
        except OverflowError:
            self._fail("a number before this is past the limit of 1e308. Lower the exponent")
        return value

    def _unexpected(self) -> NoReturn:
        if self._word == "|":
            self._fail("this ket is not closed. Write it as |01>")
        if self._word in _CLOSING.values():
            self._fail("this bracket closes nothing, or something is missing before it")
        if self._kind == "end":
            self._fail("a number or a ket is missing")
        self._fail(
            "expected a number, a ket such as |01>, + - * / ^, i, pi, e, sqrt, exp, sin or cos"
        )

    def _sum(self) -> Value:
        total = self._product()
        while self._word in ("+", "-") or self._starts_new_line(total):
            at = self._at
            term = self._product()
            if isinstance(total, dict) and isinstance(term, dict):
                for label, amplitude in term.items():
                    total[label] = _sum(total[label], amplitude) if label in total else amplitude
            elif isinstance(total, dict) or isinstance(term, dict):
                self._fail("a number is added to a ket. Bracket it, as in (0.5 + 0.5i)|01>", at)
            else:
                total = _sum(total, term)
        return total

    def _starts_new_line(self, before: Value) -> bool:
        """Terms listed one to a line add, with or without a plus."""
        return isinstance(before, dict) and "\n" in self._space and self._starts_atom()

    def _starts_atom(self) -> bool:
        return self._kind in ("number", "ket", "name") or self._word in ("√", "(", "[", "{")

    def _product(self) -> Value:
        value = self._signed()
        scaled_after_ket = False
        while not self._starts_new_line(value):
            at, operator = self._at, self._word
            if operator in ("*", "/", "⊗"):
                self._advance()
            elif not self._starts_atom():
                break
            elif self._kind == "number" and not isinstance(value, dict):
                self._fail("an operator is missing before this number")
            if operator == "⊗" and self._kind == "number" and self._word.isdigit():
                self._fail("write a tensor power as |0>^⊗3, and numbers before their kets")
            factor = self._signed()
            if operator == "/":
                if isinstance(factor, dict):
                    self._fail("nothing can be divided by a ket", at)
                self._refuse_loose_factor("1/(2i) or (1/2)i", ("i", "j", "pi", "π", "√", "sqrt"))
                if isinstance(value, dict):
                    value = self._times(value, 1 / factor)
                else:
                    value /= factor
                continue
            if isinstance(value, dict) and operator not in ("*", "⊗"):
                if not isinstance(factor, dict):
                    scaled_after_ket = True
                elif scaled_after_ket:
                    self._fail("a + or - is missing before this term (or ⊗, for a product)", at)
            value = self._times(value, factor)
        return value

    def _refuse_loose_factor(self, readings: str, words: tuple[str, ...]) -> None:
        """Refuses 1/2i and e^iπ, which people and programs read in different ways."""
        bracketed = self._text[self._at - 1] in ")]}"
        if not self._space and not bracketed and self._word in words:
            self._fail(f"this can be read in two ways. Add brackets, as in {readings}")

    def _times(self, left: Value, right: Value) -> Value:
        if not isinstance(left, dict):
            return self._times(right, left) if isinstance(right, dict) else left * right
        other: Kets = right if isinstance(right, dict) else {"": right}
        self._spend(len(left) * len(other), len(next(iter(left))) + len(next(iter(other))))
        if len(other) > 1 and len(set(map(len, other))) > 1 and len(set(map(len, left))) > 1:
            self._fail("the kets in the product before this differ in length")
        return {a + b: x * y for (a, x), (b, y) in itertools.product(left.items(), other.items())}

    def _spend(self, terms: int, width: int) -> None:
        self._work += terms * (1 + width // 64)
        if width > MAX_QUBITS:
            raise TooLargeError(f"A ket of {width:,} qubits is past the limit of {MAX_QUBITS:,}.")
        if terms > MAX_TERMS or self._work > 4 * MAX_TERMS:
            raise TooLargeError(
                f"Multiplied out, this expression is past the limit of {MAX_TERMS:,} terms. "
                "Use a family such as uniform:N, stabilizers or MPS tensors."
            )

    def _signed(self) -> Value:
        negative = False
        while self._word in ("+", "-"):
            negative ^= self._word == "-"
            self._advance()
        value = self._power()
        if isinstance(value, dict):
            return self._times(value, -1) if negative else value
        return 0 - value if negative else value  # Plain negation would make sqrt(-1) equal -i.

    def _power(self) -> Value:
        at = self._at
        base = self._atom()
        if self._word == "°":
            self._advance()
            return self._number(base, at) * math.pi / 180
        if self._word.endswith("⊗") and self._word != "⊗":
            return self._tensor_power(base)
        if self._word not in ("^", "**"):
            return base
        number = self._number(base, at)
        self._advance()
        exponent = self._number(self._nested(self._signed), at)
        loose = ("i", "j", "pi", "π", "√", "sqrt") + ("*", "/", "(") * bool(exponent.imag)
        self._refuse_loose_factor("e^(iπ/4)", loose)
        if number == math.e:
            return self._applied("exp", exponent, at)
        value = (number + 0j) ** exponent
        return _cleaned(value, _ROUNDING * abs(value), _ROUNDING * abs(value))

    def _tensor_power(self, base: Value) -> Value:
        self._advance()
        if not isinstance(base, dict) or not re.fullmatch("[1-9][0-9]{0,8}", self._word):
            self._fail("a tensor power is a ket and a count, such as |+>^⊗3")
        count = int(self._word)
        self._advance()
        return self._tensor_product([base] * min(count, MAX_QUBITS + 1))

    def _tensor_product(self, factors: list[Kets]) -> Value:
        if (terms := math.prod(map(len, factors))) > MAX_TERMS:
            raise TooLargeError(
                f"This product has {count_text(terms)} terms, past the limit of {MAX_TERMS:,}. "
                "Use a family such as uniform:N, stabilizers or MPS tensors."
            )
        value: Value = 1 + 0j
        for factor in factors:
            value = self._times(value, factor)
        return value

    def _number(self, value: Value, at: int) -> complex:
        if isinstance(value, dict):
            self._fail("a ket stands where a number is needed", at)
        if not cmath.isfinite(value):
            raise OverflowError
        return value

    def _nested(self, rule: Callable[[], Value]) -> Value:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise TooLargeError(f"The expression is nested past the limit of {MAX_NESTING} levels.")
        value = rule()
        self._depth -= 1
        return value

    def _atom(self) -> Value:
        kind, word, at = self._kind, self._word, self._at
        if word in _CLOSING:
            return self._group()
        if not self._starts_atom():
            self._unexpected()
        self._advance()
        if kind == "number":
            if "," in word and re.fullmatch(r"[1-9]\d{0,2},\d{3}", word):
                self._fail("the comma could mark decimals or thousands. Use a point, or none", at)
            return self._number(complex(word.replace(",", ".").replace("*^", "e")), at)
        if kind == "ket":
            return self._ket(word[1:-1], at)
        if word in _CONSTANTS:
            return complex(_CONSTANTS[word])
        if word == "frac":
            return self._times(self._group(), 1 / self._number(self._group(), at))
        if word == "√" or (word == "sqrt" and self._kind == "number"):
            return self._applied("sqrt", self._number(self._nested(self._atom), at), at)
        if word not in _FUNCTIONS:
            self._fail("this is not a known function", at)
        return self._applied(word, self._number(self._group(), at), at)

    def _group(self) -> Value:
        at, closing = self._at, _CLOSING.get(self._word)
        if closing is None:
            self._fail("a function needs brackets, as in cos(pi/8)")
        self._advance()
        value = self._nested(self._sum)
        if self._word != closing:
            if self._kind == "unknown":
                self._unexpected()
            self._fail(f"this bracket is not closed by {closing}", at)
        self._advance()
        return value

    def _applied(self, name: str, argument: complex, at: int) -> complex:
        try:
            value = _FUNCTIONS[name](argument + 0j)
        except ValueError:
            self._fail(f"{name} has no value there", at)
        # cos(pi/2) and the imaginary part of exp(i pi) are 0, not the rounding error of pi.
        angle = {"exp": argument.imag, "sin": argument.real, "cos": argument.real}.get(name, 0)
        noise = _ROUNDING * min(abs(angle), 100) * (abs(value) if name == "exp" else 1)
        return _cleaned(value, noise, noise if name == "exp" else 0)

    def _ket(self, label: str, at: int) -> Value:
        if label and not label.strip("01"):
            return {label: 1 + 0j}
        parts = re.findall(r"[01]+|[+-]i?|.", label.translate(_LABEL_CHARACTERS).replace("{}", ""))
        if not parts or any(part.strip("01") and part not in _ONE_QUBIT for part in parts):
            self._fail("a ket holds only 0, 1, + and -, one for each qubit", at)
        return self._tensor_product([_ONE_QUBIT.get(part, {part: 1 + 0j}) for part in parts])
