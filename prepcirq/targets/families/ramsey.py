"""The symmetric state that measures a frequency best when each qubit dephases.

It maximises tF, the quantum Fisher information of the dephased state per unit of total time, over
the coefficients and the duration t of one shot (in units of the dephasing time). The dephased
state splits into one block for each total spin, of size n + 1 at most, so nothing grows as 2^n.
Setting: Huelga et al., Phys. Rev. Lett. 79, 3865 (1997).
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.runtime import progress
from prepcirq.runtime.threads import serial_blas
from prepcirq.targets.forms.symmetric import class_sizes
from prepcirq.targets.limits import MAX_RAMSEY_QUBITS
from prepcirq.targets.target import Target

# An imaginary step this small gives a derivative that is exact to rounding.
_STEP = 1e-30


def ramsey(n: int) -> Target:
    if n > MAX_RAMSEY_QUBITS:
        raise TooLargeError(f"ramsey:{n} is past the limit of {MAX_RAMSEY_QUBITS} qubits.")
    return Target.from_symmetric(optimum(n)[0])


@functools.cache
def optimum(n: int) -> tuple[tuple[float, ...], float, float]:
    """The best Dicke-basis coefficients, their duration t, and tF."""
    import scipy.optimize

    progress.status(f"Optimising the Ramsey state of {n} qubits")
    # Flipping every qubit changes nothing, so half of the coefficients are free.
    free = np.minimum(np.arange(n + 1), np.arange(n, -1, -1))

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        coefficients, duration = point[free], math.exp(point[-1])
        norm = coefficients @ coefficients
        information, by_coefficient, by_duration = _fisher_information(coefficients, duration)
        slope = np.bincount(free, by_coefficient / information - 2 * coefficients / norm)
        return (
            -math.log(duration * information / norm),
            -np.append(slope, 1 + duration * by_duration / information),
        )

    start = np.sin(np.pi * (np.arange(n // 2 + 1) + 1) / (n + 2)) * math.sqrt(2 / (n + 2))
    with serial_blas():
        best = scipy.optimize.minimize(
            loss,
            np.append(start, math.log(0.5 / n**0.3)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(None, None)] * len(start) + [(-6, 0)],
            options={"ftol": 1e-15, "gtol": 1e-9, "maxiter": 1000, "maxcor": 40},
        )
    coefficients = np.abs(best.x[free]) / np.linalg.norm(best.x[free])
    return tuple(coefficients.tolist()), math.exp(best.x[-1]), math.exp(-best.fun)


def _fisher_information(
    coefficients: np.ndarray, duration: float
) -> tuple[float, np.ndarray, float]:
    """F, and its derivatives by each coefficient and by the duration."""
    n = len(coefficients) - 1
    information, by_coefficient, by_duration = 0.0, np.zeros(n + 1), 0.0
    for singlets, kernel in _block_kernels(n, duration + _STEP * 1j):
        span = slice(singlets, n + 1 - singlets)
        outer = np.outer(coefficients[span], coefficients[span])
        block = outer * kernel.real
        if np.trace(block) < 1e-18:
            continue
        levels, basis = np.linalg.eigh(block)
        levels = np.maximum(levels, 1e-300)
        weights = np.arange(len(block), dtype=float)
        contrast = (levels - levels[:, None]) / (levels + levels[:, None])
        # The symmetric logarithmic derivative, up to a factor i. F is stationary in it.
        derivative = basis @ (2 * contrast * (basis.T * weights @ basis)) @ basis.T
        by_block = 2 * derivative * (weights[:, None] - weights) - derivative @ derivative.T
        information += np.sum(by_block * block)
        by_coefficient[span] += 2 * (by_block * kernel.real) @ coefficients[span]
        by_duration += np.sum(by_block * outer * kernel.imag) / _STEP
    return information, by_coefficient, by_duration


def _block_kernels(n: int, duration: complex) -> Iterator[tuple[int, np.ndarray]]:
    """For each total spin, what dephasing leaves of each |Dicke><Dicke| in all its copies.

    One copy is some singlets beside a Dicke state of the other qubits. Dephasing multiplies
    entries by a Kronecker power of [[1, c], [c, 1]], of which a singlet takes the determinant.
    """
    coherence = np.exp(-duration)
    scale = 1 / np.sqrt(class_sizes(n))
    power = np.ones((1, 1), complex)  # That Kronecker power, between Dicke states.
    for count in range(n + 1):
        if count:
            zero = np.sqrt(np.arange(count, 0, -1) / count)
            one = zero[::-1]
            grown = np.zeros((count + 1, count + 1), complex)
            grown[:-1, :-1] = np.outer(zero, zero) * power
            grown[1:, 1:] += np.outer(one, one) * power
            mixed = coherence * np.outer(zero, one) * power
            grown[:-1, 1:] += mixed
            grown[1:, :-1] += mixed.T
            power = grown
        singlets, odd = divmod(n - count, 2)
        if not odd:
            copies = math.comb(n, singlets) * (count + 1) / (n - singlets + 1)
            sides = scale[singlets : n + 1 - singlets]
            yield singlets, copies * (1 - coherence**2) ** singlets * np.outer(sides, sides) * power
