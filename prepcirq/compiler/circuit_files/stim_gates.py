"""Stim's gates as Cirq's, and Cirq's Clifford gates by stim's names."""

import functools

import cirq
import numpy as np
import stim

_ON_ONE = {"I": cirq.I, "X": cirq.X, "Y": cirq.Y, "Z": cirq.Z, "H": cirq.H, "S": cirq.S}
_ON_TWO = {"CX": cirq.CNOT, "CZ": cirq.CZ, "SWAP": cirq.SWAP, "ISWAP": cirq.ISWAP}
_TOLERANCE = 1e-7


@functools.cache
def gate_named(name: str) -> cirq.Gate:
    return (_ON_ONE | _ON_TWO).get(name) or cirq.MatrixGate(_matrix(name))


def name_of(operation: cirq.Operation) -> str | None:
    """Stim's name for the gate that has this matrix up to global phase, if there is one."""
    if cirq.qid_shape(operation) not in ((2,), (2, 2)) or not cirq.has_unitary(operation):
        return None
    matrix = cirq.unitary(operation)
    names, matrices = _cliffords(len(matrix))
    overlaps = np.einsum("kab,ab->k", matrices.conj(), matrix) / len(matrix)
    best = abs(overlaps).argmax()
    return names[best] if abs(matrix - overlaps[best] * matrices[best]).max() < _TOLERANCE else None


@functools.cache
def _cliffords(size: int) -> tuple[list[str], np.ndarray]:
    matrices = {name: gate.unitary_matrix for name, gate in stim.gate_data().items()}
    names = [name for name, matrix in matrices.items() if np.shape(matrix) == (size, size)]
    return names, np.array(list(map(_matrix, names)))


def _matrix(name: str) -> np.ndarray:
    """In Cirq's qubit order and double precision. Each part is 0, 1/2, 1/sqrt(2) or 1 in size."""
    parts = stim.gate_data(name).unitary_matrix.astype(complex).view(float)
    matrix = (np.sign(parts) * np.sqrt((4 * parts**2).round()) / 2).view(complex)
    order = [0, 2, 1, 3] if len(matrix) == 4 else [0, 1]
    return matrix[np.ix_(order, order)]
