import cirq
import networkx as nx
import numpy as np
import pytest

import prepcirq
from prepcirq import StatePreparationGate, Target
from prepcirq.errors import CircuitError, NotApplicableError
from prepcirq.gates import RESOLVERS
from tests.support.dense import random_state, random_tensors
from tests.support.gates import assert_consistent_gate, decomposed

SOURCES = {
    "minus zero": [-1, 0],
    "basis state": {"101": 1j},
    "product": np.kron([0.6, -0.8j], random_state(2)),
    "stabilizer": "i|000> + |111>",
    "symmetric": Target.from_symmetric([0, -1j, 0.5, 0, 0]),
    "sparse": "|00001> - 2|11010> + i|10111>",
    "dense": random_state(4),
}


@pytest.mark.parametrize("name", SOURCES)
def test_the_first_column_is_the_target_with_its_phase(name):
    gate = StatePreparationGate(SOURCES[name])
    np.testing.assert_allclose(cirq.unitary(gate)[:, 0], gate.target.vector(), atol=1e-9)
    assert_consistent_gate(gate)


@pytest.mark.parametrize("name", ["minus zero", "basis state", "product", "stabilizer"])
@pytest.mark.parametrize("lower", [cirq.Circuit, decomposed], ids=["whole", "decomposed"])
def test_hadamard_test(name, lower):
    gate = StatePreparationGate(SOURCES[name])
    control, *qubits = order = cirq.LineQubit.range(1 + cirq.num_qubits(gate))
    circuit = lower([cirq.H(control), gate.on(*qubits).controlled_by(control), cirq.H(control)])
    zero, target = np.eye(2 ** len(qubits))[0], gate.target.vector()
    np.testing.assert_allclose(
        circuit.final_state_vector(qubit_order=order, dtype=np.complex128),
        np.concatenate([zero + target, zero - target]) / 2,
        atol=1e-7,
    )


def test_the_phase_survives_compiling_under_a_control():
    control, qubit = cirq.LineQubit.range(2)
    controlled = StatePreparationGate([-1, 0]).on(qubit).controlled_by(control)
    circuit = cirq.Circuit(cirq.H(control), controlled, cirq.H(control))
    compiled = prepcirq.compile_circuit(circuit, effort="fast")
    order = [compiled.final_map[control], compiled.final_map[qubit]]
    assert abs(compiled.circuit.final_state_vector(qubit_order=order)[2]) == pytest.approx(1)


def amplitude_of(gate, index):
    """Follows the terms through the elementary gates, which suits states with few of them."""
    width = cirq.num_qubits(gate)
    terms = {0: 1.0}
    for operation in decomposed(gate.on(*cirq.LineQubit.range(width))).all_operations():
        masks = [1 << width - 1 - qubit.x for qubit in operation.qubits]
        if len(masks) == 2:
            terms = {k: -a if k & masks[0] and k & masks[1] else a for k, a in terms.items()}
            continue
        matrix, (mask,), turned = cirq.unitary(operation), masks, {}
        for key, value in terms.items():
            for row, moved in enumerate((key & ~mask, key | mask)):
                turned[moved] = turned.get(moved, 0) + matrix[row, int(key & mask > 0)] * value
        terms = {key: value for key, value in turned.items() if abs(value) > 1e-12}
    return terms[index]


def test_a_wide_chain_keeps_its_phase():
    target = Target.from_mps(random_tensors(30, 2))
    gate, qubits = StatePreparationGate(target), cirq.LineQubit.range(30)
    assert gate.two_qubit_gates == 57
    # Projecting each qubit on |0> after its last gate keeps the state to a few qubits.
    operations = list(cirq.decompose_once(cirq.decompose_once(gate.on(*qubits))[0]))
    assert projected_on_zeros(operations) == pytest.approx(target.amplitude(0), rel=1e-7)


def projected_on_zeros(operations):
    """<0...0|operations|0...0> for gates between neighbours, by contracting along the line."""
    sites = {}
    for operation in operations:
        for qubit in operation.qubits:
            sites.setdefault(qubit, np.array([1, 0], complex).reshape(1, 2, 1))
        if len(operation.qubits) == 1:
            sites[operation.qubits[0]] = cirq.unitary(operation) @ sites[operation.qubits[0]]
            continue
        a, b = sorted(operation.qubits)
        sites[a] = np.einsum("lpr,pk->lprk", sites[a], np.eye(2)).reshape(len(sites[a]), 2, -1)
        signed = np.einsum("lpr,pk->lkpr", sites[b], [[1, 1], [1, -1]])
        sites[b] = signed.reshape(-1, 2, signed.shape[-1])
    return np.linalg.multi_dot([sites[qubit][:, 0] for qubit in sorted(sites)]).item()


def test_a_wide_sparse_state_keeps_its_phase():
    terms = {1 << 39: 0.6j, 0b1011: -0.48, 1 << 20 | 6: 0.64}
    gate = StatePreparationGate(Target.from_terms(terms, 40))
    assert amplitude_of(gate, 1 << 39) == pytest.approx(0.6j)


def test_stabilizer_states_of_any_entanglement():
    small = StatePreparationGate(Target.from_stabilizers(["-YXI", "+ZZZ", "-IXY"]))
    np.testing.assert_allclose(cirq.unitary(small)[:, 0], small.target.vector(), atol=1e-9)
    assert StatePreparationGate(Target.from_graph(nx.grid_2d_graph(8, 8))).two_qubit_gates <= 112
    assert StatePreparationGate("ghz:100").two_qubit_gates == 99


def test_a_target_beyond_every_construction_is_refused_at_once():
    with pytest.raises(NotApplicableError, match="No exact construction"):
        StatePreparationGate(Target.from_mps(random_tensors(20, 80)))


def test_a_later_format_is_refused():
    text = cirq.to_json(StatePreparationGate("w:3")).replace('"format": 1', '"format": 2', 1)
    with pytest.raises(CircuitError, match="Upgrade"):
        cirq.read_json(json_text=text, resolvers=RESOLVERS)
