import io
import json

import cirq
import pytest
import stim

from prepcirq import load_device
from prepcirq.cli.main import main
from prepcirq.compiler.circuit_files import read_circuit
from prepcirq.compiler.decompose.variants import CONSTRUCTION_NAMES
from tests.support.circuits import assert_same_action, controlled, two_qubit_gates

QASM = """OPENQASM 2.0;
include "qelib1.inc";
qreg q[3];
creg out[3];
x q[0]; x q[2];
ccx q[0], q[2], q[1];
x q[0];
measure q -> out;
"""


@pytest.fixture
def source(tmp_path):
    cirq.to_json(controlled(cirq.ry(0.4), 5), tmp_path / "in.json")
    return tmp_path / "in.json"


def compile_(*words):
    return main(["compile", *map(str, words), "--effort", "fast"])


@pytest.mark.parametrize("name", ["out.json", "out.qasm"])
def test_the_file_acts_like_the_input_between_the_reported_maps(name, source, capsys):
    assert compile_(source, "-o", source.with_name(name), "--json") == 0
    out, err = capsys.readouterr()
    summary, circuit, written = (
        json.loads(out),
        read_circuit(source),
        read_circuit(source.with_name(name)),
    )
    initial, final = (
        {qubit: cirq.GridQubit(*summary[key][str(qubit)]) for qubit in sorted(circuit.all_qubits())}
        for key in ("initial_map", "final_map")
    )
    assert_same_action(circuit, written, initial, final)
    assert summary["two_qubit_gates"] == two_qubit_gates(written) == 20
    assert 0.5 < summary["estimated_fidelity"] < 1
    assert written[-1] == cirq.Moment(cirq.measure(*final.values(), key="state"))
    assert "measures nothing" in err
    assert summary["verified_by"] == "dense"


def test_qasm_from_standard_input_keeps_its_keys(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(QASM.encode())))
    assert compile_("-", "--device", "weber", "-o", tmp_path / "out.json") == 0
    written = cirq.read_json(tmp_path / "out.json")
    load_device("weber").validate(written)
    assert cirq.Simulator(seed=0).run(written, repetitions=5).histogram(key="out") == {0b011: 5}


@pytest.mark.parametrize(
    ("device", "how"), [("willow_pink", "(estimated)"), ("Sycamore23", "no calibration")]
)
def test_the_report_says_where_its_fidelity_comes_from(device, how, source, capsys):
    assert compile_(source, "--device", device) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [how in line for line in lines if line.startswith("noisy fidelity")] == [True]
    assert lines[-1].split()[0] == "q(5)"


def test_options_reach_the_compiler(source, capsys):
    pins = [[row, column] for row in (4, 5) for column in (4, 5, 6)]
    words = ["--pin", " ".join(f"{row},{column}" for row, column in pins), "--max-ancillas", 0]
    counts = []
    for construction in ("auto", "barenco"):
        assert compile_(source, *words, "--construction", construction, "--json") == 0
        summary = json.loads(capsys.readouterr().out)
        assert (list(summary["final_map"].values()), summary["ancillas"]) == (pins, 0)
        counts.append(summary["two_qubit_gates"])
    assert counts[0] < counts[1]


def test_stim_in_and_out_on_the_qubits_that_the_file_names(tmp_path, capsys):
    (tmp_path / "in.stim").write_text(
        "QUBIT_COORDS(6, 6) 0\nQUBIT_COORDS(6, 7) 1\nR 0 1\nH 0\nCX 0 1\nX 1\nM 0 1"
    )
    words = ["-o", tmp_path / "out.stim", "--stim-noise", "--keep-placement"]
    assert compile_(tmp_path / "in.stim", *words) == 0
    assert "yes (stabilizer simulation)" in capsys.readouterr().out
    written = stim.Circuit.from_file(tmp_path / "out.stim")
    assert written.get_final_qubit_coordinates() == {0: [6, 6], 1: [6, 7]}
    assert 0.9 < (written.compile_sampler(seed=0).sample(2000).sum(axis=1) == 1).mean() < 1


def test_openqasm_3_out_with_echoes_and_a_note_on_unwritten_bits(tmp_path, capsys):
    (tmp_path / "in").write_text(
        "qubit[3] q; bit[2] c; h q[0]; cx q[0], q[1];"
        "for int i in [1:8] { cz q[1], q[2]; rx(i) q[1]; cz q[1], q[2]; cswap q[2], q[1], q[0]; }"
        "c[1] = measure q[0];"
    )
    pulses = []
    for more in ([], ["--dynamical-decoupling"]):
        words = ["-o", tmp_path / "out.qasm", "--qasm-version", 3, "--json", *more]
        assert compile_(tmp_path / "in", *words) == 0
        out, err = capsys.readouterr()
        pulses.append(json.loads(out)["one_qubit_gates"])
    assert pulses[0] < pulses[1] and "never written: c[0]." in err
    assert (tmp_path / "out.qasm").read_text().startswith("OPENQASM 3.0;")


def test_the_help_lists_every_construction(capsys):
    assert main(["compile", "--help"]) == 0
    text = capsys.readouterr().out
    assert [name for name in CONSTRUCTION_NAMES if name not in text] == []


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (QASM + "h q[1];", [], "mid-circuit measurement"),
        (QASM + "if (out==1) x q[0];", [], "classical control"),
        (QASM.replace("x q[2]", "x q[2]; reset q[2]"), [], "reset"),
        ('{"00": 1}', [], "not a circuit"),
        (QASM, ["--stim-noise"], "Add -o FILE.stim"),
        (QASM, ["--construction", "barenko"], "barenco"),
        (QASM, ["--pin", "4,4 4,5 4,6", "--exclude", "4,5"], "Cannot pin"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(text, words, message, tmp_path, capsys):
    (tmp_path / "in").write_text(text)
    assert compile_(tmp_path / "in", "-o", tmp_path / "out.json", *words) == 2
    out, err = capsys.readouterr()
    assert not out and message in err
    assert not (tmp_path / "out.json").exists()
