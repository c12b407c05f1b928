"""States whose amplitudes are written out: all of them, or the nonzero ones."""

from typing import Any, Self

import numpy as np

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.linalg.mps import Tensors, split_off_last_qubit
from prepcirq.targets.amplitudes import complex_array, normalise
from prepcirq.targets.forms.base import SYMMETRY_TOLERANCE, Form, packed
from prepcirq.targets.forms.symmetric import class_sizes
from prepcirq.targets.limits import MAX_MPS_ENTRIES, check_mps_size, check_vector_size


class ListedForm(Form):
    def draw(self, points: np.ndarray) -> list[int]:
        indices, amplitudes = self.support()
        totals = np.cumsum(np.abs(amplitudes) ** 2)
        return indices[np.searchsorted(totals, points[:, 0] * totals[-1])].tolist()

    def large_term(self) -> int:
        indices, amplitudes = self.support()
        return int(indices[np.argmax(np.abs(amplitudes))])

    def symmetric_coefficients(self) -> np.ndarray | None:
        indices, amplitudes = self.support()
        if indices.dtype == object:
            weights = np.array([index.bit_count() for index in indices])
        else:
            weights = np.bitwise_count(indices)
        classes = self.num_qubits + 1
        sizes = class_sizes(self.num_qubits)
        real, imaginary = (
            np.bincount(weights, part, classes) for part in (amplitudes.real, amplitudes.imag)
        )
        means = (real + 1j * imaginary) / sizes
        coefficients = means * np.sqrt(sizes)
        absent_share = 1 - np.bincount(weights, minlength=classes) / sizes
        outside = np.sum(np.abs(amplitudes - means[weights]) ** 2)
        outside += np.sum(absent_share * np.abs(coefficients) ** 2)
        return coefficients if outside < SYMMETRY_TOLERANCE else None


class DenseForm(ListedForm):
    name = "dense"

    def __init__(self, amplitudes: np.ndarray) -> None:
        self.num_qubits = len(amplitudes).bit_length() - 1
        self._amplitudes = amplitudes

    @classmethod
    def checked(cls, vector: Any) -> Self:
        amplitudes = complex_array(vector)
        if amplitudes.ndim != 1:
            raise TargetError(f"A vector has one axis, but this has the shape {amplitudes.shape}.")
        size = len(amplitudes)
        check_vector_size(size)
        normalise(amplitudes)
        if size < 2 or size & (size - 1):
            raise TargetError(
                f"A state of qubits has 2, 4, 8, ... amplitudes, not {size}. Add the rest, or "
                "fill up with zeros: --pad (pad=True in as_target)."
            )
        return cls(amplitudes)

    def count_terms(self) -> int:
        return int(np.count_nonzero(self._amplitudes))

    def vector(self) -> np.ndarray:
        return self._amplitudes

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        indices = np.flatnonzero(self._amplitudes)
        return indices, self._amplitudes[indices]

    def amplitude(self, index: int) -> complex:
        return complex(self._amplitudes[index])

    def mps(self) -> Tensors:
        rest, tensors = self._amplitudes.reshape(-1, 1), []
        for _ in range(self.num_qubits):
            rest, tensor = split_off_last_qubit(rest.reshape(-1, 2, rest.shape[1]))
            tensors.append(tensor)
            check_mps_size(len(tensor), sum(each.size for each in tensors))
        return tuple(reversed(tensors))

    def permuted(self, order: list[int]) -> Form:
        return DenseForm(self._amplitudes.reshape((2,) * self.num_qubits).transpose(order).ravel())

    def record(self) -> dict[str, Any]:
        return {"amplitudes": packed(self._amplitudes)}


class SparseForm(ListedForm):
    name = "sparse"

    def __init__(self, num_qubits: int, indices: np.ndarray, amplitudes: np.ndarray) -> None:
        order = np.argsort(indices, kind="stable")
        order = order[amplitudes[order] != 0]
        self.num_qubits = num_qubits
        self._indices, self._amplitudes = indices[order], amplitudes[order]

    @classmethod
    def checked(cls, num_qubits: int, indices: np.ndarray, values: Any) -> Self:
        amplitudes = complex_array(values)
        if amplitudes.shape != indices.shape:
            raise TargetError("Each term needs exactly one number as its amplitude.")
        normalise(amplitudes)
        return cls(num_qubits, indices, amplitudes)

    def count_terms(self) -> int:
        return len(self._indices)

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        return self._indices, self._amplitudes

    def amplitude(self, index: int) -> complex:
        at = min(int(np.searchsorted(self._indices, index)), len(self._indices) - 1)
        return complex(self._amplitudes[at]) if int(self._indices[at]) == index else 0j

    def mps(self) -> Tensors:
        """Sweeps from the right, with one row for each prefix that occurs."""
        prefixes, rest, tensors = self._indices, self._amplitudes.reshape(-1, 1), []
        for _ in range(self.num_qubits):
            last_bits = (prefixes & 1).astype(np.intp)
            prefixes, rows = np.unique(prefixes >> 1, return_inverse=True)
            if 2 * len(prefixes) * rest.shape[1] > MAX_MPS_ENTRIES:
                raise TooLargeError(
                    f"These {len(self._indices):,} terms are too entangled to be turned into a "
                    "matrix product state within the memory limit."
                )
            block = np.zeros((len(prefixes), 2, rest.shape[1]), complex)
            block[rows, last_bits] = rest
            rest, tensor = split_off_last_qubit(block)
            tensors.append(tensor)
            check_mps_size(len(tensor), sum(each.size for each in tensors))
        return tuple(reversed(tensors))

    def permuted(self, order: list[int]) -> Form:
        indices = np.zeros_like(self._indices)
        for qubit in order:
            indices = indices << 1 | self._indices >> self.num_qubits - 1 - qubit & 1
        return SparseForm(self.num_qubits, indices, self._amplitudes)

    def record(self) -> dict[str, Any]:
        return {
            "indices": " ".join(f"{index:x}" for index in self._indices.tolist()),
            "amplitudes": packed(self._amplitudes),
        }
