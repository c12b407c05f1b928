"""A matrix product state that tells a window of a wide circuit what can reach it."""

from collections.abc import Sequence

import cirq
import numpy as np
import scipy.linalg

from prepcirq.errors import TooLargeError
from prepcirq.methods.fit.steps import Step

_MAX_BOND = 96
_NEGLIGIBLE = 1e-9
_SWAP = cirq.unitary(cirq.SWAP)


class Chain:
    """Starts as |0...0>. Qubits join when first used, and move to wherever gates need them."""

    def __init__(self, entangler: np.ndarray) -> None:
        self._entangler = entangler
        self._qubits: list[cirq.Qid] = []
        self._tensors: list[np.ndarray] = []
        self._centre = 0

    def apply(self, step: Step) -> None:
        """Raises TooLargeError if the state gets too entangled to follow."""
        at = self._gather(step.qubits)
        if step.turn is None:
            self._on_pair(at, self._entangler)
        else:
            self._tensors[at] = step.turn @ self._tensors[at]

    def support(self, qubits: Sequence[cirq.Qid]) -> np.ndarray:
        """Columns that span the states of these qubits, each scaled by its Schmidt value."""
        at = self._gather(qubits)
        self._move_centre(at)
        block = self._tensors[at]
        for tensor in self._tensors[at + 1 : at + len(qubits)]:
            block = np.tensordot(block, tensor, 1)
        axes = [1 + self._qubits.index(qubit) - at for qubit in qubits]
        matrix = block.transpose(*axes, 0, -1).reshape(2 ** len(qubits), -1)
        basis, values, _ = _svd(matrix)
        return basis * values

    def _gather(self, qubits: Sequence[cirq.Qid]) -> int:
        """Makes the qubits neighbours, and returns where they start."""
        places = sorted(self._qubits.index(q) for q in qubits if q in self._qubits)
        middle = len(places) // 2
        first = places[middle] - middle if places else len(self._qubits)
        for rank in (*range(middle - 1, -1, -1), *range(middle + 1, len(places))):
            goal, place = first + rank, places[rank]
            for at in range(place, goal) if place < goal else range(place - 1, goal - 1, -1):
                self._on_pair(at, _SWAP, rightwards=place < goal)
                self._qubits[at : at + 2] = self._qubits[at + 1], self._qubits[at]
        for qubit in qubits:
            if qubit not in self._qubits:
                bond = self._tensors[first - 1].shape[2] if first else 1
                self._centre += bool(self._qubits) and self._centre >= first
                self._qubits.insert(first, qubit)
                self._tensors.insert(first, np.stack([np.eye(bond), np.zeros((bond, bond))], 1))
        return first

    def _move_centre(self, goal: int) -> None:
        while self._centre != goal:
            rightwards = self._centre < goal
            self._split(self._centre - (not rightwards), np.eye(4), rightwards)

    def _on_pair(self, at: int, matrix: np.ndarray, rightwards: bool = True) -> None:
        self._move_centre(at if self._centre <= at else at + 1)
        self._split(at, matrix, rightwards)

    def _split(self, at: int, matrix: np.ndarray, rightwards: bool) -> None:
        left, right = len(self._tensors[at]), self._tensors[at + 1].shape[2]
        pair = np.tensordot(self._tensors[at], self._tensors[at + 1], 1).reshape(left, 4, right)
        u, values, v = _svd((matrix @ pair).reshape(2 * left, 2 * right))
        if len(values) > _MAX_BOND:
            raise TooLargeError(f"The state's Schmidt rank passes {_MAX_BOND}.")
        u, v = (u, values[:, None] * v) if rightwards else (u * values, v)
        self._tensors[at : at + 2] = u.reshape(left, 2, -1), v.reshape(-1, 2, right)
        self._centre = at + rightwards


def _svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    u, values, v = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    rank = np.count_nonzero(values > _NEGLIGIBLE)
    return u[:, :rank], values[:rank], v[:rank]
