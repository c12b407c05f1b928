import cirq
import numpy as np
import pytest
import stim
import sympy

from prepcirq import as_target
from prepcirq.compiler.circuit_files import as_circuit, read_circuit
from prepcirq.errors import TargetError, TooLargeError
from prepcirq.linalg import mps
from tests.support.reading import assert_reads_as

a, b, c = cirq.LineQubit.range(3)
QASM = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg z[1]; qreg a[2]; creg c[1];\n'


def assert_makes(target, circuit):
    wanted = circuit.final_state_vector(dtype=complex)
    assert abs(np.vdot(target.vector(), wanted)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_clifford_gates_give_stabilizers(seed):
    gates = {cirq.H: 1, cirq.S: 1, cirq.Y**0.5: 1, cirq.CNOT: 2, cirq.ISWAP: 2}
    circuit = cirq.testing.random_circuit(5, 12, 0.9, gates, random_state=seed)
    circuit.append([cirq.T(q) for q in circuit.all_qubits()] * 2)
    assert as_target(circuit).form == "stabilizer"
    assert_makes(as_target(circuit), circuit)


@pytest.mark.parametrize("gate", [cirq.rx(1e-4)(a), cirq.CCX(a, b, c), cirq.CZ(a, b) ** 0.5])
def test_what_is_nearly_clifford_is_not_rounded(gate):
    circuit = cirq.Circuit(cirq.H.on_each(b, c), cirq.Y(a) ** 0.5, cirq.CZ(a, c), gate)
    assert as_target(circuit).form == "dense"
    assert_makes(as_target(circuit), circuit)


def test_every_declared_qubit_counts_in_the_declared_order():
    target = as_target(QASM + "x z[0]; h a[0]; measure a[0] -> c[0];")
    assert_reads_as(target, {"100": 1, "110": 1})
    assert "before it measures" in target.notes[0]


def test_stim_and_qiskit(tmp_path):
    text = "# A Bell pair\r\nR 0 1\r\nH 0\r\nCX 0 1\r\nX 3\r\n"
    (tmp_path / "bell").write_text(text)
    for source in tmp_path / "bell", stim.Circuit(text):
        assert_reads_as(as_target(source), {"0001": 1, "1101": 1})
    assert_reads_as(as_target("X\n1 0 0 1"), [1, 0, 0, 1])
    circuit = pytest.importorskip("qiskit").QuantumCircuit(3)
    circuit.ry(2 * np.arctan(4 / 3), 0)
    assert_reads_as(as_target(circuit), {"000": 3, "100": 4})


def test_wide_circuits_stay_compact():
    line = cirq.LineQubit.range(60)
    ladder = [cirq.CNOT(*pair) for pair in zip(line, line[7:] + line[:7], strict=True)][:53]
    assert as_target(cirq.Circuit(cirq.H.on_each(line[:7]), ladder)).form == "stabilizer"
    few = as_target(
        cirq.Circuit(cirq.ry(1)(line[0]), ladder, cirq.X(line[1]).controlled_by(*line[:42:7]))
    )
    ones = sum(1 << 59 - k for k in [1, *range(0, 60, 7)])
    assert dict(few.terms()) == pytest.approx({0: np.cos(0.5), ones: np.sin(0.5)})

    def layers(qubits):
        turns = [cirq.ry(0.1 + q.x / 9)(q) for q in qubits]
        return cirq.Circuit(turns, (cirq.CZ(q, q + 1) ** 0.7 for q in qubits[:-1]), turns)

    assert max(map(len, as_target(layers(line)).mps())) == 2
    found = mps.to_vector(as_target(layers(line[:17])).mps())
    np.testing.assert_allclose(
        found, layers(line[:17]).final_state_vector(dtype=complex), atol=1e-9
    )


def test_a_wide_and_entangled_circuit_is_refused(monkeypatch):
    monkeypatch.setattr("prepcirq.targets.circuit_states.MAX_CIRCUIT_BOND", 8)
    circuit = cirq.testing.random_circuit(30, 30, 1, {cirq.H: 1, cirq.T: 1, cirq.CZ: 2}, 0)
    with pytest.raises(TooLargeError, match="prepcirq compile"):
        as_target(circuit)


@pytest.mark.parametrize(
    ("operations", "cause"),
    [
        ([cirq.measure(a), cirq.H(a)], "follows a measurement"),
        ([cirq.H(a), cirq.reset(a)], "not a unitary"),
        ([cirq.depolarize(0.1)(a)], "not a unitary"),
        ([cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m")], "not a unitary"),
        ([cirq.rx(sympy.Symbol("theta"))(a)], "theta"),
        ([cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(0, 3))], "qudits"),
    ],
)
def test_a_circuit_without_one_final_state_is_refused(operations, cause):
    with pytest.raises(TargetError, match=cause):
        as_target(cirq.Circuit(operations))


@pytest.mark.parametrize("ending", ["MX 0 1", "MY 1 0", "M !0 1", "MRX !0\nTICK\nM 1"])
def test_the_basis_of_a_measurement_is_no_part_of_the_state(ending):
    circuit = stim.Circuit(f"H 0\nS 0\nX 1\n{ending}")
    assert_reads_as(as_target(circuit), {"01": 1, "11": 1j})


def test_a_saved_preparation_has_its_qubits_in_the_order_of_the_state():
    circuit = cirq.Circuit(cirq.X(c), cirq.I(b), cirq.measure(c, a, key="state"))
    assert_reads_as(as_target(cirq.to_json(circuit)), {"100": 1})


@pytest.mark.parametrize("text", [QASM + "x a[1];", "I 0\nX 2"], ids=["qasm", "stim"])
def test_a_circuit_may_be_pasted_with_its_markdown_fence(text, tmp_path):
    (path := tmp_path / "pasted.txt").write_text(f"```text\n{text}\n```\n")
    assert_reads_as(as_target(path), {"001": 1})
    assert read_circuit(path) == as_circuit(text)
