"""Line 1 of ESQUID, which the paper leaves open: a small disjoint cover by groups.

A greedy cover comes first. Up to 16 terms, branch and bound then finds the best one. Above that,
a few groups at a time are dissolved and covered again: first for fewer groups, then fewer gates.
"""

import functools
import operator
from collections.abc import Sequence

import numpy as np

from prepcirq.errors import NotApplicableError, TooLargeError
from prepcirq.papers.equal_terms import can_list
from prepcirq.papers.squid.exhaustive import best_cover
from prepcirq.papers.squid.flats import (
    Flat,
    cnots,
    cover_cost,
    flip_cost,
    group_cost,
    ordered,
    pivoted,
    signed_points,
)
from prepcirq.papers.squid.greedy import Greedy
from prepcirq.papers.squid.wide import single_flat
from prepcirq.runtime import progress
from prepcirq.runtime.effort import (
    SQUID_EXHAUSTIVE_NODES,
    SQUID_MAX_ROUNDS,
    SQUID_ROUNDS_PER_GROUP,
    Effort,
)
from prepcirq.synthesis.interface import Size
from prepcirq.targets import Target
from prepcirq.targets.limits import count_text

_EXHAUSTIVE_TERMS = 16
_MAX_DISSOLVED_TERMS = 160
_FORECAST_WORK = 2 * 10**6
_MAX_GREEDY_WORK = 2 * 10**9
_MAX_GROUPS = 2**15


def obstacle(target: Target, *, generalized: bool) -> str | None:
    """Why no cover can be looked for."""
    if not can_list(target):
        if _wide_cover(target, generalized):
            return None
        return f"would have to list {count_text(target.num_terms)} terms to find their groups"
    if signed_points(target) is None:
        return "needs amplitudes of equal magnitude that differ only in sign"
    return None


def forecast(target: Target, *, generalized: bool, modified: bool) -> Size:
    """The circuit's size, judged from the start of a greedy cover."""
    width = target.num_qubits
    if not can_list(target):
        return Size(width + 2, cover_cost(_wide_cover(target, generalized), width))
    points = _points(target)
    greedy = Greedy(width, generalized=generalized, rng=np.random.default_rng(0))
    flats, left = [], len(points)
    for flat in greedy.flats(points):
        flats.append(flat)
        left -= flat.size
        # Small groups of a large target say enough: there are far too many of them.
        if greedy.work > _FORECAST_WORK + 200 * flat.size or len(flats) > 1000:
            break
    if left:
        costs = [group_cost(flat, width, modified=modified) for flat in flats]
        fixed, gates = width, sum(costs) + left * costs[-1] * 5 // (4 * flats[-1].size)
    else:
        fixed = max(width - len(flat.directions) for flat in flats) if len(flats) > 1 else 0
        gates = cover_cost(flats, width, modified=modified)
    return Size(width + 2 + (0 if modified else max(fixed - 1, 0)), gates)


@functools.lru_cache(maxsize=4)
def cover(target: Target, *, generalized: bool, effort: Effort, seed: int) -> tuple[Flat, ...]:
    """Disjoint groups that make up the target, in the order in which to prepare them.

    A generalized cover never has more groups than the plain one for the same effort and seed.

    Raises:
        NotApplicableError: If the amplitudes are not ±1 up to one factor.
        TooLargeError: If there are very many terms and they do not fall into large groups.
    """
    if reason := obstacle(target, generalized=generalized):
        raise NotApplicableError(f"The search for phase groups {reason}. Use another method.")
    if not can_list(target):
        return _wide_cover(target, generalized)
    search = _CoverSearch(target.num_qubits, generalized, effort, seed)
    flats = search.greedy_cover(_points(target))
    if generalized and len(flats) > 1:
        try:
            plain = list(cover(target, generalized=False, effort=effort, seed=seed))
        except TooLargeError:
            plain = flats
        flats = min(flats, plain, key=search.merit)
    return tuple(ordered(search.improved(flats)))


def _points(target: Target) -> np.ndarray:
    points = signed_points(target)
    assert points is not None, "obstacle() has been asked"
    return points


def _wide_cover(target: Target, generalized: bool) -> tuple[Flat, ...]:
    """The one group that a target too large to list is, or nothing."""
    flat = single_flat(target)
    if flat and (generalized or not cnots(pivoted(flat.directions))):
        return (flat,)
    return ()


class _CoverSearch:
    def __init__(self, num_qubits: int, generalized: bool, effort: Effort, seed: int) -> None:
        self.num_qubits, self.generalized, self.effort = num_qubits, generalized, effort
        self.rng = np.random.default_rng(seed)
        self.greedy = Greedy(num_qubits, generalized=generalized, rng=self.rng)

    def merit(self, flats: Sequence[Flat]) -> tuple[int, int]:
        return len(flats), cover_cost(flats, self.num_qubits)

    def greedy_cover(self, points: np.ndarray) -> list[Flat]:
        flats, left, self.greedy.work = [], len(points), 0
        for flat in self.greedy.flats(points):
            flats.append(flat)
            left -= flat.size
            projected = self.greedy.work * len(points) // (len(points) - left)
            slow = self.greedy.work > _MAX_GREEDY_WORK // 20 and projected > _MAX_GREEDY_WORK
            if slow or left // flat.size > _MAX_GROUPS:
                raise TooLargeError(
                    f"The {len(points):,} terms of this target fall into too many groups to "
                    "search. Use a method for dense or sparse states."
                )
        return flats

    def improved(self, flats: list[Flat]) -> list[Flat]:
        terms = sum(flat.size for flat in flats)
        if len(flats) == 1:
            return flats
        if terms <= _EXHAUSTIVE_TERMS:
            return best_cover(
                flats,
                self.num_qubits,
                generalized=self.generalized,
                nodes=SQUID_EXHAUSTIVE_NODES[self.effort],
                linking_cost=flip_cost,
            )
        rounds = min(
            SQUID_ROUNDS_PER_GROUP[self.effort] * len(flats), SQUID_MAX_ROUNDS[self.effort]
        )
        # Moves to equally small covers lead on to smaller ones, so gates are ignored at first.
        wandering = flats
        for done in range(rounds):
            if len(wandering) == terms.bit_count():  # No cover has fewer powers of two.
                break
            if done % 50 == 49:
                progress.status(f"searching for groups: {len(wandering)} so far")
            wandering = self._recovered(wandering, by_gates=False)
        best = current = min(flats, wandering, key=self.merit)
        for _ in range(rounds // 2):
            current = self._recovered(current, by_gates=True)
        return min(best, current, key=self.merit)

    def _recovered(self, flats: list[Flat], *, by_gates: bool) -> list[Flat]:
        """The cover with a few groups dissolved and covered again, unless that is worse."""
        choose = self._smallest if self.generalized else self._neighbouring
        positions = choose(flats, _EXHAUSTIVE_TERMS - 4 if by_gates else _MAX_DISSOLVED_TERMS)
        if len(positions) < 2:
            return flats
        old = [flats[position] for position in sorted(positions)]
        if by_gates and sum(flat.size for flat in old) <= _EXHAUSTIVE_TERMS:
            new = best_cover(old, self.num_qubits, generalized=self.generalized, nodes=300)
        else:
            points = sorted(point for flat in old for point in flat.points())
            new = self.greedy_cover(np.array(points, self.greedy.dtype))
        if len(new) > len(old) or (by_gates and self.merit(new) > self.merit(old)):
            return flats
        return [flat for position, flat in enumerate(flats) if position not in positions] + new

    def _smallest(self, flats: Sequence[Flat], terms: int) -> set[int]:
        """A few groups at random, and the smallest, whose terms most need a better home."""
        shuffled = self.rng.permutation(len(flats)).tolist()
        few = [p for p in shuffled[: self.rng.integers(2, 5)] if flats[p].size <= 4 * terms]
        chosen = set(few)
        room = terms - sum(flats[position].size for position in few)
        largest = max(flat.size for flat in flats)
        for position in sorted(shuffled, key=lambda position: flats[position].size):
            room -= flats[position].size
            if room < 0 or flats[position].size == largest:
                break
            chosen.add(position)
        return chosen

    def _neighbouring(self, flats: Sequence[Flat], terms: int) -> set[int]:
        """Groups that touch, outward from a small one: only those can exchange terms."""
        small = [position for position, flat in enumerate(flats) if flat.size <= 4 * terms]
        if not small:
            return set()
        start = min(self.rng.choice(small, 2).tolist(), key=lambda position: flats[position].size)
        # The sign is free to differ, like a star.
        free = [functools.reduce(operator.or_, flat.directions, 1) for flat in flats]

        def touch(a: int, b: int) -> bool:
            return ((flats[a].origin ^ flats[b].origin) & ~(free[a] | free[b])).bit_count() == 1

        chosen, room = [start], self.rng.integers(8, max(terms // 3, 12)) - flats[start].size
        for reached in chosen:
            touching = [other for other in small if touch(reached, other) and other not in chosen]
            for position in self.rng.permutation(touching).tolist():
                chosen.append(position)
                room -= flats[position].size
                if room <= 0:
                    return set(chosen)
        return set(chosen)
