"""Checks a circuit against a state with Cirq's simulator and nothing of prepcirq's."""

import cirq
import numpy as np


def assert_prepares(circuit, qubits, target_vector, herald=(), atol=1e-9):
    """Asserts that `qubits` end in the target, given a herald of zeros, and the rest in |0>.

    Returns the probability that the herald reads all zeros.
    """
    qubits, herald = list(qubits), list(herald)
    ancillas = sorted(circuit.all_qubits() - {*qubits, *herald})
    simulator = cirq.Simulator(dtype=np.complex128)
    state = simulator.simulate(circuit, qubit_order=herald + qubits + ancillas).final_state_vector
    kept = state.reshape(2 ** len(herald), 2 ** len(qubits), -1)[0]
    success = np.linalg.norm(kept) ** 2
    assert success > 1e-12, "the herald never reads all zeros"
    kept = kept / np.sqrt(success)
    target = np.asarray(target_vector, complex) / np.linalg.norm(target_vector)
    overlap = np.vdot(target, kept[:, 0])
    infidelity = 1 - abs(overlap) ** 2
    if infidelity <= atol:
        return success
    prepared = kept[:, 0] * np.exp(-1j * np.angle(overlap))
    worst = np.argmax(abs(prepared - target))
    weights = np.sum(abs(kept) ** 2, axis=0).reshape((2,) * len(ancillas))
    unreset = [q for axis, q in enumerate(ancillas) if weights.take(1, axis).sum() > atol]
    raise AssertionError(
        f"infidelity {infidelity:.3g}; |{worst:0{len(qubits)}b}> has amplitude "
        f"{prepared[worst]:.6f} for {target[worst]:.6f}; ancillas not back at 0: {unreset}"
    )
