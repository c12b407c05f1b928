"""The columns of a study's results."""

import functools
import importlib.metadata
from collections.abc import Iterable
from typing import Any

import pandas as pd

from prepcirq import __version__

FORMAT = 1
KEY_LENGTH = 24
Row = dict[str, Any]

_LIBRARIES = ("cirq-core", "cirq-google", "numba", "numpy", "qsimcirq", "scipy")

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
    # Last, so that a line cut short by a kill can never pass for a finished case.
    "case": str,
}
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


def one_line(text: str) -> str:
    printable = (letter if letter.isprintable() else " " for letter in text)
    return " ".join("".join(printable).split())


def to_frame(rows: Iterable[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=list(COLUMNS))
    texts = {name: "" for name, kind in COLUMNS.items() if kind is str}
    return frame.fillna(texts).astype({name: _DTYPES[kind] for name, kind in COLUMNS.items()})
