"""Files and standard input. The kind of a file is told from its first bytes."""

import difflib
import gzip
import io
import math
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from prepcirq.errors import PrepcirqError, TargetError, TooLargeError
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.limits import MAX_FILE_BYTES, MAX_TEXT_CELLS, check_vector_size
from prepcirq.targets.readers.characters import decoded, plain_text
from prepcirq.targets.readers.column_names import role_of
from prepcirq.targets.readers.context import Context, Reading
from prepcirq.targets.readers.framing import columns_of
from prepcirq.targets.readers.images import read_image
from prepcirq.targets.readers.matrices import read_array
from prepcirq.targets.readers.objects import read_object
from prepcirq.targets.readers.rows import Row
from prepcirq.targets.readers.structured import KEYS, KINDS
from prepcirq.targets.readers.tables import read_table
from prepcirq.targets.readers.text import read_text
from prepcirq.targets.readers.values import cell_text

_IMAGE = re.compile(
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|BM....\x00|RIFF....WEBP"
    rb"|P[1-6]\s+(?:#[^\n]*\n\s*)*\d+\s+\d+\s",
    re.DOTALL,
)
# The text that starts version 5 and later, or the five integers that start version 4.
_MATLAB = re.compile(
    rb"MATLAB \d\.\d MAT-file|[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]", re.S
)
_CHUNK_BYTES = 2**20


def file_content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            _check_bytes(os.fstat(file.fileno()).st_size)
            return _all_of(file)
    except FileNotFoundError:
        raise TargetError(f"There is no such file.{_nearest_file(path)}") from None
    except (OSError, ValueError) as error:
        if isinstance(error, PrepcirqError):
            raise
        reason = getattr(error, "strerror", None) or "The name is not valid"
        raise TargetError(f"{reason}. Name a file that you can read.") from error


def standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise TargetError("Nothing is piped in. Pipe a file in, or give its name.")
    if hasattr(sys.stdin, "buffer"):
        return _all_of(sys.stdin.buffer)
    return sys.stdin.read(MAX_FILE_BYTES).encode()


def _nearest_file(path: Path) -> str:
    try:
        nearest = difflib.get_close_matches(path.name, os.listdir(path.parent), n=1, cutoff=0.75)
    except OSError:
        nearest = []
    return f" Did you mean {str(path.with_name(nearest[0]))!r}?" if nearest else " Check the path."


def _check_bytes(count: int) -> None:
    if count > MAX_FILE_BYTES:
        raise TooLargeError(f"The file is past the limit of {MAX_FILE_BYTES >> 20} MB.")


def _all_of(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        _check_bytes(content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


@contextmanager
def _decoding(kind: str) -> Iterator[None]:
    """Other libraries' decoders fail on damaged files with errors of every type."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (PrepcirqError, MemoryError):
        raise
    except Exception as error:
        raise TargetError(f"The {kind} is damaged: {shown(error, 80)}. Save it again.") from error


def read_content(content: bytes, context: Context) -> Reading:
    if content.startswith(b"\x1f\x8b"):
        with _decoding("gzip file"):
            content = _all_of(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if content.startswith(b"\x93NUMPY"):
        return (read_object if context.axes else read_array)(_npy_array(content), context)
    if content.startswith(b"PK\x03\x04"):
        return _read_archive(content, context)
    if _MATLAB.match(content[:100]):
        return _read_named(_matlab_arrays(content), context)
    if _IMAGE.match(content[:1000]):
        return read_array(read_image(content), context, image=True)
    if content[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise TargetError("A pickle can run code, so it is never opened. Save with numpy.save.")
    remedy = "Save it as CSV, JSON, .npy, .npz, .mat, .xlsx or a greyscale image."
    return read_text(decoded(content, remedy=remedy), context)


def _npy_array(content: bytes) -> np.ndarray:
    """A view of the array, once its header has shown that it is plain, small enough and whole."""
    stream = io.BytesIO(content)
    with _decoding(".npy file"):
        first_version = np.lib.format.read_magic(stream) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0
            if first_version
            else np.lib.format.read_array_header_2_0
        )
        shape, fortran_order, dtype = header(stream)
        if dtype.hasobject:
            raise TargetError(
                "The array holds pickled objects, which can run code and are never loaded. "
                "Save it with a numeric type, as with .astype(complex)."
            )
        size = math.prod(shape)
        check_vector_size(size)
        if len(content) - stream.tell() != size * dtype.itemsize:
            raise TargetError(
                "The .npy file is cut off, or holds more than one array. Save it again."
            )
        flat = np.frombuffer(content, dtype, size, stream.tell())
        return flat.reshape(shape, order="F" if fortran_order else "C")


def _read_archive(content: bytes, context: Context) -> Reading:
    with _decoding("archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_bytes(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if "xl/workbook.xml" not in names:
            if not all(name.endswith(".npy") for name in names):
                raise TargetError("This archive is not .npz or .xlsx. Unpack it, or save as CSV.")
            arrays = {name[:-4]: _npy_array(archive.read(name)) for name in names}
    if "xl/workbook.xml" in names:
        return read_table(columns_of(_sheet_rows(content), context, []), "\t", context)
    if {"format", "shape", "data"} <= arrays.keys():
        import scipy.sparse

        with _decoding("sparse matrix"):
            matrix = scipy.sparse.load_npz(io.BytesIO(content))
            getattr(matrix, "check_format", lambda: None)()
        return read_object(matrix, context)
    return _read_named(arrays, context)


def _read_named(arrays: dict[str, Any], context: Context) -> Reading:
    names = ", ".join(map(shown, list(arrays)[:8])) or "nothing"
    if context.variable is not None:
        if context.variable not in arrays:
            raise TargetError(f"There is no array {shown(context.variable)}. The file has {names}.")
        arrays = {context.variable: arrays[context.variable]}
    large = {name: a for name, a in arrays.items() if math.prod(getattr(a, "shape", [2])) != 1}
    if arrays.keys() & KINDS.keys():
        return read_object({n: a if n in large else a.item() for n, a in arrays.items()}, context)
    if arrays.keys() == {"alpha", "beta"} and (context.spin_order or len(large) == 2):
        return read_object({"slater": arrays}, context)
    if len(large or arrays) == 1:
        ((name, array),) = (large or arrays).items()
        if len(arrays) > 1:
            context.notes.append(f"Read {shown(name)}, and left out the single numbers.")
        if role_of(name) == "probability":
            context.probability_heading = name
        return (
            read_array(array, context) if type(array) is np.ndarray else read_object(array, context)
        )
    tensors = [large[name] for name in _in_numbered_order(list(large))]
    ranks = [getattr(array, "ndim", 0) for array in tensors]
    if context.axes or (3 in ranks and set(ranks[1:-1]) <= {3} and set(ranks) <= {2, 3}):
        return read_object({"mps": tensors}, context)
    roles = {role_of(name) for name in large}
    if len(roles) < len(large) or None in roles or not roles:
        remedy = "Name the array of the state with --variable" if arrays else "Save an array in it"
        pair = ranks == [2, 2] and all(min(tensor.shape) > 1 for tensor in tensors)
        chain = ", or give --axes if they are MPS tensors" * pair
        raise TargetError(f"The file holds {names}. {remedy}{chain}.")
    return read_object(
        {n: a.squeeze() for n, a in large.items() if isinstance(a, np.ndarray)}, context
    )


def _in_numbered_order(names: list[str]) -> list[str]:
    """MATLAB saves its variables by the alphabet, which puts A10 before A2."""
    parts = [re.fullmatch(r"(\D*)(\d{1,9})", name) for name in names]
    numbers = {part[0]: int(part[2]) for part in parts if part}
    one_stem = all(parts) and len({part[1] for part in parts if part}) == 1
    return sorted(names, key=numbers.__getitem__) if one_stem else names


def _matlab_arrays(content: bytes) -> dict[str, Any]:
    if content.startswith(b"MATLAB 7.3"):
        raise TargetError("This .mat file has version 7.3, which is HDF5. Save it with -v7.")
    import scipy.io

    with _decoding(".mat file"):
        wanted = []
        for name, shape, kind in scipy.io.whosmat(io.BytesIO(content)):
            check_vector_size(0 if kind == "sparse" else math.prod(shape))
            wanted += [name] * (kind not in ("object", "function", "opaque"))
        loaded = scipy.io.loadmat(io.BytesIO(content), variable_names=wanted)
        return dict(entry for name in wanted for entry in _matlab_entries(name, loaded[name]))


def _matlab_entries(name: str, array: Any) -> Iterator[tuple[str, Any]]:
    """Arrays, a struct's fields as `name.field`, and cells as a list. Text only under a key."""
    if array.dtype.names:
        for field in array.dtype.names if array.size == 1 else ():
            yield from _matlab_entries(f"{name}.{field}", array[field].item())
    elif array.dtype == object:
        cells = [
            cell.item() if cell.dtype.kind == "U" and cell.size == 1 else cell
            for cell in array.flat
        ]
        if name in KEYS or not all(isinstance(cell, str) for cell in cells):
            yield name, cells
    elif array.dtype.kind != "U" or name in KEYS:
        yield name, array


def _sheet_rows(content: bytes) -> list[Row]:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    cells = 0
    with _decoding("workbook"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            for number, row in enumerate(sheet.iter_rows(), 1):
                if (cells := cells + len(row) + 1) > MAX_TEXT_CELLS:
                    raise TooLargeError(
                        f"The workbook is past the limit of {MAX_TEXT_CELLS:,} cells."
                    )
                if any(texts := [_shown_in_cell(cell) for cell in row]):
                    sheets.setdefault(sheet.title, []).append(Row(number, texts))
    if not sheets:
        raise TargetError("The workbook is empty. Give at least one amplitude.")
    numeric = [
        title
        for title, rows in sheets.items()
        if sum(bool(re.match(r"[-+(|]?\d", cell)) for row in rows[:200] for cell in row.cells) > 1
    ]
    if len(numeric) > 1:
        names = " and ".join(map(shown, numeric[:2]))
        raise TargetError(f"The sheets {names} both hold numbers. Save the wanted one as CSV.")
    return sheets[numeric[0] if numeric else next(iter(sheets))]


def _shown_in_cell(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else plain_text(str(value)).strip()
    text = cell_text(value, cell.coordinate)
    # The format 000 is how a spreadsheet shows the leading zeros of a bitstring.
    padded = re.fullmatch("00+", cell.number_format or "") and not text.strip("01")
    return text.zfill(len(cell.number_format)) if padded else text
