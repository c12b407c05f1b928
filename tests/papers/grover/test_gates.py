import cirq
import numpy as np
import pytest

from prepcirq.errors import CircuitError
from prepcirq.papers.grover.gates import (
    AmplitudeOracleGate,
    ReflectedOracleGate,
    SelectiveInversionGate,
    WalshHadamardGate,
)
from tests.support.gates import assert_consistent_gate, decomposed


def test_hadamards_and_inversions():
    assert_consistent_gate(WalshHadamardGate(2), cirq.kron(*[cirq.unitary(cirq.H)] * 2))
    assert_consistent_gate(SelectiveInversionGate("I_t", (0, 1)), np.diag([1, -1, 1, 1]))
    assert_consistent_gate(SelectiveInversionGate("I_s", (0,), True), np.diag([1, -1]))


@pytest.mark.parametrize(
    ("width", "values"),
    [(1, {0: 0.5j}), (2, {0: 1, 1: 1j, 2: -0.5}), (2, {1: -1, 3: 0.3}), (5, {6: -0.6 + 0.3j})],
)
def test_oracle_writes_f_and_its_reflection_is_the_product(width, values):
    oracle = AmplitudeOracleGate(width, list(values), list(values.values()))
    assert_consistent_gate(oracle)
    f = np.array([values.get(x, 0) for x in range(2**width)])
    u = cirq.unitary(oracle)
    columns = np.vstack([np.diag(f), np.diag(np.sqrt(1 - abs(f) ** 2))])
    np.testing.assert_allclose(u[:, : 2**width], columns, atol=1e-12)
    inversion = np.diag(np.repeat([-1, 1], 2**width))
    assert_consistent_gate(ReflectedOracleGate(oracle), u.conj().T @ inversion @ u)


def test_reflection_takes_one_multiplexer_even_for_complex_values():
    values = cirq.testing.random_superposition(8, random_state=0)
    gate = ReflectedOracleGate(AmplitudeOracleGate(3, range(8), values))
    parts = decomposed(gate.on(*cirq.LineQubit.range(4))).all_operations()
    assert sum(len(part.qubits) == 2 for part in parts) == 8


def test_values_above_one_are_refused():
    with pytest.raises(CircuitError, match="Scale f down"):
        AmplitudeOracleGate(1, [0], [2])
