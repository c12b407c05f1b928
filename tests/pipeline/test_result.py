import cirq
import numpy as np
import pytest

import prepcirq
from prepcirq.errors import TooLargeError, VerificationError
from prepcirq.methods import get_method
from prepcirq.pipeline import passes
from tests.support.states import assert_prepares


@pytest.mark.parametrize("method", [None, "grover"])
def test_the_state_comes_back_in_the_targets_order_and_phase(method):
    vector = 1j * np.kron([1, 0], [0, 1, 0, 0, 0, 0, -2, 1j]) / np.sqrt(6)  # One qubit idles.
    result = prepcirq.prepare(vector, method=method, effort="fast", max_ancillas=1)
    np.testing.assert_allclose(result.state_vector(), vector, atol=1e-6)


def test_the_state_is_the_circuits_and_not_the_targets():
    result = prepcirq.prepare("random:4", effort="fast", approximate=True, noise_scale=30)
    overlap = np.vdot(result.target.vector(), result.state_vector())
    assert overlap**2 == pytest.approx(result.ideal_fidelity) and result.ideal_fidelity < 0.999


def test_a_wide_result_has_no_vector_and_states_its_truncation():
    result = prepcirq.prepare("w:40", method="symmetric", effort="fast")
    assert 0 <= result.truncation_error < 1e-9
    with pytest.raises(TooLargeError):
        result.state_vector()


def test_an_observable_numbers_the_targets_bits_from_the_left():
    result = prepcirq.prepare("0.6|001> + 0.8|111>", effort="fast")
    found = result.expectation("Z0 + 2 Z2 + X0 X1")
    assert found.ideal == pytest.approx(-0.28 - 2 + 0.96)
    assert 0 < abs(found.value - found.ideal) < 0.05 and found.standard_error == 0


def test_decoupling_adds_pulses_and_keeps_the_state():
    options = {"method": "symmetric", "effort": "fast"}
    plain = prepcirq.prepare("w:7", **options)
    echoed = prepcirq.prepare("w:7", dynamical_decoupling=True, **options)
    assert echoed.compiled.one_qubit_gates > plain.compiled.one_qubit_gates
    assert echoed.compiled.duration_ns == plain.compiled.duration_ns
    assert echoed.noisy_fidelity != plain.noisy_fidelity
    echoed.device.validate(echoed.measured())
    assert_prepares(echoed.circuit, echoed.qubits, echoed.target.vector())


def test_a_pass_that_spoils_the_state_is_caught(monkeypatch):
    def flipping(compiled):
        flip = cirq.PhasedXZGate.from_matrix(cirq.unitary(cirq.X)).on(compiled.qubits[0])
        return compiled.with_circuit(compiled.circuit + cirq.Moment(flip))

    monkeypatch.setitem(passes.PASSES, "dynamical_decoupling", flipping)
    with pytest.raises(VerificationError, match="dynamical_decoupling lowered"):
        prepcirq.compare("w:3", methods="mps", effort="fast", dynamical_decoupling=True)


def test_editing_the_compiled_circuit_leaves_the_result_alone():
    result = prepcirq.prepare("w:3", effort="fast")
    before = result.circuit
    result.compiled.circuit.append(cirq.X(result.qubits[0]))
    assert isinstance(result.compiled.circuit, cirq.Circuit) and result.circuit == before


def test_a_result_remembers_the_options_that_made_it():
    excluded = [cirq.GridQubit(4, 4)]
    result = prepcirq.prepare(
        "w:3", method=get_method("mps"), effort="fast", exclude=iter(excluded)
    )
    assert result.options == {"method": "mps", "effort": "fast", "exclude": tuple(excluded)}
    again = prepcirq.prepare("w:3", **result.options)
    assert again.circuit == result.circuit and excluded[0] not in again.device.qubits
    assert prepcirq.compare("w:3", methods="mps", seed=0).options == {"methods": ("mps",)}
