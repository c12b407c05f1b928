"""Tells what a text holds from its content, whatever its file is called."""

import re

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.targets.limits import MAX_NESTING, MAX_TEXT_BYTES, MAX_TEXT_CELLS, check_nesting
from prepcirq.targets.readers.characters import plain_text, without_fences
from prepcirq.targets.readers.circuits import circuit_state, is_circuit_text
from prepcirq.targets.readers.context import Context, Reading
from prepcirq.targets.readers.determinants import read_determinant_text
from prepcirq.targets.readers.framing import columns_of
from prepcirq.targets.readers.kets import has_ket, read_kets
from prepcirq.targets.readers.libraries import PRINTED, read_printed
from prepcirq.targets.readers.literals import parse_literal
from prepcirq.targets.readers.numbers import UNSIGNED
from prepcirq.targets.readers.objects import read_object
from prepcirq.targets.readers.printouts import unwrapped
from prepcirq.targets.readers.rows import Row, split_rows
from prepcirq.targets.readers.tables import read_table
from prepcirq.targets.target import Target

# Spreadsheet errors such as #N/A, #DIV/0! and ##### are broken values, not comments.
_COMMENT = re.compile(
    r"^[ \t]*+(?:#(?![A-Z/0]+[!?]|N/?[AV]\b|##+ *(?:[,;\t]|$))|%|//)(.*)|[ \t](?:# |// ).*",
    re.MULTILINE,
)
# Lines of words above the data. A function's name or a stabilizer is not a word.
_TITLES = re.compile(
    r"(?:\s*+(?![a-z]+[({]|(?:pi|[IXYZ_]+)\b)[^\W\d_]{2}[^\n{}\[\]|]*+\n){0,20}+\s*+"
)
_LIST = re.compile(
    r"(?:[\w.]++ ?(?:\[\d+\])? ?=\s*+)?+(?=c\(|(?:\(\s*+)++[\[{]"
    rf"|[\[{{]|\(\s*[+-]?{UNSIGNED}j?\s*,(?!\d+[eE+-]|\d+\)\s*\(?-?\d+,\d+[ij]))"
)
_STABILIZERS = re.compile(r"(?:[\s,;\"]*+[+-]?[IXYZ_]++(?!\w))++[\s,;\"]*+")
_OTHER_OBJECT = re.compile(r"\s*+((?:[a-z]++\.)?[A-Z][\w.]++)\([\s(]*+(?:[\[{]|'''|\w++=)")
_ORBITALS = re.compile("[\"'](?:slater|hamiltonian)[\"']")
_DEEP = re.compile(rf"(?:[(\[{{]\s*+){{{MAX_NESTING + 1}}}")
_KET_THEN_VALUE = re.compile(r"""^(?:\w*[,;\t])?["' ]*\|[01 ]+>["']?(?: *[,;:\t] *| +)\S""", re.M)


def read_text(text: str, context: Context) -> Reading:
    _check_size(text)
    text = without_fences(plain_text(text))
    if context.layout is None and is_circuit_text(text):
        return circuit_state(text, context)
    comments = []
    if any(mark in text for mark in ("#", "%", "//")):
        comments = [match[1] for match in _COMMENT.finditer(text[:10_000]) if match[1]]
        text = _COMMENT.sub("", text)
    if not text.strip(' \t\n,;"'):
        raise TargetError("The target is empty. Give at least one amplitude.")
    text, kind, keywords = unwrapped(text, PRINTED)
    if context.fermionic and context.electrons is None and not (kind or _ORBITALS.search(text)):
        return read_determinant_text(text, context)
    if other := _OTHER_OBJECT.match(text):
        raise TargetError(
            f"This is a printed {other[1][:60]}, which is not read as text. Give amplitudes, "
            "stabilizers or a circuit file, or pass the object itself in Python."
        )
    titles = _TITLES.match(text)
    start = titles.end() if titles else 0
    for candidate in (len(text) - len(text.lstrip()), start):
        if (opening := _LIST.match(text, candidate)) and not re.match(r"\[[^\W\d]{3,} ", text):
            value = parse_literal(_from(text, opening.end()))
            if kind:
                return read_printed(kind, value, keywords, context)
            return read_object(value, context, written=True)
    if kind:
        raise TargetError(f"Something stands before the {kind}. Give the printed value alone.")
    if _STABILIZERS.fullmatch(text, start) and re.search("[XYZ]", text[start:]):
        return Target.from_stabilizers(re.findall(r"[+-]?[IXYZ_]+", text[start:]))
    if has_ket(text[start:]) and not _is_table_of_kets(text):
        return read_kets(_from(text, start), context)
    rows, separator = split_rows(text, context)
    if not rows:
        raise TargetError("The target is empty. Give at least one amplitude.")
    if _is_unsplit(rows):
        cells = dict.fromkeys(range(1, rows[-1].line + 1), "") | {r.line: r.cells[0] for r in rows}
        rows, separator = split_rows("\n".join(cells.values()), context)
    comment = [name.strip() for name in comments[-1].split(separator or None)] if comments else []
    return read_table(columns_of(rows, context, comment), separator, context)


def _is_unsplit(rows: list[Row]) -> bool:
    """Whether a spreadsheet that expected another separator put each line into one cell."""
    last = rows[-1].cells[0]
    several = re.search(r"\d[;\t]|\.\d+,|,-|,0\.|\d +[+-]?\d*\.\d", last)
    return bool(several) and not any(any(row.cells[1:]) or "\n" in row.cells[0] for row in rows)


def _from(text: str, start: int) -> str:
    """`text` from `start` on, with its lines still numbered as before."""
    return "\n" * text.count("\n", 0, start) + text[start:]


def _is_table_of_kets(text: str) -> bool:
    """Kets used as labels: one to a line, set apart from the value."""
    lines = [line for line in text[:10_000].split("\n") if has_ket(line)]
    if any(line.count(">") > 1 for line in lines):
        return False
    return any(
        _KET_THEN_VALUE.match(line) and not line.rstrip().endswith(("+", "-")) for line in lines
    ) or all(re.search(r"[,;\t] *\"?\|", line) for line in lines)


def _check_size(text: str) -> None:
    if len(text) > MAX_TEXT_BYTES:
        raise TooLargeError(
            f"This text is past the limit of {MAX_TEXT_BYTES >> 20} MB. Save the array as .npy."
        )
    if _DEEP.search(text, 0, 100_000):
        check_nesting(MAX_NESTING + 1)
    if len(text) > MAX_TEXT_CELLS:
        marks = sum(map(text.count, "\n,;\t")) + text.count(" ") - 2 * text.count("  ")
        if marks > MAX_TEXT_CELLS:
            raise TooLargeError(
                f"This text has more than {MAX_TEXT_CELLS:,} cells and lines, which is past the "
                "limit. Save the array as .npy."
            )
