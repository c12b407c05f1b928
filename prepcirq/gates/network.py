"""Networks of one-qubit gates and CZs: what synthesis writes, and the gate that holds one."""

from collections.abc import Iterator, Sequence
from typing import Self

import cirq
import numpy as np

from prepcirq.errors import CircuitError
from prepcirq.gates.base import CustomGate, apply_to_axes, custom_gate
from prepcirq.linalg.one_qubit import H

NO_WIRE = -1


@custom_gate
class NetworkGate(CustomGate):
    """A named block of one-qubit gates and CZs, such as an isometry that has been synthesised.

    Attributes:
        label: What the block is for, as diagrams show it.
        width: The number of qubits.
        steps: In time order, (a, b) for a CZ, or (a, -1) for the next of `matrices` on qubit a.
        matrices: The one-qubit gates, of shape (count, 2, 2).
    """

    label: str
    width: int
    steps: np.ndarray
    matrices: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", np.reshape(self.steps, (-1, 2)))
        object.__setattr__(self, "matrices", np.reshape(self.matrices, (-1, 2, 2)))
        self.freeze_array("steps", np.int64)
        self.freeze_array("matrices", complex)
        first, second = self.steps.T
        valid = (first >= 0) & (second >= NO_WIRE) & (first != second)
        if not (valid & (np.maximum(first, second) < self.width)).all():
            raise CircuitError(f"Each step of {self.label!r} must name qubits below {self.width}.")
        if np.count_nonzero(second == NO_WIRE) != len(self.matrices):
            raise CircuitError(f"{self.label!r} needs one matrix for each one-qubit step.")
        if not (np.abs(self.matrices @ self.matrices.conj().mT - np.eye(2)) < 1e-8).all():
            raise CircuitError(f"The matrices of {self.label!r} must be unitary.")

    @property
    def two_qubit_gates(self) -> int:
        return len(self.steps) - len(self.matrices)

    def applied_to(self, columns: np.ndarray) -> np.ndarray:
        """The gate's matrix times `columns`, without building that matrix."""
        state, matrices = np.array(columns, dtype=complex, order="C"), iter(self.matrices)
        for first, second in self.steps.tolist():
            if second == NO_WIRE:
                state = next(matrices) @ state.reshape(2**first, 2, -1)
            else:
                low, high = sorted((first, second))
                state.reshape(2**low, 2, 2 ** (high - low - 1), 2, -1)[:, 1, :, 1] *= -1
        return state.reshape(columns.shape)

    def _num_qubits_(self) -> int:
        return self.width

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        return apply_to_axes(self.applied_to, args)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        matrices = iter(self.matrices)
        for first, second in self.steps.tolist():
            if second == NO_WIRE:
                yield cirq.MatrixGate(next(matrices), unitary_check=False).on(qubits[first])
            else:
                yield cirq.CZ.on(qubits[first], qubits[second])

    def inverse(self) -> cirq.Gate:
        label = self.label[:-1] if self.label.endswith("†") else f"{self.label}†"
        return NetworkGate(label, self.width, self.steps[::-1], self.matrices[::-1].conj().mT)

    def wire_symbols(self) -> Sequence[str]:
        return [self.label, *(f"#{wire + 1}" for wire in range(1, self.width))]


class Network:
    """A network on numbered wires, written from its end to its start.

    Synthesis works in that order: it peels off the last gates, and leaves a diagonal or a basis
    change for the earlier ones to absorb.
    """

    def __init__(self) -> None:
        self._steps: list[tuple[int, int]] = []
        self._matrices: list[np.ndarray] = []
        self._earliest_matrix: dict[int, int] = {}

    def turn(self, wire: int, matrix: np.ndarray) -> Self:
        """Puts a one-qubit gate before everything so far."""
        if (index := self._earliest_matrix.get(wire)) is not None:
            self._matrices[index] = self._matrices[index] @ matrix
        else:
            self._earliest_matrix[wire] = len(self._matrices)
            self._steps.append((wire, NO_WIRE))
            self._matrices.append(matrix)
        return self

    def cz(self, first: int, second: int) -> Self:
        self._earliest_matrix.pop(first, None)
        self._earliest_matrix.pop(second, None)
        self._steps.append((first, second))
        return self

    def cnot(self, control: int, target: int) -> Self:
        return self.turn(target, H).cz(control, target).turn(target, H)

    def parity_cz(self, path: Sequence[int], target: int) -> Self:
        """A CZ between `target` and the parity of `path`, a chain that starts beside it."""
        links = list(zip(path[1:], path, strict=False))
        for link in reversed(links):
            self.cnot(*link)
        self.cz(path[0], target)
        for link in links:
            self.cnot(*link)
        return self

    def include(self, gate: NetworkGate, wires: Sequence[int]) -> Self:
        matrices = iter(gate.matrices[::-1])
        for first, second in reversed(gate.steps.tolist()):
            if second == NO_WIRE:
                self.turn(wires[first], next(matrices))
            else:
                self.cz(wires[first], wires[second])
        return self

    def gate(self, label: str, width: int) -> NetworkGate:
        return NetworkGate(
            label, width, np.array(self._steps[::-1]), np.array(self._matrices[::-1])
        )
