"""Decides what each column of a table holds, from its name or else from its cells."""

import itertools
import re

import numpy as np

from prepcirq.errors import TargetError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.keys import bits_of
from prepcirq.targets.readers.column_names import Role, role_of
from prepcirq.targets.readers.context import Context, IndexedValues, Reading
from prepcirq.targets.readers.framing import Column
from prepcirq.targets.readers.matrices import from_matrix
from prepcirq.targets.readers.numbers import parse_cells, stands_for_number

# A spreadsheet keeps this many digits of a number, and turns the rest into zeros.
_SPREADSHEET_DIGITS = 15
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def read_table(columns: list[Column], separator: str, context: Context) -> Reading:
    return _Table(columns, separator, context).read()


def _whole_numbers(column: Column) -> list[int] | None:
    """The cells as indices, if they are different whole numbers."""
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 300 for cell in column.cells):
        return None
    numbers = list(map(int, column.cells))
    return numbers if len(set(numbers)) == len(numbers) else None


def _counts_rows(column: Column) -> bool:
    """Whether the cells number the rows from 0 or from 1, in any order."""
    numbers = _whole_numbers(column) or [2]
    return min(numbers) <= 1 and max(numbers) - min(numbers) == len(numbers) - 1 > 0


def _is_power_of_two(count: int) -> bool:
    return count > 0 and not count & (count - 1)


class _Table:
    def __init__(self, columns: list[Column], separator: str, context: Context) -> None:
        self._columns, self._separator, self._context = columns, separator, context
        self._height = len(columns[0].cells)
        self._roles: dict[Role, Column] = {}
        self._rest: list[Column] = []

    def read(self) -> Reading:
        columns, context = self._columns, self._context
        roles = [role_of(column.name) for column in columns]
        if context.keeps_shape and len(columns) > 1 and self._height > bool(context.electrons):
            return self._numbers(columns)
        if len(columns) == 1 or (self._height == 1 and self._is_row_vector(roles)):
            if roles[0] == "probability":
                context.probability_heading = columns[0].name
            self._check_gaps(columns[0])
            return self._numbers(columns).reshape(-1)
        self._take_named(roles)
        if not (context.layout == "pairs" and len(columns) == 2):
            self._take_keys()
        values = self._values()
        key = self._roles.get("label") or self._roles.get("index")
        if key is None:
            return values
        if len(values) != self._height:
            return values
        return self._keyed(key, values)

    def _numbers(self, columns: list[Column]) -> np.ndarray:
        cells = list(itertools.chain.from_iterable(zip(*(c.cells for c in columns), strict=True)))
        lines = list(itertools.chain.from_iterable(zip(*(c.lines for c in columns), strict=True)))
        if re.search(r"(?i)\b(counts?|shots)\b", columns[0].name):  # These have no decimals.
            cells = [c.replace(",", "") if _THOUSANDS.fullmatch(c) else c for c in cells]
        return parse_cells(cells, lines, self._separator, self._context).reshape(-1, len(columns))

    def _is_row_vector(self, roles: list[Role | None]) -> bool:
        first = self._columns[0].cells[0]
        if len(set(roles) - {None}) > 1 or "label" in roles or self._context.layout == "labelled":
            return False
        if len(self._columns) > 3 or not (bits := bits_of(first)) or len(first) < 2:
            return True
        if bits == first and first[0] == "1" and not self._context.qubits:
            raise TargetError(
                f"On line {self._columns[0].lines[0]}, {shown(first)} could be a bitstring or an "
                "amplitude. Give --layout labelled or --layout rows."
            )
        return False

    def _check_gaps(self, column: Column) -> None:
        """In a single column, an empty row cannot be told from a missing value, except by count."""
        lines = column.lines
        gaps = [above + 1 for above, below in itertools.pairwise(lines) if below > above + 1]
        if not gaps or len(gaps) == len(lines) - 1 > 1 or _is_power_of_two(len(lines)):
            return
        if _is_power_of_two(lines[-1] - lines[0] + 1):
            raise TargetError(
                f"On line {gaps[0]}, a value seems to be missing. Fill it in, with 0 if that is "
                "meant, or remove the line."
            )
        self._context.notes.append(f"Skipped line {gaps[0]}, which has no value.")

    def _take_named(self, roles: list[Role | None]) -> None:
        if len(roles) > 2 and len(set(roles[1:])) == 1 and roles[0] in (None, "index", roles[1]):
            roles = [roles[0] if roles[0] == "index" else None, *[None] * (len(roles) - 1)]
        for column, role in zip(self._columns, roles, strict=True):
            if role == "index" and ("index" in self._roles or _counts_rows(column)):
                self._roles.setdefault(role, column)
            elif role is None or (role in ("label", "index") and not self._could_be_keys(column)):
                self._rest.append(column)
            elif self._roles.setdefault(role, column) is not column:
                raise TargetError(
                    f"The columns {shown(self._roles[role].name)} and {shown(column.name)} both "
                    "seem to hold the same thing. Keep one of them."
                )

    def _could_be_keys(self, column: Column) -> bool:
        """A column named like a key is one, unless another holds the bitstrings."""
        if any(bits_of(cell) or cell.isdigit() for cell in column.cells[:50]):
            return not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", c) for c in column.cells[:50])
        others = (other for other in self._columns if other is not column)
        return role_of(column.name) == "label" and not any(map(self._holds_bitstrings, others))

    def _holds_bitstrings(self, column: Column) -> bool:
        """Whether some cell can be nothing but a bitstring."""
        return any(
            len(cell) > 1 and cell[0] != "1" and cell.strip() and bits_of(cell)
            for cell in column.cells
        )

    def _take(self, role: Role, column: Column) -> None:
        self._rest = [other for other in self._rest if other is not column]
        self._roles[role] = column

    def _take_keys(self) -> None:
        """Finds bitstrings and indices in the columns that have no telling name."""
        context, has_values = self._context, bool(self._roles.keys() - {"label", "index"})
        if "label" not in self._roles:
            for column in self._rest:
                if self._holds_bitstrings(column):
                    self._take("label", column)
                    break
        spare = len(self._rest) - (not has_values)
        if spare and self._rest and "index" not in self._roles and self._is_counter(self._rest[0]):
            self._take("index", self._rest[0])
            spare -= 1
        if spare <= 0 or "label" in self._roles:
            return
        first, bits = self._rest[0], self._rest[:spare]
        if spare > 1 and all(set(column.cells) <= {"0", "1"} for column in bits):
            words = ["".join(row) for row in zip(*(c.cells for c in bits), strict=True)]
            fractional = any(not cell.isdigit() for cell in self._rest[-1].cells)
            if has_values or context.layout or (fractional and len(set(words)) == len(words)):
                context.notes.append(f"Read {spare} columns of zeros and ones as the bitstrings.")
                self._rest = self._rest[spare:]
                self._roles["label"] = Column("", words, first.lines)
                return
        if context.layout != "labelled" and len(self._rest) > 3:
            return
        long_bits = all(map(bits_of, first.cells)) and max(map(len, first.cells)) > 1
        if context.layout == "labelled" or long_bits:
            self._take("label", first)
        elif "index" in self._roles:
            return
        elif _whole_numbers(first) and context.qubits:
            self._take("label", first)
        elif _whole_numbers(first) and (self._height > 2 or has_values):
            raise TargetError(
                f"The first column, from line {first.lines[0]}, could hold indices or amplitudes. "
                "Give --qubits N for indices, or --layout pairs or --layout rows."
            )
        elif not stands_for_number(first.cells[0]) and first is self._columns[0]:
            self._take("label", first)

    def _is_counter(self, column: Column) -> bool:
        if not _counts_rows(column):
            return False
        others = self._rest[1:]
        if len(others) > 3 or (len(others) == 3 and "label" not in self._roles):
            named = not column.name and all(other.name for other in others)
            return named or not _is_power_of_two(len(self._rest))
        whole = all(cell.lstrip("-").isdigit() for other in others for cell in other.cells)
        plain_pair = self._height == 2 and len(self._columns) == 2 and not column.name
        return not (plain_pair and whole and not self._roles and not others[0].name)

    def _values(self) -> np.ndarray:
        roles, context = self._roles, self._context
        parts: tuple[Role, ...]
        if context.probabilities and "probability" in roles:
            parts = ("probability",)
        elif "real" in roles or "imaginary" in roles:
            parts = ("real" if "real" in roles else "value", "imaginary")
        elif "phase" in roles:
            sizes: tuple[Role, ...] = ("magnitude", "value", "probability")
            parts = (next((role for role in sizes if role in roles), "magnitude"), "phase")
        else:
            alone: tuple[Role, ...] = ("value", "magnitude", "probability")
            parts = tuple(role for role in alone if role in roles)[:1]
        if not parts:
            return self._unnamed_values()
        self._leave_out(self._rest, parts)
        if parts[0] not in roles:
            raise TargetError(
                f"The column {shown(roles[parts[1]].name)} has no partner. Name the columns real "
                "and imag, or magnitude and phase."
            )
        if parts == ("probability",):
            context.probability_heading = roles["probability"].name
        numbers = self._numbers([roles[part] for part in parts if part in roles])
        if numbers.shape[1] == 1:
            return numbers[:, 0]
        if parts[1] == "imaginary":
            return from_matrix(numbers, context, "pairs")
        sizes_read = np.sqrt(numbers[:, 0]) if parts[0] == "probability" else numbers[:, 0]
        return sizes_read * self._phase_factors(numbers[:, 1].real, roles["phase"])

    def _leave_out(self, columns: list[Column], parts: tuple[Role, ...]) -> None:
        """Refuses where a column that would be left out may be the keys or half of each number."""
        numeric = [column for column in columns if any(map(stands_for_number, column.cells[:20]))]
        incomplete = parts[0] in ("real", "magnitude") and not (
            parts[1:] and parts[1] in self._roles
        )
        if incomplete and "value" in self._roles:
            numeric.append(self._roles["value"])
        keyless = not self._roles.keys() & {"label", "index"}
        if (numeric and incomplete) or (len(numeric) > 1 and keyless):
            raise TargetError(
                f"It is not clear what the column {shown(numeric[0].name)} holds. Remove it, or "
                "name the columns state, index, amplitude, real or imag."
            )
        if numeric:
            names = ", ".join(shown(column.name) for column in numeric)
            self._context.notes.append(f"Left out the column{'s' * (len(numeric) > 1)} {names}.")

    def _phase_factors(self, angles: np.ndarray, column: Column) -> np.ndarray:
        name = column.name.lower()
        if re.search("deg|°|grad", name) and not any("°" in cell for cell in column.cells):
            angles = np.radians(angles)
        elif re.search(r"\bpi\b|π", name):
            angles = angles * np.pi
        elif "rad" not in name and np.abs(angles).max() > 2 * np.pi + 0.01:
            raise TargetError(
                f"The column {shown(column.name)} goes past 2π. Name it 'phase (deg)' or "
                "'phase (rad)'."
            )
        factors = np.exp(1j * angles)
        for part in (factors.real, factors.imag):
            part[np.abs(part) < 1e-15] = 0
        return factors

    def _unnamed_values(self) -> np.ndarray:
        context = self._context
        columns = [c for c in self._rest if any(map(stands_for_number, filter(None, c.cells)))]
        if not columns:
            raise TargetError(
                f"On line {self._columns[0].lines[0]}, the amplitude is missing. "
                "Give a column of numbers."
            )
        names = ", ".join(shown(column.name) for column in columns[:4])
        unclear = len(columns) == 2 and all(c.name for c in columns) and not context.layout
        if unclear or (len(columns) > 2 and "label" in self._roles):
            raise TargetError(
                f"It is not clear what the columns {names} hold. Name them amplitude, real and "
                "imag, or magnitude and phase, or give --layout pairs or --layout rows."
            )
        numbers = self._numbers(columns)
        if len(columns) == 2 and self._roles and not context.layout:
            context.notes.append("Read the two columns of numbers as real and imaginary parts.")
            return from_matrix(numbers, context, "pairs")
        return from_matrix(numbers, context, context.layout, written=True)

    def _keyed(self, key: Column, values: np.ndarray) -> Reading:
        context, cells = self._context, key.cells
        is_index = key is self._roles.get("index")
        stem = cells[0].rstrip("0123456789")
        if stem.isidentifier() and all(cell.startswith(stem) for cell in cells):  # x0, x1, ...
            counter = Column(key.name, [cell[len(stem) :] for cell in cells], key.lines)
            if not key.name and _counts_rows(counter):
                return values[np.argsort(list(map(int, counter.cells)))]
        if (is_index or "".join(cells).strip("01")) and _counts_rows(key):
            numbers = np.array(list(map(int, cells)))
            if not numbers.min() or not context.qubits or len(cells) == 1 << context.qubits:
                if context.qubits and len(cells) < 1 << context.qubits:
                    return IndexedValues.labelled(numbers.tolist(), values, context, key.lines)
                return values[np.argsort(numbers)]
            context.notes.append(
                "Read the indices as counted from 0, although 0 is not among them."
            )
        if is_index and not self._holds_bitstrings(key) and (indices := _whole_numbers(key)):
            if all(map(bits_of, cells)) and max(map(len, cells)) > 1:
                raise TargetError(
                    f"The column {shown(key.name)} could be binary or decimal. Name it state if "
                    "it holds bitstrings; otherwise add a row for index 2 with amplitude 0."
                )
            return IndexedValues.labelled(indices, values, context, key.lines)
        labels = [cell[:-2] if cell.endswith((".0", ",0")) else cell for cell in cells]
        long = [label for label in labels if len(label.lstrip("0")) > _SPREADSHEET_DIGITS]
        stripped = len(set(map(len, labels))) > 1 and context.qubits
        if stripped and long and not any(label[_SPREADSHEET_DIGITS:].strip("0") for label in long):
            context.notes.append(
                f"Every bitstring has only zeros after {_SPREADSHEET_DIGITS} digits, which is what "
                "a spreadsheet leaves of a longer one. Check them, and store them as text."
            )
        return IndexedValues.labelled(labels, values, context, key.lines)
