import cirq
import numpy as np
import pytest

from prepcirq.errors import TooLargeError
from prepcirq.hardware import load_device
from prepcirq.simulation import expectation
from prepcirq.simulation.noisy import density
from tests.support.native_circuits import (
    brickwork,
    chain_colours,
    cirq_noisy_state,
    lattice,
    patch,
    random_native_circuit,
    snake,
)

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


def test_light_cones_are_exact_at_any_width_and_trajectories_agree(monkeypatch):
    device = load_device()
    path = snake(device, 40)
    circuit = brickwork(path, chain_colours(path), 4, angle=0.6)
    energy = " + ".join(f"Z{k} Z{k + 1} - 0.5 X{k}" for k in range(39)) + " + Y3 Y30"
    exact = expectation(circuit, path, energy, device)
    assert exact.kind == "exact" and abs(exact.value - exact.ideal) > 0.05
    monkeypatch.setattr(density, "MAX_QUBITS", 0)
    sampled = expectation(circuit, path, energy, device, effort="fast")
    assert (sampled.kind, sampled.simulator) == ("sampled", "mps")
    assert sampled.ideal == pytest.approx(exact.ideal, abs=1e-3)
    assert sampled.value == pytest.approx(exact.value, abs=3 * sampled.standard_error)


def test_a_wide_clifford_circuit_is_twirled_and_a_wide_random_one_refused():
    device, (qubits, colours) = load_device(), lattice(6)
    layers = [[cirq.H.on_each(qubits), [cirq.CZ(*pair) for pair in pairs]] for pairs in colours * 3]
    there = cirq.Circuit(cirq.Moment(half) for layer in layers for half in layer)
    found = expectation(there + there[::-1], qubits, "Z0 Z14 Z35 + X7", device.scaled(0.2))
    assert found.ideal == 1 and 0.5 < found.value < 0.99 and "twirled" in str(found)
    with pytest.raises(TooLargeError, match=r"36 qubits.*Raise the effort"):
        expectation(brickwork(qubits, colours, 20, angle=2), qubits, "Z14", device, effort="fast")
