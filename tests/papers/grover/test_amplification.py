import cirq
import numpy as np
import pytest

from prepcirq.errors import OptionError, TargetError
from prepcirq.papers.grover import amplify
from prepcirq.papers.grover.amplification import schedule
from tests.support.states import assert_prepares

QUBITS = cirq.LineQubit.range(4)
MATRIX = cirq.testing.random_unitary(16, random_state=2)
U = cirq.Circuit(cirq.MatrixGate(MATRIX).on(*QUBITS))


@pytest.mark.parametrize("u", np.linspace(0.01, 1, 23))
def test_schedules(u):
    theta = np.arcsin(u)
    nearest, exact = schedule(u, exact=False), schedule(u)
    assert nearest.iterations == np.floor(np.pi / (4 * theta))
    assert nearest.success_probability >= max(u**2, 1 - u**2) - 1e-12
    assert exact.iterations == np.ceil(np.pi / (4 * theta) - 0.5)
    assert (2 * exact.iterations + 1) * np.arcsin(exact.scale * u) == pytest.approx(np.pi / 2)


def test_several_targets_keep_their_proportions():
    wanted = np.isin(np.arange(16), [0b0011, 0b1000, 0b1010]) * MATRIX[:, 0b0110]
    exact = amplify(U, ["0011", "10*0"], source="0110").preparation
    assert_prepares(exact.circuit, exact.qubits, wanted)
    theta = np.arcsin(np.linalg.norm(wanted))
    for k in range(3):
        plain = amplify(U, ["0011", "10*0"], source="0110", exact=False, iterations=k)
        state = plain.preparation.circuit.final_state_vector(dtype=np.complex128)
        expected = np.sin((2 * k + 1) * theta) * wanted / np.sin(theta)
        np.testing.assert_allclose(state * (wanted != 0), expected, atol=1e-9)
        assert plain.success_probability == pytest.approx(np.linalg.norm(expected) ** 2)


def test_search_among_four_takes_one_iteration():
    search = amplify(cirq.Circuit(cirq.H.on_each(QUBITS[:2])), ["10"], exact=False)
    assert search.iterations == 1
    assert_prepares(search.preparation.circuit, QUBITS[:2], [0, 0, 1, 0])


@pytest.mark.parametrize(
    ("targets", "options", "words"),
    [
        ([], {}, "no targets"),
        (["011"], {}, "4 qubits"),
        (["0011", "0011"], {}, "overlap"),
        (["0***", "***1"], {}, "overlap"),
        (["0011"], {"source": "00*0"}, "one of 0, 1 per"),
        (["0011"], {"iterations": 0}, "exact=False"),
        (["0011"], {"overlap": 2}, "at most 1"),
    ],
)
def test_bad_options_are_refused(targets, options, words):
    with pytest.raises(OptionError, match=words):
        amplify(U, targets, **options)


def test_targets_that_u_never_reaches_are_refused():
    with pytest.raises(TargetError, match="no weight"):
        amplify(cirq.Circuit(cirq.X(QUBITS[0])), ["0"])
