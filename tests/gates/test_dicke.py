import math

import cirq
import numpy as np
import pytest

from prepcirq.errors import CircuitError
from prepcirq.gates.dicke import DickeUnitaryGate
from tests.support.gates import assert_consistent_gate, decomposed


@pytest.mark.parametrize(
    ("width", "lightest", "heaviest"), [(1, 0, 1), (5, 0, 5), (5, 2, 2), (5, 3, 4), (4, 4, 4)]
)
def test_unary_weights_become_dicke_states_on_a_line(width, lightest, heaviest):
    gate = DickeUnitaryGate(width, lightest, heaviest)
    unitary = cirq.unitary(gate)
    for weight in range(lightest, heaviest + 1):
        dicke = (np.bitwise_count(np.arange(2**width)) == weight) / math.comb(width, weight) ** 0.5
        unary = (2**weight - 1) << width - weight
        np.testing.assert_allclose(unitary[:, unary], dicke, atol=1e-12)
    circuit = decomposed(gate.on(*cirq.LineQubit.range(width)))
    pairs = [op.qubits for op in circuit.all_operations() if len(op.qubits) == 2]
    assert all(a.is_adjacent(b) for a, b in pairs)
    assert len(pairs) == gate.two_qubit_gates


@pytest.mark.parametrize("n", range(2, 9))
def test_all_weights_cost_what_was_published(n):
    assert DickeUnitaryGate(n, 0, n).two_qubit_gates == 5 * math.comb(n - 1, 2) + 2 * (n - 1)


def test_protocols():
    assert_consistent_gate(DickeUnitaryGate(4, 1, 2))
    with pytest.raises(CircuitError, match="do not fit"):
        DickeUnitaryGate(3, 2, 4)
