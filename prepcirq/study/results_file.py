"""The CSV file of a study: it grows by a line per finished case, and survives a kill."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from prepcirq.errors import OptionError
from prepcirq.runtime import progress
from prepcirq.runtime.files import write_whole
from prepcirq.study.rows import (
    COLUMNS,
    COLUMNS_BY_FORMAT,
    FORMAT,
    KEY_LENGTH,
    Row,
    complete,
    to_frame,
)

# A spreadsheet would run a cell that starts like a formula; an apostrophe in front keeps it text.
_NEEDS_APOSTROPHE = ("=", "+", "-", "@", "'")
_HEADER = ",".join(COLUMNS) + "\n"


def read_results(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The rows of a results file, finished or not, as `run_study` returns them."""
    if not os.path.exists(path):
        raise OptionError(f"There is no results file {path}. Check the path.")
    return to_frame(_parse(_read(Path(path)), Path(path)))


class ResultsFile:
    """Holds the rows of the cases named by `keys`. Without a path they stay in memory."""

    def __init__(self, path: Path | None, keys: Sequence[str]) -> None:
        self._path, self._keys = path, keys
        self._rows: dict[str, Row] = {}
        if path is not None:
            self._resume(path)

    def __contains__(self, key: str) -> bool:
        return key in self._rows

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, rows: Sequence[Row]) -> None:
        self._rows |= {row["case"]: row for row in rows}
        if self._path is None:
            return
        try:
            with self._path.open("ab") as file:
                file.write(_lines(rows).encode())
        except OSError as error:
            raise OptionError(
                f"Cannot add to {self._path}: {error.strerror}. Earlier rows are safe; "
                "put that right and run the study again."
            ) from error

    def replace(self, rows: Sequence[Row]) -> bool:
        """Whether there were any. They reach the file with `tidy`."""
        self._rows |= {row["case"]: row for row in rows}
        return bool(rows)

    def ordered(self) -> list[Row]:
        return [self._rows[key] for key in self._keys if key in self._rows]

    def tidy(self) -> None:
        """Leaves exactly these rows in the file, in the study's order whichever came first."""
        if self._path is not None:
            write_whole(self._path, _HEADER + _lines(self.ordered()))

    def _resume(self, path: Path) -> None:
        text = _read(path)
        found, wanted = _parse(text, path), set(self._keys)
        self._rows = {row["case"]: row for row in found if row["case"] in wanted}
        if outdated := [row for row in found if row["case"] not in wanted]:
            _set_aside(outdated, path)
        if len(self) < len(self._keys) or found != self.ordered():
            self.tidy()


def _set_aside(rows: list[Row], path: Path) -> None:
    archive = path.with_name(f"{path.stem}.old{path.suffix}")
    kept = {row["case"]: row for row in [*_parse(_read(archive), archive), *rows]}
    write_whole(archive, _HEADER + _lines(kept.values()))
    progress.note(
        f"Moved {len(rows):,} row{'s' * (len(rows) > 1)} to {archive}: "
        "from other targets, devices, options or versions than this study's."
    )


def _lines(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_guarded, row.values()) for row in rows)
    return text.getvalue()


def _guarded(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_NEEDS_APOSTROPHE) else cell


def _read(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise OptionError(f"{path} is not a regular file. Name a CSV file for the results.")
    try:
        return path.read_text("utf-8-sig", errors="replace")
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise OptionError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def _parse(text: str, path: Path) -> list[Row]:
    header, *lines = text.split("\n")
    names = header.replace('"', "").split(",")
    if text and names not in COLUMNS_BY_FORMAT.values():
        raise OptionError(
            f"{path} does not have the columns of a study's results (format {FORMAT}), "
            "so it was left alone. Choose another file."
        )
    rows = []
    for number, line in enumerate(lines, start=2):
        if row := _row(line, names):
            if row["format"] not in COLUMNS_BY_FORMAT:
                raise OptionError(
                    f"{path} is in format {row['format']}, and this prepcirq reads up to format "
                    f"{FORMAT}. Upgrade prepcirq, or choose another file."
                )
            rows.append(row)
        elif line.strip(", ") and number <= len(lines):  # A kill can cut only the last line short.
            raise OptionError(
                f"Line {number} of {path} is not a row of results. "
                "Delete that line, and its case will run again."
            )
    return rows


def _row(line: str, names: Sequence[str]) -> Row | None:
    try:
        cells = [cell.removeprefix("'") for cell in next(csv.reader([line]))]
        row = complete(dict(zip(names, cells, strict=True)))
    except (ValueError, csv.Error):
        return None
    return row if len(row["case"] or "") == KEY_LENGTH else None
