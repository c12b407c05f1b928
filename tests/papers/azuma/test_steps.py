import math

import numpy as np
import pytest

from prepcirq.errors import TargetError, TooLargeError
from prepcirq.papers.azuma import trace
from prepcirq.papers.azuma.steps import amplification_bound


def sizes(n):
    return [math.comb(n, k) * (1 if 2 * k == n else 2) for k in range(n // 2 + 1)]


def counts(amplitudes, class_sizes):
    kinds = [step.kind for step in trace(amplitudes, class_sizes)]
    return kinds.count("R̃DR"), kinds.count("RπD")


@pytest.mark.parametrize(
    ("amplitude", "merges", "amplifications"),
    [
        (lambda k: k == 0, [1] * 9, [0, 0, 1, 2, 3, 5, 8, 12, 17]),
        (lambda k: k + 1, [1, 1, 2, 2, 3, 3, 4, 4, 5], [0] * 9),
        (lambda k: 4.0**-k, [1, 1, 2, 2, 3, 3, 4, 4, 5], [0, 0, 0, 0, 0, 1, 2, 4, 5]),
    ],
)
def test_step_counts(amplitude, merges, amplifications):
    found = [
        counts([float(amplitude(k)) for k in range(n // 2 + 1)], sizes(n)) for n in range(2, 11)
    ]
    assert found == list(zip(merges, amplifications, strict=True))


@pytest.mark.parametrize(
    ("n", "amplitudes", "angles"),
    [
        (2, [1, 0], [np.pi / 4, -np.pi / 2]),
        (3, [1, 0], [0, np.pi]),
        (4, [1, 0, 0], [0, 0, np.arccos((4 * 2**0.5 - 3) / 3), -1.743222]),
        (4, [1, 2, 3], [0.805154, -0.523148, 0.779177, -1.044616]),
    ],
)
def test_angles(n, amplitudes, angles):
    steps = trace(amplitudes, sizes(n))
    assert [a for step in steps for a in (step.theta, step.phi)] == pytest.approx(angles, abs=1e-6)
    assert steps[-1].amplitudes == pytest.approx([2 ** (-n / 2)] * len(amplitudes))


def test_intermediate_amplitudes():
    assert trace([1, 0, 0], sizes(4))[0].amplitudes == pytest.approx(np.array([3, 1, 1]) / 32**0.5)
    merged = trace([1, 2, 3], sizes(4))[0].amplitudes
    assert merged == pytest.approx([0.307649, 0.307649, 0.094448], abs=1e-6)


@pytest.mark.parametrize(
    ("n", "t", "alpha"), [(4, 2, 0), (8, 6, 0.2), (12, 2, 0.9), (12, 40, 0.05)]
)
def test_two_classes_follow_appendix_b(n, t, alpha):
    theta = np.arcsin(np.sqrt(t / 2**n))
    amplitudes, two = [np.sin(alpha) / np.sqrt(2**n - t), np.cos(alpha) / np.sqrt(t)], [2**n - t, t]
    expected = np.ceil((np.pi / 2 - alpha - 3 * theta) / (2 * theta))
    assert counts(amplitudes, two) == (1, expected)
    assert expected <= amplification_bound(amplitudes, two)


def test_bad_and_endless_traces_are_refused():
    with pytest.raises(TargetError, match="even size"):
        trace([1, 2], [1, 3])
    with pytest.raises(TargetError, match="even size"):
        trace([1, 2], [2.0, 2.0])
    with pytest.raises(TargetError, match="magnitudes"):
        trace([1, -2], [2, 2])
    with pytest.raises(TooLargeError, match="steps"):
        trace([1, 0], [2, 2**40 - 2])
