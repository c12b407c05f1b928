import cirq
import numpy as np
import pytest

from prepcirq.errors import CircuitError
from prepcirq.gates.network import Network, NetworkGate
from tests.support.gates import assert_consistent_gate


def test_a_network_is_written_from_its_end():
    u, v = (cirq.testing.random_unitary(2, random_state=seed) for seed in (1, 2))
    gate = Network().turn(2, u).turn(2, v).cnot(2, 0).turn(1, v).cz(1, 2).gate("Block", 3)
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        cirq.CZ(b, c), cirq.MatrixGate(v)(b), cirq.CNOT(c, a), cirq.MatrixGate(u @ v)(c)
    )
    assert_consistent_gate(gate, circuit.unitary())
    assert gate.two_qubit_gates == 2


def test_parity_cz_along_a_chain():
    gate = Network().parity_cz([1, 2, 3], 0).gate("Parity", 4)
    signs = [(-1) ** (index >> 3 & (index & 7).bit_count()) for index in range(16)]
    assert_consistent_gate(gate, np.diag(signs))
    assert gate.two_qubit_gates == 5


def test_an_empty_network_is_the_identity():
    assert_consistent_gate(Network().gate("Nothing", 2), np.eye(4))


@pytest.mark.parametrize(
    ("steps", "matrices"),
    [([(0, 2)], []), ([(1, 1)], []), ([(0, -1)], []), ([(0, -1)], [np.ones((2, 2))])],
)
def test_broken_networks_are_refused(steps, matrices):
    with pytest.raises(CircuitError, match="Block"):
        NetworkGate("Block", 2, steps, matrices)
