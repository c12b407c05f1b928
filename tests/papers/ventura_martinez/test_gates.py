import cirq
import numpy as np
import pytest

from prepcirq.errors import CircuitError
from prepcirq.papers.ventura_martinez.gates import FlipGate, MatchGate, StateGenerationGate
from tests.support.gates import assert_consistent_gate, decomposed

X = np.array([[0, 1], [1, 0]])


def test_flip_is_eq_4():
    assert_consistent_gate(FlipGate(0), cirq.block_diag(X, np.eye(2)))
    assert_consistent_gate(FlipGate(1), cirq.block_diag(np.eye(2), X))


def test_qutrit_flip_is_eq_11():
    expected = cirq.block_diag(np.roll(np.eye(3), 1, axis=0), np.eye(3))
    np.testing.assert_allclose(cirq.unitary(FlipGate(0, 3)), expected, atol=1e-12)
    np.testing.assert_allclose(cirq.unitary(FlipGate(0, 3) ** -1), expected.T, atol=1e-12)


def test_match_is_eqs_5_and_12():
    assert_consistent_gate(MatchGate((0, 0), (2, 2)), cirq.block_diag(X, np.eye(6)))
    assert_consistent_gate(MatchGate((1, 0), (2, 2)), cirq.block_diag(np.eye(4), X, np.eye(2)))
    qutrits = cirq.unitary(MatchGate((0, 0), (3, 3)))
    np.testing.assert_allclose(qutrits, cirq.block_diag(X, np.eye(16)), atol=1e-12)


@pytest.mark.parametrize("phase", [1, -1, np.exp(2j * np.pi / 3).item()])
@pytest.mark.parametrize(("remaining", "cnots"), [(1, 1), (2, 2), (5, 2)])
def test_state_generation_is_unitary_where_eq_10_is_not(phase, remaining, cnots):
    kept, moved = np.sqrt((remaining - 1) / remaining), phase / np.sqrt(remaining)
    block = np.array([[kept, -np.conj(moved)], [moved, kept]])
    gate = StateGenerationGate(phase, remaining)
    assert_consistent_gate(gate, cirq.block_diag(np.eye(2), block))
    parts = decomposed(gate.on(*cirq.LineQubit.range(2))).all_operations()
    assert sum(len(part.qubits) == 2 for part in parts) == cnots


def test_state_generation_refuses_what_would_not_be_unitary():
    with pytest.raises(CircuitError, match="modulus 1"):
        StateGenerationGate(0.5, 2)
