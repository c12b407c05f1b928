"""Finds the table among the rows of a file: past its titles, under its header, above its total."""

import dataclasses
import re

from prepcirq.errors import TargetError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.keys import bits_of
from prepcirq.targets.readers.column_names import role_of
from prepcirq.targets.readers.context import Context
from prepcirq.targets.readers.numbers import stands_for_number
from prepcirq.targets.readers.rows import Row

_MAX_TITLE_ROWS = 200
_TOTAL = re.compile(r"(grand )?(total|sum|summe|somme|norm|gesamt)\w*:?", re.IGNORECASE)
# How spreadsheets keep a bitstring from becoming a number.
_TEXT_GUARD = re.compile(r"""=?["'](.*?)["']?""")


@dataclasses.dataclass(frozen=True)
class Column:
    name: str
    cells: list[str]
    lines: list[int]


def columns_of(rows: list[Row], context: Context, comment: list[str]) -> list[Column]:
    """The columns of the table, without those that are empty.

    Args:
        rows: Every row that is not empty.
        context: Takes the notes.
        comment: The cells of the comment above the data, which NumPy uses as a header.
    """
    rows = _with_empty_corner(*rows) if len(rows) == 2 else _with_index_column(rows)
    if len(rows) == 2 and not rows[0].cells[0] and role_of(rows[1].cells[0]) == "probability":
        context.probability_heading = rows[1].cells[0]
    header, start = _find_header(rows, context)
    if start is None:
        return _from_named_rows(rows, context)
    _check_titles(rows[:start], rows[start], header, context)
    if header and _is_units_row(rows[start].cells, len(rows) - start - 1):
        context.notes.append(f"Skipped line {rows[start].line} as the units.")
        start += 1
    body = _without_footer([row for row in rows[start:] if row.cells != header], context)
    width = max(len(row.cells) for row in body)
    if sum(len(row.cells) for row in body) < width * len(body) // 4 or context.layout == "rows":
        return _as_one_column(body, context)
    if header is None and len(comment) == width and all(map(role_of, filter(None, comment))):
        header = comment
    names = _aligned(header or [], width, body)
    lines = [row.line for row in body]
    grid = zip(*(row.cells + [""] * (width - len(row.cells)) for row in body), strict=True)
    columns = [
        Column(name, _unguarded(cells), lines) for name, cells in zip(names, grid, strict=True)
    ]
    used = [at for at, column in enumerate(columns) if any(column.cells) or role_of(column.name)]
    if len(body) == 1 and used and not any(map(role_of, names[1:])):
        # In a single row, an empty cell is a missing value.
        named = [at for at, cell in enumerate(rows[start - 1].cells if header else []) if cell]
        used = list(range(used[0], min(max(used + named) + 1, width)))
    columns = [columns[at] for at in used] or columns
    # pandas leaves the corner above the row numbers empty.
    if header and not header[0] and used[:1] == [0] and len(columns) > 2:
        numbered = rows[start - 1].cells[0] == "" and not any(map(role_of, header))
        columns = columns[numbered and (len(body) == 1 or context.keeps_shape) :]
    if len(body) == 1 and len(columns) > 1:
        return single_row(columns, context)
    if len(body) == 2 and header is None and not columns[0].cells[0] and len(columns) > 2:
        columns = columns[_has_keys_in_first_row(columns[1:]) :]
    if (
        len(body) == 2
        and header is None
        and not context.keeps_shape
        and _has_keys_in_first_row(columns)
    ):
        context.notes.append(f"Read line {lines[0]} as the labels of line {lines[1]}.")
        return [
            Column("", [column.cells[k] for column in columns], [lines[k]] * len(columns))
            for k in (0, 1)
        ]
    return columns


def _with_empty_corner(names: Row, values: Row) -> list[Row]:
    """A frame of one row as pandas saves it, if its index has a name or it was only printed."""
    corner, *others = cells = names.cells
    counted = [str(number) for number in range(len(cells))]
    if role_of(corner) == "index" and "".join(others).isdigit() and _is_data(values):
        cells = ["", *others]
    elif len(values.cells) == len(cells) + 1 > 2 and values.cells[0].isdigit():
        short = all(re.fullmatch(r"[^\W\d]|[^\W\d]+\d+", name) for name in cells)
        cells = ["", *cells] if short or cells == counted or _are_labels(cells) else cells
    return [Row(names.line, cells), values]


def _with_index_column(rows: list[Row]) -> list[Row]:
    """A printed frame with numbered columns, which has nothing above its index."""
    names = rows[0].cells
    if len(rows) < 3 or names != [str(number) for number in range(len(names))]:
        return rows
    indexed = all(len(row.cells) == len(names) + 1 and row.cells[0].isdigit() for row in rows[1:])
    return [Row(rows[0].line, ["", *names]), *rows[1:]] if indexed else rows


def single_row(columns: list[Column], context: Context) -> list[Column]:
    """One row of a frame, whose columns are named by basis states or numbered as in x0, x1, ..."""
    names = [column.name for column in columns]
    if _are_labels(names) or (context.qubits and all(map(str.isdigit, names))):
        values = [column.cells[0] for column in columns]
        lines = columns[0].lines * len(names)
        key = "state" if _are_labels(names) else "index"
        return [Column(key, names, lines), Column("value", values, lines)]
    numbered = [re.fullmatch(r"(\D*)(\d{1,9})\W?", name) for name in names]
    stems = [match and match[1] for match in numbered]
    usual = max(stems[:8], key=stems[:8].count)
    places = {at: int(m[2]) for at, m in enumerate(numbered) if m and m[1] == usual}
    if len(places) <= len(names) / 2:
        if len(names) < 4 or role_of(names[0]) != "index" or any(map(role_of, names[1:])):
            return columns
        places = {at: at for at in range(1, len(names))}
    others = [name for at, name in enumerate(names) if at not in places]
    if not all(re.fullmatch(r"\D*|Unnamed: 0", name) for name in others):
        return columns
    if others:
        context.notes.append(f"Left out {', '.join(map(shown, others))} beside the amplitudes.")
    return [columns[at] for at in sorted(places, key=places.__getitem__)]


def _has_keys_in_first_row(columns: list[Column]) -> bool:
    first = [column.cells[0] for column in columns]
    if len(columns) < 4:
        return len(first) > 1 and _are_labels(first) and not _are_labels(columns[0].cells)
    counted = [str(number) for number in range(len(first) + 1)]
    different_bits = all(map(bits_of, first)) and len(set(first)) == len(first)
    return different_bits or (first == counted[:-1] and "." in "".join(c.cells[1] for c in columns))


def _is_units_row(cells: list[str], below: int) -> bool:
    """Dashes or bracketed units under the header, where they cannot stand for missing values.

    That is so if the column of keys has none, or if the rows below already fill a vector.
    """
    spare = not cells[0] or (below > 1 and below.bit_count() == 1)
    return spare and all(re.fullmatch(r"-?|[(\[][^\d]*[)\]]", cell) for cell in cells)


def _are_labels(cells: list[str]) -> bool:
    words = [bits_of(cell) or "" for cell in cells]
    return len(set(map(len, words))) == 1 and len(words[0]) > 1 and len(set(words)) == len(words)


def _unguarded(cells: tuple[str, ...]) -> list[str]:
    if "'" not in (joined := "".join(cells)) and "=" not in joined:
        return list(cells)
    return [m[1] if c[:1] in "'=" and (m := _TEXT_GUARD.fullmatch(c)) else c for c in cells]


def _filled(row: Row) -> list[str]:
    return _unguarded(tuple(cell for cell in row.cells[:_MAX_TITLE_ROWS] if cell)) or ["?"]


def _is_data(row: Row) -> bool:
    numeric = [stands_for_number(cell) for cell in _filled(row)]
    return numeric[0] and (2 * sum(numeric) >= len(numeric))


def _find_header(rows: list[Row], context: Context) -> tuple[list[str] | None, int | None]:
    """The names of the columns, if any, and the first row of data, if it starts with a number."""
    top = rows[:_MAX_TITLE_ROWS]
    for at, row in enumerate(top[:-1]):
        cells, below = _filled(row), _filled(rows[at + 1])
        words = not any(stands_for_number(c) and not role_of(c) for c in cells)
        if words and any(map(role_of, cells)) and any(map(stands_for_number, below)):
            named_rows = not _is_data(rows[at + 1]) and len(cells) < len(below)
            complete = [r for r in top[:at] if _is_data(r) and len(_filled(r)) >= len(cells)]
            is_header = not any(map(role_of, below)) or _is_data(rows[at + 1])
            covers = len(cells) >= len(below) - 1 and (len(cells) > 1 or _is_data(rows[at + 1]))
            if not complete and not named_rows and is_header and covers:
                return row.cells, at + 1
    start = next((at for at, row in enumerate(top) if _is_data(row)), None)
    if start is None:
        return None, None
    if _is_pandas_header(rows[start:], context):
        if context.header is None:
            context.notes.append(
                f"Skipped line {rows[start].line} as the column numbers of pandas."
            )
        return [""] * len(rows[start].cells), start + 1
    if start:
        above, first = rows[start - 1], rows[start]
        adjoining = len(above.cells) == len(first.cells) and above.line == first.line - 1
        if adjoining and not any(map(stands_for_number, _filled(above))):
            return above.cells, start
    return None, start


def _is_pandas_header(rows: list[Row], context: Context) -> bool:
    """Unnamed columns are written as 0, 1, ..., after an empty name if there is an index."""
    cells, count = rows[0].cells, len(rows) - 1
    indexed = cells[0] == ""
    if count and context.header is not None:
        return context.header
    numbered = cells[indexed:] == [str(k) for k in range(len(cells) - indexed)]
    # A row that was taken out of a frame is saved as a column, under its own number.
    own_number = count > 1 and len(cells) == indexed + 1 and cells[-1].isdigit()
    if not count or not (numbered or own_number):
        return False
    if indexed:
        return all(row.cells[0] for row in rows[1:])
    floats = all(re.search("[.,ej]", cell) for row in rows[1:] for cell in row.cells)
    fills = count * len(cells) > 1 and count.bit_count() == 1
    doubt = f"The first row, line {rows[0].line}, could be the column numbers of pandas"
    if numbered and not context.pad:  # Without padding, the count tells which reading is meant.
        return floats and (fills or context.keeps_shape)
    if numbered and (floats or fills):
        raise TargetError(f"{doubt} or amplitudes. Give --header or --no-header.")
    if numbered or (floats and (fills or context.pad)):
        context.notes.append(f"{doubt}, but was read as amplitudes. If it is not, give --header.")
    return False


def _check_titles(
    titles: list[Row], first: Row, header: list[str] | None, context: Context
) -> None:
    """Keeps a mistyped first row from passing for a title."""
    if not titles or (header is not None and any(map(role_of, header))):
        return
    cells = _filled(titles[-1])
    if header is not None and not any(header):
        return
    worded = re.search(r"[^\W\d]{3}", cells[0]) and not context.keeps_shape
    like_data = len(cells) == len(_filled(first)) and not worded
    if like_data and len(cells) > 1 and any(map(stands_for_number, cells)):
        raise TargetError(
            f"On line {titles[-1].line}, {shown(cells[0])} is neither a number nor a bitstring. "
            "Correct it, or start the line with # if it is a title."
        )
    if re.search(r"\d", "".join(cells)):
        context.notes.append(
            f"Skipped line {titles[-1].line} as a title: {shown(' '.join(cells))}."
        )


def _without_footer(body: list[Row], context: Context) -> list[Row]:
    while len(body) > 1 and not stands_for_number((cells := _filled(body[-1]))[0]):
        set_apart = body[-1].line > body[-2].line + 1 and re.search(r"[^\W\d]{3}", cells[0])
        if not _TOTAL.fullmatch(cells[0]) and not (set_apart and _is_data(body[0])):
            break
        context.notes.append(f"Skipped line {body.pop().line}: {shown(' '.join(cells))}.")
    if not body:
        raise TargetError("The table is empty: it has a header and no values. Add them.")
    return body


def _aligned(header: list[str], width: int, body: list[Row]) -> list[str]:
    """One name for each column. R and pandas print no name above the index."""
    if len(header) == width - 1 > 0 and all(len(row.cells) == width for row in body):
        origin = int(body[0].cells[0] == "1")
        if all(row.cells[0] == str(origin + k) for k, row in enumerate(body)):
            return ["", *header]
    if any(header[width:]):
        # Blanks also split names such as "real part", of which one word tells the role.
        telling = list(filter(role_of, header))
        if len(telling) == width > 1:
            return telling
        if all(map(role_of, filter(None, header))) and width > 1:
            raise TargetError(
                f"On line {body[0].line}, a value is missing: the header names "
                f"{len(header)} columns and the rows have {width}."
            )
        if len(set(map(role_of, header)) - {None}) > 1 and width > 1:
            raise TargetError(
                f"The names above line {body[0].line} do not match the {width} columns. "
                "Give each column a name of one word, or separate them with commas."
            )
        return [""] * width
    if len(header) < width and any(any(row.cells[len(header) :]) for row in body) and header:
        if len(header) > 1:
            line = next(row.line for row in body if any(row.cells[len(header) :]))
            raise TargetError(
                f"On line {line}, there are more cells than the {len(header)} that the header "
                "names. Remove them, or put numbers with decimal commas in quotes."
            )
        return [""] * width
    return (header + [""] * width)[:width]


def _as_one_column(body: list[Row], context: Context) -> list[Column]:
    if context.layout != "rows":
        widest = max(body, key=lambda row: len(row.cells))
        raise TargetError(
            f"The rows differ in length: line {widest.line} has {len(widest.cells):,} cells. "
            "Even them out, or give --layout rows to read every number in turn."
        )
    cells, lines = [], []
    for row in body:
        filled = [at for at, cell in enumerate(row.cells) if cell]
        cells += row.cells[: filled[-1] + 1]
        lines += [row.line] * (filled[-1] + 1)
    return [Column("value", cells, lines)]


def _from_named_rows(rows: list[Row], context: Context) -> list[Column]:
    """A table on its side, such as "state,001,110" above "amplitude,0.6,0.8"."""
    columns = []
    for row in rows:
        cells = _unguarded(tuple(row.cells))
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > 1 and all(
            map(stands_for_number, filter(None, cells[-2:][len(cells) == 2 :]))
        ):
            values = cells[2:] if cells[1] == "=" else cells[1:]
            columns.append(Column(cells[0], values, [row.line] * len(values)))
    if not columns:
        raise TargetError(
            f"There are no numbers: line {rows[-1].line} holds {shown(' '.join(rows[-1].cells))}. "
            "The target is empty; give one amplitude to a line, or bitstrings with amplitudes."
        )
    named = all(role_of(column.name) for column in columns)
    if len({len(column.cells) for column in columns}) > 1 or not (named or len(columns) == 1):
        raise TargetError(
            f"On line {columns[0].lines[0]}, {shown(columns[0].name)} is neither a number nor a "
            "bitstring. Label each amplitude with zeros and ones, or name the columns."
        )
    return columns
