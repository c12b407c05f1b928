import cirq
import numpy as np
import pytest

from prepcirq import compile_circuit, load_device
from prepcirq.compiler.native.decoupling import decoupled
from prepcirq.compiler.native.timing import moment_ns
from tests.support.circuits import assert_compiled
from tests.support.random_circuits import random_circuit

WILLOW = load_device("willow_pink")
LINE = cirq.LineQubit.range(8)
GHZ = cirq.Circuit(cirq.H(LINE[0]), map(cirq.CNOT, LINE, LINE[1:]))


def detuned_fidelity(circuit, rate):
    """Every qubit turns about z at a steady rate, half before each moment and half after."""
    drifting = cirq.Circuit()
    for moment in circuit:
        drift = cirq.rz(rate * moment_ns(moment, WILLOW) / 2).on_each(circuit.all_qubits())
        drifting += cirq.Circuit.from_moments(drift, moment, drift)
    ideal, real = (c.final_state_vector() for c in (circuit, drifting))
    return abs(np.vdot(ideal, real)) ** 2


def test_a_clifford_circuit_stays_clifford_and_outlasts_a_detuning():
    plain, echoed = (compile_circuit(GHZ, dynamical_decoupling=on) for on in (False, True))
    assert_compiled(GHZ, echoed)
    assert (echoed.duration_ns, echoed.depth) == (plain.duration_ns, plain.depth)
    assert all(map(cirq.has_stabilizer_effect, echoed.circuit.all_operations()))
    for qubit in plain.qubits:
        first = plain.circuit.next_moment_operating_on([qubit])
        assert echoed.circuit.next_moment_operating_on([qubit]) == first
    before, after = (1 - detuned_fidelity(each.circuit, 3e-4) for each in (plain, echoed))
    assert after < before / 4


@pytest.mark.parametrize("device", ["willow_pink", "weber", "rainbow"])
@pytest.mark.parametrize("seed", range(3))
def test_any_circuit_keeps_its_action(device, seed):
    circuit = random_circuit(5, 5, seed)
    compiled = compile_circuit(circuit, device=device, effort="fast", dynamical_decoupling=True)
    assert_compiled(circuit, compiled)


def test_a_long_wait_is_split_and_a_tagged_one_is_not():
    p, q = WILLOW.couplers[0]
    wait = cirq.wait(p, q, nanos=900)
    circuit = cirq.Circuit(cirq.Y(p) ** 0.5, wait, cirq.measure(p, q))
    echoed = decoupled(circuit, WILLOW)
    assert sum(moment_ns(moment, WILLOW) for moment in echoed) == 925
    assert [op.qubits for op in echoed.all_operations() if type(op.gate) is cirq.PhasedXZGate] == [
        (p,)
    ] * 4
    assert detuned_fidelity(echoed[:-1], 1e-3) > 0.9999 > 0.9 > detuned_fidelity(circuit[:-1], 1e-3)
    circuit[1] = cirq.Moment(wait.with_tags("no_compile"))
    assert decoupled(circuit, WILLOW) == circuit


def test_a_qubit_is_left_alone_after_a_reset():
    p, q = WILLOW.couplers[0]
    work = [cirq.X(q) ** 0.3] * 4
    circuit = cirq.Circuit.from_moments(cirq.X(p), cirq.reset(p), *work, cirq.measure(p, q))
    assert decoupled(circuit, WILLOW) == circuit


@pytest.mark.parametrize("size", [3, 4, 6])
def test_a_long_wait_is_refocused_whatever_pulses_came_before(size):
    compiled = compile_circuit(GHZ[:size])
    waiting = [cirq.wait(*compiled.qubits, micros=2), cirq.measure(*compiled.qubits)]
    plain, circuit = (compiled.circuit + cirq.Circuit(end) for end in (waiting[1], waiting))
    without, after = (detuned_fidelity(decoupled(c, WILLOW)[:-1], 1e-3) for c in (plain, circuit))
    assert after == pytest.approx(without, abs=1e-4)
