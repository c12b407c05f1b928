import random

import cirq
import numpy as np
import pytest

from prepcirq.compiler.circuit_files import declared_circuit, from_qasm, to_qasm
from prepcirq.errors import CircuitError
from tests.support.fuzzing import mutated

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q; bit[4] c;\n'
Q = [cirq.NamedQubit(f"q_{k}") for k in range(4)]
PROGRAM = """/* No version; a comment
of two lines. */ include "stdgates.inc";
pragma anything at all
const int n = 4;
const float θ = τ / 8;
qubit[n] q; qubit a;
let ends = q[{0, 3}] ++ a;
gate turn(λ) x, y { ctrl @ rz(λ**2 + θ) x, y; }
h ends;
for int i in [0:n - 2] { turn(i) q[i], q[i + 1]; }
for uint i in {3, 1} s q[i];
box { x q[-2]; delay[10µs] a; }
barrier;
bit[2] c = measure q[0:2:3];
bit b; measure a -> b;
"""


def assert_same(circuit, matrix):
    cirq.testing.assert_allclose_up_to_global_phase(circuit.unitary(Q, Q), matrix, atol=1e-10)


def test_constants_aliases_loops_and_slices():
    a = cirq.NamedQubit("a_0")
    expected = cirq.Circuit(
        cirq.H.on_each(Q[0], Q[3], a),
        [cirq.rz(i**2 + np.pi / 4)(Q[i + 1]).controlled_by(Q[i]) for i in range(3)],
        [cirq.S(Q[3]), cirq.S(Q[1]), cirq.X(Q[2])],
    )
    declared = declared_circuit(PROGRAM)
    np.testing.assert_allclose(declared.circuit.unitary(), expected.unitary(), atol=1e-12)
    assert declared.registers == {"c": (Q[0], Q[2]), "b": (a,)}


@pytest.mark.parametrize(
    "body",
    [
        "ctrl(2) @ negctrl @ ry(0.4) q[3], q[0], q[2], q[1];",
        "negctrl @ ctrl @ inv @ U(5.1, 0.2, 0.3) q[0], q[1], q[2];",
        "ctrl @ u2(0.4, 1.2) q[0], q[1]; ctrl @ u3(-7, 1, 2) q[2], q[1];",
        "pow(0.5) @ x q[0]; pow(-0.5) @ z q[1]; pow(0.3) @ inv @ h q[2]; pow(3) @ t q[3];",
        "ctrl @ pow(0.25) @ swap q[1], q[0], q[3]; pow(0.5) @ ccx q[2], q[1], q[0];",
        "ctrl @ rz(7) q[0], q[1]; negctrl @ sx q[1], q[2]; inv @ cu(1, 2, 3, 4) q[2], q[3];",
        "ctrl @ gphase(0.3) q[0]; negctrl(2) @ gphase(0.9) q[1], q[2]; gphase(1);",
        "gate g(t) a, b { h a; gphase(t); cx a, b; U(t, 1, 2) b; }"
        "ctrl @ inv @ g(0.6) q[3], q[1], q[0];",
        "gate g a, b, c { t a; gphase(1); cx a, b; U(1, 2, 3) c; cy c, a; }"
        "negctrl @ pow(-2) @ g q[1], q[3], q[0], q[2];",
    ],
    ids=lambda body: body[:30],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_modifiers_mean_what_they_do_in_qiskit(body):
    importer = pytest.importorskip("qiskit_qasm3_import")
    from qiskit.quantum_info import Operator

    assert_same(from_qasm(HEAD + body), Operator(importer.parse(HEAD + body)).reverse_qargs().data)


def test_controls_of_any_number_stay_one_gate():
    wires = ", ".join(f"q[{k}]" for k in range(41))
    (operation,) = from_qasm(f"qubit[41] q; negctrl @ ctrl(39) @ x {wires};").all_operations()
    assert operation.gate == cirq.X.controlled(control_values=[0] + [1] * 39)


def test_what_cirq_writes():
    circuit = cirq.testing.random_circuit(Q, 12, 0.9, random_state=1)
    circuit.append([cirq.CCZ(*Q[:3]), cirq.X(Q[3]) ** -0.5, cirq.H(Q[0]) ** 0.3])
    text = (cirq.reset(Q[1]) + circuit + cirq.measure(Q[2], Q[0], key="x")).to_qasm(version="3.0")
    read = from_qasm(text)
    cirq.testing.assert_allclose_up_to_global_phase(read.unitary(), circuit.unitary(), atol=1e-8)
    assert read[-1].operations[0].qubits == (Q[2], Q[0])


def test_a_delay_in_seconds_is_a_wait_and_is_written_back():
    text = HEAD + "delay[1.5us] q[0]; reset q[0]; delay[20ns] q[1:2]; delay[8dt] q; stretch s;"
    circuit = from_qasm(text + "delay[s] q[3];")
    waits = [cirq.wait(Q[0], nanos=1500), cirq.wait(Q[1], nanos=20), cirq.wait(Q[2], nanos=20)]
    assert circuit == from_qasm(to_qasm(circuit, version=3)) == cirq.Circuit(waits)
    with pytest.raises(CircuitError, match="version 3"):
        to_qasm(circuit)


def test_physical_qubits_are_in_the_order_of_their_numbers():
    declared = declared_circuit("OPENQASM 3; bit[1] c; cx $10, $9; c[0] = measure $10;")
    assert [str(qubit) for qubit in declared.qubits] == ["$9", "$10"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("if (c[0]) { x q[0]; }", "classical control"),
        ("while (true) { x q[0]; }", "classical control"),
        ("input float[64] theta;", "'theta' has no value"),
        ("def f(qubit a) { x a; }", "only gates"),
        ("int i = 0; i = 1;", "only gates"),
        ("measure q[0];", "not stored"),
        ("rz(2^3) q[0];", r"Write \*\*"),
        ("ctrl @ x q[0];", "2 qubits"),
        ("ctrl(0) @ x q[0];", "does not fit"),
        ("x q[1:9];", "0 to 3"),
        ("x q[0.5];", "whole number"),
        ("ctrl x q[0], q[1];", "not an OpenQASM statement"),
        ("for int i in [0:3] { x q[i] }", "semicolon"),
        ("qubit[10**9] big;", "1 to 1000"),
        ("for int i in [0:10**12] { }", "limit"),
        ("pow(10**9) @ ccx q[0], q[1], q[2];", "limit"),
        ("box {" * 60 + "}" * 60, "50 levels"),
        ("inv @ rz(" + "(" * 60 + "1" + ")" * 60 + ") q[0];", "50 levels"),
        ("inv @ rz(" + "(" * 100_000 + ") q[0];", "limited"),
        ("rz(" + "(" * 100_000 + ") q[0];", "50 levels"),
        ("inv @ rz(" + "-" * 2000 + "1) q[0];", "nested"),
        ("let a = q ++ q; " + "let a = a ++ a; " * 40, "1 to 1000"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_line(body, cause):
    with pytest.raises(CircuitError, match=f"line 4.*{cause}"):
        from_qasm(HEAD + body)


def test_damaged_programs_give_a_circuit_or_our_own_error(capsys):
    generator, loaded = random.Random(0), 0
    for _ in range(300):
        try:
            loaded += isinstance(from_qasm(mutated(PROGRAM, generator)), cirq.Circuit)
        except CircuitError:
            continue
    assert 15 < loaded < 285
    assert not capsys.readouterr().err
