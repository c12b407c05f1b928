"""The state that a circuit gives its measured qubits without noise."""

import contextlib

import cirq
import numpy as np

from prepcirq.errors import CircuitError, TargetError, TooLargeError
from prepcirq.jobs.measurements import Measured
from prepcirq.runtime import progress
from prepcirq.targets import Target
from prepcirq.targets.circuit_states import final_state

MAX_IDEAL_QUBITS = 20
_PURE = 1 - 1e-9


def ideal_state(measured: Measured) -> tuple[Target | None, bool]:
    """The state if it can be found, and whether it holds only the probabilities of a mixed one."""
    circuit, named = _without_resets(measured.gates()), (*measured.qubits, *measured.herald)
    order = [*named, *sorted(circuit.all_qubits().difference(named))]
    unitary = cirq.has_unitary(circuit) and not circuit.has_measurements()
    if not unitary or any(qubit.dimension != 2 for qubit in order):
        return None, False  # The compiler says why, unless the device takes it all the same.
    progress.status("Simulating the circuit without noise")
    if len(order) > MAX_IDEAL_QUBITS:
        if len(order) == len(measured.qubits):
            with contextlib.suppress(TooLargeError, TargetError):
                return final_state(circuit, order), False
        progress.note(
            f"The ideal result of {len(order)} qubits is not simulated. Give a target to compare."
        )
        return None, False
    vector = circuit.final_state_vector(qubit_order=order, dtype=np.complex128)
    columns = vector.reshape(2 ** len(measured.qubits), 2 ** len(measured.herald), -1)[:, 0]
    weights = np.abs(columns) ** 2
    if weights.sum() < 1e-12:
        raise CircuitError("The circuit's herald never reads 0. Rename that measurement key.")
    # The state is pure if every column is a multiple of the heaviest.
    heaviest = columns[:, weights.sum(axis=0).argmax()]
    heaviest = heaviest / np.linalg.norm(heaviest)
    mixed = bool(np.sum(np.abs(heaviest.conj() @ columns) ** 2) < _PURE * weights.sum())
    amplitudes = np.sqrt(weights.sum(axis=1) / weights.sum()) if mixed else heaviest
    amplitudes[np.abs(amplitudes) < 1e-9] = 0
    return Target.from_vector(amplitudes), mixed


def _without_resets(circuit: cirq.Circuit) -> cirq.Circuit:
    """A reset swaps its qubit with a fresh one, which is never measured. Waits do nothing."""
    used: set[cirq.Qid] = set()
    moments = []
    for index, moment in enumerate(circuit):
        operations = []
        for operation in moment:
            if isinstance(operation.gate, cirq.ResetChannel):
                fresh = cirq.NamedQubit(f"reset {index} of {operation.qubits[0]}")
                operations += [cirq.SWAP(q, fresh) for q in used.intersection(operation.qubits)]
                used.difference_update(operation.qubits)
            elif not isinstance(operation.gate, cirq.WaitGate):
                operations.append(operation)
                used.update(operation.qubits)
        moments.append(cirq.Moment(operations))
    return cirq.Circuit.from_moments(*moments)
