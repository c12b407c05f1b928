"""Block synthesis in each entangler, above all where the spectrum is degenerate."""

import itertools

import cirq
import cirq_google
import numpy as np
import pytest
import scipy.linalg

from prepcirq.compiler import decompose_to_cz, lower
from tests.support.circuits import assert_same_action, two_qubit_gates

a, b, c, d = cirq.LineQubit.range(4)
ENTANGLERS = (cirq.CZ, cirq_google.SYC, cirq.SQRT_ISWAP)
every_entangler = pytest.mark.parametrize("entangler", ENTANGLERS, ids=str)


def block(point, seed=0):
    """exp(i (x XX + y YY + z ZZ)) between random one-qubit gates, as one matrix."""
    rng = np.random.RandomState(seed)
    before, after = (
        np.kron(*(cirq.testing.random_unitary(2, random_state=rng) for _ in range(2)))
        for _ in range(2)
    )
    squares = [cirq.unitary(gate) for gate in (cirq.XX, cirq.YY, cirq.ZZ)]
    core = scipy.linalg.expm(1j * np.tensordot(point, squares, 1))
    return cirq.Circuit(cirq.MatrixGate(after @ core @ before)(a, b))


def count_when_lowered(circuit, entangler):
    result = lower(circuit, entangler=entangler)
    assert {op.gate for op in result.all_operations() if len(op.qubits) == 2} <= {entangler}
    assert_same_action(circuit, result)
    return two_qubit_gates(result)


@pytest.mark.parametrize(
    ("gate", "counts"),
    [
        (cirq.IdentityGate(2), (0, 0, 0)),
        (cirq.CNOT, (1, 2, 2)),
        (cirq.CZ**1e-6, (2, 2, 2)),
        (cirq.ISWAP, (2, 3, 2)),
        (cirq.SWAP, (3, 3, 3)),
        (cirq.SWAP**0.5, (3, 3, 3)),
        (cirq.QuantumFourierTransformGate(2), (3, 3, 3)),
        (cirq_google.SYC, (3, 1, 3)),
        (cirq.SQRT_ISWAP_INV, (2, 2, 1)),
    ],
    ids=str,
)
def test_named_blocks_take_the_fewest_gates(gate, counts):
    for spelling in (gate, cirq.MatrixGate(cirq.unitary(gate))):
        circuit = cirq.Circuit(spelling(a, b))
        assert tuple(count_when_lowered(circuit, each) for each in ENTANGLERS) == counts


@every_entangler
def test_a_general_block_takes_three_at_most(entangler):
    for seed in range(40):
        matrix = cirq.testing.random_unitary(4, random_state=seed)
        assert count_when_lowered(cirq.Circuit(cirq.MatrixGate(matrix)(a, b)), entangler) <= 3


@every_entangler
@pytest.mark.parametrize("nudge", [0, 1e-12, 1e-10, 1e-8, 1e-5])
def test_corners_edges_and_faces_of_the_weyl_chamber(entangler, nudge):
    rng = np.random.default_rng(0)
    steps = np.pi / 24 * np.array([6, 5, 3, 1, 0])
    for seed, point in enumerate(itertools.combinations_with_replacement(steps, 3)):
        # Three SYC cannot make an interaction that is weak along all three axes.
        weak = entangler == cirq_google.SYC and sum(point) < np.pi / 8 + 1e-3
        nudged = np.array(point) * [1, 1, (-1) ** seed] + nudge * rng.normal(size=3)
        assert count_when_lowered(block(nudged, seed), entangler) <= 3 + weak, point


@pytest.mark.parametrize(
    "phases", [[0] * 8, [0] * 7 + [1], [0, 1] * 4, [0.5, 0.5, -0.5, -0.5] * 2], ids=str
)
@pytest.mark.parametrize("controls", [(), (d,)], ids=["alone", "controlled"])
def test_matrices_with_repeated_eigenvalues(phases, controls):
    basis = cirq.testing.random_unitary(8, random_state=4)
    matrix = basis * np.exp(1j * np.pi * np.array(phases)) @ basis.conj().T
    circuit = cirq.Circuit(cirq.MatrixGate(matrix)(a, b, c).controlled_by(*controls))
    assert_same_action(circuit, decompose_to_cz(circuit))


@pytest.mark.parametrize(
    "gate",
    [
        *(cirq.IdentityGate(3), cirq.CCX, cirq.CSWAP, cirq.QubitPermutationGate([3, 0, 1, 2])),
        *map(cirq.QuantumFourierTransformGate, (3, 4, 5)),
    ],
    ids=repr,
)
def test_structured_gates_given_as_bare_matrices(gate):
    qubits = cirq.LineQubit.range(gate.num_qubits())
    circuit = cirq.Circuit(cirq.MatrixGate(cirq.unitary(gate))(*qubits))
    assert_same_action(circuit, decompose_to_cz(circuit))


@pytest.mark.parametrize("seed", range(5))
def test_a_block_on_fresh_qubits_is_cheaper(seed):
    """A two-qubit state takes one CZ, and an isometry from one qubit to two takes two."""
    first, second = (
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=seed + i)) for i in (0, 9)
    )
    circuit = cirq.Circuit(first(a, b), second(b, c))
    result = decompose_to_cz(circuit, from_zero=True)
    assert two_qubit_gates(result) == 3
    assert_same_action(circuit, result, from_zero=True)
