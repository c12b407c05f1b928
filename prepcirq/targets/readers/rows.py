"""Cuts delimited text into rows of cells, finding the separator from the text itself."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from prepcirq.errors import TargetError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.readers.characters import line_at
from prepcirq.targets.readers.column_names import role_of
from prepcirq.targets.readers.context import Context
from prepcirq.targets.readers.numbers import number_on_line, split_at_blanks, tightened


class Row(NamedTuple):
    line: int
    cells: list[str]


_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 20_000
_WORD = re.compile(r"(?!sqrt|qrt|exp|sin|cos)[^\W\d_]{3}", re.IGNORECASE)
# What surrounds a table in MATLAB's and Markdown's output.
_DECORATION = re.compile(r"^(?:(?=.*---)[-=+|: ]++| *[\d.]++e[+-]\d+ \* *)$", re.MULTILINE)
_MATLAB_CONTINUATION = re.compile(r"\s*Columns? \d+(?: through \d+)?\s*")
_NUMBER_WITH_COMMA = r"\d++(?:,\d++)?(?:[eE][+-]?\d++)?"
_ONE_NUMBER = re.compile(
    rf"\(?[+-]?{_NUMBER_WITH_COMMA}(?: ?[+-] ?{_NUMBER_WITH_COMMA}[ij]|[ij]| ?%)?\)?"
    r"|[+-]?[1-9]\d{0,2}(?:,\d{3})+"
)
_EUROPEAN_NUMBER = re.compile(r"[+-]?(?:0|[1-9]\d{0,2}(?:\.\d{3})*)(?:,\d+)?")
_ENGLISH_NUMBER = re.compile(r"[+-]?(?:0|[1-9]\d{0,2}(?:,\d{3})*)(?:\.\d+)?")


def split_rows(text: str, context: Context) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator: a character, or "" for blanks."""
    if "---" in text or " *" in text:
        text = _DECORATION.sub("", text)
    if declared := re.match(r'\s*"?sep=(.)"?(?=\n)', text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    if "Column" in text and len(pieces := _MATLAB_CONTINUATION.split(text)) > 1:
        if any("\n" in piece.strip() for piece in pieces[1:]):
            raise TargetError("This matrix is printed in blocks of columns. Use writematrix.")
        text = pieces[0] + "\n" + " ".join(pieces[1:])
    separator = declared[1] if declared else _separator(text.split("\n"), context)
    rows = _split(text, separator) if separator.strip(" ") else _split_blanks(text)
    filled = [row for row in rows if any(row.cells)]
    # In a single column, this is how CSV tells a missing value from an empty line.
    gap = re.search(r'""(?<=^"")$(?=\s*"?[-+.\d])', text, re.MULTILINE)
    if gap and all(len(row.cells) < 2 for row in filled):
        number_on_line("", line_at(text, gap.start()))
    return filled, separator


def _split_blanks(text: str) -> Iterator[Row]:
    for number, line in enumerate(tightened(text).split("\n"), 1):
        yield Row(number, split_at_blanks(line))


def _split(text: str, separator: str) -> Iterator[Row]:
    if separator == ", ":
        text, separator = text.replace(", ", "\t"), "\t"
    lines = text.split("\n")
    if '"' not in text or separator == '"':
        padded = " " in text or (separator != "\t" and "\t" in text)
        for number, line in enumerate(lines, 1):
            cells = line.split(separator)
            yield Row(number, list(map(str.strip, cells)) if padded else cells)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num == len(lines) > start and "\n" in cells[-1].strip():
                raise csv.Error
            yield Row(start, [cell.strip() for cell in cells])
            start = reader.line_num + 1
    except csv.Error:
        raise TargetError(f"On line {start}, a quotation mark is not closed. Close it.") from None


def _separator(lines: list[str], context: Context) -> str:
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(" \t,;")]
    sample = {
        number: re.sub(r'"[^"]*"', '""', line[:_SAMPLE_CHARACTERS]).strip()
        for number, line in filled[:_SAMPLE_LINES]
    }
    numeric = {number: line for number, line in sample.items() if re.search(r'\d|""', line)}
    data = {number: line for number, line in numeric.items() if not _WORD.search(line)} or numeric
    if not data:
        return ","
    texts = list(data.values())

    def usual(pattern: str) -> bool:
        found = [bool(re.search(pattern, line)) for line in texts]
        return 2 * sum(found) + found[-1] > len(found)

    for separator, pattern in (("\t", r"[^,;:\s] *\t"), (";", ";"), ("|", r"\|(?![01 ]+>)")):
        if usual(pattern):
            return separator
    if usual(r":(?!\d\d:)"):
        return ":"
    if not any("," in line for line in texts):
        return ""
    titles = [line for number, line in sample.items() if number < min(data)]
    header = lines[max(n for n in sample if n < min(data)) - 1] if titles else ""
    return _comma_separator(lines, data, header, context)


def _comma_separator(lines: list[str], data: dict[int, str], header: str, context: Context) -> str:
    """Tells commas between cells from commas inside numbers."""
    text = "\n".join(data.values())
    names = [role_of(name.strip(' "')) for name in header.split(",")]
    if context.decimal == "point" or (len(names) > 1 and any(names[1:])):
        return ","
    if "." in text and context.decimal is None:
        if len(data) > 1 and all(map(_EUROPEAN_NUMBER.fullmatch, data.values())):
            _refuse_doubt(data)
        if len(data) > 1 and all(map(_ENGLISH_NUMBER.fullmatch, data.values())):
            if len({line.count(",") for line in data.values()}) > 1:
                return ""
            if not any(re.match("0*[01]+,", line) for line in data.values()):
                _refuse_doubt(data)
        return ","
    if re.search(r"\d, ", text) and re.search(r"\d,\d", text):
        return ", " if context.decimal == "comma" or "0," in text else ","
    if re.search(r"(?<!\d),|,(?!\d)", text) or re.search(r",\d+,", text):
        return ","
    if re.search(r"[\d>] +[+-]?\d", tightened(text)):
        return ""
    # What is left has one comma in a line: a column of decimals, or two of whole numbers.
    rest = [line.strip() for line in lines[min(data) - 1 :] if _ONE_NUMBER.fullmatch(line.strip())]
    if len(rest) < max(2, len(data) - 1):
        return ","
    pairs = [line.partition(",") for line in rest]
    wholes = [whole for whole, _, _ in pairs]
    if context.decimal == "comma":
        return ""
    if context.layout or any(re.fullmatch(r"0\d+", whole) for whole in wholes):
        return ","
    if len(names) > 1 and all(comma for _, comma, _ in pairs):
        return ","
    if (
        names[0]
        or "-0" in wholes
        or set(wholes) == {"0"}
        or any(re.match(r"0\d|\d+[eE+%-]", part) for _, _, part in pairs)
        or any(not comma for _, comma, _ in pairs)
    ):
        if not all(comma for _, comma, _ in pairs) and not names[0] and "0" not in wholes:
            _refuse_doubt(data)
        context.notes.append("Read the commas as decimal marks. If not, give --decimal point.")
        return ""
    counted = [str(number) for number in range(len(rest) + 1)]
    labels = len(set(wholes)) == len(wholes) and not "".join(wholes).strip("01")
    if len(rest) > 2 and wholes in (counted[:-1], counted[1:]):
        return ","
    if not (labels and max(map(len, wholes)) > 1):
        _refuse_doubt(data)
    return ","


def _refuse_doubt(data: dict[int, str]) -> None:
    for number, line in data.items():
        if "," in line:
            raise TargetError(
                f"On line {number}, {shown(line)} could be one number or two. "
                "Give --decimal comma if the comma marks decimals, or --decimal point if it "
                "separates columns."
            )
