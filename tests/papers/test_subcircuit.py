import cirq
import numpy as np
import pytest
import sympy

from prepcirq.errors import CircuitError
from prepcirq.papers.subcircuit import SubcircuitGate
from tests.support.gates import assert_consistent_gate

a, b, c = qubits = cirq.NamedQubit.range(3, prefix="q")


def test_gate_follows_the_order_of_the_qubits_given():
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, c), cirq.T(c))
    gate = SubcircuitGate.of("U", circuit, [c, b, a])
    assert_consistent_gate(gate, circuit.unitary(qubit_order=[c, b, a]))


@pytest.mark.parametrize(
    "operations",
    [
        [cirq.CNOT(c, a), cirq.X(b), cirq.SWAP(a, b), cirq.CCX(b, c, a)],
        [cirq.SWAP(a, c).controlled_by(b, control_values=[0]), cirq.CSWAP(c, a, b)],
        [cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CNOT(a, b), cirq.CNOT(b, c)))],
        [cirq.H(c), cirq.CCZ(a, b, c), cirq.H(c), cirq.CNOT(c, a)],
    ],
)
def test_images_are_the_columns_of_the_unitary(operations):
    gate = SubcircuitGate.of("U", cirq.Circuit(operations), qubits)
    assert gate.images(np.arange(8)).tolist() == abs(cirq.unitary(gate)).argmax(axis=0).tolist()


def test_images_of_a_wide_classical_circuit():
    line = cirq.LineQubit.range(80)
    circuit = cirq.Circuit(cirq.X(line[0]).controlled_by(*line[1:], control_values=[0] * 79))
    images = SubcircuitGate.of("U", circuit, line).images(np.array([0, 1], object))
    assert images.tolist() == [2**79, 1]


@pytest.mark.parametrize("operation", [cirq.H(a), cirq.CZ(a, b), cirq.Y(c)])
def test_superpositions_and_phases_are_no_permutation(operation):
    with pytest.raises(CircuitError, match="does not permute"):
        SubcircuitGate.of("U", cirq.Circuit(operation), qubits).images(np.arange(2))


@pytest.mark.parametrize(
    ("circuit", "words"),
    [
        (cirq.Circuit(cirq.measure(a)), "not unitary"),
        (cirq.Circuit(cirq.X(a) ** sympy.Symbol("t")), "not unitary"),
        (cirq.Circuit(cirq.X(cirq.LineQubit(7))), "not one of its qubits"),
        ([cirq.X(a)], "Give a cirq.Circuit"),
    ],
)
def test_bad_circuits_are_refused(circuit, words):
    with pytest.raises(CircuitError, match=words):
        SubcircuitGate.of("U", circuit, qubits)
