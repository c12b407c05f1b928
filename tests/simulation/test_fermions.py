import cirq
import numpy as np
import pytest

from prepcirq import compile_circuit
from prepcirq.errors import TooLargeError
from prepcirq.simulation import verify
from prepcirq.simulation.ideal import fermions
from prepcirq.simulation.register import Register
from prepcirq.targets import Target


def givens_brickwork(modes, layers, seed, angle=0.5):
    """Complex rotations from every other mode filled, and the orbitals that they give."""
    random, qubits = np.random.default_rng(seed), cirq.LineQubit.range(modes)
    rows, operations = np.eye(modes, dtype=complex)[::2], [cirq.X.on_each(qubits[::2])]
    for layer in range(layers):
        for k in range(layer % 2, modes - 1, 2):
            turn = random.normal(0, angle) if layer else np.pi / 4
            gate = cirq.PhasedISwapPowGate(
                phase_exponent=random.random(), exponent=2 * turn / np.pi
            )
            rows[:, k : k + 2] = rows[:, k : k + 2] @ cirq.unitary(gate)[np.ix_([2, 1], [2, 1])].T
            operations.append(gate(qubits[k], qubits[k + 1]))
    return cirq.Circuit(operations), qubits, rows


def by_determinant(circuit, qubits, rows):
    register = Register.of(circuit, qubits, ())
    operations = list(circuit.all_operations())
    return fermions.overlap(operations, register, Target.from_orbitals(rows).orbitals())[0]


def nearby(rows):
    return rows + 0.1 * np.random.default_rng(0).normal(size=(*rows.shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("device", ["willow_pink", "weber", "rainbow"])
@pytest.mark.parametrize("modes", [6, 7])
def test_a_compiled_circuit_gives_the_overlap_of_the_dense_vectors(device, modes):
    circuit, qubits, rows = givens_brickwork(modes, 4, seed=modes)
    compiled = compile_circuit(circuit, device=device, effort="fast")
    state = circuit.final_state_vector(qubit_order=qubits)
    outputs = [compiled.final_map[qubit] for qubit in qubits]
    assert by_determinant(compiled.circuit, outputs, rows) == pytest.approx(1, abs=1e-9)
    expected = abs(np.vdot(Target.from_orbitals(nearby(rows)).vector(), state)) ** 2
    assert by_determinant(compiled.circuit, outputs, nearby(rows)) == pytest.approx(expected)
    assert 0.2 < expected < 0.95


def test_a_staircase_whose_rotations_overlap_in_time():
    qubits, angles = cirq.LineQubit.range(5), [0.3, -0.9, 0.6, 1.1]
    gates = list(map(cirq.CZ, qubits, qubits[1:]))
    circuit = cirq.Circuit(cirq.X.on_each(qubits[::2]), cirq.H.on_each(qubits), gates[0])
    for k, angle in enumerate(angles):
        circuit.append([cirq.ry(angle)(qubits[k]), cirq.ry(-angle)(qubits[k + 1])])
        circuit.append([*gates[k + 1 : k + 2], gates[k]])
    circuit.append(cirq.H.on_each(qubits))
    rows, state = nearby(np.eye(5)[::2] + 0.4), circuit.final_state_vector()
    expected = abs(np.vdot(Target.from_orbitals(rows).vector(), state)) ** 2
    assert by_determinant(circuit, qubits, rows) == pytest.approx(expected) and expected > 0.01


def test_rotations_that_hold_only_for_their_known_inputs_and_swaps():
    a, b, c, d, spare = cirq.LineQubit.range(5)
    circuit = cirq.Circuit(
        [cirq.H(b), cirq.S(b), cirq.X(c), cirq.CNOT(b, c)],  # Both inputs known: one CZ.
        [cirq.ry(0.7)(d).controlled_by(c), cirq.CNOT(d, c)],  # One is known to be empty.
        [cirq.X(a), cirq.rx(0.4)(a).controlled_by(b, control_values=[0])],  # And to be filled.
        cirq.X(b).controlled_by(a, control_values=[0]),
        [cirq.SWAP(c, spare), cirq.givens(0.3)(b, spare)],
    )
    outputs, rows = [a, b, spare, d], nearby(np.eye(4)[[0, 2]] + np.eye(4)[[1, 3]] / 2)
    state = circuit.final_state_vector(qubit_order=[c, *outputs])[:16]
    expected = abs(np.vdot(Target.from_orbitals(rows).vector(), state)) ** 2
    assert by_determinant(circuit, outputs, rows) == pytest.approx(expected) and expected > 0.1
    assert by_determinant(circuit, outputs, np.eye(4)[:1]) == 0


@pytest.mark.parametrize(
    "extra",
    [cirq.CZ(*cirq.LineQubit.range(2, 4)), cirq.givens(0.3)(*cirq.LineQubit.range(0, 4, 2))],
)
def test_what_is_not_free_fermions_goes_to_another_simulator(extra):
    circuit, qubits, rows = givens_brickwork(30, 2, seed=0)
    circuit.append(extra)
    with pytest.raises(TooLargeError, match="not rotations"):
        by_determinant(circuit, qubits, rows)
    found = verify(circuit, qubits, Target.from_orbitals(rows))
    assert found.how == "mps" and found.fidelity < 0.999


def test_a_deep_circuit_on_eighty_modes_and_one_wrong_angle():
    circuit, qubits, rows = givens_brickwork(80, 24, seed=1)
    found = verify(circuit, qubits, Target.from_orbitals(rows))
    assert found.how == "determinant" and found.fidelity > 1 - 1e-11
    circuit.append(cirq.rz(0.01)(qubits[40]))
    filled = np.sum(abs(rows[:, 40]) ** 2)
    found = verify(circuit, qubits, Target.from_orbitals(rows))
    assert 1 - found.fidelity == pytest.approx(1e-4 * filled * (1 - filled), rel=1e-3)
