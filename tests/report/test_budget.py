import cirq

from prepcirq.hardware import load_device
from prepcirq.methods import Preparation
from prepcirq.pipeline import evaluate, prepare
from prepcirq.report.budget import advice_for, budget_of


def advice(result):
    return advice_for(result, budget_of(result))


def test_a_bad_coupler_is_named():
    device = load_device()
    worst = max(device.couplers, key=lambda pair: device.coupler_error(*pair))
    first, *_ = advice(prepare("ghz:2", pin=worst, effort="fast"))
    assert first.heading.startswith("Two-qubit gates")
    assert f"--exclude {worst[0].row},{worst[0].col}" in first.remedy
    assert "--exclude" not in advice(prepare("ghz:2", effort="fast"))[0].remedy


def test_approximation_leads_when_it_costs_most():
    qubit = cirq.LineQubit(0)
    circuit = cirq.FrozenCircuit(cirq.H(qubit))
    (only,) = advice(evaluate(Preparation(circuit, (qubit,)), [0.6, 0.8], effort="fast"))
    assert only.heading.startswith("Approximation")
    assert "2.0%" in only.finding  # 1 - (0.6 + 0.8)^2 / 2
    assert "--max-infidelity" in only.remedy


def test_without_noise_there_is_nothing_to_change():
    (only,) = advice(prepare("w:3", noise_scale=0, effort="fast"))
    assert only.remedy == ""
