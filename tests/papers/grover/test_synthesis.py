import cirq
import numpy as np
import pytest

from prepcirq.errors import CircuitError, OptionError, TooLargeError
from prepcirq.papers.grover import METHODS, AmplitudeOracle, synthesize
from prepcirq.synthesis.interface import Request
from prepcirq.targets import Target, as_target
from tests.support.states import assert_prepares

# f, the success after 0, 1 and 2 iterations, and the exact variant's iterations and scale.
CASES = [
    ([1, 1], [1, 1, 1], 0, 1),
    ([1, 0], [1 / 2, 1 / 2, 1 / 2], 1, 2**-0.5),
    ([1, 0, 0, 0], [1 / 4, 1, 1 / 4], 1, 1),
    ([1, 1j, -0.5, 0], [9 / 16, 81 / 256, 3249 / 4096], 1, 2 / 3),
    ([1, 0, 0, 0, 0, 0, 0, 0], [1 / 8, 25 / 32, 121 / 128], 2, 0.874032),
]
ancilla, a, b, work = (cirq.NamedQubit(name) for name in ["ancilla", "a", "b", "work"])
AND = cirq.CCX(a, b, work)
# f = (1, 1, i, i cos 1), with a work qubit.
OWN = cirq.Circuit(AND, cirq.ry(2).on(ancilla).controlled_by(work), AND, cirq.S(a))


def success(synthesis, f):
    prepared = synthesis.preparation
    return assert_prepares(prepared.circuit, prepared.qubits, f, herald=prepared.herald)


@pytest.mark.parametrize(("f", "successes", "iterations", "scale"), CASES)
def test_known_values(f, successes, iterations, scale):
    for k, expected in enumerate(successes):
        heralded = synthesize(f, exact=False, iterations=k)
        assert success(heralded, f) == pytest.approx(expected)
        assert heralded.success_probability == pytest.approx(expected)
    exact = synthesize(f)
    assert (exact.iterations, exact.scale) == (iterations, pytest.approx(scale, abs=1e-6))
    assert exact.preparation.herald == ()
    success(exact, f)


def test_heralded_branch_has_the_exact_sign():
    f, theta = np.array([1, 1j, -0.5, 0]), np.arcsin(3 / 4)
    for k in range(4):
        state = synthesize(f, exact=False, iterations=k).preparation.circuit.final_state_vector()
        np.testing.assert_allclose(state[:4], np.sin((2 * k + 1) * theta) * f / 1.5, atol=1e-6)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
@pytest.mark.parametrize(
    "target",
    [
        as_target(cirq.testing.random_superposition(16, random_state=1)),
        Target.from_terms({"001011": 2j, "110000": -1}),
    ],
)
def test_methods_prepare_dense_and_sparse_targets(method, target):
    prepared = method.prepare(target)
    found = assert_prepares(prepared.circuit, prepared.qubits, target.vector(), prepared.herald)
    assert found >= 0.5
    assert len(prepared.circuit.all_qubits()) == target.num_qubits + 1


@pytest.mark.parametrize("exact", [True, False])
def test_own_oracle_circuit(exact):
    oracle = AmplitudeOracle.from_circuit(OWN, ancilla=ancilla, inputs=[a, b])
    f = [1, 1, 1j, 1j * np.cos(1)]
    assert oracle.norm == pytest.approx(np.linalg.norm(f))
    synthesis = synthesize(oracle, exact=exact)
    assert success(synthesis, f) == pytest.approx(synthesis.success_probability)


@pytest.mark.parametrize(
    ("circuit", "words"),
    [
        (cirq.Circuit(cirq.H(a)), "changes its inputs"),
        (cirq.Circuit(cirq.SWAP(a, b)), "changes its inputs"),
        (cirq.Circuit(AND), "work qubit"),
        (cirq.Circuit(cirq.X(ancilla)), "f is 0"),
    ],
)
def test_own_oracle_is_checked(circuit, words):
    with pytest.raises(CircuitError, match=words):
        AmplitudeOracle.from_circuit(circuit, ancilla=ancilla, inputs=[a, b])


def test_norm_is_checked_when_it_can_be_and_needed_when_it_cannot():
    with pytest.raises(OptionError, match=r"is 1\.814"):
        AmplitudeOracle.from_circuit(OWN, ancilla=ancilla, inputs=[a, b], norm=1.5)
    wide = {"ancilla": ancilla, "inputs": cirq.LineQubit.range(30)}
    half = cirq.Circuit(cirq.CNOT(cirq.LineQubit(0), ancilla))
    with pytest.raises(OptionError, match="norm of f is unknown"):
        synthesize(AmplitudeOracle.from_circuit(half, **wide))
    assert synthesize(AmplitudeOracle.from_circuit(half, **wide, norm=2**14.5)).iterations == 1


def test_huge_circuits_are_declined_by_formula():
    assert "about 10^18 two-qubit" in METHODS[0].why_not(as_target("ghz:100"), Request())
    assert "table" in METHODS[0].why_not(as_target("dicke:40,20"), Request())
    with pytest.raises(TooLargeError, match="iterations"):
        synthesize("ghz:40")
