"""From measured outcomes to a guess at the answer. Nothing here looks at the oracle."""

import collections
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from prepcirq.linalg.gf2 import Span, dependencies, transposed

_ELIMINATIONS = 64
_COMBINED_DENOMINATORS = 8
_NOISE_SHARES = (0.01, 0.1, 0.3, 0.6, 0.9)


def likeliest_mask(outcomes: Sequence[int], width: int) -> int | None:
    """The h ≠ 0 with h·y = 0 for the most outcomes y, or None if no one h stands out.

    Without noise this is one Gaussian elimination. Noise adds wrong equations, so the outcomes
    are eliminated in many orders, and the solutions put to a vote.
    """
    rng = np.random.default_rng(0)
    orders = (rng.permutation(len(outcomes)).tolist() for _ in range(_ELIMINATIONS))
    masks = {_null_vector([outcomes[i] for i in order], width) for order in orders} - {0}
    votes = {mask: sum((y & mask).bit_count() % 2 == 0 for y in outcomes) for mask in masks}
    winners = [mask for mask, count in votes.items() if count == max(votes.values())]
    return winners[0] if len(winners) == 1 else None


def _null_vector(equations: Sequence[int], width: int) -> int:
    """Solves the first n - 1 independent equations; 0 if there are fewer."""
    span = Span()
    for row in equations:
        if len(span) < width - 1:
            span.add(row)
    solutions = dependencies(transposed([row for row, _ in span.reduced()], width))
    return solutions[0] if len(solutions) == 1 else 0


def likeliest_period(outcomes: Sequence[int], width: int) -> int:
    """The period that best explains the outcomes, of those that continued fractions suggest."""
    size = 2**width
    informative = [y for y in outcomes if y]
    seen = collections.Counter(d for y in informative for d in _denominators(y, size))
    common = [denominator for denominator, _ in seen.most_common(_COMBINED_DENOMINATORS)]
    multiples = (math.lcm(*pair) for pair in itertools.combinations(common, 2))
    candidates = sorted({period for period in (*seen, *multiples) if 1 < period <= size // 2})

    def likelihood(period: int) -> float:
        at_zero, *chances = (_chance(y, period, size) for y in [0, *informative])
        ideal = np.array(chances) / (1 - at_zero)
        return max(np.log((1 - s) * ideal + s / (size - 1)).sum() for s in _NOISE_SHARES)

    return max(candidates, key=likelihood, default=1)


def _denominators(numerator: int, denominator: int) -> Iterator[int]:
    """Of the convergents of a fraction below 1."""
    before, last = 0, 1
    while numerator:
        quotient, remainder = divmod(denominator, numerator)
        numerator, denominator = remainder, numerator
        before, last = last, quotient * last + before
        yield last


def _chance(y: int, period: int, size: int) -> float:
    """Eq. 11, whose inner sum has ⌈(N - x)/r⌉ terms."""
    repeats, longer = divmod(size, period)
    turn = y * period % size

    def peak(terms: int) -> float:
        if not turn:
            return terms**2
        return (
            math.sin(math.pi * (terms * turn % size) / size) / math.sin(math.pi * turn / size)
        ) ** 2

    return (longer * peak(repeats + 1) + (period - longer) * peak(repeats)) / size**2
