from pathlib import Path

import cirq
import numpy as np
import pytest
import stim

from prepcirq import load_device
from prepcirq.compiler import compile_circuit
from prepcirq.compiler.circuit_files import (
    as_circuit,
    declared_circuit,
    is_circuit_text,
    read_circuit,
    to_stim,
)
from prepcirq.errors import CircuitError, DeviceError

LINE = cirq.LineQubit.range(3)
A, B = cirq.GridQubit(4, 4), cirq.GridQubit(4, 5)


def assert_same(ours, theirs):
    matrix = theirs.to_tableau(ignore_measurement=True).to_unitary_matrix(endian="big")
    cirq.testing.assert_allclose_up_to_global_phase(ours, matrix, atol=1e-6)


def test_every_unitary_gate_is_stims():
    for name, gate in stim.gate_data().items():
        if gate.is_unitary:
            targets = "X0*!Y2 Z1" if gate.takes_pauli_targets else "2 0 0 1"
            theirs = stim.Circuit(f"REPEAT 3 {{\n{name} {targets}\n}}")
            assert_same(as_circuit(theirs).unitary(), theirs)


def test_resets_measurements_and_annotations():
    text = "R 0\nRX 1\nRY 2\nX 0\nDEPOLARIZE1(0.1) 0\nTICK\nMY 2\nMRX !1\nM[z] 0\nDETECTOR rec[-1]"
    declared = declared_circuit(text)
    assert declared.registers == {"m": (LINE[2], LINE[1]), "z": (LINE[0],)}
    samples = cirq.Simulator(seed=0).run(declared.circuit, repetitions=20)
    assert (samples.histogram(key="m"), samples.histogram(key="z")) == ({0b01: 20}, {1: 20})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("H 0\nR 0", "reset"),
        ("M 0\nH 0", "mid-circuit"),
        ("M 0\nCX rec[-1] 1", "classical control"),
        ("MPP X0*X1", "single qubits"),
        ("H 0\nT 0", "stim cannot read.*T"),
        ("H 5000", "1,000 qubits"),
        ("H 0\nREPEAT 1000000000000 {\nH 0\n}", "limit"),
        ("H 0\n" + "REPEAT 1 {\n" * 100_000 + "}\n" * 100_000, "50 levels"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause, tmp_path):
    (tmp_path / "c.stim").write_text(text)
    with pytest.raises(CircuitError, match=cause):
        read_circuit(tmp_path / "c.stim")


@pytest.mark.parametrize("text", ["XX\nZZ", "X\nZ", "0.6 0.8", "x,y\n0,1", "|01> + |10>", "ghz:3"])
def test_states_are_not_taken_for_circuits(text):
    assert not is_circuit_text(text)


@pytest.mark.parametrize("seed", range(4))
def test_a_compiled_clifford_circuit_is_written_with_its_places_and_moments(seed):
    gates = {cirq.H: 1, cirq.S: 1, cirq.Y: 1, cirq.CNOT: 2, cirq.CZ: 2, cirq.ISWAP: 2, cirq.SWAP: 2}
    source = cirq.testing.random_circuit(4, 16, 0.9, gates, random_state=seed)
    compiled = compile_circuit(source, effort="fast", max_ancillas=0)
    written = stim.Circuit(to_stim(compiled.measured()))
    places = written.get_final_qubit_coordinates()
    assert [cirq.GridQubit(*map(int, places[k])) for k in range(4)] == list(compiled.qubits)
    assert written.num_ticks == len(compiled.circuit)
    assert_same(compiled.circuit.unitary(compiled.qubits), written)
    assert as_circuit(written)[-1] == compiled.measured()[-1]


@pytest.mark.parametrize("fault", [cirq.T(B), cirq.X(B) ** 0.3, cirq.SQRT_ISWAP(A, B)], ids=str)
def test_the_gate_at_fault_is_named(fault):
    circuit = cirq.Circuit.from_moments(cirq.H(A), fault, cirq.CZ(A, B), cirq.H(B))
    with pytest.raises(CircuitError, match="in moment 1, is not one of stim's Clifford") as error:
        to_stim(circuit)
    assert str(fault) in str(error.value)


def test_the_noise_is_the_twirl_of_cirq_googles():
    from cirq_google import NoiseModelFromGoogleNoiseProperties

    device, pair = load_device("willow_pink"), [A, B]
    pulse = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)
    circuit = cirq.Circuit(pulse.on_each(pair), cirq.CZ(A, B))
    model = NoiseModelFromGoogleNoiseProperties(device.noise_on(pair))
    theirs = 0.0
    for operation in circuit.with_noise(model).all_operations():
        if operation.untagged not in list(circuit.all_operations()):
            theirs += 1 - cirq.entanglement_fidelity(operation)
    written = stim.Circuit(to_stim(circuit + cirq.measure(A, B, key="k"), noise=device))
    ours = sum(
        sum(part.gate_args_copy()) * len(part.target_groups())
        for part in written
        if part.name.startswith(("PAULI_CHANNEL", "DEPOLARIZE"))
    )
    assert ours == pytest.approx(theirs, rel=0.005)
    readout = [part.gate_args_copy()[0] for part in written if part.name == "M"]
    np.testing.assert_allclose(readout, [device.readout_error(q) for q in pair], rtol=1e-5)
    with pytest.raises(DeviceError, match="no calibration"):
        to_stim(circuit, noise=load_device("Sycamore23"))


def test_the_stored_sample_still_opens():
    circuit = read_circuit(Path(__file__).parents[2] / "formats" / "circuit.stim")
    assert all(isinstance(qubit, cirq.GridQubit) for qubit in circuit.all_qubits())
    counts = cirq.Simulator(seed=0).run(circuit, repetitions=40).histogram(key="state")
    assert set(counts) == {0b001, 0b111}
