"""Which terms of a state to keep, and what preparing them is likely to cost."""

import dataclasses
import functools
import math

import numpy as np

from prepcirq.analysis.terms import Terms
from prepcirq.synthesis.interface import Request
from prepcirq.synthesis.tolerance import spendable, tails
from prepcirq.targets import Target

# Each merge rewrites every term, so time grows with the square of their number.
MAX_TERMS = 4096
# What a CZ costs in fidelity, as a multiple of its coupler's error, once waiting is counted.
_ERROR_PER_CZ = 1.4
_NOMINAL_ERROR = 0.003


@dataclasses.dataclass(frozen=True)
class Ranking:
    """The largest terms of a state, by falling magnitude.

    Attributes:
        terms: At most MAX_TERMS.
        tails: `tails[k]` is the infidelity of keeping only k terms, for all of the state's terms.
    """

    terms: Terms
    tails: np.ndarray

    def fewest(self, request: Request) -> int:
        """How many terms it takes to stay within the limit."""
        return 1 + int(np.count_nonzero(self.tails[1:] > spendable(request)))

    def largest(self, count: int) -> Terms:
        return self.terms.subset(np.arange(count))

    def has_ties(self, count: int) -> bool:
        """Whether some of these terms are equally large, so that one rotation may merge many."""
        magnitudes = np.abs(self.terms.amplitudes[:count])
        return bool(np.any(magnitudes[1:] > magnitudes[:-1] * (1 - 1e-9)))

    def predicted_czs(self, count: int, *, on_chip: bool) -> int:
        """A fit to the counts of random states, which those with ties can undercut by far.

        A merge pays for the qubits on which nearest terms differ, and for singling its pair out.
        """
        signs = 1 - 2 * self.terms.bits[:, :count].astype(np.float32)
        least = int(np.count_nonzero(np.ptp(signs, axis=1))) - 1
        if count <= 2:
            return max(least, 0)
        distances = (len(signs) - signs[:, :: 1 + count // 64].T @ signs) / 2
        nearest = float(np.where(distances > 0, distances, np.inf).min(1).mean())
        isolating = min((count - 4) / 8, 0.6 * math.log2(count) ** 2)
        per_merge = 1.2 * nearest + isolating if on_chip else 0.8 * nearest + 0.55 * isolating
        return max(least, round((count - 1.5) * per_merge))  # The last merge is half done already.


@functools.lru_cache(maxsize=4)
def ranking_of(target: Target) -> Ranking:
    indices, amplitudes = target.term_arrays()
    weights = np.abs(amplitudes) ** 2
    ordered = np.sort(weights)
    places = np.flatnonzero(weights >= ordered[-min(MAX_TERMS, len(weights))])
    places = places[np.argsort(-weights[places], kind="stable")[:MAX_TERMS]]
    terms = Terms.from_arrays(indices[places], amplitudes[places], target.num_qubits)
    return Ranking(terms, np.append(tails(ordered[::-1]), 0))


def counts_to_try(ranking: Ranking, request: Request, most: int) -> list[int]:
    """Up to `most` numbers of terms within the request's limits, the likely best first."""
    count = ranking.fewest(request)
    if request.exact:
        return [count]
    error, device = _NOMINAL_ERROR, request.device
    if device is not None and device.couplers:
        error = float(np.median([device.coupler_error(*pair) for pair in device.couplers]))
    exact = min(ranking.fewest(Request()), MAX_TERMS)
    losses: dict[int, float] = {}
    while count not in losses:
        czs = ranking.predicted_czs(count, on_chip=device is not None)
        noise = _ERROR_PER_CZ * error * czs
        if losses and (czs > request.max_gates or noise > 3 * min(losses.values()) + 0.1):
            break
        losses[count] = noise - math.log1p(-ranking.tails[count])
        count = min(exact, count + 1 + count // 12)
    return sorted(losses, key=losses.__getitem__)[:most]
