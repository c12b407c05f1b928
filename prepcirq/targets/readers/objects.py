"""Arrays, lists, dictionaries and frames, from Python or from parsed text."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from prepcirq.errors import TargetError
from prepcirq.targets.amplitudes import complex_array, kinds_of, shown
from prepcirq.targets.forms.base import index_array
from prepcirq.targets.keys import bits_of
from prepcirq.targets.limits import (
    MAX_VECTOR_QUBITS,
    check_term_count,
    check_vector_size,
)
from prepcirq.targets.readers.column_names import role_of
from prepcirq.targets.readers.context import Context, IndexedValues, Reading
from prepcirq.targets.readers.determinants import read_determinants
from prepcirq.targets.readers.finishing import filled_width
from prepcirq.targets.readers.framing import Column, single_row
from prepcirq.targets.readers.images import pixels_of
from prepcirq.targets.readers.libraries import read_library_object
from prepcirq.targets.readers.matrices import read_array
from prepcirq.targets.readers.structured import (
    KINDS,
    read_orbitals,
    read_tensors,
    structured_target,
)
from prepcirq.targets.readers.tables import read_table
from prepcirq.targets.readers.values import amplitude_of, cell_text, numbers_within
from prepcirq.targets.target import Target

_ALSO_ARRAYS = {"sympy.MatrixBase", "sympy.NDimArray", "pyarrow.Array", "pyarrow.ChunkedArray"}
_PAULIS = {"cirq.PauliString", "cirq.BaseDensePauliString", "stim.PauliString", "qiskit.Pauli"}
_PAULI_TEXT = re.compile(r"\s*[+-]?[IXYZ_]*[XYZ][IXYZ_]*\s*")


def read_object(source: Any, context: Context, *, written: bool = False) -> Reading:
    """`written` says that the object was parsed from text, which has no complex numbers."""
    if (reading := read_library_object(source, context)) is not None:
        return reading
    if isinstance(source, Mapping) and (target := structured_target(source, context)):
        return target
    if context.fermionic and context.electrons is None:
        if context.orbitals is None and _is_pair_of_matrices(source):
            return read_orbitals(source, context)
        return read_determinants(source, context)
    kinds = kinds_of(source)
    if kinds & {"scipy.sparray", "scipy.spmatrix"}:
        return _read_sparse(source, context)
    if "PIL.Image" in kinds:
        return read_array(pixels_of(source), context, image=True)
    if kinds & {"pandas.Series", "pandas.DataFrame"}:
        return _read_frame(source, context)
    if isinstance(source, Mapping):
        return _read_mapping(source, context, written)
    if isinstance(source, Iterator):
        source = list(itertools.islice(source, (1 << MAX_VECTOR_QUBITS) + 1))
    if isinstance(source, Sequence) and not isinstance(source, str | bytes | bytearray):
        return _read_sequence(source, context, written)
    if isinstance(source, Set) or not hasattr(source, "__array__"):
        raise TargetError(
            f"{shown(source)} is not a state. Give an array, a dict from bitstring to amplitude, "
            "a ket, a family or the path of a file."
        )
    if not (hasattr(source, "shape") and hasattr(source, "dtype")) and not kinds & _ALSO_ARRAYS:
        raise TargetError(
            f"A {type(source).__name__} may mean more than its numbers. If they are amplitudes in "
            "the order of the basis, pass numpy.asarray of it."
        )
    return read_tensors(source, context) if context.axes else read_array(source, context)


def _is_pair_of_matrices(source: Any) -> bool:
    pair = isinstance(source, list | tuple) and len(source) == 2
    return pair and all(np.iterable(m) and all(map(np.iterable, m)) for m in source)


def _read_sequence(items: Sequence[Any], context: Context, written: bool) -> Reading:
    try:
        check_vector_size(len(items))
    except OverflowError:
        check_vector_size(1 << 63)
    if not items:
        raise TargetError("The target is empty. Give at least one amplitude.")
    first, types = items[0], set(map(type, items))
    if types <= {int, float, complex}:
        return read_array(items, context)
    if kinds_of(first) & _PAULIS or (
        isinstance(first, str) and any(_PAULI_TEXT.fullmatch(str(item)) for item in items[:2])
    ):
        return Target.from_stabilizers(items)
    if context.axes or (not context.layout and _are_tensors(items, types)):
        return read_tensors(items, context)
    if types == {dict}:
        return _read_records(items, context)
    label = first[0] if isinstance(first, list | tuple) and first else None
    labelled = isinstance(label, str) and bits_of(label)
    if labelled and all(isinstance(item, list | tuple) and len(item) in (2, 3) for item in items):
        values = [amplitude_of(item[1] if len(item) == 2 else item[1:], item[0]) for item in items]
        return IndexedValues.labelled([item[0] for item in items], values, context)
    if not types <= {list, tuple, np.ndarray}:
        amplitudes = [amplitude_of(item, at) for at, item in enumerate(items)]
        return read_array(amplitudes, context)
    return read_array(numbers_within(items), context, written=written)


def _are_tensors(items: Sequence[Any], types: set[type]) -> bool:
    """Arrays that could form a chain, or nested lists that could form nothing else."""
    if len(types) == 1 and isinstance(items[0], np.ndarray):
        ranks = {item.ndim for item in items}
        return 3 in ranks or (ranks == {2} and len(items) == 2)
    shapes = set(map(_leading_shape, items[:3])) if types == {list} else set()
    return len(shapes) > 1 and 3 in map(len, shapes)


def _leading_shape(item: Any) -> tuple[int, ...]:
    shape: list[int] = []
    while isinstance(item, list) and item and len(shape) < 5:
        shape.append(len(item))
        item = item[0]
    return tuple(shape)


def _read_mapping(entries: Mapping[Any, Any], context: Context, written: bool) -> Reading:
    check_term_count(len(entries))
    names = [key for key in itertools.islice(entries, 100) if isinstance(key, str)]
    if not names or any(bits_of(name) or name[:1].isdigit() for name in names):
        values = [amplitude_of(value, key) for key, value in entries.items()]
        return IndexedValues.labelled(list(entries), values, context)
    if "format" in entries and "form" in entries:
        return Target.from_record(entries)
    if "cirq_type" in entries:
        raise TargetError("This is Cirq JSON, but not of a circuit or a state. Give one of those.")
    lists = {
        str(name): value
        for name, value in entries.items()
        if isinstance(value, list | tuple | Mapping | np.ndarray)
    }
    known = {name: value for name, value in lists.items() if role_of(name) or name == "data"}
    heights = {0 if isinstance(value, Mapping) else len(value) for value in known.values()}
    if len(known) > 1 and len(heights) == 1 and 0 not in heights:
        rows = zip(*known.values(), strict=True)
        return _read_records([dict(zip(known, row, strict=True)) for row in rows], context)
    if len(known) == 1 and (len(lists) == 1 or "data" not in known):
        ((name, value),) = known.items()
        if not isinstance(value, Mapping) or not any(map(role_of, map(str, list(value)[:9]))):
            if role_of(name) == "probability":
                context.probability_heading = name
            if others := [shown(other) for other in entries if other != name]:
                context.notes.append(f"Read {shown(name)}, and left out {', '.join(others[:5])}.")
            return read_object(value, context, written=written)
    raise TargetError(
        f"{shown(names[0])} is not a bitstring. Label each amplitude with zeros and ones, or use "
        f"one of the keys amplitudes, {', '.join(KINDS)}."
    )


def _read_records(records: Sequence[Mapping[Any, Any]], context: Context) -> Reading:
    """One dict for each row of a table. Messages count the records as lines."""
    names = [name for name in dict.fromkeys(itertools.chain(*records[:100])) if role_of(str(name))]
    if not names:
        raise TargetError("The entries of this list need keys such as state and amplitude.")
    lines = list(range(1, len(records) + 1))
    columns = [
        Column(str(name), [cell_text(record.get(name), name) for record in records], lines)
        for name in names
    ]
    return read_table(columns, ",", context)


def _read_frame(frame: Any, context: Context) -> Reading:
    check_vector_size(frame.size)
    if frame.empty:
        raise TargetError("The target is empty. Give at least one amplitude.")
    if frame.ndim == 1:
        # A row of a frame is a series whose index names the columns.
        is_row = all(isinstance(key, str) and key[:1].isalpha() for key in frame.index)
        name = frame.name if role_of(str(frame.name)) == "probability" else "value"
        frame = frame.to_frame().T if is_row else frame.to_frame(name)
    lines = list(range(1, len(frame) + 1))
    columns = [
        Column(
            str(name) * (isinstance(name, str) or len(frame) == 1),
            [cell_text(v, name) for v in values],
            lines,
        )
        for name, values in frame.items()
    ]
    index = frame.index.tolist()
    if isinstance(index[0], tuple) and all(set(key) <= {0, 1} for key in index):
        index = ["".join(str(int(bit)) for bit in key) for key in index]  # A level for each qubit.
    if len(index) == 1 and role_of(str(index[0])) == "probability":
        context.probability_heading = index[0]
    roles = {role_of(column.name) for column in columns}
    if len(frame) == 1 and len(columns) > 1 and not roles & {"imaginary", "phase"}:
        return read_table(single_row(columns, context), ",", context)
    if index != list(range(len(frame))) and "label" not in roles and not context.keeps_shape:
        name = "state" if isinstance(index[0], str) else "index"
        columns.insert(0, Column(name, [cell_text(key, "the index") for key in index], lines))
    return read_table(columns, ",", context)


def _read_sparse(matrix: Any, context: Context) -> Reading:
    check_term_count(matrix.nnz)
    entries = matrix.tocoo(copy=True)
    entries.data = complex_array(entries.data)  # Small integer types overflow when repeats add.
    entries.sum_duplicates()
    size = math.prod(map(int, matrix.shape))
    if context.keeps_shape or context.layout == "pairs" or not size:
        check_vector_size(size)
        return read_array(entries.toarray(), context)
    width = filled_width(size, context)
    if not entries.nnz:
        raise TargetError("Every amplitude is zero, which is no state. Give a nonzero one.")
    indices = np.zeros(entries.nnz, object)
    for length, coordinates in zip(matrix.shape, entries.coords, strict=True):
        indices = indices * int(length) + coordinates.astype(object)
    return IndexedValues(width, index_array(indices, width), complex_array(entries.data))
