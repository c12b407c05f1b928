"""States held as a chain of tensors."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.linalg import mps
from prepcirq.linalg.mps import Tensors
from prepcirq.runtime.threads import serial_blas
from prepcirq.targets.amplitudes import complex_array, normalise
from prepcirq.targets.forms.base import SYMMETRY_TOLERANCE, Form, index_array, packed
from prepcirq.targets.limits import (
    MAX_BOND,
    MAX_MPS_ENTRIES,
    MAX_TERMS,
    check_mps_size,
    check_vector_size,
    checked_width,
)

_AMPLITUDE_ROUNDING = 1e-14


def checked_tensors(tensors: Sequence[Any]) -> Tensors:
    """Copies of a user's tensors, if they form an open chain of qubits."""
    checked_width(len(tensors))
    chain: list[np.ndarray] = []
    for position, given in enumerate(tensors):
        tensor = complex_array(given)
        if tensor.ndim != 3 or tensor.shape[1] != 2 or not tensor.size:
            raise TargetError(
                f"MPS tensor {position} has the shape {tensor.shape}. "
                "Give each the shape (left bond, 2, right bond), with bonds of 1 at the ends."
            )
        expected = chain[-1].shape[2] if chain else 1
        if len(tensor) != expected:
            raise TargetError(
                f"MPS tensor {position} has a left bond of {len(tensor)}, but needs {expected} "
                "to continue the chain. The shapes are (left bond, 2, right bond)."
            )
        chain.append(tensor)
        check_mps_size(len(tensor), sum(each.size for each in chain))
    if chain[-1].shape[2] != 1:
        raise TargetError(
            f"The last MPS tensor has a right bond of {chain[-1].shape[2]}. Close the chain with 1."
        )
    return tuple(chain)


def dicke_projection(tensors: Tensors) -> np.ndarray | None:
    """The Dicke-basis coefficients of a normalised chain, if they hold the whole state."""
    overlaps = np.ones((1, 1), complex)  # Row k: the qubits so far, projected on weight k.
    for count, tensor in enumerate(tensors, 1):
        weights = np.arange(count)[:, None]
        grown = np.zeros((count + 1, tensor.shape[2]), complex)
        grown[:-1] = np.sqrt((count - weights) / count) * (overlaps @ tensor[:, 0])
        grown[1:] += np.sqrt((weights + 1) / count) * (overlaps @ tensor[:, 1])
        overlaps = grown
    coefficients = overlaps[:, 0]
    if 1 - np.sum(np.abs(coefficients) ** 2) > SYMMETRY_TOLERANCE:
        return None
    return np.where(np.abs(coefficients) > _AMPLITUDE_ROUNDING, coefficients, 0)


class MatrixProduct(Form):
    """Keeps the tensors as given, since their zeros say which terms are absent."""

    name = "mps"

    def __init__(self, tensors: Tensors) -> None:
        self.num_qubits = len(tensors)
        self._given = tensors
        scaled = [np.array(tensor, complex, order="C") for tensor in tensors]
        for position, tensor in enumerate(scaled):
            if not tensor.any():
                raise TargetError(f"MPS tensor {position} is all zero, which leaves no state.")
            normalise(tensor)
        with serial_blas():
            try:
                self._tensors = mps.right_canonical(list(map(mps.real_if_possible, scaled)))
            except ZeroDivisionError:
                raise TargetError("The MPS tensors contract to zero, which is no state.") from None

    def count_terms(self) -> int:
        paths = np.ones(1, object)
        for tensor in self._given:
            steps = np.count_nonzero(tensor, axis=1)
            if steps.min() == 2:  # No zeros, so there is no need to count link by link.
                paths = np.full(tensor.shape[2], 2 * paths.sum(), object)
            else:
                paths = paths @ steps.astype(object)
        return min(int(paths[0]), 1 << self.num_qubits)

    def vector(self) -> np.ndarray:
        check_vector_size(1 << self.num_qubits)
        with serial_blas():
            vector = mps.to_vector(self._tensors).astype(complex, copy=False)
        vector[np.abs(vector) < _AMPLITUDE_ROUNDING] = 0
        return vector

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        prefixes, rows = index_array([0], self.num_qubits), np.ones((1, 1), complex)
        for tensor in self._tensors:
            if len(rows) > MAX_TERMS or 2 * len(rows) * tensor.shape[2] > MAX_MPS_ENTRIES:
                raise TooLargeError(
                    f"This state has too many terms to list: at least {len(rows):,}."
                )
            rows = np.tensordot(rows, tensor, 1).reshape(-1, tensor.shape[2])
            kept = np.flatnonzero(np.linalg.norm(rows, axis=1) >= _AMPLITUDE_ROUNDING)
            rows = rows[kept]
            prefixes = 2 * prefixes[kept >> 1] + (kept & 1).astype(prefixes.dtype)
        return prefixes, rows[:, 0]

    def amplitude(self, index: int) -> complex:
        bits = map(int, f"{index:0{self.num_qubits}b}")
        matrices = (tensor[:, bit] for tensor, bit in zip(self._tensors, bits, strict=True))
        return complex(functools.reduce(np.matmul, matrices)[0, 0])

    def mps(self) -> Tensors:
        return self._tensors

    def permuted(self, order: list[int]) -> Form:
        chain = mps.EvolvingMps(self._tensors, max_bond=MAX_BOND)
        with serial_blas():
            return MatrixProduct(checked_tensors(chain.tensors(order)))

    def symmetric_coefficients(self) -> np.ndarray | None:
        return dicke_projection(self._tensors)

    def record(self) -> dict[str, Any]:
        return {
            "bonds": [len(tensor) for tensor in self._given],
            "tensors": [packed(tensor) for tensor in self._given],
        }
