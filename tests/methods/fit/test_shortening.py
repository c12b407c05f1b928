import itertools

import cirq
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.hardware.regions import good_line
from prepcirq.methods import Preparation, Request
from prepcirq.methods.fit import shorten, shortening, windows
from prepcirq.methods.fit.steps import circuit_of, gate_count, native_steps
from prepcirq.methods.fit.work import WorkLimit
from prepcirq.pipeline import prepare
from prepcirq.targets import as_target
from tests.support.states import assert_prepares

WILLOW = load_device("willow_pink")


def random_circuit(pairs, seed=0):
    rng, operations = np.random.RandomState(seed), []
    for pair in pairs:
        for qubit in pair:
            turn = cirq.testing.random_unitary(2, random_state=rng)
            operations.append(cirq.PhasedXZGate.from_matrix(turn).on(qubit))
        operations.append(cirq.CZ(*pair))
    return cirq.Circuit(operations)


def staircase(line):
    """Four CZs on each coupler in turn, where two are enough (and one at the start)."""
    return random_circuit(pair for pair in itertools.pairwise(line) for _ in range(4))


def state_of(circuit, qubits):
    return circuit.final_state_vector(qubit_order=qubits, dtype=np.complex128)


def test_windows_bring_a_wide_staircase_to_two_czs_a_qubit():
    line = good_line(WILLOW, 14)
    circuit = staircase(line)
    *_, steps = windows.sweeps(native_steps(circuit), WILLOW, WorkLimit(1e10, 300, 4), 0)
    assert gate_count(steps) <= 2 * len(line) - 3
    assert_prepares(cirq.Circuit(circuit_of(steps, cirq.CZ)), line, state_of(circuit, line))


@pytest.mark.parametrize("ancillas", [0, 1])
def test_a_narrow_circuit_is_refitted_whole(ancillas):
    line = good_line(WILLOW, 3 + ancillas)
    circuit = staircase(line[:3])
    if ancillas:
        circuit.append(cirq.CZ(*line[2:]))
    vector = state_of(staircase(line[:3]), line[:3])
    native = Preparation(circuit.freeze(), line[:3])
    *_, shortest = shorten(native, as_target(vector), Request(device=WILLOW))
    assert gate_count(native_steps(shortest.circuit)) == 3
    assert_prepares(shortest.circuit, shortest.qubits, vector)


def test_a_heralded_circuit_keeps_its_herald():
    line = good_line(WILLOW, 4)
    circuit = staircase(line)
    accepted = state_of(circuit, line).reshape(8, 2)[:, 0]
    native = Preparation(circuit.freeze(), line[:3], herald=line[3:])
    target = as_target(accepted / np.linalg.norm(accepted))
    shorter = list(shorten(native, target, Request(device=WILLOW)))
    assert gate_count(native_steps(shorter[-1].circuit)) < 12
    for preparation in shorter:
        assert preparation.herald == line[3:]
        state = state_of(cirq.Circuit(preparation.circuit), line).reshape(8, 2)[:, 0]
        cirq.testing.assert_allclose_up_to_global_phase(state, accepted, atol=1e-5)


def test_a_real_state_is_shortened_in_real_gates_where_complex_ones_are_dear(monkeypatch):
    monkeypatch.setattr(shortening, "_DEAR_ROUND", 0)
    monkeypatch.setattr(shortening, "_FRUITFUL_ROUNDS", np.inf)
    vector = np.exp(-((np.arange(128) / 128 - 0.4) ** 2) * 20)
    built = prepare(vector := vector / np.linalg.norm(vector), method="mps", effort="fast")
    native = Preparation(built.circuit.freeze(), built.qubits)
    *_, shortest = shorten(native, as_target(vector), Request(device=WILLOW))
    steps = native_steps(shortest.circuit)
    assert gate_count(steps) < built.two_qubit_gates
    assert_prepares(shortest.circuit, shortest.qubits, vector)
    for turn in (step.turn for step in steps if step.turn is not None):
        assert np.allclose((turn / turn.flat[abs(turn).argmax()]).imag, 0, atol=1e-7)
