"""Any unitary circuit as small matrices under controls, which is what a compiled one must match.

The compiler has a reader and constructions of its own. None is used here, so that no mistake is
shared.
"""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np
from cirq.ops.control_values import AbstractControlValues

from prepcirq.errors import TooLargeError
from prepcirq.simulation.blocks import not_unitary

_MAX_PHASED_QUBITS = 8
_MAX_NARROWED_QUBITS = 4
_X = np.array([[0, 1], [1, 0]], complex)
_Controls = tuple[tuple[cirq.Qid, int], ...]
# A matrix on one or two qubits.
Narrow = tuple[np.ndarray, tuple[cirq.Qid, ...]]


@dataclasses.dataclass(frozen=True)
class ControlledMatrix:
    """`matrix` acts on `targets` wherever each control has its value."""

    matrix: np.ndarray
    targets: tuple[cirq.Qid, ...]
    controls: _Controls = ()

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return (*(qubit for qubit, _ in self.controls), *self.targets)

    def apply(self, state: np.ndarray, axes: dict[cirq.Qid, int]) -> None:
        """Changes a tensor with one axis for each qubit in place."""
        moved = np.moveaxis(state, [axes[q] for q in self.qubits], range(len(self.qubits)))
        setting: tuple = (*(value for _, value in self.controls), ...)
        part = moved[setting]
        part[...] = (self.matrix @ part.reshape(len(self.matrix), -1)).reshape(part.shape)


def controlled_matrices(
    operations: Iterable[cirq.Operation], controls: _Controls = ()
) -> Iterator[ControlledMatrix]:
    """The operations in order, less their measurements and up to global phase."""
    for operation in operations:
        gate, qubits = operation.gate, operation.qubits
        if isinstance(gate, cirq.MeasurementGate | cirq.IdentityGate | cirq.WaitGate):
            continue
        outer = gate if isinstance(gate, cirq.ControlledGate) else operation.untagged
        if isinstance(outer, cirq.ControlledGate | cirq.ControlledOperation):
            count = cirq.num_qubits(outer.control_values)
            is_gate = isinstance(outer, cirq.ControlledGate)
            inner = outer.sub_gate.on(*qubits[count:]) if is_gate else outer.sub_operation  # type: ignore[union-attr]
            for added in _settings(outer.control_values, qubits[:count]):
                yield from controlled_matrices([inner], controls + added)
        elif isinstance(gate, cirq.CSwapGate):
            yield from controlled_matrices([cirq.SWAP(*qubits[1:])], (*controls, (qubits[0], 1)))
        elif isinstance(gate, cirq.CCXPowGate | cirq.CCZPowGate) and not gate.global_shift:
            both = (*controls, (qubits[0], 1), (qubits[1], 1))
            yield ControlledMatrix(_unitary(operation)[-2:, -2:], qubits[2:], both)
        elif (parts := _parts(operation, controls)) is not None:
            yield from controlled_matrices(parts, controls)
        elif qubits or controls:
            yield ControlledMatrix(_unitary(operation), qubits, controls)


def _settings(values: AbstractControlValues, qubits: Sequence[cirq.Qid]) -> list[_Controls]:
    if isinstance(values, cirq.ProductOfSums):  # Expanding it could double it for each control.
        return [tuple((q, int(v[0])) for q, v in zip(qubits, values, strict=True) if len(v) == 1)]
    return [tuple(zip(qubits, map(int, product), strict=True)) for product in values.expand()]


def _parts(operation: cirq.Operation, controls: _Controls) -> list[cirq.Operation] | None:
    """The decomposition, or None where the matrix serves better."""
    gate, qubits = operation.gate, operation.qubits
    if isinstance(gate, cirq.MatrixGate | cirq.ThreeQubitDiagonalGate) or (
        gate is not None and len(qubits) <= 2 and cirq.has_unitary(operation)
    ):
        return None  # Cirq's decompositions of matrices round.
    parts = cirq.decompose_once(operation, None)
    if parts is None or not controls or gate is None or len(qubits) > _MAX_PHASED_QUBITS:
        return parts
    whole = cirq.Circuit(parts)
    if not whole.all_qubits() <= set(qubits):
        return parts
    # A decomposition may drop a global phase, which the controls expose.
    angle = np.angle(np.vdot(whole.unitary(qubits, qubits), _unitary(operation)))
    return [*parts, cirq.global_phase_operation(np.exp(1j * angle))]


def _unitary(operation: cirq.Operation) -> np.ndarray:
    if cirq.is_parameterized(operation):  # By constants such as sympy.pi.
        operation = cirq.resolve_parameters(operation, {"unused": 0})
    if (matrix := cirq.unitary(operation, None)) is None:
        raise not_unitary(operation)
    if abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() > 1e-13:
        left, _, right = np.linalg.svd(matrix.astype(complex))  # Cirq accepts errors of 1e-5.
        return left @ right
    return matrix


def narrowed(gate: ControlledMatrix) -> Iterator[Narrow]:
    """The gate on two qubits at a time, by a ladder of Toffolis onto new qubits that end in |0>.

    Raises:
        TooLargeError: For a bare matrix on many qubits.
    """
    flips = [(_X, (qubit,)) for qubit, value in gate.controls if not value]
    controls = [qubit for qubit, _ in gate.controls]
    ladder: list[Narrow] = []
    while len(controls) > (2 if len(gate.targets) == 1 else 1):
        product = cirq.NamedQubit(f"product of controls {len(controls)}")
        ladder += _twice_controlled(_X, controls.pop(), controls.pop(), product)
        controls.append(product)
    yield from flips + ladder
    if len(controls) == 2:
        yield from _twice_controlled(gate.matrix, *controls, *gate.targets)
    else:
        matrix = _controlled(gate.matrix) if controls else gate.matrix
        yield from _narrow_matrix(matrix, (*controls, *gate.targets))
    yield from [(matrix.conj().T, qubits) for matrix, qubits in ladder[::-1]] + flips


def _controlled(matrix: np.ndarray) -> np.ndarray:
    whole = np.eye(2 * len(matrix), dtype=complex)
    whole[len(matrix) :, len(matrix) :] = matrix
    return whole


def _twice_controlled(matrix: np.ndarray, *qubits: cirq.Qid) -> list[Narrow]:
    """Lemma 6.1 of Barenco et al., quant-ph/9503016."""
    a, b, target = qubits
    phase = np.sqrt(complex(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]))
    phase *= 1 if (matrix.trace() / phase).real >= 0 else -1
    root = _controlled((matrix + phase * np.eye(2)) / np.sqrt(matrix.trace() + 2 * phase))
    cnot = (_controlled(_X), (a, b))
    return [(root, (b, target)), cnot, (root.conj().T, (b, target)), cnot, (root, (a, target))]


def _narrow_matrix(matrix: np.ndarray, qubits: tuple[cirq.Qid, ...]) -> list[Narrow]:
    if len(qubits) <= 2:
        return [(matrix, qubits)] if qubits else []
    if len(qubits) <= _MAX_NARROWED_QUBITS:
        parts = cirq.Circuit(cirq.quantum_shannon_decomposition(list(qubits), matrix))
        if cirq.allclose_up_to_global_phase(parts.unitary(qubits, qubits), matrix, rtol=0):
            operations = controlled_matrices(parts.all_operations())
            return [part for operation in operations for part in narrowed(operation)]
    raise TooLargeError(f"it holds a bare matrix on {len(qubits)} qubits")
