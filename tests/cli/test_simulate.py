import json
import math

import cirq
import cirq_google
import pytest

from prepcirq.cli.main import main
from prepcirq.hardware import load_device
from prepcirq.targets import Target
from tests.support.native_circuits import (
    cirq_noisy_fidelity,
    ideal_state,
    patch,
    random_native_circuit,
)


@pytest.fixture
def simulate(tmp_path, capsys):
    def run(circuit, vector, *options):
        cirq.to_json(circuit, tmp_path / "circuit.json")
        (tmp_path / "target.json").write_text(Target.from_vector(vector).to_json())
        files = [str(tmp_path / "circuit.json"), "--target", str(tmp_path / "target.json")]
        return main(["simulate", *files, *options]), capsys.readouterr()

    return run


def heralded_case(device):
    flag, b, a = used = patch(device, 3)
    body = random_native_circuit(device, used, 4, seed=2)
    ending = cirq.Moment(cirq.measure(a, b, key="state"), cirq.measure(flag, key="herald"))
    vector = ideal_state(body, [a, b], [flag])
    noise = device.noise_on(used)
    return body + ending, vector, noise and cirq_noisy_fidelity(body, [a, b], vector, noise, [flag])


def test_keys_name_the_state_and_the_circuit_names_the_entangler(simulate):
    circuit, vector, expected = heralded_case(load_device("weber", entangler="syc"))
    status, printed = simulate(circuit, vector, "--device", "weber", "--json")
    found = json.loads(printed.out)
    assert status == 0 and (found["two_qubit_gates"], found["noisy_fidelity_kind"]) == (4, "exact")
    assert found["ideal_fidelity"] == pytest.approx(1) and found["success_probability"] < 0.99
    assert found["noisy_fidelity"] == pytest.approx(expected, abs=1e-9)
    assert sum(found["error_budget"].values()) == pytest.approx(1 - expected)


def test_an_uncalibrated_device_says_so(simulate):
    circuit, vector, _ = heralded_case(load_device("Sycamore"))
    status, printed = simulate(circuit, vector, "--device", "Sycamore")
    assert status == 0 and "1.000000" in printed.out and "no calibration" in printed.out


A, B = cirq.GridQubit(5, 5), cirq.GridQubit(5, 6)


def test_observables_need_no_target_and_the_circuit_runs_as_written(tmp_path, capsys):
    circuit = cirq.Circuit(cirq.X(B), cirq.wait(B, micros=10), cirq.measure(B, A, key="state"))
    cirq.to_json(circuit, path := tmp_path / "circuit.json")
    (tmp_path / "sum.txt").write_text("2 Z1\n+ 1")
    asked = ["--observable", "Z0", "--observable", str(tmp_path / "sum.txt")]
    assert main(["simulate", str(path), *asked, "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)["observables"]
    excited = math.exp(-10_025 / load_device().noise.t1_ns[B])
    assert (first["ideal"], first["value"]) == pytest.approx((-1, 1 - 2 * excited), abs=2e-3)
    assert (second["observable"], second["value"], second["kind"]) == ("sum.txt", 3, "exact")
    assert main(["simulate", str(path), *asked]) == 0 and "sum.txt" in capsys.readouterr().out
    assert main(["simulate", str(path)]) == 2 and "--observable" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.H(A), cirq.CNOT(A, B)], "not native"),
        ([cirq_google.SYC(A, B)], "not native"),
        ([cirq.measure(A, key="a"), cirq.measure(B, key="b")], "where the state is"),
        ([cirq.measure(A, key="state")], "the target has 2"),
    ],
)
def test_refusals(simulate, operations, message):
    status, printed = simulate(cirq.Circuit(operations), [0.6, 0, 0, 0.8])
    assert status == 2 and message in printed.err
