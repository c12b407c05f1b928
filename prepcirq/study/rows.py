"""The columns of a study's results."""

import functools
import importlib.metadata
import json
from collections.abc import Iterable
from typing import Any

import pandas as pd

from prepcirq import __version__

FORMAT = 2
KEY_LENGTH = 24
Row = dict[str, Any]

_LIBRARIES = ("cirq-core", "cirq-google", "numba", "numpy", "qsimcirq", "scipy", "stim")

COLUMNS: dict[str, type] = {
    "target": str,
    "method": str,
    "device": str,
    "noise_scale": float,
    "seed": int,
    "status": str,
    "built_by": str,
    "two_qubit_gates": int,
    "one_qubit_gates": int,
    "depth": int,
    "two_qubit_depth": int,
    "duration_ns": float,
    "target_qubits": int,
    "circuit_qubits": int,
    "ideal_fidelity": float,
    "verified_by": str,
    "success_probability": float,
    "noisy_fidelity": float,
    "noisy_fidelity_kind": str,
    "standard_error": float,
    "reason": str,
    "synthesis_seconds": float,
    "scoring_seconds": float,
    "options": str,
    "target_digest": str,
    "device_digest": str,
    "versions": str,
    "format": int,
    "taken_from": str,
    "truncation_error": float,
    "simulator": str,
    "noisy_truncation_error": float,
    "observables": str,
    # Last, so that a line cut short by a kill can never pass for a finished case.
    "case": str,
}
_NAMES = list(COLUMNS)
_SINCE_2 = _NAMES[_NAMES.index("taken_from") : -1]
# The columns that describe a row's circuit, as against its case.
CIRCUIT_COLUMNS = [*_NAMES[_NAMES.index("built_by") : _NAMES.index("reason") + 1], *_SINCE_2]
COLUMNS_BY_FORMAT = {1: [name for name in _NAMES if name not in _SINCE_2], 2: _NAMES}
_DTYPES = {str: "str", int: "Int64", float: "float64"}


@functools.cache
def versions() -> str:
    """The releases that a row depends on, such as `prepcirq=0.1.0 cirq-core=1.7.0 ...`."""
    libraries = (f"{name}={importlib.metadata.version(name)}" for name in _LIBRARIES)
    return " ".join([f"prepcirq={__version__}", *libraries])


def complete(cells: Row) -> Row:
    """Every column, in order and of its own type; None where there is nothing to say."""
    return {
        name: None if cells.get(name) in (None, "") else kind(cells[name])
        for name, kind in COLUMNS.items()
    }


def to_frame(rows: Iterable[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=list(COLUMNS))
    texts = {name: "" for name, kind in COLUMNS.items() if kind is str}
    return frame.fillna(texts).astype({name: _DTYPES[kind] for name, kind in COLUMNS.items()})


def observable_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """A study's observables, one line for each in each case.

    The columns are the case's, then `observable`, `ideal`, `value`, `standard_error`, `kind`,
    `simulator` and `truncation_error`.
    """
    axes = ["target", "method", "device", "noise_scale", "seed"]
    figures = ["observable", "ideal", "value", "standard_error", "kind", "simulator"]
    lines = [
        row | found
        for row, cell in zip(rows[axes].to_dict("records"), rows.observables, strict=True)
        for found in json.loads(cell if isinstance(cell, str) and cell else "[]")
    ]
    return pd.DataFrame(lines, columns=[*axes, *figures, "truncation_error"])
