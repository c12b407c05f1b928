"""Permutation-symmetric states, held as their n + 1 coefficients in the Dicke basis."""

import itertools
import math
from typing import Any, Self

import numpy as np

from prepcirq.errors import TargetError
from prepcirq.linalg.mps import Tensors, split_off_last_qubit
from prepcirq.targets.amplitudes import complex_array, normalise
from prepcirq.targets.forms.base import Form, index_array, packed
from prepcirq.targets.limits import (
    check_mps_size,
    check_term_count,
    check_vector_size,
    checked_width,
)


def class_sizes(num_qubits: int) -> np.ndarray:
    """How many basis states have each Hamming weight."""
    return np.array([float(math.comb(num_qubits, weight)) for weight in range(num_qubits + 1)])


class SymmetricForm(Form):
    name = "symmetric"

    def __init__(self, coefficients: np.ndarray) -> None:
        self.num_qubits = len(coefficients) - 1
        self._coefficients = coefficients
        self._by_weight = coefficients / np.sqrt(class_sizes(self.num_qubits))
        self._weights = np.flatnonzero(self._by_weight).tolist()

    @classmethod
    def checked(cls, coefficients: Any) -> Self:
        values = complex_array(coefficients)
        if values.ndim != 1 or len(values) < 2:
            raise TargetError(
                "A symmetric state of n qubits needs a flat list of n + 1 coefficients, "
                f"not the shape {values.shape}."
            )
        checked_width(len(values) - 1)
        normalise(values)
        return cls(values)

    def count_terms(self) -> int:
        return sum(math.comb(self.num_qubits, weight) for weight in self._weights)

    def vector(self) -> np.ndarray:
        check_vector_size(1 << self.num_qubits)
        return self._by_weight[np.bitwise_count(np.arange(1 << self.num_qubits, dtype=np.uint32))]

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        check_term_count(self.count_terms())
        bits = [1 << position for position in range(self.num_qubits)]
        indices = sorted(
            sum(ones) for weight in self._weights for ones in itertools.combinations(bits, weight)
        )
        weights = [index.bit_count() for index in indices]
        return index_array(indices, self.num_qubits), self._by_weight[weights]

    def amplitude(self, index: int) -> complex:
        return complex(self._by_weight[index.bit_count()])

    def mps(self) -> Tensors:
        """Sweeps from the right, with one row for each Dicke state of the qubits still left."""
        rest, tensors = self._coefficients.reshape(-1, 1), []
        for count in range(self.num_qubits, 0, -1):
            weights = np.arange(count)[:, None]
            ends_in_zero = np.sqrt((count - weights) / count) * rest[:-1]
            ends_in_one = np.sqrt((weights + 1) / count) * rest[1:]
            rest, tensor = split_off_last_qubit(np.stack([ends_in_zero, ends_in_one], axis=1))
            tensors.append(tensor)
            check_mps_size(len(tensor), sum(each.size for each in tensors))
        return tuple(reversed(tensors))

    def permuted(self, order: list[int]) -> Form:
        return self

    def symmetric_coefficients(self) -> np.ndarray:
        return self._coefficients

    def record(self) -> dict[str, Any]:
        return {"coefficients": packed(self._coefficients)}
