"""Which terms of a state to keep, and what preparing them is likely to cost."""

import dataclasses
import functools
import math

import numpy as np

from prepcirq.methods.base import Request
from prepcirq.methods.structure.terms import Terms
from prepcirq.targets import Target

# Each merge rewrites every term, so time grows with the square of their number.
MAX_TERMS = 4096
# Rounding in the circuit and in its verification must fit into the allowance too.
_MARGIN = 1e-10
# What a CZ costs in fidelity, as a multiple of its coupler's error, once waiting is counted.
_ERROR_PER_CZ = 1.4
_NOMINAL_ERROR = 0.003


@dataclasses.dataclass(frozen=True)
class Ranking:
    """The largest terms of a state, by falling magnitude, without those that are only rounding.

    Attributes:
        terms: At most MAX_TERMS.
        tails: `tails[k]` is the infidelity of keeping only k terms, for all of the state's terms.
    """

    terms: Terms
    tails: np.ndarray

    def fewest(self, max_infidelity: float) -> int:
        """How many terms it takes to stay within the limit."""
        return max(1, int(np.count_nonzero(self.tails > max(max_infidelity - _MARGIN, 0))))

    def largest(self, count: int) -> Terms:
        return self.terms.subset(np.arange(count))

    def predicted_czs(self, count: int, *, on_chip: bool) -> int:
        """A fit to the counts of random states, which structure usually undercuts."""
        bits = self.terms.bits[:, :count]
        ones = bits.sum(1)
        width = int(np.count_nonzero(ones % bits.shape[1]))
        if count <= 2:
            return max(width - 1, 0)
        distance = 2 * float(np.sum(ones * (bits.shape[1] - ones))) / bits.shape[1] ** 2
        gathering = 0.9 * distance if on_chip else 0.5 * distance
        isolating = max(math.log2(count) - 2, 0) ** 2 * (0.9 if on_chip else 0.6)
        return max(width - 1, round(count * (gathering + isolating)))


@functools.lru_cache(maxsize=4)
def ranking_of(target: Target) -> Ranking:
    indices, amplitudes = target.term_arrays()
    weights = np.abs(amplitudes) ** 2
    ordered = np.sort(weights)
    places = np.flatnonzero(weights >= ordered[-min(MAX_TERMS, len(weights))])
    places = places[np.argsort(-weights[places], kind="stable")[:MAX_TERMS]]
    terms = Terms.from_arrays(indices[places], amplitudes[places], target.num_qubits)
    return Ranking(terms, np.append(np.cumsum(ordered)[::-1], 0))


def counts_to_try(ranking: Ranking, request: Request, most: int) -> list[int]:
    """Up to `most` numbers of terms within the request's limits, the likely best under noise first."""
    counts = [ranking.fewest(request.max_infidelity)]
    if request.exact:
        return counts
    exact = min(ranking.fewest(1e-9), MAX_TERMS)
    while counts[-1] < exact:
        counts.append(min(exact, counts[-1] + 1 + counts[-1] // 12))
    error, device = _NOMINAL_ERROR, request.device
    if device is not None and device.couplers:
        error = float(np.median([device.coupler_error(*pair) for pair in device.couplers]))
    czs = {k: ranking.predicted_czs(k, on_chip=device is not None) for k in counts}

    def loss(count: int) -> float:
        return _ERROR_PER_CZ * error * czs[count] - math.log1p(-ranking.tails[count])

    affordable = [k for k in counts if czs[k] <= request.max_gates or k == counts[0]]
    return sorted(affordable, key=loss)[:most]
