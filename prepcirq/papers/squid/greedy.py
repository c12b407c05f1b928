"""Covers points by taking the largest flats in sight first.

A flat of 2^k points has 2^(k-1) pairs along each of its directions. So the most common
differences between points lead to it: keep the points that have a partner along one, merge each
pair into a single point, and repeat. No subset is ever tried.
"""

import functools
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph, csr_array

from prepcirq.papers.squid.flats import Flat

# Differences are counted among this many neighbouring points.
_WINDOW = 1024
_DIRECTIONS_PER_SWEEP = 256
_PROBES = 3
_PATIENCE = 8
# One round of NumPy calls, and one look-up, in units of a pair's difference.
_STEP_WORK, _LOOKUP_WORK = 4000, 4


class Greedy:
    """Attributes: `work` grows with the time spent, by about 10^8 units a second."""

    def __init__(self, num_qubits: int, *, generalized: bool, rng: np.random.Generator) -> None:
        self.generalized = generalized
        self.rng = rng
        self.work = 0
        self.dtype = np.int64 if num_qubits < 62 else object
        axes = [2 << place | sign for place in range(num_qubits) for sign in (0, 1)]
        self._axes = np.array(axes, self.dtype)
        self._slowdown = 1 if self.dtype is np.int64 else 30

    def flats(self, points: np.ndarray) -> Iterator[Flat]:
        """Disjoint flats that cover the ascending `points`, large ones first."""
        while len(points):
            if whole := self._as_flat(points):
                yield whole
                return
            directions, counts = self._common_directions(points)
            dimension = 1
            if len(counts) and counts[0] > 1:
                # The probes' findings are kept for the sweep, so it cannot come up empty.
                probes = [self._descend(points, d) for d in directions[:_PROBES]]
                origins, basis = max(probes, key=lambda probe: len(probe[1]))
                dimension = len(basis)
            if dimension == 1:
                paired = _WINDOW if self.generalized else len(points)
                yield from self._pairs(points[:paired])
                points = points[paired:]
                continue
            candidates = iter(directions[counts >= min(1 << dimension - 1, counts[0])])
            while len(basis) >= dimension:
                yield from (Flat(origin, basis) for origin in origins.tolist())
                points = self._without(points, origins, basis)
                basis = ()
                for _, direction in zip(range(_PATIENCE), candidates, strict=False):
                    origins, basis = self._descend(points, direction, at_least=dimension)
                    if len(basis) >= dimension:
                        break

    def _descend(
        self, points: np.ndarray, direction: int, at_least: int = 0
    ) -> tuple[np.ndarray, tuple[int, ...]]:
        """The origins and shared basis of parallel flats, found by going down `direction` first."""
        basis: tuple[int, ...] = ()
        while True:
            lower = points[points < points ^ direction]
            points = lower[self._holds(points, lower ^ direction)]
            basis += (int(direction),)
            if not len(points) or len(basis) + len(points).bit_length() - 1 < at_least:
                return points, ()
            if whole := self._as_flat(points):
                return points[:1], basis + whole.directions
            directions, _ = self._common_directions(points, limit=1)
            if not len(directions):
                return points, basis
            direction = directions[0]

    def _common_directions(
        self, points: np.ndarray, limit: int = _DIRECTIONS_PER_SWEEP
    ) -> tuple[np.ndarray, np.ndarray]:
        """Differences and their counts: the most common first, and of those the lightest."""
        start = self.rng.integers(max(len(points) - _WINDOW, 0) + 1)
        window = points[start : start + _WINDOW]
        if self.generalized:
            first, second = _pair_positions(len(window))
            differences = np.sort(window[first] ^ window[second])
            self._spend(len(differences) * 2)
            repeated = differences[1:][differences[1:] == differences[:-1]]
            directions, counts = np.unique(
                repeated if len(repeated) else differences[:limit], return_counts=True
            )
            counts += bool(len(repeated))
        else:
            counts = (self._holds(points, self._axes[:, None] ^ window).sum(axis=1) + 1) // 2
            directions, counts = self._axes[counts > 0], counts[counts > 0]
        weights = np.bitwise_count(directions >> 1).astype(float)
        merit = counts * 1024.0 - weights - 2 * self.rng.random(len(counts))
        best = (
            np.argpartition(-merit, limit)[:limit] if len(merit) > limit else np.arange(len(merit))
        )
        best = best[np.argsort(-merit[best])]
        return directions[best], counts[best]

    def _as_flat(self, points: np.ndarray) -> Flat | None:
        """Sorted, a flat doubles: each stretch is the one before it, moved along a direction."""
        if len(points) & len(points) - 1:
            return None
        basis = []
        for half in (1 << level for level in range(len(points).bit_length() - 1)):
            basis.append(int(points[half] ^ points[0]))
            allowed = self.generalized or (basis[-1] >> 1).bit_count() == 1
            if not allowed or (points[:half] ^ basis[-1] != points[half : 2 * half]).any():
                return None
        return Flat(int(points[0]), tuple(basis))

    def _pairs(self, points: np.ndarray) -> Iterator[Flat]:
        """Covers points that hold no larger flat, by as many pairs as there can be."""
        match = self._nearest_pairs if self.generalized else self._adjacent_pairs
        listed, alone = points.tolist(), np.ones(len(points), bool)
        for first, second in match(points):
            alone[first] = alone[second] = False
            yield Flat(listed[first], (listed[first] ^ listed[second],))
        yield from map(Flat, points[alone].tolist())

    def _nearest_pairs(self, points: np.ndarray) -> Iterator[tuple[int, int]]:
        """Any two terms are a generalized group, and near ones have the cheaper U."""
        first, second = _pair_positions(len(points))
        distances = np.bitwise_count((points[first] ^ points[second]) >> 1).astype(np.int16)
        self._spend(len(distances) * 2)
        free = np.ones(len(points), bool)
        for distance in np.flatnonzero(np.bincount(distances)):
            near = np.flatnonzero(distances == distance)
            near = near[free[first[near]] & free[second[near]]]
            for a, b in zip(first[near].tolist(), second[near].tolist(), strict=True):
                if free[a] and free[b]:
                    free[a] = free[b] = False
                    yield a, b
            if np.count_nonzero(free) < 2:
                return

    def _adjacent_pairs(self, points: np.ndarray) -> Iterator[tuple[int, int]]:
        """A maximum matching. Neighbours differ in parity, so the graph is bipartite."""
        even = np.flatnonzero(np.bitwise_count(points >> 1) % 2 == 0)
        neighbours = points[even, None] ^ self._axes
        rows, columns = np.nonzero(self._holds(points, neighbours))
        ends = even[rows], np.searchsorted(points, neighbours[rows, columns])
        graph = csr_array((np.ones(len(rows)), ends), shape=(len(points),) * 2)
        partners = csgraph.maximum_bipartite_matching(graph, perm_type="column").tolist()
        return ((first, second) for first, second in enumerate(partners) if second >= 0)

    def _without(
        self, points: np.ndarray, origins: np.ndarray, basis: tuple[int, ...]
    ) -> np.ndarray:
        for direction in basis:
            origins = np.concatenate([origins, origins ^ direction])
        self._spend(len(points))
        return np.delete(points, np.searchsorted(points, origins))

    def _holds(self, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        self._spend(wanted.size * _LOOKUP_WORK)
        return points[np.searchsorted(points, wanted) % max(len(points), 1)] == wanted

    def _spend(self, units: int) -> None:
        self.work += _STEP_WORK + units * self._slowdown


def _pair_positions(count: int) -> tuple[np.ndarray, np.ndarray]:
    later, earlier = _window_pairs()
    pairs = count * (count - 1) // 2
    return earlier[:pairs], later[:pairs]


@functools.cache
def _window_pairs() -> tuple[np.ndarray, np.ndarray]:
    return np.tril_indices(_WINDOW, -1)
