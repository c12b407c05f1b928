"""The state that a circuit makes from all zeros, in the most compact form that holds it."""

import contextlib
from collections.abc import Iterator, Sequence

import cirq
import numpy as np
import stim

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.linalg.mps import EvolvingMps
from prepcirq.runtime.threads import serial_blas
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.forms.listed import SparseForm
from prepcirq.targets.forms.matrix_product import listed_terms
from prepcirq.targets.limits import (
    MAX_CIRCUIT_BOND,
    MAX_CIRCUIT_WORK,
    MAX_VECTOR_QUBITS,
    checked_width,
)
from prepcirq.targets.target import Target

_QUICK_VECTOR_QUBITS = 16
_MAX_GATE_QUBITS = 4
_FEW_TERMS = 4096
# Amplitudes and Schmidt values below this come from angles that were written to ten digits.
_ROUNDING = 1e-9

_Gate = tuple[np.ndarray, tuple[int, ...]]


def final_state(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid]) -> Target:
    """Stabilizers if the gates are Clifford, else a vector, a few terms or a chain of tensors."""
    width, operations = checked_width(len(qubits)), list(_unitary_part(circuit))
    if target := _stabilizer_state(_small_gates(operations, qubits), width):
        return target
    with serial_blas():
        if width > _QUICK_VECTOR_QUBITS:
            # A vector is the quicker way where it fits, unless the bonds are small.
            bond = MAX_CIRCUIT_BOND if width > MAX_VECTOR_QUBITS else 32
            with contextlib.suppress(TooLargeError):
                return _weakly_entangled_state(_small_gates(operations, qubits), width, bond)
        if width > MAX_VECTOR_QUBITS:
            raise TooLargeError(
                f"This circuit on {width} qubits is not Clifford, and too entangled to follow: a "
                f"vector holds {MAX_VECTOR_QUBITS} qubits, and tensors a bond of "
                f"{MAX_CIRCUIT_BOND} for a limited number of gates. Use `prepcirq compile` on it."
            )
        vector = cirq.Circuit(operations).final_state_vector(
            qubit_order=qubits, dtype=np.complex128
        )
    return Target.from_vector(np.where(np.abs(vector) < _ROUNDING, 0, vector))


def _unitary_part(circuit: cirq.AbstractCircuit) -> Iterator[cirq.Operation]:
    """The gates between the resets at the start and the measurements at the end."""
    if cirq.is_parameterized(circuit):
        names = ", ".join(sorted(cirq.parameter_names(circuit))[:5])
        raise TargetError(f"The circuit has free parameters ({names}). Give them values first.")
    if any(qubit.dimension != 2 for qubit in circuit.all_qubits()):
        raise TargetError("The circuit has qudits, and a target is a state of qubits.")
    used, measured = set[cirq.Qid](), set[cirq.Qid]()
    for op in cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None).all_operations():
        if isinstance(op.gate, cirq.MeasurementGate):
            measured.update(op.qubits)
        elif (
            not op.qubits
            or isinstance(op.gate, cirq.IdentityGate | cirq.WaitGate)
            or (isinstance(op.gate, cirq.ResetChannel) and used.isdisjoint(op.qubits))
        ):
            continue
        elif cirq.has_unitary(op) and measured.isdisjoint(op.qubits):
            used.update(op.qubits)
            yield op
        else:
            cause = "follows a measurement" if cirq.has_unitary(op) else "is not a unitary gate"
            raise TargetError(
                f"The circuit makes no single state, since {shown(str(op), 60)} {cause}. Keep "
                "resets at the start and measurements at the end, and leave out noise."
            )


def _small_gates(operations: list[cirq.Operation], qubits: Sequence[cirq.Qid]) -> Iterator[_Gate]:
    """Runs of one-qubit gates come as one, which may be Clifford where its parts are not."""
    places, waiting = {qubit: at for at, qubit in enumerate(qubits)}, dict[int, np.ndarray]()

    def is_small(op: cirq.Operation) -> bool:
        return len(op.qubits) <= _MAX_GATE_QUBITS

    for whole in operations:
        parts = cirq.decompose(whole, keep=is_small, on_stuck_raise=None)
        for op in parts if all(q in places for part in parts for q in part.qubits) else [whole]:
            if len(op.qubits) > MAX_VECTOR_QUBITS // 2:
                raise TooLargeError(f"The gate {shown(str(op))} is too large to write out.")
            matrix, wires = cirq.unitary(op), tuple(places[qubit] for qubit in op.qubits)
            if len(wires) == 1:
                waiting[wires[0]] = matrix @ waiting.get(wires[0], np.eye(2))
            elif wires:
                yield from ((waiting.pop(wire), (wire,)) for wire in wires if wire in waiting)
                yield matrix, wires
    yield from ((matrix, (wire,)) for wire, matrix in waiting.items())


def _stabilizer_state(gates: Iterator[_Gate], width: int) -> Target | None:
    tableau, known = stim.Tableau(width), dict[bytes, stim.Tableau | None]()
    for matrix, wires in gates:
        if (key := matrix.tobytes()) not in known:
            known[key] = _as_clifford(matrix)
        if (gate := known[key]) is None:
            return None
        tableau.append(gate, wires)
    return Target.from_stabilizers(tableau.to_stabilizers())


def _as_clifford(matrix: np.ndarray) -> stim.Tableau | None:
    """stim rounds whatever is nearly Clifford, so the entries are first checked to be exact."""
    scaled = matrix / matrix.flat[np.argmax(np.abs(matrix))]
    if np.abs(scaled - scaled.round()).max() > _ROUNDING:
        return None
    try:
        return stim.Tableau.from_unitary_matrix(matrix, endian="big")
    except ValueError:
        return None


def _weakly_entangled_state(gates: Iterator[_Gate], width: int, max_bond: int) -> Target:
    zeros = [np.eye(2)[0].reshape(1, 2, 1)] * width
    chain = EvolvingMps(zeros, max_bond=max_bond, max_work=MAX_CIRCUIT_WORK, negligible=_ROUNDING)
    for matrix, wires in gates:
        chain.apply(matrix, wires)
    target = Target.from_mps(chain.tensors(range(width)))
    with contextlib.suppress(TooLargeError):
        indices, amplitudes = listed_terms(target.mps(), _FEW_TERMS, _ROUNDING)
        return Target(SparseForm(width, indices, amplitudes / np.linalg.norm(amplitudes)))
    return target
