import cirq
import numpy as np
import pytest
import scipy.linalg

from prepcirq.methods import Request
from prepcirq.synthesis.isometries import Synthesis, Writer

FORMULA = Synthesis()
LINE = Synthesis.along_line(Request(effort="fast"))


def written(synthesis, columns):
    """The gate for these columns, after Cirq has confirmed it from its elementary gates."""
    width = len(columns).bit_length() - 1
    writer = Writer(synthesis, np.random.default_rng(0))
    phases = writer.isometry(np.array(columns, dtype=complex), range(width))
    gate, qubits = writer.network.gate("Isometry", width), cirq.LineQubit.range(width)
    unitary = cirq.Circuit(cirq.decompose_once(gate.on(*qubits))).unitary(qubits)
    np.testing.assert_allclose(unitary[:, : len(phases)] * phases, columns, atol=1e-7)
    if synthesis.on_line:
        assert all(second < 0 or abs(first - second) == 1 for first, second in gate.steps)
    return gate


def random_columns(width, count):
    return cirq.testing.random_unitary(2**width, random_state=width + count)[:, :count]


# Whole unitaries take one CZ fewer than Krol and Al-Ars's 3, 19 and 95: a diagonal is left over.
@pytest.mark.parametrize(
    ("width", "count", "czs"),
    [(2, 2, 2), (2, 4, 2), (3, 2, 8), (3, 4, 12), (3, 8, 18), (4, 3, 43), (4, 16, 94), (5, 4, 103)],
)
def test_counts_by_formula(width, count, czs):
    assert written(FORMULA, random_columns(width, count)).two_qubit_gates == czs
    assert FORMULA.isometry_czs(width, count) == czs


@pytest.mark.parametrize(
    ("width", "count", "czs"), [(3, 1, 3), (3, 4, 10), (3, 8, 13), (4, 3, 20), (4, 16, 64)]
)
def test_fits_on_a_line_come_near_the_count_of_parameters(width, count, czs):
    assert LINE.isometry_czs(width, count) == czs
    assert written(LINE, random_columns(width, count)).two_qubit_gates <= 1.07 * czs


@pytest.mark.parametrize(
    ("synthesis", "count", "czs"),
    [(Synthesis(True), 16, 266), (LINE, 32, 374), (Synthesis(True, 512, 512), 32, 302)],
)
def test_blocks_too_large_to_fit_stay_on_the_line(synthesis, count, czs):
    assert synthesis.isometry_czs(5, count) == czs
    assert written(synthesis, random_columns(5, count)).two_qubit_gates <= 1.07 * czs


DEGENERATE = {
    "identity": np.eye(8),
    "toffoli": cirq.unitary(cirq.TOFFOLI),
    "reversal": np.eye(8)[::-1],
    "hadamards": scipy.linalg.hadamard(8) / 8**0.5,
    "fourier": scipy.linalg.dft(8, "sqrtn"),
    "swap": cirq.unitary(cirq.SWAP),
}


@pytest.mark.parametrize("name", DEGENERATE)
@pytest.mark.parametrize("nudge", [0, 1e-9])
@pytest.mark.parametrize("synthesis", [FORMULA, LINE], ids=["formula", "line"])
def test_degenerate_and_nearly_degenerate_matrices(name, nudge, synthesis):
    size = len(DEGENERATE[name])
    noise = np.random.default_rng(1).normal(size=(size, size))
    unitary = DEGENERATE[name] @ scipy.linalg.expm(nudge * (noise - noise.T))
    for count in (size // 4, size // 2, size):
        written(synthesis, unitary[:, :count])
