import cirq
import numpy as np
import pytest

from prepcirq.papers.squid.gates import (
    GroupHadamardGate,
    GroupPermutationGate,
    GroupSplitGate,
    GroupSwapGate,
)
from prepcirq.papers.subcircuit import SubcircuitGate
from tests.support.gates import assert_consistent_gate


def on_code_10(matrix):
    identity = np.eye(len(matrix))
    return cirq.block_diag(identity, identity, matrix, identity)


def test_split_is_eq_7():
    assert_consistent_gate(
        GroupSplitGate(1, 4, 4), cirq.block_diag(np.eye(2), np.array([[0, 1], [-1, 0]]))
    )
    block = np.array([[0.6**0.5, -(0.4**0.5)], [0.4**0.5, 0.6**0.5]])
    assert_consistent_gate(GroupSplitGate(-1, 4, 10), cirq.block_diag(np.eye(2), block))


@pytest.mark.parametrize("stars", [1, 3])
def test_hadamards_act_on_the_current_group(stars):
    hadamards = cirq.kron(*[cirq.unitary(cirq.H)] * stars)
    assert_consistent_gate(GroupHadamardGate(stars), on_code_10(hadamards))


def test_permutation_acts_on_the_current_group_with_one_controlled_gate_per_fan():
    a, b, c, d = qubits = cirq.LineQubit.range(4)
    fans = [cirq.CNOT(a, b), cirq.CNOT(a, c), cirq.CNOT(a, d), cirq.CNOT(b, d), cirq.CNOT(c, d)]
    circuit = cirq.Circuit.from_moments(*fans, cirq.SWAP(a, c), cirq.CNOT(b, a), cirq.CNOT(b, a))
    gate = GroupPermutationGate(SubcircuitGate.of("U", circuit, qubits))
    assert_consistent_gate(gate, on_code_10(circuit.unitary()))
    parts = cirq.decompose_once(gate.on(*cirq.LineQubit.range(6)))
    assert sum(len(part.qubits) > 2 for part in parts) == 5


@pytest.mark.parametrize("values", [(), (0,), (1, 0, 1)])
def test_swap_fires_on_the_fixed_values(values):
    expected = cirq.unitary(cirq.SWAP.controlled(control_values=values) if values else cirq.SWAP)
    assert_consistent_gate(GroupSwapGate(values, ancillas=False), expected)
    with_ancillas, stride = GroupSwapGate(values, ancillas=True), 2 ** len(values[1:])
    assert_consistent_gate(with_ancillas)
    np.testing.assert_allclose(cirq.unitary(with_ancillas)[::stride, ::stride], expected)
