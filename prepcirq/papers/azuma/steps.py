"""The classical trace (Sections 3 to 5): the steps from a state down to the uniform one."""

import cmath
import dataclasses
import itertools
import math
import numbers
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from prepcirq.errors import TargetError, TooLargeError

MAX_STEPS = 10_000
# Amplitudes this close, in units of the uniform state's, are one class.
_TIE = 1e-7
_ON_THE_BOUNDARY = 1e-11


@dataclasses.dataclass(frozen=True)
class AzumaStep:
    """R̃DR, which makes the two smallest amplitudes equal, or RπD, which brings that in reach.

    Attributes:
        shifted: The classes whose halves R shifts by ±`theta`, and R̃ by ∓`phi`.
        negated: The classes that are then shifted by π.
        amplitudes: Each class's amplitude after the step.
    """

    kind: Literal["R̃DR", "RπD"]
    shifted: tuple[int, ...]
    theta: float
    phi: float
    negated: tuple[int, ...]
    amplitudes: tuple[float, ...]


def trace(amplitudes: Sequence[float], sizes: Sequence[int]) -> tuple[AzumaStep, ...]:
    """The steps for classes of `sizes[k]` basis states with amplitude `amplitudes[k]`.

    Raises:
        PrepcirqError: If the classes are not those of Eq. 48, or the steps are too many.
    """
    even = all(isinstance(size, numbers.Integral) and size > 0 and size % 2 == 0 for size in sizes)
    if len(amplitudes) != len(sizes) or not even or sum(sizes).bit_count() != 1:
        raise TargetError(
            f"{len(amplitudes)} amplitudes have classes of the sizes {list(sizes)}. Give each "
            "an even size, and all 2^n basis states together."
        )
    real = all(isinstance(a, numbers.Real) and 0 <= a < math.inf for a in amplitudes)
    if not real or not any(amplitudes):
        raise TargetError("The trace takes magnitudes. Give numbers of at least 0, not all 0.")
    taken = tuple(itertools.islice(steps(amplitudes, sizes), MAX_STEPS + 1))
    if len(taken) > MAX_STEPS:
        raise TooLargeError(
            f"This state takes more than {MAX_STEPS:,} steps. Use the symmetric method."
        )
    return taken


def steps(amplitudes: Sequence[float], sizes: Sequence[int]) -> Iterator[AzumaStep]:
    """`trace`, unchecked and one step at a time."""
    total = sum(sizes)
    shares = np.array([size / total for size in sizes])
    # In units of the uniform amplitude, 2^n drops out of every equation.
    heights = np.array(amplitudes, float) / max(amplitudes)
    heights /= math.sqrt(shares @ heights**2)
    while (above := heights > heights.min() + _TIE).any():
        low, high = heights.min(), heights[above].min()
        shifted = above & (heights <= high + _TIE)
        mean, theta, phi = shares @ heights, 0.0, 0.0
        merging = 4 * mean >= (low + high) * (1 - _ON_THE_BOUNDARY)  # Eq. 12.
        if merging:
            share = shares[shifted].sum()
            others = mean - share * high
            theta = _merging_angle(low, high, share, others)
            mean = others + share * high * math.cos(theta)
        heights = 2 * mean - heights
        if merging:
            turned = complex(2 * mean - high * math.cos(theta), 0.0 - high * math.sin(theta))
            heights[shifted], phi = abs(turned), cmath.phase(turned)
        negated, heights = heights < -_ON_THE_BOUNDARY, np.abs(heights)
        yield AzumaStep(
            "R̃DR" if merging else "RπD",
            tuple(np.flatnonzero(shifted & merging).tolist()),
            theta,
            phi,
            tuple(np.flatnonzero(negated).tolist()),
            tuple((heights / math.sqrt(total)).tolist()),
        )


def _merging_angle(low: float, high: float, share: float, others: float) -> float:
    """The root of Eq. 13, a quadratic in `high` cos θ, by the formula that does not cancel."""
    linear, constant = others - share * low, others * low + (high**2 - low**2) / 4
    radical = math.sqrt(linear**2 + 4 * share * constant)
    root = 2 * constant / (linear + radical) if linear > 0 else (radical - linear) / (2 * share)
    return math.acos(root / high) if root < high * (1 - _ON_THE_BOUNDARY) else 0.0


def amplification_bound(amplitudes: Sequence[float], sizes: Sequence[int]) -> int:
    """Eq. 57, rounded up: the RπD steps before the next merge, at most."""
    lowest = min(amplitudes)
    above = sum(size for size, value in zip(sizes, amplitudes, strict=True) if value > lowest)
    angle = math.asin(math.sqrt(above / sum(sizes)))
    return max(math.ceil((math.pi / 2 - 3 * angle) / (2 * angle)), 0) if above else 0
