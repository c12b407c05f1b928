import math

import numpy as np
import pytest

from prepcirq.targets import as_target
from prepcirq.targets.families.ramsey import optimum


def information_rate(vector, duration):
    """tF from the whole density matrix, with no use of symmetry."""
    indices = np.arange(len(vector))
    distances = np.bitwise_count(indices[:, None] ^ indices).astype(float)
    levels, basis = np.linalg.eigh(np.outer(vector, vector) * np.exp(-duration * distances))
    weight = basis.T * np.bitwise_count(indices) @ basis
    sums = np.maximum(levels[:, None] + levels, 1e-15)
    return duration * 2 * np.sum((levels[:, None] - levels) ** 2 * weight**2 / sums)


# From a separate optimisation of the full density matrix.
@pytest.mark.parametrize(
    ("n", "gain", "duration", "amplitudes"),
    [
        (1, 0, 0.5, [0.7071]),
        (2, 3.18, 0.408, [0.5908, 0.3886]),
        (3, 5.28, 0.366, [0.5082, 0.2839]),
        (4, 6.86, 0.339, [0.4485, 0.2187, 0.1894]),
        (5, 8.14, 0.319, [0.4005, 0.1781, 0.1345]),
        (6, 9.20, 0.305, [0.3613, 0.1492, 0.1021, 0.0893]),
        (7, 10.11, 0.293, [0.3284, 0.1277, 0.0802, 0.0639]),
        (8, 10.91, 0.283, [0.3003, 0.1110, 0.0650, 0.0477, 0.0433]),
    ],
)
def test_known_optima(n, gain, duration, amplitudes):
    target = as_target(f"ramsey:{n}")
    found = [target.amplitude(2**weight - 1) for weight in range(len(amplitudes))]
    assert found == pytest.approx(amplitudes, abs=1e-4)
    _, best_duration, rate = optimum(n)
    assert best_duration == pytest.approx(duration, abs=1e-3)
    assert rate == pytest.approx(information_rate(target.vector().real, best_duration))
    assert 100 * (1 - math.sqrt(n / (2 * math.e) / rate)) == pytest.approx(gain, abs=0.006)


def test_the_gain_grows_with_width_but_stays_below_its_bound():
    per_qubit = [optimum(n)[2] / n for n in (8, 20, 40)]
    assert per_qubit == sorted(per_qubit) and per_qubit[-1] < 1 / 2
    coefficients = as_target("ramsey:40").symmetric_coefficients()
    assert coefficients.tolist() == coefficients[::-1].tolist()
