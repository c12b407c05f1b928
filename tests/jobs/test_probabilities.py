import cirq
import numpy as np
import pytest

from prepcirq.jobs.probabilities import accepted_counts, probabilities, total_variation
from prepcirq.jobs.readout import Readout, on_each_qubit
from prepcirq.targets import Target

ERRORS = np.array([[0.02, 0.1], [0.05, 0.2], [0.1, 0.04]])


def misread(shares, shots=10**8):
    confusion = cirq.kron(*(np.array([[1 - a, b], [a, 1 - b]]) for a, b in ERRORS)).real
    return {f"{i:03b}": round(shots * share) for i, share in enumerate(confusion @ shares)}


def test_matrices_act_on_their_own_qubits():
    random = np.random.default_rng(0)
    matrices, rows = random.normal(size=(6, 2, 2)), random.normal(size=(3, 64))
    np.testing.assert_allclose(on_each_qubit(matrices, rows), rows @ cirq.kron(*matrices).real.T)


def test_the_calibration_finds_each_qubits_errors():
    readout = Readout.measured(["010", "101"], [misread(np.eye(8)[2]), misread(np.eye(8)[5])])
    np.testing.assert_allclose(readout.errors, ERRORS, atol=1e-7)
    assert readout.unreadable() == []
    assert Readout.measured(["00", "11"], [{"01": 9}, {"11": 9}]).unreadable() == [1]


def test_correction_recovers_the_distribution_behind_a_misread_herald():
    joint = np.array([0.1, 0.2, 0.3, 0.1, 0.0, 0.2, 0.1, 0.0])  # The last bit is the herald.
    target = Target.from_vector(np.sqrt([0.2, 0.6, 0, 0.2]))
    rows = probabilities(misread(joint), 2, target, Readout(ERRORS, 1000))

    assert [row.bits for row in rows] == ["00", "01", "10", "11"]
    assert [row.corrected for row in rows] == pytest.approx([0.2, 0.6, 0, 0.2], abs=1e-6)
    assert [row.ideal for row in rows] == pytest.approx([0.2, 0.6, 0, 0.2])
    assert rows[2].measured > 0.03


def test_corrected_probabilities_are_a_distribution():
    rows = probabilities({"000": 90, "011": 10}, 3, None, Readout(ERRORS, 1000))
    assert min(row.corrected for row in rows) >= 0
    assert sum(row.corrected for row in rows) == pytest.approx(1)


def test_correction_works_without_a_vector():
    zeros, ones = "0" * 40, "1" * 40
    errors = np.zeros((40, 2))
    errors[0] = 0, 0.2
    counts = {zeros: 500, ones: 400, "0" + ones[1:]: 100}
    rows = probabilities(counts, 40, Target.from_terms({zeros: 1, ones: 1}), Readout(errors, 1000))
    assert [row.corrected for row in rows] == pytest.approx([0.5, 0, 0.5])


def test_outcomes_that_never_came_are_listed():
    rows = probabilities({"01": 3, "00": 1}, 2, Target.from_terms({"01": 1, "11": 1}), None)
    assert [(row.bits, row.count) for row in rows] == [("00", 1), ("01", 3), ("11", 0)]
    assert total_variation([(row.measured, row.ideal) for row in rows]) == pytest.approx(0.5)


def test_counts_keep_only_heralded_shots():
    assert accepted_counts({"1000": 2, "1001": 5, "0110": 1, "0100": 3}, 2, ()) == {
        "01": 3,
        "10": 2,
    }
