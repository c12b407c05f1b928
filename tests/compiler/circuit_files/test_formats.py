from pathlib import Path

import cirq
import cirq_google
import numpy as np
import pytest

from prepcirq.compiler.circuit_files import read_circuit, to_qasm, write_circuit
from prepcirq.errors import CircuitError, OptionError

FORMATS = Path(__file__).parents[2] / "formats"
A, B, C, D = cirq.GridQubit.rect(1, 4, top=4, left=2)
ENTANGLERS = [cirq.CZ, cirq_google.SYC, cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV]


def device_circuit(entangler, key="state"):
    """Three measured qubits in an order of their own, and a herald."""
    angles = iter(np.random.default_rng(0).uniform(-1, 1, size=(12, 3)))

    def turns(*qubits):
        return cirq.Moment(
            cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=a).on(qubit)
            for qubit, (x, z, a) in zip(qubits, angles, strict=False)
        )

    return cirq.Circuit.from_moments(
        turns(A, B),
        entangler(A, B),
        turns(B, C, D),
        entangler(C, B),
        turns(C),
        entangler(C, D),
        [cirq.Z(A) ** 1e-5, cirq.Z(B) ** 0.3],
        [cirq.measure(B, key="herald"), cirq.measure(D, A, C, key=key)],
    )


def final_state(circuit, order):
    return circuit.final_state_vector(
        qubit_order=order, ignore_terminal_measurements=True, dtype=complex
    )


@pytest.mark.parametrize("entangler", ENTANGLERS)
@pytest.mark.parametrize(("name", "version"), [("c.json", 2), ("c.QASM", 2), ("c.qasm", 3)])
def test_a_device_circuit_comes_back_whole(entangler, name, version, tmp_path):
    circuit = device_circuit(entangler, key="my result")
    write_circuit(circuit, tmp_path / name, qasm_version=version)
    read = read_circuit(tmp_path / name)
    assert read[-1] == circuit[-1]
    for ours, theirs in zip(circuit[:-1], read[:-1], strict=True):
        assert all(
            isinstance(theirs[op.qubits[0]].gate, type(op.gate))
            for op in ours
            if len(op.qubits) == 2
        )
        assert ours.qubits == theirs.qubits
        cirq.testing.assert_allclose_up_to_global_phase(
            cirq.unitary(ours), cirq.unitary(theirs), atol=1e-12
        )


@pytest.mark.parametrize("entangler", ENTANGLERS)
def test_cirq_loads_the_qasm_with_the_state_first(entangler):
    pytest.importorskip("ply")
    from cirq.contrib.qasm_import import circuit_from_qasm

    circuit = device_circuit(entangler)
    text = to_qasm(circuit)
    assert "// q[0] = GridQubit(4, 5)" in text
    loaded = circuit_from_qasm(text)
    cirq.testing.assert_allclose_up_to_global_phase(
        final_state(loaded, sorted(loaded.all_qubits())),
        final_state(circuit, [D, A, C, B]),
        atol=1e-12,
    )


@pytest.mark.parametrize("entangler", ENTANGLERS)
@pytest.mark.parametrize("version", [2, 3])
def test_qiskit_loads_the_same_state(entangler, version):
    qasm2 = pytest.importorskip("qiskit.qasm2")
    importer = pytest.importorskip("qiskit_qasm3_import")
    from qiskit.quantum_info import Statevector

    circuit = device_circuit(entangler)
    text = to_qasm(circuit, version=version)
    loaded = qasm2.loads(text, strict=True) if version == 2 else importer.parse(text)
    assert [(register.name, register.size) for register in loaded.cregs] == [
        ("state", 3),
        ("herald", 1),
    ]
    loaded.remove_final_measurements()
    cirq.testing.assert_allclose_up_to_global_phase(
        Statevector(loaded).reverse_qargs().data, final_state(circuit, [D, A, C, B]), atol=1e-12
    )


def test_json_is_plain_cirq(tmp_path):
    write_circuit(device_circuit(cirq.CZ).freeze(), tmp_path / "c.json")
    assert cirq.read_json(tmp_path / "c.json") == device_circuit(cirq.CZ)
    assert "prepcirq" not in (tmp_path / "c.json").read_text()


def test_an_inverted_measurement_keeps_its_outcome(tmp_path):
    write_circuit(
        cirq.Circuit(cirq.measure(A, B, key="x", invert_mask=(True,))), tmp_path / "c.qasm"
    )
    assert cirq.sample(read_circuit(tmp_path / "c.qasm")).measurements["x"].tolist() == [[1, 0]]


@pytest.mark.parametrize("name", ["circuit.json", "circuit_v1.qasm", "circuit_v1_openqasm3.qasm"])
def test_stored_circuits_still_open(name):
    circuit = read_circuit(FORMATS / name)
    assert circuit[-1] == device_circuit(cirq_google.SYC)[-1]
    cirq.testing.assert_allclose_up_to_global_phase(
        circuit.unitary(), device_circuit(cirq_google.SYC).unitary(), atol=1e-12
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "neither"),
        (b'{"01": 1}', "dict, not a circuit"),
        (b'{"cirq_type": "Nothing"}', "Cirq cannot read"),
        (b"\x93NUMPY\x01\x00\x05", "not text"),
    ],
)
def test_other_files_are_refused_by_name(content, cause, tmp_path):
    if content is not None:
        (tmp_path / "c.json").write_bytes(content)
    with pytest.raises(CircuitError, match=f"c.json: .*{cause}"):
        read_circuit(tmp_path / "c.json")


def test_a_refusal_leaves_the_old_file(tmp_path):
    (tmp_path / "c.qasm").write_text("old")
    with pytest.raises(CircuitError, match="not a native gate"):
        write_circuit(cirq.Circuit(cirq.TOFFOLI(A, B, C)), tmp_path / "c.qasm")
    with pytest.raises(OptionError, match=r"\.json, \.qasm or \.stim"):
        write_circuit(cirq.Circuit(), tmp_path / "c.txt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
