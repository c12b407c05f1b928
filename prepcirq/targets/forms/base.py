"""What every way of holding a state can answer."""

import abc
import base64
from collections.abc import Iterable
from typing import Any, ClassVar, Literal

import numpy as np

from prepcirq.linalg.mps import Tensors
from prepcirq.targets.limits import check_vector_size

FormName = Literal["dense", "sparse", "symmetric", "mps", "stabilizer", "slater"]

# A state this close to the symmetric subspace, in infidelity, counts as symmetric.
SYMMETRY_TOLERANCE = 2e-13


class Form(abc.ABC):
    """A normalised state. Only `vector` and `support` may grow as 2^n, and they check first."""

    name: ClassVar[FormName]
    num_qubits: int

    @abc.abstractmethod
    def count_terms(self) -> int:
        """The number of nonzero amplitudes, or an upper bound."""

    @abc.abstractmethod
    def support(self) -> tuple[np.ndarray, np.ndarray]:
        """The ascending indices of the nonzero amplitudes, and those amplitudes."""

    @abc.abstractmethod
    def amplitude(self, index: int) -> complex: ...

    @abc.abstractmethod
    def mps(self) -> Tensors:
        """Right-canonical tensors with minimal bonds."""

    @abc.abstractmethod
    def permuted(self, order: list[int]) -> "Form":
        """With qubit `order[k]` as the k-th, up to global phase."""

    @abc.abstractmethod
    def symmetric_coefficients(self) -> np.ndarray | None: ...

    @abc.abstractmethod
    def record(self) -> dict[str, Any]:
        """The state's own fields in `Target.to_record`."""

    def vector(self) -> np.ndarray:
        check_vector_size(1 << self.num_qubits)
        indices, amplitudes = self.support()
        vector = np.zeros(1 << self.num_qubits, complex)
        vector[indices] = amplitudes
        return vector

    def draw(self, points: np.ndarray) -> list[int]:
        """A basis state for each row of `points`: bit k is 1 if its chance exceeds entry k."""
        tensors, indices = self.mps(), []
        for row in points:
            index, head = 0, np.ones(1)
            for tensor, point in zip(tensors, row, strict=True):
                branches = np.tensordot(head, tensor, 1)
                norms = np.linalg.norm(branches, axis=1)
                bit = int(point * (norms @ norms) < norms[1] ** 2)
                index, head = 2 * index + bit, branches[bit] / norms[bit]
            indices.append(index)
        return indices

    def large_term(self) -> int:
        return self.draw(np.full((1, self.num_qubits), 0.5 + 1e-9))[0]


def index_array(indices: Iterable[int], num_qubits: int) -> np.ndarray:
    """Basis indices as int64 where they fit, and as Python integers where they do not."""
    return np.array(list(indices), dtype=np.int64 if num_qubits <= 62 else object)


def packed(amplitudes: np.ndarray) -> str:
    """Amplitudes as text, bit for bit."""
    return base64.b64encode(np.asarray(amplitudes, "<c16").tobytes()).decode()


def unpacked(text: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text, validate=True), "<c16")
