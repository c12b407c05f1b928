import dataclasses
import inspect

import cirq
import pytest

import prepcirq
from prepcirq import compiler
from prepcirq.errors import CircuitError, VerificationError

Q = cirq.LineQubit.range(36)


def test_it_takes_every_option_of_the_compiler():
    ours, theirs = (
        {name: option.default for name, option in inspect.signature(function).parameters.items()}
        for function in (prepcirq.compile_circuit, compiler.compile_circuit)
    )
    assert ours == theirs


def test_a_wrong_circuit_is_never_returned(monkeypatch):
    circuit = cirq.Circuit(cirq.TOFFOLI(*Q[:3]))
    assert prepcirq.compile_circuit(circuit).verified_by == "dense"
    right = compiler.compile_circuit(circuit)
    assert right.verified_by is None
    wrong = dataclasses.replace(right, circuit=right.circuit[1:])
    monkeypatch.setattr(compiler, "compile_circuit", lambda *_, **__: wrong)
    with pytest.raises(VerificationError, match="differs from its input"):
        prepcirq.compile_circuit(circuit)


def test_a_circuit_that_is_too_large_is_returned_as_unverified():
    gates = {cirq.FSimGate(0.7, 0.4): 2, cirq.X**0.4: 1}
    circuit = cirq.testing.random_circuit(Q, 10, 1, gates, random_state=0)
    compiled = prepcirq.compile_circuit(circuit, effort="fast")
    assert compiled.verified_by is None and compiled.summary()["verified_by"] is None


def test_only_leading_resets_are_dropped():
    gates = [cirq.H(Q[0]), cirq.CZ(*Q[:2])]
    compiled = prepcirq.compile_circuit(cirq.Circuit(cirq.reset_each(*Q[:3]), gates))
    assert (compiled.two_qubit_gates, len(compiled.qubits)) == (1, 3)
    with pytest.raises(CircuitError, match="not unitary"):
        prepcirq.compile_circuit(cirq.Circuit(gates, cirq.reset(Q[1])))


def test_the_result_knows_every_declared_bit():
    text = (
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3];'
        "h q[0]; swap q[0],q[1]; cx q[1],q[2]; measure q[2] -> c[0]; measure q[0] -> c[2];"
    )
    compiled = prepcirq.compile_circuit(text, effort="fast")
    first, last = compiled.measurements[0].qubits
    assert compiled.registers == {"c": (first, None, last)}
