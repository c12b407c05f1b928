"""Numbers as Python, NumPy, MATLAB, Mathematica, Julia, Fortran and spreadsheets write them."""

import cmath
import contextlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from prepcirq.errors import PrepcirqError, TargetError, TooLargeError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.readers.context import Context
from prepcirq.targets.readers.expressions import evaluate

UNSIGNED = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
_REAL = re.compile(rf"(?!0[0-9]+\Z)[+-]?{UNSIGNED}")
_COMPLEX = re.compile(rf"(?!0\d)\(?((?:[+-]?{UNSIGNED}[+-]|[+-]?){UNSIGNED})[ij]\)?")
_RESPELLINGS: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"\A(?:np|numpy)\.(?:float|complex|u?int)\d*\((.*)\)\Z", r"\1"),
        (r"(?<=[\d.])`+[\d.]*", ""),  # Mathematica's precision marks.
        (r"(?<=[\d.])[dDf](?=[+-]?\d)", "e"),
        (r"\A([+-]?[1-9]\d{0,2}(?:[ ']\d{3})+)(?!\d)", lambda m: re.sub("[ ']", "", m[1])),
        (rf"\A({UNSIGNED})-\Z", r"-\1"),
        (rf"\A([+-]?{UNSIGNED}) ?%\Z", r"\1/100"),
        (rf"(?<![a-zA-Z])([ij])({UNSIGNED})\Z", r"\2\1"),
    ]
]
# Arithmetic would give these a value, but they are dates, ranges, labels or two numbers.
_NOT_ARITHMETIC = re.compile(r"0\d.*|\d+/0\d|[\d. ]+/[\d. ]+/[\d. ]+|[eE]|.*[,|].*")
_SUM_OF_REALS = re.compile(rf"[+-]? *{UNSIGNED}(?: *[+-] *{UNSIGNED})+")
_MISSING = re.compile(
    r"[-+(]*(?:nan|inf|infinity|∞|indeterminate)(?:[ij)]|[ +-].*)?|na|n/a|null|none|missing"
    r"|-+|\?+|#[a-z/0]+[!?]|#n/?[av]|#+",
    re.IGNORECASE,
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_CHARACTERS = str.maketrans("", "", "0123456789.,eE+-ij()\n")
_SWAP_MARKS = str.maketrans(",.", ".,")


def parse_number(text: str) -> complex:
    """One finite number with a decimal point. The error does not yet say where it stood."""
    if _REAL.fullmatch(text):
        value = complex(float(text))
    elif match := _COMPLEX.fullmatch(text):
        value = complex(match[1] + "j")
    else:
        value = _unusual_number(text.strip())
    if not cmath.isfinite(value):
        raise TargetError(f"{shown(text)} is past the limit of 1e308. Scale the numbers down.")
    return value


def _unusual_number(text: str) -> complex:
    if not text:
        raise TargetError("a value is missing. Fill it in, with 0 if that is meant.")
    if _MISSING.fullmatch(text):
        raise TargetError(f"{shown(text)} is not a finite number. Replace it with one.")
    if "..." in text:
        raise TargetError("values were left out at '...'. Save the array itself, not its summary.")
    if re.fullmatch(rf"\( *{UNSIGNED} *\)", text):
        raise TargetError(f"{shown(text)} may be a negative number. Write it without brackets.")
    if re.fullmatch("0[01]+", text):
        raise TargetError(f"{shown(text)} is a bitstring. Put its amplitude in a column beside it.")
    spelt = text
    for pattern, replacement in _RESPELLINGS:
        spelt = pattern.sub(replacement, spelt)
    if not _NOT_ARITHMETIC.fullmatch(spelt) and not _SUM_OF_REALS.fullmatch(spelt):
        try:
            if not isinstance(value := evaluate(spelt), dict):
                return value
        except TooLargeError:
            raise
        except TargetError as error:
            if "two ways" in str(error) or "limit" in str(error):
                raise
    raise TargetError(f"{shown(text)} is not a number. Correct or remove it.")


def number_on_line(text: str, line: int) -> complex:
    try:
        return parse_number(text)
    except PrepcirqError as error:
        raise type(error)(f"On line {line}, {str(error)[0].lower()}{str(error)[1:]}") from None


def stands_for_number(cell: str) -> bool:
    """Whether `cell` is a number, or was meant to be one, rather than a word of a title."""
    if _REAL.fullmatch(cell) or _MISSING.fullmatch(cell):
        return True
    if re.fullmatch(r"[-+(|]*(0b)?[.,]?\d[\d.,' _]*[)>]?", cell):
        return not re.fullmatch(r"\d\d?\.\d\d?\.\d{2}(\d\d)?", cell)  # A date.
    try:
        parse_number(cell.replace(",", "."))
    except PrepcirqError:
        return bool(re.fullmatch(r"[-+(]*\d*[.,]\d+\S{0,3}", cell))
    return True


def parse_cells(
    cells: Sequence[str], lines: Sequence[int], separator: str, context: Context
) -> np.ndarray:
    """The numbers of a table, under the decimal mark that they show between them."""
    joined = "\n".join(cells)
    context.marked_as_probabilities |= "%" in joined
    with contextlib.suppress(ValueError):
        return _parse_plain_cells(joined, len(cells), context)
    mark = _decimal_mark(cells, lines, separator, context)
    if mark != "." or "," in joined:
        cells = [_with_point(cell, mark) for cell in cells]
    return np.fromiter(map(number_on_line, cells, lines), complex, len(cells))


def _parse_plain_cells(joined: str, count: int, context: Context) -> np.ndarray:
    """What programs write, in bulk. Raises ValueError for anything that needs a closer look."""
    mark, other = ",." if "," in joined else ".,"
    stated = {None: mark, "point": ".", "comma": ","}[context.decimal]
    proof = mark not in joined or re.search(rf"(?<!\d)0\{mark}|\{mark}\d{{4}}", joined)
    if other in joined or stated != mark or not proof or joined.translate(_PLAIN_CHARACTERS):
        raise ValueError
    text = joined.replace(",", ".").replace("i", "j")
    if text.count("(") != text.count("j)") or re.search(r"\n0\d", "\n" + text):
        raise ValueError
    kind = complex if "j" in text else float
    numbers = np.array(list(map(kind, text.split("\n"))), complex)
    if len(numbers) != count or not np.isfinite(numbers).all():
        raise ValueError
    return numbers


def _with_point(cell: str, mark: str) -> str:
    """`cell` without thousands marks. A cell that contradicts `mark` keeps a comma, and fails."""
    if mark == "," or (not mark and _shown_mark(cell) == ","):
        cell = cell.translate(_SWAP_MARKS)
    return cell.replace(",", "") if _GROUPED[","].fullmatch(cell) else cell


def _shown_mark(cell: str) -> str:
    """The decimal mark that this cell proves, if any."""
    if _EITHER_MARK.fullmatch(cell):
        return ""
    if "," in cell:
        return "." if _GROUPED[","].fullmatch(cell) else ","
    if "." in cell:
        return "," if _GROUPED["."].fullmatch(cell) else "."
    return ""


def _decimal_mark(
    cells: Sequence[str], lines: Sequence[int], separator: str, context: Context
) -> str:
    """A point, a comma, or nothing if the cells differ but each is clear by itself."""
    if context.decimal:
        return "," if context.decimal == "comma" else "."
    proven = set(map(_shown_mark, cells)) - {""}
    if len(proven) == 1:
        return proven.pop()
    doubtful = [at for at, cell in enumerate(cells) if _EITHER_MARK.fullmatch(cell)]
    if not doubtful:
        return ""
    marks = {cells[at][-4] for at in doubtful}
    if not proven and len(marks) == 1:
        # If every number has the mark, both readings are the same state. Beside small whole
        # numbers a point is a decimal point, unless semicolons suggest a European file.
        digits = max((len(c.lstrip("+-0")) for c in cells if c[-4:-3] not in marks), default=0)
        if not digits or (
            marks == {"."} and (separator == "," or (separator != ";" and digits < 2))
        ):
            return marks.pop()
    raise TargetError(
        f"On line {lines[doubtful[0]]}, the mark in {shown(cells[doubtful[0]])} could stand for "
        "decimals or for thousands. Give --decimal point or --decimal comma."
    )


_BLANK_SEPARATED = re.compile(r"""(?:"[^"]*"|\([^()]*\)|\|[01 ]+>|\S)+""")
_SPACED_OPERATOR = re.compile(r"(?<=[\w.)\]])(?: +([+-]) +|([+-]) +| *([*/]) *)(?=[-\w.(√])")
_PADDED_COMPLEX = re.compile(rf" (?<=[\d.] ) *+(?=[+-]{UNSIGNED}j)")
_BOTH_PARTS = re.compile(rf"(?<![^\s\[,])[+-]?{UNSIGNED}[+-]{UNSIGNED}j(?![^\s\[\]])")
_ALL_BOTH_PARTS = re.compile(rf"(?:[\s\[\],]++|{_BOTH_PARTS.pattern}|\.\.\.)*+")


def tightened(text: str) -> str:
    """`text` without the spaces that programs put inside a complex number."""
    if any(spaced in text for spaced in ("+ ", "- ", "* ", "/ ", " *", " /")):
        text = _SPACED_OPERATOR.sub(r"\1\2\3", text)
    if "%" in text or "I" in text:
        text = re.sub(r"(?<=[\d.]) (?=%)|(?<=[\d.]) (?=I\b)", "", text)
    return joined_complex(text) if "j" in text else text


def joined_complex(text: str) -> str:
    """NumPy lines numbers up as "0.25+0.j   0.5 -0.5j", always with both parts.

    A list such as "0.6 -0.8j" is two numbers.
    """
    if "j," in text or (joined := _PADDED_COMPLEX.sub("", text)) == text:
        return text
    return joined if _ALL_BOTH_PARTS.fullmatch(joined) and _BOTH_PARTS.search(text) else text


def split_at_blanks(text: str) -> list[str]:
    words = text.split()
    if '"' in text or (len(words) > 1 and ("(" in text or "|" in text)):
        return [word.strip('"') for word in _BLANK_SEPARATED.findall(text)]
    return words
