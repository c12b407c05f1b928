import re

import cirq
import pytest

from prepcirq.hardware import load_device
from prepcirq.methods import Preparation
from prepcirq.pipeline import evaluate, prepare
from prepcirq.report.budget import advice_for, budget_of


def advice(result):
    return advice_for(result, budget_of(result))


def test_a_move_is_advised_only_where_it_pays():
    device = load_device()
    worst = max(device.couplers, key=lambda pair: device.coupler_error(*pair))
    pinned, free = prepare("ghz:2", pin=worst, effort="fast"), prepare("ghz:2", effort="fast")
    move, largest, *_ = advice(pinned)
    promised = float(re.search(r"([\d.]+)%", move.finding)[1]) / 100
    assert promised == pytest.approx(free.noisy_fidelity - pinned.noisy_fidelity, rel=0.3)
    assert "--pin" in move.remedy
    assert largest.remedy == "No fewer could connect these qubits."
    assert advice(free)[0].heading.startswith("Two-qubit gates")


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
