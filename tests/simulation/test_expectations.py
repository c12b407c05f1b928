import cirq
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.simulation import expectation
from tests.support.native_circuits import cirq_noisy_state, patch, random_native_circuit

LINE = cirq.LineQubit.range(3)
SUM = cirq.Z(LINE[0]) * cirq.Y(LINE[1]) - 0.5 * cirq.X(LINE[2]) + 2


@pytest.mark.parametrize("name", ["willow_pink", "weber"])
def test_exact_values_equal_cirqs_with_a_herald_and_an_ancilla(name):
    device = load_device(name)
    used = patch(device, 5)
    circuit = random_native_circuit(device, used, 7, seed=2)
    qubits, herald = used[3:0:-1], used[:1]
    found = expectation(circuit, qubits, SUM, device, herald=herald)
    for value, chip in ((found.value, device), (found.ideal, device.scaled(0))):
        state = cirq_noisy_state(circuit, qubits, chip.noise_on(used), herald)
        assert value == pytest.approx(np.trace(state @ SUM.matrix(LINE)).real, abs=1e-9)
    assert (found.kind, found.standard_error) == ("exact", 0)


def test_an_uncalibrated_device_gives_only_the_ideal_value():
    device = load_device("Sycamore")
    qubits = patch(device, 2)
    found = expectation(cirq.Circuit(cirq.X(qubits[1])), qubits, "Z0 + 2 Z1", device)
    assert (found.ideal, found.value) == (pytest.approx(-1), None)
