import dataclasses

import cirq
import numpy as np
import pytest
import scipy.stats

from prepcirq.errors import OptionError, TooLargeError, VerificationError
from prepcirq.papers.grover import AmplitudeOracle, sample_distribution, synthesize_by_trials
from tests.support.states import assert_prepares


def test_unknown_norm():
    f = np.zeros(16, complex)
    f[[3, 8]] = 1, 0.5j
    oracle = dataclasses.replace(AmplitudeOracle.from_table(f), norm=None, target=None)
    runs = [synthesize_by_trials(oracle, seed=seed) for seed in range(12)]
    assert {run.sample for run in runs} == {3, 8}
    assert all(k < min(1.2**trial, 4) for run in runs for trial, k in enumerate(run.iterations))
    assert 0 < np.mean([sum(run.iterations) for run in runs]) < 1.3 * 4 / np.linalg.norm(f)
    last = runs[0].preparation
    assert_prepares(last.circuit, last.qubits, f, herald=last.herald)


def test_trials_give_up():
    ancilla, x = cirq.LineQubit.range(2)
    faint = AmplitudeOracle.from_circuit(
        cirq.Circuit(cirq.ry(np.pi - 1e-4).on(ancilla)), ancilla=ancilla, inputs=[x]
    )
    with pytest.raises(VerificationError, match="all 5 trials"):
        synthesize_by_trials(faint, max_trials=5)


def test_an_oracle_too_wide_to_simulate_needs_a_sampler():
    ancilla, *x = cirq.LineQubit.range(41)
    turns = cirq.Circuit(cirq.ry(0.1).on(ancilla).controlled_by(qubit) for qubit in x)
    wide = AmplitudeOracle.from_circuit(turns, ancilla=ancilla, inputs=x, norm=2**19)
    with pytest.raises(TooLargeError, match="41 qubits"):
        synthesize_by_trials(wide)
    with pytest.raises(TooLargeError, match="sampler of your own"):
        sample_distribution(wide, 1)


def test_samples_follow_the_distribution():
    weights = np.array([8, 1, 0, 4, 2, 5])
    counts = np.bincount(sample_distribution(weights, 4000, seed=1), minlength=8)
    assert not counts[[2, 6, 7]].any()
    assert scipy.stats.chisquare(counts[[0, 1, 3, 4, 5]], 200 * weights[weights > 0]).pvalue > 0.01
    with pytest.raises(OptionError, match="1 or more"):
        sample_distribution(weights, 0)
