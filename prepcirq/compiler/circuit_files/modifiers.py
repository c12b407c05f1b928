"""Controls, inverses and powers of a list of gates, as OpenQASM 3 and Qiskit both have them."""

import math
from collections.abc import Sequence

import cirq
import numpy as np
import scipy.linalg

from prepcirq.compiler.circuit_files.declared import Gates, check_length, rewired
from prepcirq.errors import CircuitError

MAX_MATRIX_QUBITS = 8
_NAMED = (cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.SWAP)


def phase(angle: float) -> Gates:
    return [(cirq.GlobalPhaseGate(complex(math.cos(angle), math.sin(angle))), ())] if angle else []


def applied(gates: Gates, columns: np.ndarray) -> np.ndarray:
    """The gates applied to each column, with wire 0 as the most significant bit of the row."""
    qubits = cirq.LineQubit.range(len(columns).bit_length() - 1)
    tensor = columns.astype(complex).reshape((2,) * len(qubits) + (-1,))
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(qubits)))
    operations = [gate.on(*[qubits[wire] for wire in wires]) for gate, wires in gates]
    return np.asarray(cirq.apply_unitaries(operations, qubits, arguments)).reshape(columns.shape)


def gate_of(matrix: np.ndarray) -> cirq.Gate:
    """Cirq's own gate where it has one with exactly this matrix."""
    for gate in _NAMED:
        if 2 ** gate.num_qubits() == len(matrix) and abs(cirq.unitary(gate) - matrix).max() < 1e-11:
            return gate
    return cirq.MatrixGate(matrix)


def is_unitary(gates: Gates) -> bool:
    return not any(isinstance(gate, cirq.ResetChannel | cirq.WaitGate) for gate, _ in gates)


def controlled(gates: Gates, width: int, values: Sequence[int]) -> Gates:
    """`gates` on the last `width` wires, where the first wires hold `values`."""
    _check_unitary(gates)
    if not values:
        return gates
    if len(gates) > 1 and 1 <= width <= 2:  # One controlled gate costs less than several.
        gates = _by_matrix(applied(gates, np.eye(2**width)))
    controls, result = tuple(range(len(values))), []
    for gate, wires in rewired(gates, range(len(values), len(values) + width)):
        if wires:
            result.append((gate.controlled(control_values=list(values)), controls + wires))
            continue
        diagonal = np.ones(2, complex)
        diagonal[values[-1]] = cirq.unitary(gate).item()
        result += controlled(_by_matrix(np.diag(diagonal)), 1, values[:-1])
    return result


def power(gates: Gates, width: int, exponent: float) -> Gates:
    """The principal power: each eigenvalue's angle is taken in (-pi, pi] and multiplied."""
    _check_unitary(gates)
    if exponent == round(exponent) and (width > 2 or abs(exponent) <= 1):
        check_length(len(gates) * round(abs(exponent)))
        once = gates if exponent > 0 else [(cirq.inverse(g), wires) for g, wires in gates[::-1]]
        return once * round(abs(exponent)) if once else []
    if width > MAX_MATRIX_QUBITS:
        raise CircuitError(
            f"a fractional power may act on {MAX_MATRIX_QUBITS} qubits at most. "
            "Take the power first, and add the controls to that"
        )
    triangle, basis = scipy.linalg.schur(applied(gates, np.eye(2**width)), output="complex")
    angles = np.angle(np.diag(triangle))
    angles[angles < 1e-9 - math.pi] = math.pi
    return _by_matrix(basis * np.exp(1j * exponent * angles) @ basis.conj().T)


def _by_matrix(matrix: np.ndarray) -> Gates:
    wires = tuple(range(len(matrix).bit_length() - 1))
    return [(gate_of(matrix), wires)] if wires else phase(float(np.angle(matrix.item())))


def _check_unitary(gates: Gates) -> None:
    if not is_unitary(gates):
        raise CircuitError(
            "a reset or a delay cannot be controlled, inverted or repeated. Remove it"
        )
