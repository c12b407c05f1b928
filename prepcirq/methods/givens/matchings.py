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

_BOND, _CLOSING, _OPENING, _OVERLAPS = range(4)


class Costs(NamedTuple):
    """Minus the logarithm of what noise leaves.

    Attributes:
        entangler: For each one, with its pulses, beyond the cost of waiting as long.
        layer: For each qubit and each layer of entanglers, from its first to the end.
        overlaps: On how many of its qubits a rotation may begin before the one before it ends.
    """

    entangler: float
    layer: float
    overlaps: int


class Schedule(NamedTuple):
    """A way to sort a matching.

    Attributes:
        bonds: From the last rotation back to the first, without the dimers.
        layers: Those of each one's closing and opening entangler, counted from the end.
    """

    noise: float
    bonds: np.ndarray
    layers: np.ndarray


def matching(network: Network) -> np.ndarray:
    """Each mode's partner; its own number if it has none."""
    return _matching(network.filled, network.bonds)


def schedule(partners: np.ndarray, costs: Costs, tries: int = 1) -> Schedule:
    """The best of some greedy schedules, which differ in the bonds that they serve first."""
    options = (
        Schedule(*_best_schedule(partners, tries, costs.entangler, costs.layer, overlaps))
        for overlaps in sorted({0, costs.overlaps})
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
    partners: np.ndarray, tries: int, entangler: float, layer: float, overlaps: int
) -> tuple[float, np.ndarray, np.ndarray]:
    width = len(partners)
    order, table = np.arange(width - 1), np.empty((width * width // 4, 4), np.int64)
    least, best, random = np.inf, table, 1
    for attempt in range(tries if width > 2 else 1):
        before = order.copy()
        if attempt:  # Some bond moves to the front of the queue.
            random = random * 48271 % 2147483647
            for i in range(random % (width - 1), 0, -1):
                order[i], order[i - 1] = order[i - 1], order[i]
        count, dimers, layers = _sort(partners.copy(), order, overlaps, table)
        noise = entangler * (2 * count + dimers) + layer * layers
        if noise > least:
            order = before
        else:
            least, best = noise, table[:count].copy()
    return least, best[:, _BOND].copy(), best[:, _CLOSING : _OPENING + 1].copy()


@kernel
def _sort(
    partners: np.ndarray, order: np.ndarray, overlaps: int, table: np.ndarray
) -> tuple[int, int, int]:
    """Fills a row for each rotation, from the end of the circuit back, layer by layer.

    Returns the number of rotations, that of dimers, and the layers summed over the qubits.
    """
    # For each qubit, its last layer so far, and up to two rotations that still lack their opening.
    busy, waiting = np.zeros(len(partners), np.int64), np.full((len(partners), 2), -1)
    count = opened = layer = 0
    while layer == 0 or busy.max() == layer:
        layer += 1
        _open(table, opened, count, layer, layer - 2, busy, waiting)  # The overdue go first.
        for k in order:
            if partners[k] < partners[k + 1] or partners[k] == k + 1:
                continue
            free = True
            for mode in (k, k + 1):
                crowded = waiting[mode, 0] >= 0 and table[waiting[mode, 0], _OVERLAPS] >= overlaps
                if crowded or busy[mode] == layer or waiting[mode, 1] >= 0:
                    free = False
            if free:
                swap(partners, k)
                table[count, _BOND], table[count, _CLOSING] = k, layer
                table[count, _OPENING] = table[count, _OVERLAPS] = 0
                for mode in (k, k + 1):
                    passes = waiting[mode, 0] >= 0
                    if passes:
                        table[waiting[mode, 0], _OVERLAPS] += 1
                    busy[mode], waiting[mode, int(passes)] = layer, count
                count += 1
        _open(table, opened, count, layer, layer - 1, busy, waiting)
        while opened < count and table[opened, _OPENING]:
            opened += 1
    dimers = layers = 0
    for mode, partner in enumerate(partners):
        dimers += partner > mode
        layers += max(busy[mode], busy[partner]) + (partner != mode)
    return count, dimers, layers


@inplace_kernel
def _open(
    table: np.ndarray,
    start: int,
    stop: int,
    layer: int,
    closed_by: int,
    busy: np.ndarray,
    waiting: np.ndarray,
) -> None:
    for row in range(start, stop):
        k, due = table[row, _BOND], table[row, _CLOSING] <= closed_by
        if due and waiting[k, 0] == waiting[k + 1, 0] == row and max(busy[k], busy[k + 1]) < layer:
            table[row, _OPENING] = layer
            for mode in (k, k + 1):
                busy[mode], waiting[mode, 0], waiting[mode, 1] = layer, waiting[mode, 1], -1
