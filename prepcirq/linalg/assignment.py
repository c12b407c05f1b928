"""Assigning qubits to sites so that those which belong together are close."""

import math

import numpy as np

from prepcirq.runtime.kernels import inplace_kernel


def annealed_layouts(
    weights: np.ndarray, distances: np.ndarray, *, count: int, sweeps: int, seed: int
) -> np.ndarray:
    """`count` layouts with a low sum of weight times distance, best first.

    Row r gives the qubit on each site. Both matrices are symmetric with zeros on the diagonal.
    """
    size = len(weights)
    rng = np.random.default_rng(seed % 2**64)
    layouts = rng.permuted(np.tile(np.arange(size), (count, 1)), axis=1)
    weights, distances = np.array(weights, float, order="C"), np.array(distances, float, order="C")
    if distances.max() > 1 and weights.any():
        # About what one random exchange changes.
        heat = math.sqrt(size) * (weights.std() * distances.std())
        _anneal(layouts, weights, distances, sweeps * size, heat, int(rng.integers(2**31)))
    costs = (weights[layouts[:, :, None], layouts[:, None, :]] * distances).sum((1, 2))
    return layouts[np.argsort(costs.round(9), kind="stable")]


@inplace_kernel
def next_random(state: int) -> int:
    """A linear congruential generator on 48 bits, of which only the upper ones are any good."""
    return (state * 25214903917 + 11) & 0xFFFFFFFFFFFF


@inplace_kernel
def _anneal(
    layouts: np.ndarray,
    weights: np.ndarray,
    distances: np.ndarray,
    steps: int,
    heat: float,
    random: int,
) -> None:
    size = len(weights)
    cooling = math.exp(-4.0 / steps)
    for row in range(len(layouts)):
        layout, temperature = layouts[row], heat
        for _ in range(steps):
            temperature *= cooling
            random = next_random(random)
            a, b = (random >> 32) * size >> 16, (random >> 16 & 0xFFFF) * size >> 16
            first, second, change = layout[a], layout[b], 0.0
            for site in range(size):
                if site != a and site != b:
                    pull = weights[second, layout[site]] - weights[first, layout[site]]
                    change += pull * (distances[a, site] - distances[b, site])
            random = next_random(random)
            if change <= 0 or random / 2.0**48 < math.exp(-change / temperature):
                layout[a], layout[b] = second, first
