import collections

import cirq
import numpy as np
import pytest

from prepcirq.compiler import decompose_controlled
from prepcirq.papers.azuma.gates import AddBitGate, DiffusionGate, HammingWeightGate, KickBackGate
from prepcirq.papers.subcircuit import SubcircuitGate
from tests.support.gates import assert_consistent_gate


def network(gate):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    return cirq.decompose(gate.on(*qubits), keep=lambda part: part.gate in (cirq.CCX, cirq.CNOT))


def images(operations, width, indices):
    gate = SubcircuitGate.of("U", cirq.Circuit(operations), cirq.LineQubit.range(width))
    return gate.images(np.array(indices)).tolist()


@pytest.mark.parametrize("m", [1, 2, 3, 4])
def test_adder_2_adds_a_bit_at_the_papers_cost(m):
    counts = collections.Counter(part.gate for part in network(AddBitGate(m)))
    assert (counts[cirq.CCX], counts[cirq.CNOT]) == (2 * (m - 1), m)
    cases = [(x, s) for x in (0, 1) for s in range(2**m)]
    before = [(x << m | s) << m - 1 for x, s in cases]
    after = [(x << m | (s + x) % 2**m) << m - 1 for x, s in cases]
    assert images(network(AddBitGate(m)), 2 * m, before) == after


@pytest.mark.parametrize("n", [2, 3, 4, 8])
def test_adder_1_counts_the_ones_at_the_papers_cost(n):
    m, parts = int(np.ceil(np.log2(n + 1))), network(HammingWeightGate(n))
    assert len(parts) == n * (3 * m - 2)
    before = [x << 2 * m - 1 for x in range(2**n)]
    assert images(parts, n + 2 * m - 1, before) == [i | i.bit_count() << m - 1 for i in before]


def test_a_second_adder_does_not_clear_the_count():
    assert images(network(HammingWeightGate(2)) * 2, 5, [0b01_00_0]) == [0b01_10_0]


def test_adders_are_consistent():
    assert_consistent_gate(AddBitGate(2))
    assert_consistent_gate(HammingWeightGate(2))


@pytest.mark.parametrize("angle", [0.3, np.pi, -np.pi])
def test_kick_back_is_the_controlled_rz_of_eq_49(angle):
    expected = np.diag([1, 1, 1, 1, np.exp(1j * angle), np.exp(-1j * angle), 1, 1])
    assert_consistent_gate(KickBackGate((1, 0), angle), expected)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_network_of_d_is_minus_eq_4(n):
    d = np.full((2**n, 2**n), 2 / 2**n) - np.eye(2**n)
    assert_consistent_gate(DiffusionGate(n), np.kron(-d, np.eye(2)))


@pytest.mark.parametrize(("n", "gates"), [(3, 22), (4, 32), (5, 48), (6, 64), (7, 84), (8, 104)])
def test_network_of_d_has_the_papers_count_with_barencos_rotation(n, gates):
    """From n = 6 on, that is 4(5n - 14)."""
    printed = [
        part.gate.controlled_rotation().on(*part.qubits) if len(part.qubits) > 1 else part
        for part in cirq.decompose_once(DiffusionGate(n).on(*cirq.LineQubit.range(n + 1)))
    ]
    elementary = decompose_controlled(cirq.Circuit(printed), construction="barenco")
    assert len(list(elementary.all_operations())) == gates
