import collections

import cirq
import numpy as np
import pytest

from prepcirq.errors import NotApplicableError, OptionError, TargetError
from prepcirq.papers.azuma import METHODS, prepare_classes
from prepcirq.papers.azuma.gates import DiffusionGate, HammingWeightGate
from prepcirq.synthesis.interface import Request
from prepcirq.targets import as_target
from tests.support.states import assert_prepares

(AZUMA,) = METHODS


def by_weight(n, coefficients):
    return [coefficients[min(x.bit_count(), n - x.bit_count())] for x in range(2**n)]


@pytest.mark.parametrize(
    ("n", "coefficients"),
    [
        (1, [1]),
        (2, [1, 0]),
        (2, [0.2, 1]),
        (3, [1, 0]),
        (3, [1, -1]),
        (4, [1, 0, 0]),
        (4, [1, 2, 3]),
        (4, [0, 0, 1]),
        (4, [1j, -2, 1 + 1e-8]),
        (5, [9, 1j, -0.1 + 0.2j]),
    ],
)
def test_symmetric_states(n, coefficients):
    state = by_weight(n, coefficients)
    preparation = AZUMA.prepare(as_target(state))
    assert_prepares(preparation.circuit, preparation.qubits, state)


def test_each_step_has_one_d_and_one_adder_between_each_two():
    target = as_target("ghz:6")
    circuit = AZUMA.prepare(target).circuit
    gates = collections.Counter(operation.gate for operation in circuit.all_operations())
    assert gates[DiffusionGate(6)] == gates[HammingWeightGate(6)] == 4
    assert len(circuit.all_qubits()) == AZUMA.size(target, Request()).qubits == 12


@pytest.mark.parametrize("state", [as_target("w:4").vector(), [1, 2j, 0, 1, 0, 2j, 2j, 2j]])
def test_other_states_whose_amplitudes_come_in_pairs(state):
    preparation = AZUMA.prepare(as_target(state))
    assert_prepares(preparation.circuit, preparation.qubits, state)


def test_general_classes_from_a_table():
    labels, coefficients = np.array([0, 2, 3, 6, 1, 3, 7, 2]), np.array([3j, -1, 5, 0.5])
    preparation = prepare_classes(coefficients, labels)
    assert_prepares(preparation.circuit, preparation.qubits, coefficients[labels // 2])


def test_general_classes_from_a_circuit():
    x, (k, sign, work) = cirq.LineQubit.range(4), cirq.NamedQubit.range(3, prefix="f")
    both = cirq.CCX(x[0], x[1], work)
    u_f = cirq.Circuit(both, cirq.CCX(work, x[2], k), both, cirq.CNOT(x[3], sign))
    preparation = prepare_classes([0.05, 1j], u_f, inputs=x, outputs=[k, sign])
    assert_prepares(preparation.circuit, preparation.qubits, [0.05] * 14 + [1j] * 2)


@pytest.mark.parametrize(
    ("coefficients", "labels", "error", "words"),
    [
        ([1, 2], [0, 1, 2, 2], TargetError, "Class 1 has 2 states labelled"),
        ([1], [0, 1, 2, 3], TargetError, "only 1 coefficients"),
        ([0, 0], [0, 1, 2, 3], TargetError, "not all 0"),
        ([1], [0.5, 1], OptionError, "whole numbers"),
        ([1], [[0, 1], [0]], OptionError, "whole numbers"),
        ([1], cirq.Circuit(), OptionError, "inputs="),
    ],
)
def test_bad_classes_are_refused(coefficients, labels, error, words):
    with pytest.raises(error, match=words):
        prepare_classes(coefficients, labels)


def test_other_targets_are_declined_without_building():
    with pytest.raises(NotApplicableError, match="even number of times"):
        AZUMA.prepare(as_target("w:3"))
    assert "flipping" in AZUMA.why_not(as_target("dicke:40,2"), Request())
    assert "about 10^18 two-qubit" in AZUMA.why_not(as_target("ghz:100"), Request())


def test_a_circuit_that_is_slow_to_verify_does_not_hold_up_a_comparison():
    target = as_target("dicke:16,8")
    assert AZUMA.why_not(target, Request()) is None
    assert "slow to verify" in AZUMA.why_not(target, Request(max_verification_work=1e7))
