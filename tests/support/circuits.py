"""Checks that a compiled circuit acts like its source, with Cirq's simulator only."""

import cirq
import numpy as np


def _evolved(circuit, qubits, state):
    tensor = state.reshape((2,) * len(qubits))
    unitary_part = [op for op in circuit.all_operations() if not cirq.is_measurement(op)]
    args = cirq.ApplyUnitaryArgs(tensor.copy(), np.empty_like(tensor), range(len(qubits)))
    return cirq.apply_unitaries(unitary_part, qubits, args).ravel()


def assert_same_action(source, result, initial_map=None, final_map=None, *, from_zero=False):
    """Compares the two on a random input, which tells any two different unitaries apart.

    The qubits that `result` adds start in |0> and must end there. Returns the distance.
    """
    qubits = sorted(final_map or source.all_qubits())
    starts = [initial_map[q] for q in qubits] if initial_map else qubits
    ends = [final_map[q] for q in qubits] if final_map else qubits
    state = cirq.testing.random_superposition(2 ** len(qubits), random_state=7)
    if from_zero:
        state = np.eye(1, len(state), dtype=complex)[0]
    everyone = [*starts, *sorted({*result.all_qubits(), *ends} - set(starts))]
    ancillas = np.eye(1, 2 ** (len(everyone) - len(qubits)))[0]
    actual = _evolved(result, everyone, np.kron(state, ancillas)).reshape((2,) * len(everyone))
    order = [*ends, *(q for q in everyone if q not in ends)]
    actual = actual.transpose([everyone.index(q) for q in order]).ravel()
    expected = np.kron(_evolved(source, qubits, state), ancillas)
    distance = np.linalg.norm(actual - expected * np.exp(1j * np.angle(np.vdot(expected, actual))))
    assert distance < 1e-8, f"the outputs are {distance:.2g} apart for\n{source!r}"
    return distance


def assert_compiled(source, compiled):
    """The result of `compile_circuit` is legal on its device, honest, and acts like `source`."""
    compiled.device.validate(compiled.measured())
    assert compiled.two_qubit_gates == two_qubit_gates(compiled.circuit)
    assert_same_action(source, compiled.circuit, compiled.initial_map, compiled.final_map)


def two_qubit_gates(circuit):
    return sum(
        len(op.qubits) == 2 and not cirq.is_measurement(op) for op in circuit.all_operations()
    )


def controlled(gate, controls, *, busy=0, values=None):
    """One multi-controlled gate, beside `busy` qubits that can only be borrowed."""
    qubits = cirq.LineQubit.range(controls + 1 + busy)
    operation = gate(qubits[controls]).controlled_by(*qubits[:controls], control_values=values)
    return cirq.Circuit(cirq.H.on_each(qubits[controls + 1 :]), operation)
