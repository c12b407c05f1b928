import cirq
import cirq_google
import numpy as np
import pytest

from prepcirq import compile_circuit
from prepcirq.errors import CircuitError, DeviceError, OptionError
from tests.support.circuits import assert_compiled, assert_same_action
from tests.support.random_circuits import random_circuit

a, b, c = cirq.LineQubit.range(3)
Q = cirq.GridQubit


def kept(operation):
    return operation.with_tags("no_compile")


def assert_acts_alike(circuit, compiled):
    compiled.device.grid.validate_circuit(compiled.measured())
    assert_same_action(circuit, compiled.circuit, compiled.initial_map, compiled.final_map)


def test_an_echo_stays_as_written():
    wait = cirq.wait(a, b, nanos=500)
    echo = [wait, kept(cirq.X(a)), wait, (cirq.Z(b) ** 0.3).with_tags(cirq_google.PhysicalZTag())]
    bell = [cirq.H(a), cirq.CNOT(a, b)]
    circuit = cirq.Circuit(bell, echo, bell[::-1], cirq.measure(b, a, key="m"))
    compiled = compile_circuit(circuit)
    moved = [cirq.Moment(op.transform_qubits(dict(compiled.final_map))) for op in echo]
    assert list(compiled.circuit[3:7]) == moved
    assert (compiled.two_qubit_gates, compiled.duration_ns) == (2, 1000 + 2 * 42 + 6 * 25)
    assert compiled.measurements == (cirq.measure(*compiled.qubits[::-1], key="m"),)
    assert_acts_alike(circuit[:-1], compiled)


@pytest.mark.parametrize("gate", [cirq.CZ, cirq.CNOT])
@pytest.mark.parametrize("tag", ["no_compile", "nocompile"])
def test_tagged_gates_do_not_cancel(gate, tag):
    twice = cirq.FrozenCircuit(gate(a, b), gate(a, b))
    each = cirq.Circuit(op.with_tags(tag) for op in twice.all_operations())
    for circuit in (each, cirq.Circuit(cirq.CircuitOperation(twice).with_tags(tag))):
        compiled = compile_circuit(circuit)
        assert compiled.two_qubit_gates == 2
        assert_acts_alike(circuit, compiled)
    assert compile_circuit(twice).two_qubit_gates == 0


@pytest.mark.parametrize("seed", range(12))
def test_sections_join_up_under_routing(seed):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(5)
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for part in range(3):
        p, q, r, s, _ = rng.permutation(qubits)
        circuit += random_circuit(5, 3, 3 * seed + part)
        circuit += cirq.Moment(kept(cirq.CZ(p, q)), kept(cirq.CZ(r, s)))
    options = [{}, {"max_ancillas": 0}, {"pin": {a: Q(4, 4), c: Q(5, 6)}}, {"device": "weber"}]
    compiled = compile_circuit(circuit, effort="fast", **options[seed % 4])
    assert_acts_alike(circuit, compiled)
    assert sum(bool(op.tags) for op in compiled.circuit.all_operations()) == 6 * (seed % 4 < 3)
    assert seed % 4 != 1 or not compiled.ancillas
    assert seed % 4 != 2 or (compiled.final_map[a], compiled.final_map[c]) == (Q(4, 4), Q(5, 6))


def test_a_kept_placement_moves_nothing_that_lies_on_couplers():
    p, q, r = Q(6, 6), Q(6, 7), Q(7, 7)
    circuit = cirq.Circuit(cirq.Y(p) ** 0.5, cirq.CNOT(p, q), cirq.SWAP(q, r), cirq.H(Q(2, 6)))
    compiled = compile_circuit(circuit, keep_placement=True)
    assert compiled.initial_map == compiled.final_map == {at: at for at in circuit.all_qubits()}
    assert_compiled(circuit, compiled)


@pytest.mark.parametrize("wait", [False, True])
def test_a_kept_placement_is_where_routing_starts(wait):
    p, q, r = Q(4, 4), Q(4, 7), Q(6, 5)
    circuit = cirq.Circuit(cirq.CNOT(p, q), [cirq.wait(q, nanos=9)] * wait, cirq.CCX(p, q, r))
    compiled = compile_circuit(circuit, keep_placement=True)
    assert compiled.initial_map == {p: p, q: q, r: r}
    assert_acts_alike(circuit, compiled)


def test_a_placement_that_cannot_be_kept_is_refused():
    with pytest.raises(DeviceError, match=r"q\(0\) is excluded, or not a working GridQubit"):
        compile_circuit(cirq.Circuit(cirq.X(a)), keep_placement=True)
    with pytest.raises(OptionError, match="Give one of them"):
        compile_circuit(cirq.Circuit(cirq.X(Q(4, 4))), keep_placement=True, pin=[Q(4, 5)])


def test_a_swap_before_a_wait_is_still_a_renaming():
    circuit = cirq.Circuit(cirq.SWAP(a, b), cirq.wait(a, b, nanos=10), cirq.CNOT(b, c))
    compiled = compile_circuit(circuit)
    assert compiled.two_qubit_gates == 1
    assert_acts_alike(circuit, compiled)


def test_a_tag_does_not_let_a_reset_through():
    with pytest.raises(CircuitError, match="not unitary"):
        compile_circuit(cirq.Circuit(cirq.H(a), kept(cirq.reset(a))))
