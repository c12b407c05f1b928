import cirq
import numpy as np
import pytest
import scipy.linalg

from prepcirq.errors import CircuitError
from prepcirq.gates.multiplexer import MultiplexedGate, MultiplexedRotationGate, demultiplexed
from tests.support.gates import assert_consistent_gate, decomposed


def two_qubit_count(gate):
    operations = decomposed(gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate))))
    return sum(len(operation.qubits) == 2 for operation in operations.all_operations())


@pytest.mark.parametrize(("axis", "rotation"), [("y", cirq.ry), ("z", cirq.rz)])
@pytest.mark.parametrize("controls", range(4))
def test_rotation_applies_the_angle_of_each_case(axis, rotation, controls):
    angles = np.random.default_rng(controls).uniform(-7, 7, 2**controls)
    gate = MultiplexedRotationGate(axis, angles)
    blocks = [cirq.unitary(rotation(angle)) for angle in angles]
    assert_consistent_gate(gate, scipy.linalg.block_diag(*blocks))
    assert two_qubit_count(gate) == (2**controls if controls else 0)


def test_rotation_leaves_out_controls_that_change_nothing():
    gate = MultiplexedRotationGate("y", [1, 1, 2, 2, 1, 1, 2, 2])
    assert_consistent_gate(gate)
    assert two_qubit_count(gate) == 2


@pytest.mark.parametrize("controls", range(4))
def test_general_multiplexer(controls):
    blocks = [cirq.testing.random_unitary(2, random_state=case) for case in range(2**controls)]
    assert_consistent_gate(MultiplexedGate(blocks), scipy.linalg.block_diag(*blocks))


def test_general_multiplexer_of_equal_opposite_and_diagonal_cases():
    gates = [cirq.I, cirq.X, cirq.I, cirq.Z, cirq.I, cirq.I, cirq.Y, cirq.S]
    blocks = [cirq.unitary(gate) for gate in gates]
    assert_consistent_gate(MultiplexedGate(blocks), scipy.linalg.block_diag(*blocks))


def test_simulation_on_scattered_qubits_agrees_with_the_decomposition():
    a, b, c, d = qubits = cirq.LineQubit.range(4)
    operation = MultiplexedRotationGate("y", [0.1, 0.7, 1.9, -2.0]).on(d, a, c)
    whole = cirq.Circuit(cirq.H(b), operation).unitary(qubits)
    np.testing.assert_allclose(
        whole, decomposed([cirq.H(b), operation]).unitary(qubits), atol=1e-12
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: MultiplexedRotationGate("x", [1]),
        lambda: MultiplexedRotationGate("y", [1, 2, 3]),
        lambda: MultiplexedRotationGate("y", []),
        lambda: MultiplexedRotationGate("y", [np.nan]),
        lambda: MultiplexedGate(np.eye(2)),
        lambda: MultiplexedGate([np.ones((2, 2))]),
    ],
)
def test_bad_cases_are_refused(make):
    with pytest.raises(CircuitError):
        make()


def plain_demultiplexed(cases):
    """The kernel's twin: the same splitting of each pair as a = u v, b = u Z v d, by recursion."""
    if len(cases) == 1:
        return cases, np.ones((1, 2), complex)
    half = len(cases) // 2
    firsts, seconds, handed_back = [], [], []
    for a, b in zip(cases[:half], cases[half:], strict=True):
        m = a.conj().T @ b
        phase = m[0, 0] / abs(m[0, 0])
        d = np.array([phase, -np.linalg.det(m) / phase])
        _, vectors = np.linalg.eigh(m * d.conj())
        vectors = vectors[:, ::-1] * np.exp(-1j * np.angle(vectors[:, ::-1].diagonal()))
        firsts.append(vectors.conj().T), seconds.append(a @ vectors), handed_back.append(d)
    late, between = plain_demultiplexed(np.array(seconds))
    early, diagonal = plain_demultiplexed(between[:, :, None] * np.array(firsts))
    return np.concatenate([early, late]), np.concatenate([diagonal, diagonal * handed_back])


def test_the_kernel_agrees_with_its_plain_twin():
    cases = np.array([cirq.testing.random_unitary(2, random_state=seed) for seed in range(8)])
    for found, plain in zip(demultiplexed(cases), plain_demultiplexed(cases), strict=True):
        np.testing.assert_allclose(found, plain, atol=1e-9)
