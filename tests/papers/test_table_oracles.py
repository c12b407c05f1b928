import cirq
import numpy as np
import pytest

from prepcirq.errors import CircuitError
from prepcirq.papers.subcircuit import SubcircuitGate
from prepcirq.papers.table_oracles import AddOracleGate, XorOracleGate, oracle_outputs
from tests.support.gates import assert_consistent_gate, decomposed


def matrix(table, outputs, combine):
    size = 2**outputs
    images = [x * size + combine(y, f) % size for x, f in enumerate(table) for y in range(size)]
    return np.eye(len(images))[:, images]


@pytest.mark.parametrize(
    ("table", "outputs"),
    [
        ([1, 0], 1),
        ([0, 1, 1, 0], 2),
        ([x % 3 for x in range(8)], 2),
        ([5, 0, 7, 2], 3),
        ([0, 0, 0, 0, 0, 1, 0, 0], 1),
        (np.random.default_rng(1).integers(4, size=32), 2),
    ],
)
def test_oracles_are_their_permutations(table, outputs):
    assert_consistent_gate(XorOracleGate(table, outputs), matrix(table, outputs, np.bitwise_xor))
    assert_consistent_gate(AddOracleGate(table, outputs), matrix(table, outputs, np.add))


def test_affine_functions_take_only_cnots_and_others_at_most_a_multiplexer():
    parity = XorOracleGate([1 ^ x.bit_count() % 2 for x in range(32)], 1)
    parts = decomposed(parity.on(*cirq.LineQubit.range(6))).all_operations()
    assert sum(len(part.qubits) == 2 for part in parts) == parity.two_qubit_gates() == 5
    assert XorOracleGate(np.random.default_rng(0).integers(8, size=64), 3).two_qubit_gates() == 256


@pytest.mark.parametrize(("table", "words"), [([0, 1, 0], "2\\^n inputs"), ([0, 2], "cannot hold")])
def test_bad_tables_are_refused(table, words):
    with pytest.raises(CircuitError, match=words):
        XorOracleGate(table, 1)


@pytest.mark.parametrize(("target", "words"), [(0, "changes its inputs"), (3, "work qubit")])
def test_an_oracle_circuit_may_only_change_its_outputs(target, words):
    line = cirq.LineQubit.range(4)
    gate = SubcircuitGate.of("U_f", cirq.Circuit(cirq.CNOT(line[1], line[target])), line)
    with pytest.raises(CircuitError, match=f"{words}.* x = 1"):
        oracle_outputs(gate, 2, 1, np.arange(4), 0)
