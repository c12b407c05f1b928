"""Square roots of probability densities on 2^n evenly spaced points, both ends included."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from prepcirq.errors import TargetError
from prepcirq.linalg.mps import split_off_last_qubit
from prepcirq.runtime.threads import serial_blas
from prepcirq.targets.target import Target

LogDensity = Callable[[np.ndarray], np.ndarray]

_LISTED_QUBITS = 20
# Wider grids are cut into 2^14 cells, with a polynomial through 16 points in each.
_CELL_QUBITS = 14
_NODES = 16
_MAX_INFIDELITY = 1e-14


def normal(
    n: int, mean: float = 0, sd: float = 1, low: float | None = None, high: float | None = None
) -> Target:
    """By default over four standard deviations on either side."""
    _check_positive("sd", sd)
    low, high = mean - 4 * sd if low is None else low, mean + 4 * sd if high is None else high
    return _on_grid(lambda x: -(((x - mean) / sd) ** 2) / 2, n, low, high)


def lognormal(
    n: int, mu: float = 0, sigma: float = 0.5, low: float = 0, high: float | None = None
) -> Target:
    """By default from 0 to where the logarithm is three standard deviations above its mean."""
    _check_positive("sigma", sigma)

    def log_density(x: np.ndarray) -> np.ndarray:
        logarithm = np.log(x)
        return np.where(x > 0, -(((logarithm - mu) / sigma) ** 2) / 2 - logarithm, -np.inf)

    if high is None:
        if abs(mu + 3 * sigma) > 300:
            raise TargetError("this density lies outside the range of floating-point numbers.")
        high = math.exp(mu + 3 * sigma)
    return _on_grid(log_density, n, low, high)


def _check_positive(name: str, value: float) -> None:
    if value <= 0:
        raise TargetError(f"the parameter {name} must be above 0, not {value:g}.")


def _on_grid(log_density: LogDensity, n: int, low: float, high: float) -> Target:
    if not low < high:
        raise TargetError(f"the grid needs low below high, not {low:g} and {high:g}.")

    def amplitudes(fractions: np.ndarray) -> np.ndarray:
        """At the indices `fractions` × 2^n, with the largest scaled to 1."""
        with np.errstate(all="ignore"):
            logarithms = log_density(low + (high - low) * fractions / (1 - 0.5**n))
            if not np.isfinite(logarithms.max()):
                raise TargetError("the density is zero on the whole grid. Move low and high.")
            return np.exp((logarithms - logarithms.max()) / 2)

    if n <= _LISTED_QUBITS:
        return Target.from_vector(amplitudes(np.arange(1 << n) / (1 << n)))
    with serial_blas(scipy=False):
        return Target.from_mps(_interpolating_chain(amplitudes, n))


def _interpolating_chain(amplitudes: LogDensity, n: int) -> list[np.ndarray]:
    """The first qubits pick a cell; each later one halves the part of it that is left."""
    nodes = (chebyshev.chebpts1(_NODES) + 1) / 2
    to_coefficients = np.linalg.inv(chebyshev.chebvander(2 * nodes - 1, _NODES - 1))

    def weights(points: np.ndarray) -> np.ndarray:
        """From a polynomial's values at the nodes to its values at `points`."""
        return (chebyshev.chebvander(2 * points - 1, _NODES - 1) @ to_coefficients).T

    checks = np.linspace(0, 1, _NODES, endpoint=False)
    cells = np.arange(1 << _CELL_QUBITS)[:, None]
    values, expected = np.hsplit(amplitudes((cells + np.r_[nodes, checks]) / len(cells)), 2)
    if np.sum((values @ weights(checks) - expected) ** 2) > _MAX_INFIDELITY * np.sum(expected**2):
        raise TargetError(
            f"the density is too sharp for this range on more than {_LISTED_QUBITS} qubits. "
            "Bring low and high closer to its peak."
        )
    rest, head = (values / np.linalg.norm(values)).astype(complex), list[np.ndarray]()
    for _ in range(_CELL_QUBITS):
        rest, tensor = split_off_last_qubit(rest.reshape(-1, 2, rest.shape[1]))
        head.insert(0, tensor)
    halving = np.stack([weights((bit + nodes) / 2) for bit in (0, 1)], axis=1)
    last = weights(np.array([0, 0.5]))[:, :, None]
    return [*head, *[halving] * (n - _CELL_QUBITS - 1), last]
