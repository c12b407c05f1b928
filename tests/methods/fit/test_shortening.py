import itertools

import cirq
import numpy as np
import pytest

from prepcirq.hardware import load_device
from prepcirq.hardware.regions import good_line
from prepcirq.methods import Preparation, Request
from prepcirq.methods.fit import shorten, windows
from prepcirq.methods.fit.chain import Chain
from prepcirq.methods.fit.steps import circuit_of, gate_count, native_steps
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


def test_the_chain_gives_the_reduced_state_of_any_qubits():
    qubits = cirq.LineQubit.range(7)
    rng = np.random.default_rng(1)
    circuit = random_circuit(
        [qubits[i] for i in rng.choice(6, 2, replace=False)] for _ in range(14)
    )
    chain = Chain(cirq.unitary(cirq.CZ))
    for step in native_steps(circuit):
        chain.apply(step)
    for chosen in ([5, 0, 3], [6, 2], [4, 1, 6, 0]):
        columns = chain.support([qubits[i] for i in chosen])
        expected = cirq.density_matrix_from_state_vector(state_of(circuit, qubits), chosen)
        np.testing.assert_allclose(columns @ columns.conj().T, expected, atol=1e-8)


def test_windows_bring_a_wide_staircase_to_two_czs_a_qubit():
    line = good_line(WILLOW, 14)
    circuit = staircase(line)
    *_, steps = windows.sweeps(native_steps(circuit), WILLOW, 2e10, 0)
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
