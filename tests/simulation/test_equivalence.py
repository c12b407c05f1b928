"""Each simulator accepts what the compiler made, and sees a small fault in it."""

import cirq
import numpy as np
import pytest
import sympy

from prepcirq.compiler import compile_circuit
from prepcirq.simulation.controlled_gates import controlled_matrices, narrowed
from prepcirq.simulation.equivalence import check_equivalence

Q = cirq.LineQubit.range(40)
CLIFFORDS = {cirq.H: 1, cirq.S: 1, cirq.CNOT: 2, cirq.ISWAP: 2}


def toffoli_network():
    generator = np.random.default_rng(0)
    return cirq.Circuit(cirq.TOFFOLI(*generator.choice(Q[:30], 3, False)) for _ in range(40))


def chain():
    fsim = cirq.FSimGate(0.4, 0.3)
    return cirq.Circuit(cirq.H.on_each(Q), map(fsim, Q[::2], Q[1::2]), map(fsim, Q[1::2], Q[2::2]))


CASES = {
    "dense": lambda: cirq.Circuit(cirq.qft(*Q[:5]), cirq.X(Q[0]).controlled_by(*Q[1:6])),
    "stabilizer": lambda: cirq.testing.random_circuit(Q[:30], 6, 0.9, CLIFFORDS, random_state=0),
    "sparse": toffoli_network,
    "mps": chain,
}


@pytest.mark.parametrize("device", ["willow_pink", "weber"])
@pytest.mark.parametrize("how", CASES)
def test_a_right_circuit_passes_and_each_kind_of_fault_is_seen(how, device):
    source = CASES[how]()
    compiled = compile_circuit(source, device=device, effort="fast")
    circuit, initial, final = compiled.circuit, compiled.initial_map, compiled.final_map
    found = check_equivalence(source, circuit, initial, final)
    assert found.how == how and found.infidelity < 1e-11

    stray_phase = circuit + cirq.Z(final[Q[3]]) ** 1e-3
    crossed = {**final, Q[1]: final[Q[2]], Q[2]: final[Q[1]]}
    dirty_ancilla = circuit + cirq.CNOT(final[Q[0]], cirq.GridQubit(-1, -1))
    for wrong, ends in ((stray_phase, final), (circuit, crossed), (dirty_ancilla, final)):
        assert check_equivalence(source, wrong, initial, ends).infidelity > 1e-7


def test_a_missing_gate_with_forty_controls_is_seen():
    source = cirq.Circuit(cirq.Z(Q[0]).controlled_by(*Q[1:], control_values=[0, 1, 1] * 13))
    same = dict(zip(Q, Q, strict=True))
    assert check_equivalence(source, cirq.Circuit(), same, same).infidelity > 0.1


def test_the_sources_gates_are_read_and_narrowed_exactly():
    a, b, c, d, e = Q[:5]
    either = cirq.SumOfProducts([[0, 1], [1, 0]])
    circuit = cirq.Circuit(
        cirq.CSWAP(c, a, e).controlled_by(b, control_values=[0]),
        cirq.rx(sympy.pi / 3)(d).controlled_by(a, b, c, e),
        cirq.ry(2 * np.pi)(d).controlled_by(a, b),
        cirq.Y(e).controlled_by(a, d, control_values=either).with_tags("any"),
        cirq.global_phase_operation(1j).controlled_by(a, b, c),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CCZ(a, c, d) ** 0.3), repetitions=-2),
        cirq.PhaseGradientGate(num_qubits=4, exponent=0.3).on(a, b, c, d).controlled_by(e),
        cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=0)).on(e, b, a),
    )
    gates = list(controlled_matrices(circuit.all_operations()))
    narrow = cirq.Circuit(cirq.MatrixGate(m).on(*q) for gate in gates for m, q in narrowed(gate))
    ancillas = sorted(narrow.all_qubits() - set(Q))
    cirq.testing.assert_allclose_up_to_global_phase(
        narrow.unitary([*ancillas, *Q[:5]])[:32, :32],
        cirq.resolve_parameters(circuit, {"unused": 0}).unitary(),
        atol=1e-8,
    )
