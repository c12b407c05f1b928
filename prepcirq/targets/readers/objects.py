"""Arrays, dictionaries and other libraries' objects, from Python or from parsed JSON.

Other libraries are recognised by the names of their classes, so that none has to be imported.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from prepcirq.errors import PrepcirqError, TargetError
from prepcirq.targets.amplitudes import complex_array, complex_number, shown
from prepcirq.targets.forms.base import index_array
from prepcirq.targets.keys import bits_of
from prepcirq.targets.limits import (
    MAX_NESTING,
    MAX_VECTOR_QUBITS,
    check_term_count,
    check_vector_size,
    checked_width,
)
from prepcirq.targets.readers.characters import plain_text
from prepcirq.targets.readers.column_names import role_of
from prepcirq.targets.readers.determinants import read_determinants
from prepcirq.targets.readers.draft import Context, Draft, Terms
from prepcirq.targets.readers.finishing import filled_width
from prepcirq.targets.readers.framing import Column
from prepcirq.targets.readers.images import pixels_of
from prepcirq.targets.readers.matrices import from_matrix
from prepcirq.targets.readers.numbers import parse_number
from prepcirq.targets.readers.tables import read_table
from prepcirq.targets.target import Target

_PAULI_TEXT = re.compile(r"\s*[+-]?[IXYZ_]*[XYZ][IXYZ_]*\s*")


def read_object(source: Any, context: Context, *, written: bool = False) -> Draft:
    """`written` says that the object was parsed from text, which has no complex numbers."""
    kinds = {f"{cls.__module__.split('.')[0]}.{cls.__name__}" for cls in type(source).__mro__}
    if context.fermionic and context.electrons is None:
        return read_determinants(source, context)
    if "pyscf.FCIvector" in kinds and not context.fermionic:
        raise TargetError(
            "This is an FCI vector. Pass orbitals=, electrons= and spin_order= to as_target."
        )
    if kinds & {"qiskit.Statevector", "qiskit.Counts"}:
        context.little_endian = True
        if "qiskit.Statevector" in kinds and set(source.dims()) != {2}:
            raise TargetError(f"This Statevector has the dimensions {source.dims()}, not qubits.")
        source = source.data if "qiskit.Statevector" in kinds else source
    elif any(kind.startswith("qiskit.") for kind in kinds):
        raise TargetError(f"A Qiskit {type(source).__name__} is not a state. Pass a Statevector.")
    if "networkx.Graph" in kinds:
        return Target.from_graph(source)
    if kinds & {"scipy.sparray", "scipy.spmatrix"}:
        return _read_sparse(source, context)
    if "PIL.Image" in kinds:
        return read_array(pixels_of(source), context, image=True)
    if "pandas.Series" in kinds:
        source = source.to_frame("value")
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
    return read_array(source, context)


def read_array(
    source: Any, context: Context, *, written: bool = False, image: bool = False
) -> np.ndarray:
    check_vector_size(math.prod(getattr(source, "shape", ())))
    array = complex_array(source)
    if context.fermionic:
        return array
    if image:
        context.notes.append(f"Read the image, {array.shape[1]} × {len(array)} pixels, row by row.")
    return from_matrix(array, context, "rows" if image else context.layout, written=written)


def _read_sequence(items: Sequence[Any], context: Context, written: bool) -> Draft:
    try:
        check_vector_size(len(items))
    except OverflowError:
        check_vector_size(1 << 63)
    if not items:
        raise TargetError("The target is empty. Give at least one amplitude.")
    first, types = items[0], set(map(type, items))
    if types <= {int, float, complex}:
        return read_array(items, context)
    if type(first).__module__.startswith("cirq.") or (
        isinstance(first, str) and any(_PAULI_TEXT.fullmatch(str(item)) for item in items[:2])
    ):
        return Target.from_stabilizers(items)
    if isinstance(first, np.ndarray) and first.ndim == 3 and first.shape[:2] == (1, 2):
        return Target.from_mps(items)
    if types == {dict}:
        return _read_records(items, context)
    label = first[0] if isinstance(first, list | tuple) and first else None
    labelled = isinstance(label, str) and bits_of(label)
    if labelled and all(isinstance(item, list | tuple) and len(item) in (2, 3) for item in items):
        values = [_amplitude(item[1] if len(item) == 2 else item[1:], item[0]) for item in items]
        return Terms.labelled([item[0] for item in items], values, context)
    if not types <= {list, tuple, np.ndarray}:
        amplitudes = [_amplitude(item, at) for at, item in enumerate(items)]
        return read_array(amplitudes, context)
    return read_array(_numbers_within(items), context, written=written)


def _numbers_within(item: Any, depth: int = 0) -> Any:
    """Nested lists with each string read as a number."""
    if isinstance(item, list | tuple) and depth < MAX_NESTING:
        if set(map(type, item)) <= {int, float, complex}:
            return item
        return [_numbers_within(each, depth + 1) for each in item]
    return _amplitude(item, "a row") if isinstance(item, str) else item


def _amplitude(value: Any, where: object) -> Any:
    """A number, from a number, its text, [re, im] or {"re": ..., "im": ...}."""
    if type(value) in (float, int, complex):
        return value
    if type(value) is list and len(value) == 2 and type(value[0]) is type(value[1]) is float:
        return complex(*value)
    try:
        if isinstance(value, Mapping):
            parts = {role_of(str(name)): part for name, part in value.items()}
            if len(value) == 2 and parts.keys() == {"real", "imaginary"}:
                value = [parts["real"], parts["imaginary"]]
        if isinstance(value, list | tuple) and len(value) == 2:
            real, imaginary = (complex_number(_from_text(part)) for part in value)
            if not real.imag and not imaginary.imag:
                return complex(real.real, imaginary.real)
        elif not isinstance(value, list | tuple | Mapping | None) and np.ndim(value) == 0:
            return _from_text(value)
    except PrepcirqError as error:
        raise type(error)(f"In the amplitude of {shown(where)}, {error}") from None
    raise TargetError(
        f"The amplitude of {shown(where)} is {shown(value)}. Give a number or [re, im]."
    )


def _from_text(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = plain_text(value).strip()
    return parse_number(re.sub(r"(?<![\d.,])0,(?=\d)", "0.", text))


def _read_mapping(entries: Mapping[Any, Any], context: Context, written: bool) -> Draft:
    check_term_count(len(entries))
    names = [key for key in itertools.islice(entries, 100) if isinstance(key, str)]
    if not names or any(bits_of(name) or name[:1].isdigit() for name in names):
        values = [_amplitude(value, key) for key, value in entries.items()]
        return Terms.labelled(list(entries), values, context)
    if "format" in entries and "form" in entries:
        return Target.from_record(entries)
    if "cirq_type" in entries:
        raise TargetError("This is Cirq JSON, not a state. For a circuit, use `prepcirq compile`.")
    lists = {
        str(name): value
        for name, value in entries.items()
        if isinstance(value, list | tuple | Mapping | np.ndarray)
    }
    for name in lists.keys() & _STRUCTURED.keys():
        if len(lists) == 1 and not isinstance(lists[name], Mapping):
            return _STRUCTURED[name](lists[name])
    known = {name: value for name, value in lists.items() if role_of(name) or name == "data"}
    heights = {0 if isinstance(value, Mapping) else len(value) for value in known.values()}
    if len(known) > 1 and len(heights) == 1 and 0 not in heights:
        rows = zip(*known.values(), strict=True)
        return _read_records([dict(zip(known, row, strict=True)) for row in rows], context)
    if len(known) == 1 and (len(lists) == 1 or "data" not in known):
        ((name, value),) = known.items()
        if not isinstance(value, Mapping) or not any(map(role_of, map(str, list(value)[:9]))):
            context.marked_as_probabilities |= role_of(name) == "probability"
            if others := [shown(other) for other in entries if other != name]:
                context.notes.append(f"Read {shown(name)}, and left out {', '.join(others[:5])}.")
            return read_object(value, context, written=written)
    raise TargetError(
        f"{shown(names[0])} is not a bitstring. Label each amplitude with zeros and ones, or use "
        f"one of the keys amplitudes, {', '.join(_STRUCTURED)}."
    )


def _tensors(tensors: Any) -> Target:
    arrays = [complex_array(_numbers_within(tensor)) for tensor in tensors]
    return Target.from_mps(
        array[..., 0] + 1j * array[..., 1] if array.shape[3:] == (2,) else array for array in arrays
    )


def graph_state(edges: Any) -> Target:
    """The graph state on the qubits 0 to the highest that an edge names."""
    pairs = complex_array(edges)
    if pairs.shape[1:] != (2,) or not pairs.size or np.any(pairs != np.abs(pairs.real.round())):
        raise TargetError("A graph is a list of edges between qubits counted from 0, as [[0, 1]].")
    import networkx

    graph = networkx.empty_graph(checked_width(int(pairs.real.max()) + 1))
    graph.add_edges_from(pairs.real.astype(int).tolist())
    return Target.from_graph(graph)


_STRUCTURED: dict[str, Callable[[Any], Target]] = {
    "stabilizers": Target.from_stabilizers,
    "mps": _tensors,
    "symmetric": lambda given: Target.from_symmetric(
        [_amplitude(c, k) for k, c in enumerate(given)]
    ),
    "graph": graph_state,
    "slater": lambda rows: Target.from_orbitals(
        [[_amplitude(a, "an orbital") for a in row] for row in rows]
    ),
}


def cell_text(value: Any, where: object) -> str:
    """A value as a table would hold it, with no doubt about its decimal mark."""
    if isinstance(value, str | None):
        return plain_text(value or "").strip()
    number = _amplitude(value, where)
    if isinstance(number, int | np.integer) and abs(int(number)) < 10**300:
        return str(int(number))
    try:
        number = complex(number)
    except (TypeError, ValueError, OverflowError):
        return shown(value)
    if number.imag:
        return f"{number.real:.16e}{number.imag:+.16e}j"
    whole = number.real.is_integer() and abs(number.real) < 1e15
    return str(int(number.real)) if whole else f"{number.real:.16e}"


def _read_records(records: Sequence[Mapping[Any, Any]], context: Context) -> Draft:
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


def _read_frame(frame: Any, context: Context) -> Draft:
    check_vector_size(frame.size)
    if frame.empty:
        raise TargetError("The target is empty. Give at least one amplitude.")
    lines = list(range(1, len(frame) + 1))
    columns = [
        Column(name if isinstance(name, str) else "", [cell_text(v, name) for v in values], lines)
        for name, values in frame.items()
    ]
    index = frame.index.tolist()
    if index != list(range(len(frame))) and not any(role_of(c.name) == "label" for c in columns):
        name = "state" if isinstance(index[0], str) else "index"
        columns.insert(0, Column(name, [cell_text(key, "the index") for key in index], lines))
    return read_table(columns, ",", context)


def _read_sparse(matrix: Any, context: Context) -> Draft:
    check_term_count(matrix.nnz)
    entries = matrix.tocoo(copy=True)
    entries.data = complex_array(entries.data)  # Small integer types overflow when repeats add.
    entries.sum_duplicates()
    size = math.prod(map(int, matrix.shape))
    if context.fermionic or context.layout == "pairs" or not size:
        check_vector_size(size)
        return read_array(entries.toarray(), context)
    width = filled_width(size, context)
    if not entries.nnz:
        raise TargetError("Every amplitude is zero, which is no state. Give a nonzero one.")
    indices = np.zeros(entries.nnz, object)
    for length, coordinates in zip(matrix.shape, entries.coords, strict=True):
        indices = indices * int(length) + coordinates.astype(object)
    return Terms(width, index_array(indices, width), complex_array(entries.data))
