import math

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from prepcirq.errors import CircuitError, TooLargeError
from prepcirq.simulation import prepared_amplitudes, verification, verify
from prepcirq.simulation.blocks import unitary_blocks
from prepcirq.simulation.ideal import matrix_product, sparse_state, state_vector
from prepcirq.simulation.ideal.contraction import Contraction
from prepcirq.simulation.ideal.race import finish
from prepcirq.simulation.register import Register
from prepcirq.targets import Target, as_target
from tests.support.native_circuits import brickwork, chain_target, lattice


def random_circuit(qubits, gates, seed):
    random = np.random.RandomState(seed)
    operations = [cirq.global_phase_operation(1j)]
    for _ in range(gates):
        on = [qubits[k] for k in random.permutation(len(qubits))[: random.randint(1, 3)]]
        if random.random() < 0.5:
            gate = cirq.MatrixGate(cirq.testing.random_unitary(2 ** len(on), random_state=random))
        elif len(on) == 2:
            gate = cirq.CNOT
        else:
            x, z, axis = random.random(3)
            gate = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        operations.append(gate.on(*on))
    return cirq.Circuit(operations)


def disguised(operations, seed=0):
    """The same circuit with rotations folded into every two-qubit gate and undone after it."""
    random = np.random.RandomState(seed)
    turns = [cirq.testing.random_unitary(2, random_state=random) for _ in range(7)]
    backs = [cirq.MatrixGate(turn.conj().T) for turn in turns]
    result = []
    for operation in cirq.decompose(operations, keep=lambda op: len(op.qubits) <= 2):
        if len(operation.qubits) == 1:
            result.append(operation)
            continue
        (a, b), (j, k) = operation.qubits, random.randint(7, size=2)
        matrix = np.kron(turns[j], turns[k]) @ cirq.unitary(operation)
        result += [cirq.MatrixGate(matrix, unitary_check=False)(a, b), backs[j](a), backs[k](b)]
    return cirq.Circuit(result)


def reversible_network(width, seeds, gates, seed):
    """Toffolis and CNOTs on a few rotated qubits, and the terms that they leave."""
    random = np.random.RandomState(seed)
    qubits = cirq.LineQubit.range(width)
    angles = random.uniform(0.8, 2.3, seeds)
    operations = [cirq.ry(angle)(qubit) for angle, qubit in zip(angles, qubits, strict=False)]
    bits = np.zeros((2**seeds, width), int)
    bits[:, :seeds] = np.arange(2**seeds)[:, None] >> np.arange(seeds) & 1
    amplitudes = np.where(bits[:, :seeds], np.sin(angles / 2), np.cos(angles / 2)).prod(axis=1)
    for _ in range(gates):
        *controls, flipped = random.permutation(width)[: random.randint(2, 4)]
        gate = cirq.CNOT if len(controls) == 1 else cirq.CCX
        operations.append(gate.on(*(qubits[k] for k in (*controls, flipped))))
        bits[:, flipped] ^= bits[:, controls].prod(axis=1)
    words = ["".join(map(str, row)) for row in bits]
    return operations, qubits, Target.from_terms(dict(zip(words, amplitudes, strict=True)))


@settings(max_examples=25, derandomize=True)
@given(st.integers(1, 4), st.integers(0, 1), st.integers(0, 2), st.integers(0, 30))
def test_every_simulator_agrees_with_cirq(outputs, heralds, ancillas, gates):
    qubits = cirq.LineQubit.range(outputs + heralds + ancillas)[::-1]
    circuit = random_circuit(qubits, gates, seed=gates)
    state = circuit.final_state_vector(qubit_order=qubits).reshape(2**outputs, 2**heralds, -1)
    register = Register(tuple(qubits), outputs, heralds)
    blocks = unitary_blocks(circuit.all_operations(), register.axes())
    vector = cirq.testing.random_superposition(2**outputs, random_state=gates)
    targets = [
        Target.from_vector(vector),
        Target.from_terms({0: 0.6, 1: 0.8j}, outputs),
        Target.from_symmetric(np.exp(1j * np.arange(outputs + 1))),
    ]
    for found in (
        state_vector.simulate(blocks, register),
        finish(sparse_state.simulate(blocks, register)),
        finish(matrix_product.simulate(blocks, register)),
    ):
        assert found.success_probability() == pytest.approx(np.linalg.norm(state[:, 0]) ** 2)
        np.testing.assert_allclose(found.amplitudes(range(2**outputs)), state[:, 0, 0], atol=1e-9)
        for target in targets:
            expected = abs(np.vdot(target.vector(), state[:, 0, 0]))
            assert abs(finish(found.overlap(target))) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("wide_gate", [False, True])
def test_herald_bit_order_and_ancillas(wide_gate):
    a, b, flag, spare = cirq.LineQubit.range(4)
    circuit = cirq.Circuit(cirq.ry(2 * math.acos(0.6))(flag), cirq.X(b), cirq.CNOT(flag, a))
    if wide_gate:
        circuit.append(cirq.CCZ(a, b, spare))
    target = Target.from_terms({"01": 1})
    found = verify(circuit, [a, b], target, herald=[flag])
    assert (found.fidelity, found.success_probability) == pytest.approx((1, 0.36))
    assert abs(prepared_amplitudes(circuit, [a, b], [1, 2], herald=[flag])) == pytest.approx([1, 0])
    assert verify(circuit, [b, a], target, herald=[flag]).fidelity == pytest.approx(0)
    circuit.append(cirq.H(spare))
    assert verify(circuit, [a, b], target, herald=[flag]).fidelity == pytest.approx(0.5)


def test_a_herald_that_never_reads_zero_gives_no_fidelity():
    a, flag = cirq.LineQubit.range(2)
    found = verify(cirq.Circuit(cirq.X(flag)), [a], Target.from_terms({"0": 1}), herald=[flag])
    assert (found.fidelity, found.success_probability) == (0, 0)


def test_ghz_on_100_qubits_and_one_wrong_phase():
    qubits = cirq.LineQubit.range(100)
    tree = [cirq.CNOT(qubits[(k - 1) // 2], qubits[k]) for k in range(1, 100)]
    circuit = cirq.Circuit(cirq.H(qubits[0]), tree)
    assert verify(circuit, qubits, as_target("ghz:100")).fidelity > 1 - 1e-12
    circuit.append(cirq.rz(1e-3)(qubits[50]))
    found = verify(circuit, qubits, as_target("ghz:100"))
    assert 1 - found.fidelity == pytest.approx(math.sin(5e-4) ** 2, rel=1e-3)


def test_a_lowered_reversible_network_stays_sparse():
    operations, qubits, target = reversible_network(70, 7, 600, seed=1)
    found = verify(disguised(operations), qubits, target)
    assert found.how == "sparse" and found.fidelity > 1 - 1e-11
    wrong = verify(
        disguised([cirq.rz(0.01)(qubits[69]), *operations, cirq.X(qubits[3])]), qubits, target
    )
    assert wrong.fidelity < 1e-9


def test_tiny_gate_errors_do_not_swamp_a_sparse_state():
    operations, qubits, target = reversible_network(40, 6, 150, seed=2)
    rough = [(op, cirq.rx(1e-8)(op.qubits[0])) for op in operations]
    found = verify(disguised(rough), qubits, target)
    assert found.how == "sparse" and found.fidelity > 1 - 1e-10


@pytest.mark.parametrize("order", [1, -1])
def test_a_chain_is_compared_with_an_mps_target_in_any_order(order):
    qubits = cirq.LineQubit.range(40)
    gates = [cirq.testing.random_unitary(4, random_state=k) for k in range(39)]
    tensors = [u.reshape(2, 2, 2, 2)[..., 0].transpose(2, 0, 1) for u in gates]
    target = Target.from_mps([tensors[0][:1], *tensors[1:], np.eye(2).reshape(2, 2, 1)])
    named = qubits[::order]
    circuit = cirq.Circuit(cirq.MatrixGate(u)(*named[k : k + 2]) for k, u in enumerate(gates))
    circuit.append(cirq.SWAP(named[5], named[6]))
    named[5], named[6] = named[6], named[5]
    found = verify(circuit, named, target)
    assert found.how == "contraction" and found.fidelity > 1 - 1e-11
    found = verify(circuit, named, target, herald=[cirq.LineQubit(40)])
    assert found.how == "mps" and found.fidelity > 1 - 1e-11


def test_a_graph_state_of_high_rank_is_checked_by_its_stabilizers():
    graph = nx.gnm_random_graph(60, 300, seed=1)
    qubits, spare = cirq.LineQubit.range(60), cirq.LineQubit(60)
    operations = [cirq.H.on_each(qubits), *(cirq.CZ(qubits[a], qubits[b]) for a, b in graph.edges)]
    # Gates that are not Clifford, and do nothing only because the qubits are still 0.
    opening = [cirq.SQRT_ISWAP(*qubits[:2]), cirq.T(qubits[5])]
    moved = [cirq.SQRT_ISWAP(qubits[0], spare)] * 2 + [cirq.S(spare) ** -1]
    target, outputs = Target.from_graph(graph), [spare, *qubits[1:]]
    found = verify(disguised([opening, operations, moved]), outputs, target)
    assert found.how == "stabilizer" and found.fidelity > 1 - 1e-11
    tilted = verify(disguised([operations, cirq.rz(0.01)(qubits[9])]), qubits, target)
    assert 1 - tilted.fidelity == pytest.approx(math.sin(0.005) ** 2, rel=1e-3)
    assert verify(disguised(operations[:-1]), qubits, target).fidelity <= 0.25


@pytest.mark.parametrize("simulator", [sparse_state, matrix_product])
def test_truncation_counts_against_the_circuit(simulator):
    """Each step is too small to keep, but together they turn the state by a known angle."""
    a, b, c = qubits = cirq.LineQubit.range(3)
    step, count = 2e-11, 200
    operations = [(cirq.XX ** (2 * step / np.pi))(a, b), cirq.CZ(a, c) ** 0] * count
    register = Register(tuple(qubits), 3, 0)
    state = finish(simulator.simulate(unitary_blocks(operations, register.axes()), register))
    assert abs(state.amplitudes([0b110])[0]) < 1e-13
    assert state.discarded >= 0.999 * count * step
    assert verification._least_fidelity(1.0, 1.0, 1e-5) == pytest.approx(1 - 1e-10, abs=1e-13)
    with pytest.raises(TooLargeError, match="truncation"):
        verification._least_fidelity(1.0, 1.0, 1e-3)


def test_a_circuit_beyond_every_simulator_is_refused(monkeypatch):
    monkeypatch.setattr(verification, "_PATIENCE_NS", 10**8)
    qubits = cirq.LineQubit.range(40)
    with pytest.raises(TooLargeError, match="40 qubits"):
        verify(random_circuit(qubits, 600, seed=0), qubits, as_target("ghz:40"))


A, B = cirq.LineQubit.range(2)


@pytest.mark.parametrize(
    ("operations", "qubits", "message"),
    [
        ([cirq.depolarize(0.1)(A)], [A, B], "not unitary"),
        ([cirq.measure(A), cirq.X(A)], [A, B], "follows a measurement"),
        ([cirq.rx(sympy.Symbol("t"))(A)], [A, B], "symbols"),
        ([cirq.rx(math.nan)(A)], [A, B], "not finite"),
        ([], [A], "the target has 2"),
        ([], [A, A], "named twice"),
    ],
)
def test_bad_input_is_named(operations, qubits, message):
    with pytest.raises(CircuitError, match=message):
        verify(cirq.Circuit(operations), qubits, as_target("ghz:2"))


@settings(max_examples=15, derandomize=True)
@given(st.integers(1, 5), st.integers(0, 2), st.integers(0, 40))
def test_contraction_and_the_coarse_chain_agree_with_cirq(outputs, ancillas, gates):
    qubits = cirq.LineQubit.range(outputs + ancillas)[::-1]
    circuit = random_circuit(qubits, gates // 2, seed=gates)
    state = circuit.final_state_vector(qubit_order=qubits).reshape(2**outputs, -1)[:, 0]
    register = Register(tuple(qubits), outputs, 0)
    blocks = unitary_blocks(circuit.all_operations(), register.axes())
    vector = cirq.testing.random_superposition(2**outputs, random_state=gates)
    target, expected = Target.from_vector(vector), abs(np.vdot(vector, state))
    assert abs(Contraction(blocks, register, target).overlap()) == pytest.approx(expected)
    coarse = finish(matrix_product.simulate(blocks, register, matrix_product.CoarseChain))
    assert abs(finish(coarse.overlap(target))) == pytest.approx(expected, abs=1e-5)


def test_a_lattice_is_contracted_exactly_and_a_truncated_chain_says_what_it_dropped(monkeypatch):
    qubits, colours = lattice(5)
    target = chain_target(brickwork(qubits, colours, 4, 0.2, jitter=0.05), qubits, max_bond=8)
    circuit = brickwork(qubits, colours, 6, 0.2)
    exact = verify(circuit, qubits, target)
    assert (exact.how, exact.truncation_error) == ("contraction", 0) and 0.01 < exact.fidelity < 0.9
    monkeypatch.setattr(verification, "_by_contraction", lambda *_: None)
    coarse = verify(circuit, qubits, target)
    assert coarse.how == "mps" and 1e-12 < coarse.truncation_error < 1e-6
    assert coarse.fidelity == pytest.approx(exact.fidelity, abs=1e-5)
