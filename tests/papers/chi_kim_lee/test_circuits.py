import cirq
import numpy as np
import pytest

from prepcirq.compiler import compile_circuit
from prepcirq.errors import OptionError
from prepcirq.papers.chi_kim_lee import Oracle, period_circuit, simon_circuit

SIMON = Oracle.from_table([0, 1, 1, 0], num_outputs=2)
ALTERNATING = Oracle.from_table([0, 1, 0, 1], num_outputs=2, adds=True)
MOD_3 = Oracle.from_table(np.arange(8) % 3, adds=True)
MOD_3_BY_XOR = Oracle.from_table(np.arange(8) % 3)
MASK_110 = Oracle.from_table([2, 0, 3, 1, 3, 1, 2, 0])
PEAK, DIP = 8 + 5 * 2**0.5, 8 - 5 * 2**0.5
PROBLEMS = [
    (simon_circuit, MASK_110, np.array([1, 1, 0, 0, 0, 0, 1, 1]) / 4),
    (period_circuit, MOD_3, np.array([22, DIP, 4, PEAK, 2, PEAK, 4, DIP]) / 64),
    (period_circuit, MOD_3_BY_XOR, np.array([22, DIP, 4, PEAK, 2, PEAK, 4, DIP]) / 64),
]


def after(circuit, oracle, register):
    """The final state as a matrix from x to the rest: two outputs, and any further qubits."""
    width = len(oracle.inputs) + len(register).bit_length() - 1
    start = np.pad(register.astype(complex), (0, 2**width - len(register)))
    state = circuit[:-1].final_state_vector(
        initial_state=start, qubit_order=cirq.LineQubit.range(width), dtype=np.complex128
    )
    return state.reshape(-1, len(register))


def probabilities(circuit, oracle, register):
    return np.linalg.norm(after(circuit, oracle, register), axis=1) ** 2


@pytest.mark.parametrize(
    ("algorithm", "oracle", "by_w"),
    [
        (simon_circuit, SIMON, [[1, 0, 0, 0], [0, 0, 0, 1]] * 2),
        (
            period_circuit,
            ALTERNATING,
            [[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 1, 0], [0.5, 0, 0.5, 0]],
        ),
    ],
)
def test_outcomes_for_each_w(algorithm, oracle, by_w):
    register = cirq.testing.random_superposition(4, random_state=0)
    for w, expected in enumerate(by_w):
        assert probabilities(algorithm(oracle, w=w), oracle, register) == pytest.approx(expected)


@pytest.mark.parametrize(("algorithm", "oracle", "expected"), PROBLEMS)
def test_average_over_w_is_the_ordinary_distribution(algorithm, oracle, expected):
    assert probabilities(algorithm(oracle), oracle, np.eye(4)[0]) == pytest.approx(expected)
    each = [probabilities(algorithm(oracle, w=w), oracle, np.full(4, 0.5)) for w in range(4)]
    assert np.mean(each, axis=0) == pytest.approx(expected)
    # On that same register the ordinary algorithm learns nothing.
    assert probabilities(algorithm(oracle), oracle, np.full(4, 0.5))[0] == pytest.approx(1)


@pytest.mark.parametrize("partners", [0, 2], ids=["pure", "entangled"])
@pytest.mark.parametrize(("algorithm", "oracle", "_"), PROBLEMS)
def test_register_comes_back_unchanged(algorithm, oracle, _, partners):
    register = cirq.testing.random_superposition(4 * 2**partners, random_state=1)
    for w in range(4):
        kept = after(algorithm(oracle, w=w), oracle, register) @ register.conj()
        assert np.linalg.norm(kept) == pytest.approx(1)
    assert np.linalg.norm(after(algorithm(oracle), oracle, register) @ register.conj()) < 0.9


@pytest.mark.parametrize(("algorithm", "oracle", "_"), PROBLEMS)
def test_one_mixed_register_serves_every_repetition(algorithm, oracle, _):
    mixed = cirq.testing.random_density_matrix(4, random_state=2)
    start = np.kron(np.diag(np.eye(8)[0]), mixed)
    rounds = cirq.Circuit(
        [algorithm(oracle, w=w), cirq.reset_each(*oracle.inputs)] for w in (1, 3, 0, 2, 1)
    )
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, seed=0)
    final = simulator.simulate(rounds, initial_state=start).final_density_matrix
    np.testing.assert_allclose(final, start, atol=1e-9)


def test_u_w_as_printed_does_not_restore_the_register():
    oracle = Oracle.from_table([0, 1], num_outputs=2, adds=True)
    printed = cirq.DiagonalGate(np.pi / 2 * np.arange(4)).on(*oracle.outputs)
    circuit = cirq.Circuit(cirq.H(*oracle.inputs), [oracle.operation, printed] * 2, cirq.Moment())
    assert np.linalg.norm(after(circuit, oracle, np.eye(4)[0])[:, 0]) ** 2 == pytest.approx(0.5)


@pytest.mark.parametrize(("algorithm", "oracle", "_"), PROBLEMS[:2])
def test_compiled_circuit_restores_any_register(algorithm, oracle, _):
    compiled = compile_circuit(algorithm(oracle, w=3), effort="fast", max_ancillas=0)
    compiled.device.validate(compiled.measured())
    qubits = oracle.inputs + oracle.outputs
    entering = [compiled.initial_map[qubit] for qubit in qubits]
    leaving = [entering.index(compiled.final_map[qubit]) for qubit in qubits]
    unitary = compiled.circuit.unitary(qubit_order=entering)[:, :4].reshape((2,) * 5 + (4,))
    blocks = unitary.transpose(*leaving, 5).reshape(8, 4, 4)
    np.testing.assert_allclose(blocks, blocks[:, :1, :1] * np.eye(4), atol=1e-7)


def test_w_must_fit_the_register():
    with pytest.raises(OptionError, match="from 0 to 3"):
        simon_circuit(SIMON, w=4)
