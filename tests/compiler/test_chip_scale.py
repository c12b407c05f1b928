"""Preparations that already lie on the couplers of most of a chip."""

import itertools

import cirq
import numpy as np
import pytest
import stim

from prepcirq import load_device
from prepcirq.compiler import compile_circuit, compile_preparation
from prepcirq.hardware.regions import good_line, good_patches
from tests.support.circuits import assert_same_action

WILLOW = load_device("willow_pink")
CLIFFORDS = [g.to_phased_xz_gate() for g in cirq.SingleQubitCliffordGate.all_single_qubit_cliffords]


def random_clifford_circuit(qubits, rounds, seed):
    """Each round has two layers of CZs, and one moment of one-qubit gates."""
    rng, moments = np.random.default_rng(seed), [cirq.H.on_each(qubits)]
    pairs = [pair for pair in WILLOW.couplers if set(pair) <= set(qubits)]
    for _ in range(rounds):
        for _ in range(2):
            free, moment = set(qubits), []
            for index in rng.permutation(len(pairs))[: len(qubits) // 2]:
                if free.issuperset(pairs[index]):
                    free.difference_update(pairs[index])
                    moment.append(cirq.CZ(*pairs[index]))
            moments.append(moment)
        moments.append([CLIFFORDS[rng.integers(24)](qubit) for qubit in qubits])
    return cirq.Circuit.from_moments(*moments)


def stabilizers(circuit, qubits):
    """Stim refuses a gate that is not Clifford."""
    simulator, index = stim.TableauSimulator(), {qubit: i for i, qubit in enumerate(qubits)}
    simulator.set_num_qubits(len(qubits))
    tableaux = {}
    for operation in circuit.all_operations():
        if operation.gate not in tableaux:
            assert cirq.has_stabilizer_effect(operation), operation
            matrix = cirq.unitary(operation)
            tableaux[operation.gate] = stim.Tableau.from_unitary_matrix(matrix, endian="big")
        simulator.do_tableau(tableaux[operation.gate], [index[q] for q in operation.qubits])
    return simulator.canonical_stabilizers()


@pytest.mark.parametrize(("size", "seed"), [(90, 0), (50, 1), (12, 2), (6, 3), (4, 4), (2, 5)])
def test_a_clifford_circuit_stays_clifford_and_gets_no_deeper(size, seed):
    [qubits] = good_patches(WILLOW, size, 1)
    circuit = random_clifford_circuit(qubits, 6, seed)
    compiled = compile_preparation(circuit, qubits, WILLOW)
    WILLOW.validate(compiled.circuit)
    assert stabilizers(compiled.circuit, compiled.qubits) == stabilizers(circuit, qubits)
    assert compiled.two_qubit_depth <= 12
    assert compiled.duration_ns <= 12 * 42 + 7 * 25


def test_each_qubit_of_a_staircase_starts_just_before_its_first_entangler():
    line = good_line(WILLOW, 60)
    turns = [cirq.ry(1)(qubit) for qubit in line]
    circuit = cirq.Circuit(turns, [cirq.CNOT(*pair) for pair in itertools.pairwise(line)])
    compiled = compile_preparation(circuit, line, WILLOW)
    starts = [compiled.circuit.next_moment_operating_on([qubit]) for qubit in compiled.qubits]
    assert starts == [0, *range(0, 118, 2)]


@pytest.mark.parametrize("entangler", ["syc", "sqrt_iswap"])
def test_no_pulse_is_spent_on_a_phase_between_two_entanglers(entangler):
    device, line = load_device("weber", entangler=entangler), cirq.LineQubit.range(8)
    circuit = cirq.Circuit(cirq.H.on_each(line), map(cirq.CZ, line, line[1:]))
    compiled = compile_preparation(circuit, line, device)
    gates = [op.gate for op in compiled.circuit.all_operations()]
    assert not [gate for gate in gates if getattr(gate, "x_exponent", 1) == 0]
    assert compiled.two_qubit_depth == 4
    ends = compiled.final_map
    assert_same_action(circuit, compiled.circuit, ends, ends, from_zero=True)


@pytest.mark.parametrize("seed", range(12))
def test_routed_clifford_gates_of_every_kind_stay_clifford(seed):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(5)
    pairs = [cirq.CNOT, cirq.CZ, cirq.SWAP, cirq.ISWAP, cirq.XX**0.5, cirq.Y.controlled()]
    circuit = cirq.Circuit(
        [rng.choice(CLIFFORDS)(a), rng.choice(pairs)(a, b)]
        for a, b, *_ in (rng.permutation(qubits) for _ in range(14))
    )
    compiled = compile_circuit(circuit, effort="fast")
    assert all(map(cirq.has_stabilizer_effect, compiled.circuit.all_operations()))
    assert_same_action(circuit, compiled.circuit, compiled.initial_map, compiled.final_map)
