import cirq
import numpy as np
import pytest

from prepcirq.compiler import decompose_controlled, decompose_to_cz
from prepcirq.compiler.decompose.variants import CONSTRUCTION_NAMES
from tests.support.circuits import assert_same_action, controlled, two_qubit_gates

GENERAL = cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=5), name="U")


@pytest.mark.parametrize("n", range(6, 11))
def test_barencos_x_has_azumas_count(n):
    """Azuma's n + 1 qubits are n - 1 controls, the target and a spare one in any state."""
    circuit = controlled(cirq.X, n - 1, busy=1)
    result = decompose_controlled(circuit, construction="barenco")
    assert [op.gate for op in result.all_operations() if len(op.qubits) > 1] == (
        [cirq.CCX] * 8 * (n - 4)
    )
    assert_same_action(circuit, result)


@pytest.mark.parametrize("n", range(6, 11))
def test_barencos_rz_has_azumas_count(n):
    circuit = controlled(cirq.rz(0.7), n)
    result = decompose_controlled(circuit, construction="barenco")
    assert len(list(result.all_operations())) == 8 * (2 * n - 7)
    assert_same_action(circuit, result)


@pytest.mark.parametrize("construction", CONSTRUCTION_NAMES)
@pytest.mark.parametrize("gate", [cirq.X, cirq.Z, cirq.H, cirq.ry(1.1), cirq.T, GENERAL], ids=str)
@pytest.mark.parametrize(
    ("controls", "busy", "clean"), [(3, 0, 0), (4, 2, 3), (6, 0, 1), (7, 1, 0)]
)
def test_clean_ancillas_return_to_zero_and_dirty_ones_are_unchanged(
    construction, gate, controls, busy, clean
):
    circuit = controlled(gate, controls, busy=busy, values=[1, 0, 1, 1, 0, 1, 1][:controls])
    result = decompose_to_cz(circuit, construction=construction, max_ancillas=clean)
    assert len(result.all_qubits()) <= controls + 1 + busy + clean
    assert_same_action(circuit, result)


@pytest.mark.parametrize("k", [5, 6, 9, 14])
@pytest.mark.parametrize(
    ("gate", "construction", "busy", "clean", "per_control", "less"),
    [
        (cirq.X, "and-chain", 0, 99, 6, 6),
        (cirq.X, "and-tree", 0, 99, 6, 6),
        (cirq.X, "conditionally-clean", 0, 1, 6, 6),
        (cirq.X, "borrowed", 12, 0, 8, 6),
        (cirq.X, "borrowed", 1, 0, 12, 18),
        (cirq.rz(0.7), "and-chain", 0, 99, 6, 10),
        (cirq.rz(0.7), "conditionally-clean", 0, 1, 6, 8),
        (cirq.ry(0.7), "no-ancilla", 0, 0, 12, 26),
    ],
)
def test_counts_match_the_published_ones(k, gate, construction, busy, clean, per_control, less):
    circuit = controlled(gate, k, busy=busy)
    result = decompose_to_cz(circuit, construction=construction, max_ancillas=clean)
    assert two_qubit_gates(result) <= per_control * k - less


@pytest.mark.parametrize("k", range(1, 5))
def test_few_controls_make_a_multiplexer(k):
    assert two_qubit_gates(decompose_to_cz(controlled(cirq.rz(0.7), k))) == 2**k


@pytest.mark.parametrize(
    ("k", "czs"), [(1, 1), (2, 6), (3, 14), (4, 30), (5, 56), (6, 84), (8, 158), (12, 348)]
)
def test_x_on_a_full_device(k, czs):
    circuit = controlled(cirq.X, k, values=[index % 3 != 1 for index in range(k)])
    result = decompose_to_cz(circuit)
    assert two_qubit_gates(result) <= czs
    assert_same_action(circuit, result)


def test_the_tree_is_shallower_than_the_chain():
    chain, tree = (
        decompose_to_cz(controlled(cirq.X, 16), construction=name, max_ancillas=16)
        for name in ("and-chain", "and-tree")
    )
    assert len(tree) < len(chain) / 2


a, b, c, d, e, f = cirq.LineQubit.range(6)


@pytest.mark.parametrize(
    ("operations", "czs"),
    [
        ([cirq.CCX(a, b, c), cirq.CZ(c, d), cirq.CCX(a, b, c)], 7),
        ([cirq.CCX(a, b, c), cirq.CCX(a, b, d)], 8),
        ([cirq.CCX(a, b, c), cirq.H(a), cirq.CCX(a, b, c)], 12),
        ([cirq.CCX(a, b, c), cirq.CNOT(a, d), cirq.CNOT(e, c), cirq.CCX(b, a, c)], 2),
    ],
    ids=["uncomputed", "same controls", "unrelated", "twins"],
)
def test_toffolis_that_belong_together_are_cheaper(operations, czs):
    circuit = cirq.Circuit(operations)
    result = decompose_to_cz(circuit)
    assert two_qubit_gates(result) <= czs
    assert_same_action(circuit, result)


def test_gates_on_the_same_controls_share_their_and():
    circuit = cirq.Circuit(
        cirq.ry(i + 1.0)(t).controlled_by(a, b, c, d) for i, t in enumerate([e, f])
    )
    result = decompose_to_cz(circuit, max_ancillas=3)
    assert two_qubit_gates(result) <= 22
    assert_same_action(circuit, result)


def test_a_tree_does_not_take_the_ancillas_of_a_chain():
    """Two ancillas are too few for the first gate's tree, so it falls back on a chain."""
    circuit = cirq.Circuit(cirq.X(f).controlled_by(a, b, c, d, e), cirq.X(f).controlled_by(c, a, b))
    assert_same_action(circuit, decompose_to_cz(circuit, construction="and-tree", max_ancillas=2))
    circuit[1] = cirq.Moment(cirq.X(f).controlled_by(e, d, a, b))
    assert_same_action(circuit, decompose_to_cz(circuit, construction="and-tree", max_ancillas=2))


def test_a_toffoli_onto_zero_takes_three_czs():
    circuit = cirq.Circuit(cirq.H(a), cirq.ry(np.pi / 3)(b), cirq.CCX(a, b, c))
    result = decompose_to_cz(circuit, from_zero=True)
    assert two_qubit_gates(result) == 3
    assert_same_action(circuit, result, from_zero=True)
