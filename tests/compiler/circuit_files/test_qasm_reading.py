import random

import cirq
import numpy as np
import pytest

from prepcirq.compiler.circuit_files import as_circuit, declared_circuit, from_qasm, qasm_gates
from prepcirq.errors import CircuitError
from tests.support.fuzzing import mutated

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
Q = [cirq.NamedQubit(f"q_{k}") for k in range(6)]
PROGRAM = (
    HEAD
    + """qreg q[2]; qreg r[2];  // two registers; one comment
creg out[4];
h q;
barrier q, r[0];
gate twist(t, e) a, b { rz(-t^2/2) b; cx a, b; ry(sin(e) + 1e-1) a; }
gate both(t) a, b { twist(2*t, pi) b, a; }
both(0.25) q[0], r[1];
cx q, r;
measure r[1] -> out[0];
x q[0];
measure q[0] -> out[2];
"""
)


def test_registers_definitions_barriers_and_measurements():
    q0, q1, r0, r1 = (cirq.NamedQubit(name) for name in ("q_0", "q_1", "r_0", "r_1"))
    expected = cirq.Circuit(
        cirq.H.on_each(q0, q1),
        [cirq.rz(-0.125)(q0), cirq.CNOT(r1, q0), cirq.ry(0.1)(r1)],
        [cirq.CNOT(q0, r0), cirq.CNOT(q1, r1), cirq.X(q0)],
    )
    circuit = from_qasm(PROGRAM.replace("\n", "\r\n"))
    np.testing.assert_allclose(circuit.unitary(), expected.unitary(), atol=1e-12)
    assert circuit[-1] == cirq.Moment(cirq.measure(r1, q0, key="out"))


def test_a_controlled_u_keeps_the_sign_of_a_full_turn():
    circuit = from_qasm(HEAD + "qreg q[2]; cu3(2*pi,0,0) q[0],q[1];")
    np.testing.assert_allclose(circuit.unitary(), np.diag([1, 1, -1, -1]), atol=1e-12)


def test_every_named_gate_is_qiskits():
    qasm2 = pytest.importorskip("qiskit.qasm2")
    from qiskit.circuit import library
    from qiskit.quantum_info import Operator

    extra = [("iswap", 0, 2, library.iSwapGate), ("ccz", 0, 3, library.CCZGate)]
    extra += [("r", 2, 1, library.RGate), ("ryy", 1, 2, library.RYYGate)]
    known = [*qasm2.LEGACY_CUSTOM_INSTRUCTIONS]
    known += [qasm2.CustomInstruction(*entry, builtin=True) for entry in extra]
    names = {*qasm_gates.FIXED_GATES, *qasm_gates.ANGLED_GATES, "rccx", "rc3x"}
    assert names - {gate.name for gate in known} == {"U", "CX", "phase", "cphase"}
    for gate in (gate for gate in known if gate.name != "delay"):
        angles = ",".join(["7", "-1.9", "0.4", "2.2"][: gate.num_params])
        wires = ",".join(f"q[{k}]" for k in range(gate.num_qubits))
        text = f"{HEAD}qreg q[{gate.num_qubits}]; {gate.name}({angles}) {wires};"
        theirs = Operator(qasm2.loads(text, custom_instructions=known)).reverse_qargs().data
        cirq.testing.assert_allclose_up_to_global_phase(
            from_qasm(text).unitary(), theirs, atol=1e-12, err_msg=gate.name
        )


def test_qiskits_mcx_stays_one_gate():
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(6)
    circuit.mcx([0, 1, 2, 3, 4], 5)
    assert from_qasm(qiskit.qasm2.dumps(circuit)) == cirq.Circuit(cirq.X.controlled(5).on(*Q))


@pytest.mark.parametrize("name", ["mcx", "syc"])
def test_a_name_alone_is_not_trusted(name):
    circuit = from_qasm(f"{HEAD}gate {name} a,b {{ cz a,b; }} qreg q[2]; {name} q[0],q[1];")
    assert circuit == cirq.Circuit(cirq.CZ(*Q[:2]))


DOUBLING = "gate g0 a { x a; }" + "".join(
    f"gate g{k + 1} a {{ g{k} a; g{k} a; }}" for k in range(40)
)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("measure q[0] -> c[0]; h q[0];", "mid-circuit measurement"),
        ("if (c == 1) x q[0];", "classical control"),
        ("h q[0]; reset q;", "reset"),
        ("rz(theta) q[0];", "'theta' has no value"),
        ("rz(sqrt(-1)) q[0];", "real angle"),
        ("rz(1/0) q[0];", "division by zero"),
        ("cnot q[0],q[1];", "Unknown gate 'cnot'"),
        ("cx q[0];", "2 qubits"),
        ("cx q[0],q;", "twice"),
        ("h q[2];", "0 to 1"),
        ("h p[0];", "not declared"),
        ("h q[0] h q[1];", "semicolon"),
        ("h q[0]", "cut off"),
        ('include "mine.inc";', "qelib1.inc"),
        ("qreg big[999999999];", "1 to 1000"),
        ("gate loop a { loop a; }", "Unknown gate"),
        (DOUBLING + "g40 q[0];", "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_line(body, cause):
    with pytest.raises(CircuitError, match=f"line 4.*{cause}"):
        from_qasm(f"{HEAD}qreg q[2]; creg c[2];\n{body}")


def test_version_2_may_use_the_keywords_of_version_3_as_names():
    text = HEAD + "gate ctrl(angle) let, in { crz(angle) let, in; } qreg q[2]; ctrl(1) q[0], q[1];"
    assert from_qasm(text) == cirq.Circuit(cirq.rz(1).controlled().on(*Q[:2]))


def test_a_later_version_is_named():
    with pytest.raises(CircuitError, match=r"OpenQASM 4.0.*version 2 or 3"):
        from_qasm("OPENQASM 4.0;\nqubit q;")


def test_leading_resets_delays_and_unused_arguments_as_qiskit_writes_them():
    circuit = from_qasm(
        HEAD + "opaque delay(param0) q0; gate turn(a,b) q0 { ry(0.3) q0; }"
        "gate initialize(a,b) q0 { reset q0; turn(0.6,(0.1+0.8j)) q0; }"
        "qreg q[2]; reset q; initialize(XY,0.8j) q[0]; delay(100.0) q[1]; reset q[1]; x q[1];"
    )
    assert circuit == cirq.Circuit(cirq.ry(0.3)(Q[0]), cirq.X(Q[1]))


def test_idle_qubits_and_unwritten_bits_are_declared_in_their_order():
    text = HEAD + "qreg r[1]; qreg q[2]; creg z[3]; creg a[1]; x q[1];"
    declared = declared_circuit(text + "measure q[1] -> z[2];")
    assert declared.qubits == (cirq.NamedQubit("r_0"), Q[0], Q[1])
    assert list(declared.registers.items()) == [("z", (None, None, Q[1])), ("a", (None,))]
    assert as_circuit(text).all_qubits() == set(declared.qubits)


def test_damaged_programs_give_a_circuit_or_our_own_error():
    generator, loaded = random.Random(0), 0
    for _ in range(1000):
        try:
            loaded += isinstance(from_qasm(mutated(PROGRAM, generator)), cirq.Circuit)
        except CircuitError:
            continue
    assert 50 < loaded < 950


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_cirqs_inverted_measurements(version):
    circuit = cirq.Circuit(cirq.measure(*cirq.LineQubit.range(2), key="k", invert_mask=(True,)))
    result = cirq.Simulator().run(from_qasm(circuit.to_qasm(version=version)))
    assert result.measurements["m_k"].tolist() == [[1, 0]]
