"""How a state is stored: as JSON of its terms, or as a record of the form that holds it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from prepcirq.errors import PrepcirqError, TargetError
from prepcirq.runtime.threads import serial_blas
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.forms.base import Form, unpacked
from prepcirq.targets.forms.listed import DenseForm, SparseForm
from prepcirq.targets.forms.matrix_product import MatrixProductForm, checked_tensors
from prepcirq.targets.forms.slater import SlaterForm, orthonormal_rows
from prepcirq.targets.forms.stabilizer import StabilizerForm, pauli_texts
from prepcirq.targets.forms.symmetric import SymmetricForm
from prepcirq.targets.keys import indices_of
from prepcirq.targets.limits import check_term_count, checked_width

RECORD_VERSION = 1


def terms_as_json(indices: np.ndarray, amplitudes: np.ndarray, width: int) -> str:
    check_term_count(len(indices))
    numbers = (f"[{a.real!r}, {a.imag!r}]" if a.imag else repr(a.real) for a in amplitudes.tolist())
    terms = zip(indices.tolist(), numbers, strict=True)
    return "{\n" + ",\n".join(f'"{index:0{width}b}": {text}' for index, text in terms) + "\n}\n"


def to_record(state: Form, name: str) -> dict[str, Any]:
    heading = {"format": RECORD_VERSION, "name": name, "form": state.name}
    return heading | {"num_qubits": state.num_qubits} | state.record()


def from_record(record: Mapping[str, Any]) -> tuple[Form, str]:
    """The state and its name."""
    try:
        if record["format"] != RECORD_VERSION:
            raise TargetError(
                f"This target record has format {shown(record['format'])}, and this version "
                f"reads format {RECORD_VERSION}. Upgrade prepcirq."
            )
        state = _form(record)
        if state.num_qubits != record["num_qubits"]:
            raise ValueError("num_qubits does not match the state")
        return state, str(record["name"])
    except PrepcirqError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise TargetError(f"This target record is damaged: {shown(error, 80)}.") from error


def _form(record: Mapping[str, Any]) -> Form:
    match record["form"]:
        case "dense":
            return DenseForm.checked(unpacked(record["amplitudes"]))
        case "sparse":
            keys = [int(word, 16) for word in record["indices"].split()]
            indices, width = indices_of(keys, record["num_qubits"])
            return SparseForm.checked(width, indices, unpacked(record["amplitudes"]))
        case "symmetric":
            return SymmetricForm.checked(unpacked(record["coefficients"]))
        case "mps":
            pairs = zip(record["tensors"], record["bonds"], strict=True)
            tensors = [unpacked(text).reshape(bond, 2, -1) for text, bond in pairs]
            return MatrixProductForm(checked_tensors(tensors))
        case "stabilizer":
            return StabilizerForm(pauli_texts(record["stabilizers"]))
        case "slater":
            rows = unpacked(record["orbitals"]).reshape(-1, checked_width(record["num_qubits"]))
            with serial_blas(scipy=False):
                return SlaterForm(orthonormal_rows(rows))
    raise ValueError(f"unknown form {record['form']}")
