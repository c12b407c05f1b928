"""Which networks make the same states, and which of those loses the least to noise.

Pair the modes so that, for i <= j, the rank of the correlations between the modes before i and
those from j on is the number of pairs that join them. A rotation swaps two neighbours in this
matching, or pairs a filled mode with an empty one. Networks that end in the same matching reach
the same states, so any way of sorting it back into pairs of neighbours gives a circuit. Such a
pair, a dimer, starts from a known input and takes one entangler; other rotations take two.
"""

from typing import NamedTuple

import numpy as np

from prepcirq.methods.givens.network import Network
from prepcirq.runtime.kernels import inplace_kernel, kernel


class Costs(NamedTuple):
    """Minus the logarithm of what noise leaves.

    Attributes:
        entangler: For each one, with its pulses, beyond the cost of waiting as long.
        layer: For each qubit and each layer of entanglers, from its first to the end.
        commuting: Whether the entanglers of successive rotations can pass each other.
    """

    entangler: float
    layer: float
    commuting: bool


class Schedule(NamedTuple):
    """A way to sort a matching.

    Attributes:
        bonds: From the last rotation back to the first, without the dimers.
        overlapping: Whether a rotation may begin while the one before it on a qubit ends.
    """

    noise: float
    bonds: np.ndarray
    overlapping: bool


def matching(network: Network) -> np.ndarray:
    """Each mode's partner; its own number if it has none."""
    return _matching(network.filled, network.bonds)


def schedule(partners: np.ndarray, costs: Costs, tries: int = 1) -> Schedule:
    """The best of some greedy schedules, which differ in the bonds that they serve first."""
    options = (
        Schedule(*_best_schedule(partners, tries, *costs[:2], 2 - overlapping), overlapping)
        for overlapping in (False, True)[: 1 + costs.commuting]
    )
    return min(options, key=lambda each: each.noise)


@kernel
def _matching(filled: np.ndarray, bonds: np.ndarray) -> np.ndarray:
    partners, filled = np.arange(len(filled)), filled.copy()
    for k in bonds:
        if partners[k] == k and partners[k + 1] == k + 1:
            if filled[k] != filled[k + 1]:
                partners[k], partners[k + 1] = k + 1, k
        elif partners[k] < partners[k + 1]:
            swap(partners, k)
            filled[k], filled[k + 1] = filled[k + 1], filled[k]
    return partners


@inplace_kernel
def swap(partners: np.ndarray, k: int) -> None:
    """Two neighbours that are not each other's partners change places."""
    first, second = partners[k], partners[k + 1]
    first, second = k + 1 if first == k else first, k if second == k + 1 else second
    partners[k + 1], partners[first] = first, k + 1
    partners[k], partners[second] = second, k


@kernel
def _best_schedule(
    partners: np.ndarray, tries: int, entangler: float, layer: float, stride: int
) -> tuple[float, np.ndarray]:
    width = len(partners)
    order, bonds = np.arange(width - 1), np.empty(width * width // 4, np.int64)
    least, best, random = np.inf, bonds, 1
    for attempt in range(tries):
        before = order.copy()
        if attempt:  # Some bond moves to the front of the queue.
            random = random * 48271 % 2147483647
            for i in range(random % (width - 1), 0, -1):
                order[i], order[i - 1] = order[i - 1], order[i]
        count, dimers, layers = _sort(partners.copy(), order, stride, bonds)
        noise = entangler * (2 * count + dimers) + layer * layers
        if noise > least:
            order = before
        else:
            least, best = noise, bonds[:count].copy()
    return least, best


@kernel
def _sort(
    partners: np.ndarray, order: np.ndarray, stride: int, bonds: np.ndarray
) -> tuple[int, int, int]:
    """Fills `bonds`. Returns their number, the dimers, and the layers summed over the qubits."""
    # Layers count back from the end. A qubit's rotations overlap, but any two take four layers.
    last, ready = np.full(len(partners), -3), np.ones(len(partners), np.int64)
    begun = np.zeros(len(partners), np.int64)
    count, layer, latest = 0, 0, 0
    while layer < latest + 4:
        layer += 1
        for k in order:
            sorts = partners[k] > partners[k + 1] and partners[k] != k + 1
            if sorts and ready[k] <= layer and ready[k + 1] <= layer:
                swap(partners, k)
                bonds[count], latest = k, layer
                count += 1
                begun[k] = begun[k + 1] = layer + 1 + (max(last[k], last[k + 1]) == layer - 1)
                for mode in (k, k + 1):
                    ready[mode], last[mode] = max(layer + stride, last[mode] + 4), layer
    dimers = layers = 0
    for mode, partner in enumerate(partners):
        dimers += partner > mode
        layers += max(begun[mode], begun[partner]) + (partner != mode)
    return count, dimers, layers
