"""`run` on circuits: which bits come back, and what is compiled."""

import json
import math

import cirq
import pytest
import stim

from prepcirq import compile_circuit, jobs
from prepcirq.cli.main import main
from prepcirq.errors import OptionError

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
UNWRITTEN = (
    f"{HEADER}qreg q[3]; creg c[3]; creg d[1]; x q[2]; measure q[0]->c[0]; measure q[2]->c[2];"
)
A, B, FAR = cirq.GridQubit(6, 6), cirq.GridQubit(6, 7), cirq.GridQubit(6, 8)


def run(source, **options):
    return jobs.run(source, **{"effort": "fast", "noise_scale": 0, "repetitions": 5, **options})


def test_idle_qubits_are_bits_too():
    job = run(f"{HEADER}qreg q[3]; x q[0]; cx q[0], q[2];")
    assert job.counts == {"101": 5} and job.summary()["bits"] == ["q_0", "q_1", "q_2"]


def test_unwritten_bits_read_0_even_under_noise():
    job = run(UNWRITTEN, noise_scale=10, repetitions=500, observables="Z2", correct_readout=True)
    assert max(job.counts, key=job.counts.get) == "0010"
    assert {bits[1] + bits[3] for bits in (*job.counts, *(r.bits for r in job.probabilities))} == {
        "00"
    }
    assert job.summary()["unwritten_bits"] == ["c[1]", "d[0]"]
    assert job.observables[0].ideal == pytest.approx(-1)
    assert jobs.fetch(job.id).counts == job.counts
    with pytest.raises(OptionError, match=r"bit 1, c\[1\]"):
        run(UNWRITTEN, observables="Z1")


@pytest.mark.parametrize(
    "body",
    [
        "qreg z[1]; qreg a[2]; x z[0];",
        "qreg q[3]; creg z[1]; creg a[2]; x q[1]; measure q[1]->z[0]; measure q[0]->a[1];",
    ],
)
def test_registers_are_sorted_by_name_unless_asked_otherwise(body, notes):
    assert run(HEADER + body, declared_order=True).counts == {"100": 5}
    assert not any("another order" in note for note in notes)
    assert run(HEADER + body).counts == {"001": 5}
    assert any("another order" in note and "--declared-order" in note for note in notes)


def test_the_command_says_which_bit_is_which_and_where_each_qubit_went(tmp_path, capsys):
    (path := tmp_path / "c.qasm").write_text(UNWRITTEN)
    assert main(["run", str(path), "--effort", "fast"]) == 0
    out, err = (" ".join(text.split()) for text in capsys.readouterr())
    assert "c[0]..c[2] d[0], from the left; never written, and so 0: c[1] d[0]" in out
    assert "q_0 at " in out and "compiled for willow_pink, because" in err
    assert main(["run", str(path), "--effort", "fast", "--twirl", "2", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert [route["end"] for route in summary["routes"]] == summary["qubits"]


@pytest.mark.parametrize(
    ("gate", "device", "reason"),
    [
        (cirq.CNOT(A, B), "willow_pink", "no gate CNOT"),
        (cirq.CZ(A, FAR), "willow_pink", "no working coupler"),
        (cirq.CZ(A, B), "weber", "calibration does not cover CZ"),
        (cirq.FSimGate(0, math.pi)(A, B), "weber", "calibration does not cover"),
    ],
)
def test_compiling_is_announced_with_its_reason(gate, device, reason, notes):
    job = run(cirq.Circuit(cirq.X(A), gate), device=device, noise_scale=1, keep_placement=True)
    assert any("was compiled" in note and reason in note for note in notes)
    assert job.summary()["routes"][0]["start"] == (6, 6)


def test_a_repeated_subcircuit_runs_as_written():
    echo = cirq.CircuitOperation(
        cirq.FrozenCircuit(cirq.X(A), cirq.wait(A, nanos=30)), repetitions=3
    )
    job = run(cirq.Circuit(echo))
    assert job.counts == {"1": 5} and len(job.circuit) == 7


def test_inverted_measurements_are_judged_as_flips():
    circuit = cirq.Circuit(
        cirq.H(A),
        cirq.T(A),
        cirq.H(B),
        cirq.CZ(A, B),
        cirq.X(B) ** 0.3,
        cirq.measure(A, B, key="m", invert_mask=(True, True)),
    )
    job = run(
        circuit, estimate_fidelity=True, bases=30, observables="Y0 Z1 + X0 Y1", repetitions=5000
    )
    assert job.circuit == circuit
    assert job.fidelity.value == pytest.approx(1, abs=0.03)
    assert job.observables[0].value == pytest.approx(job.observables[0].ideal, abs=0.07)


def test_other_libraries_circuits_run_too(tmp_path):
    (path := tmp_path / "flip.stim").write_text("X 0\nCX 0 2\nM 0 1 2\n")
    assert run(path).counts == run(stim.Circuit(path.read_text())).counts == {"101": 5}
    circuit = pytest.importorskip("qiskit").QuantumCircuit(3)
    circuit.x(0)
    job = run(circuit)
    assert job.counts == {"100": 5} and job.summary()["verified_by"]


def test_a_wide_clifford_circuit_is_compared_with_its_own_state():
    line = cirq.LineQubit.range(30)
    job = run(
        cirq.Circuit(cirq.X(line[0]), map(cirq.CNOT, line[:-2], line[1:-1]), cirq.I(line[-1]))
    )
    assert [(row.bits, row.ideal) for row in job.probabilities] == [
        ("1" * 29 + "0", pytest.approx(1))
    ]


@pytest.mark.parametrize(
    ("measure", "bits"), [("measure q[0] -> c[0]; measure q[1] -> c[2];", "100"), ("", "10")]
)
def test_a_compiled_circuit_gives_the_bits_that_its_source_does(measure, bits):
    text = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[3]; x q[0]; {measure}'
    for source in (text, compile_circuit(text, effort="fast")):
        assert jobs.run(source, noise_scale=0, repetitions=5).counts == {bits: 5}
