"""Which bonds to keep: the trade between CZs and the Schmidt weight that is dropped."""

import heapq
from collections.abc import Sequence

import numpy as np

from prepcirq.synthesis.isometries import Synthesis
from prepcirq.synthesis.tolerance import tails

Bonds = tuple[int, ...]


class BondPrices:
    """For each cut and each bond it could have, the weight lost and roughly the CZs paid."""

    def __init__(self, weights: Sequence[np.ndarray], synthesis: Synthesis) -> None:
        largest = max(map(len, weights), default=1)
        # Entry b - 1 is for bond b, which needs a window of one qubit more than holds it.
        windows = [((bond - 1).bit_length() + 1, bond) for bond in range(1, largest + 1)]
        self._czs = np.array([synthesis.subspace_czs(*window) for window in windows])
        self._losses = [np.append(tails(each)[1:], 0) for each in weights]

    def capped(self, bond: int) -> Bonds:
        return tuple(min(bond, len(losses)) for losses in self._losses)

    def at_price(self, error: float) -> Bonds:
        """The bonds that lose least if each CZ costs this much infidelity."""
        totals = (losses + error * self._czs[: len(losses)] for losses in self._losses)
        return tuple(int(np.argmin(total)) + 1 for total in totals)

    def within(self, allowance: float) -> Bonds:
        """Bonds that lose at most `allowance`, taking first what saves most CZs for its loss."""
        # Weight that is nothing beside the allowance goes at once, which spares most of the steps.
        free = 1e-3 * allowance / max(1, len(self._losses))
        bonds = [int(np.count_nonzero(losses > free)) + 1 for losses in self._losses]
        allowance -= sum(losses[bond - 1] for losses, bond in zip(self._losses, bonds, strict=True))
        offers: list[tuple[float, int, int]] = []

        def offer(cut: int) -> None:
            losses, now = self._losses[cut], bonds[cut] - 1
            if now == 0 or losses[now - 1] - losses[now] > allowance:
                return
            extra, saved = losses[:now] - losses[now], self._czs[now] - self._czs[:now]
            rates = np.where(extra <= allowance, extra / np.maximum(saved, 1e-9), np.inf)
            heapq.heappush(offers, (float(rates.min()), cut, int(rates.argmin()) + 1))

        for cut in range(len(bonds)):
            offer(cut)
        while offers:
            _, cut, bond = heapq.heappop(offers)
            extra = self._losses[cut][bond - 1] - self._losses[cut][bonds[cut] - 1]
            if extra <= allowance:
                allowance -= extra
                bonds[cut] = bond
            offer(cut)
        return tuple(bonds)


def reachable(bonds: Sequence[int]) -> Bonds:
    """The bonds that a chain can use: none is more than twice its neighbour."""
    result = [1, *bonds, 1]
    for _direction in range(2):
        for cut in range(1, len(result)):
            result[cut] = min(result[cut], 2 * result[cut - 1])
        result.reverse()
    return tuple(result[1:-1])
