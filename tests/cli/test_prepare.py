import json

import cirq
import pytest

from prepcirq.cli.main import main
from prepcirq.compiler.circuit_files import read_circuit
from tests.support.states import assert_prepares

KET = "-0.6|001> + 0.8i|110>"
VECTOR = [0, -0.6, 0, 0, 0, 0, 0.8j, 0]


def prepare(*words):
    return main(["prepare", *map(str, words), "--effort", "fast"])


@pytest.mark.parametrize("name", ["c.json", "c.qasm"])
def test_the_written_circuit_makes_the_state_where_it_was_pinned(name, tmp_path, capsys):
    pin = ["--pin", "q(5,5),4_5", "--pin", "4,6"]
    assert prepare(KET, "-o", tmp_path / name, "--json", "--noise-scale", 0, *pin) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["qubits"], summary["two_qubit_gates"]) == ([[5, 5], [4, 5], [4, 6]], 2)
    assert summary["noisy_fidelity"] == pytest.approx(1)
    circuit = read_circuit(tmp_path / name)
    qubits = [cirq.GridQubit(*place) for place in summary["qubits"]]
    assert circuit[-1] == cirq.Moment(cirq.measure(*qubits, key="state"))
    assert_prepares(circuit[:-1], qubits, VECTOR)


def test_excluded_qubits_are_avoided(capsys):
    assert prepare(KET, "--json") == 0
    best = json.loads(capsys.readouterr().out)["qubits"]
    assert prepare(KET, "--json", "--exclude", " ".join(f"{r},{c}" for r, c in best)) == 0
    assert not [q for q in json.loads(capsys.readouterr().out)["qubits"] if q in best]


@pytest.mark.parametrize(("device", "how"), [("willow_pink", "(exact)"), ("Sycamore", "no calib")])
def test_the_noisy_figure_says_how_it_was_obtained(device, how, capsys):
    assert prepare(KET, "--device", device) == 0
    last = capsys.readouterr().out.splitlines()[-1]
    assert last.startswith("noisy fidelity") and how in last


def test_an_approximate_search_shows_its_curve(capsys):
    assert prepare("random:4", "--approximate") == 0
    summary, _, curve = capsys.readouterr().out.partition("Gates against fidelity")
    (chosen,) = [line.split() for line in curve.splitlines() if line.endswith("<- chosen")]
    assert f"two-qubit gates  {chosen[0]} CZ" in summary
    assert len(curve.splitlines()) > 5


@pytest.mark.parametrize(
    ("name", "cause"),
    [("no/c.json", "does not exist"), ("c.txt", ".qasm"), (".", "folder"), ("t.json", "the input")],
)
def test_the_output_is_checked_before_the_search(name, cause, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("prepcirq.pipeline.prepare", lambda *a, **k: pytest.fail("it searched"))
    (tmp_path / "t.json").write_text("[1, 0]")
    assert prepare(tmp_path / "t.json", "-o", tmp_path / name) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["[1, 0]"]


def test_observables_are_checked_first_and_then_reported(capsys):
    words = ["prepare", "0.6|00> + 0.8|11>", "--effort", "fast", "--observable"]
    assert main([*words, "X0 X1", "--json"]) == 0
    [found] = json.loads(capsys.readouterr().out)["observables"]
    assert found["observable"] == "X0 X1" and 0.95 < found["value"] < found["ideal"] < 0.9601
    assert main([*words, "X0 X1"]) == 0 and "0.96" in capsys.readouterr().out
    assert main([*words, "Z5"]) == 2 and capsys.readouterr().out == ""
