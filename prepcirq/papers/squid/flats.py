"""Phase groups as the search sees them, and what they cost.

A term ±|x> is the point 2x + s, with s = 1 for a minus. An affine subspace of x with affine signs
is then just a flat, an affine subspace of these points, and a phase group is a flat whose
directions each move one qubit.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prepcirq.linalg.gf2 import ones
from prepcirq.papers.equal_terms import (
    ROUNDING_INFIDELITY,
    equal_terms,
    narrow_not_cost,
    visiting_order,
)
from prepcirq.targets import Target

# CZs of a Toffoli, and of a NOT with three controls, before routing.
_TOFFOLI, _THREE_CONTROLS = 6, 12

# Pairs of a pivot and the one direction that has it.
Rows = tuple[tuple[int, int], ...]


class Flat(NamedTuple):
    origin: int
    directions: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return 1 << len(self.directions)

    def points(self) -> list[int]:
        points = [self.origin]
        for direction in self.directions:
            points += [point ^ direction for point in points]
        return points

    def corner(self) -> int:
        """The point whose pivots are all 0. U leaves it where it is."""
        corner = self.origin
        for pivot, direction in pivoted(self.directions):
            if corner & pivot:
                corner ^= direction
        return corner

    def generator(self) -> int:
        """The basis state that Hadamards on the pivots turn into the intermediate phase group."""
        minuses = sum(pivot for pivot, direction in pivoted(self.directions) if direction & 1)
        return (self.corner() | minuses) >> 1


def signed_points(target: Target) -> np.ndarray | None:
    """The target's points, ascending, or None unless its amplitudes are ±1 up to one factor."""
    if (terms := equal_terms(target)) is None:
        return None
    phases = terms.phases
    if phases.imag.any():
        phases = phases / np.sqrt(np.mean(phases**2) or 1)
        if np.mean(phases.imag**2) > ROUNDING_INFIDELITY or abs(phases[0]) > 1.1:
            return None
    indices = terms.indices.astype(np.int64 if target.num_qubits < 62 else object)
    return indices << 1 | (phases.real < 0).astype(np.int64).astype(indices.dtype)


@functools.lru_cache(maxsize=2**15)
def pivoted(directions: tuple[int, ...]) -> Rows:
    """A reduced basis, with pivots exchanged for as long as that makes U cheaper."""
    rows = [(0, direction) for direction in directions]
    for index in range(len(rows)):
        rows = _with_pivot(rows, index, 1 << rows[index][1].bit_length() - 1)
    rows.sort(reverse=True)
    while len(rows) > 1 and (cost := _permutation_cost(rows)):
        exchanges = [
            _with_pivot(rows, index, pivot)
            for pivot, holders in _distinct_columns(rows).items()
            for index in holders
        ]
        best = min(exchanges, key=_permutation_cost)
        if _permutation_cost(best) >= cost:
            break
        rows = best
    return tuple(sorted(rows, reverse=True))


def _with_pivot(rows: Sequence[tuple[int, int]], index: int, pivot: int) -> list[tuple[int, int]]:
    chosen = rows[index][1]
    exchanged = [(own, row ^ chosen if row & pivot else row) for own, row in rows]
    exchanged[index] = pivot, chosen
    return exchanged


def _distinct_columns(rows: Sequence[tuple[int, int]]) -> dict[int, tuple[int, ...]]:
    """For one bit of each kind that is not a pivot, the rows that have it."""
    kinds: dict[tuple[int, ...], int] = {}
    for bit in bits(_targets(rows)):
        kinds.setdefault(tuple(i for i, (_, row) in enumerate(rows) if row & bit), bit)
    return {bit: holders for holders, bit in kinds.items()}


def bits(value: int) -> list[int]:
    """The powers of two that make up `value`, descending."""
    return [1 << place for place in ones(value)][::-1]


def _targets(rows: Sequence[tuple[int, int]]) -> int:
    union = 0
    for pivot, row in rows:
        union |= row ^ pivot
    return union & ~1


def _cnots_and_sources(rows: Sequence[tuple[int, int]]) -> tuple[int, int]:
    weights = [(row >> 1).bit_count() - 1 for _, row in rows]
    return sum(weights), len(weights) - weights.count(0)


def _permutation_cost(rows: Sequence[tuple[int, int]]) -> int:
    """Lines 36, 37 and 39: U once under control, as fans of CNOTs, and twice plain."""
    cnots, sources = _cnots_and_sources(rows)
    return 4 * cnots + (_THREE_CONTROLS - 2) * min(sources, _targets(rows).bit_count())


def cnots(rows: Rows) -> list[tuple[int, int]]:
    """U, as pairs of a control bit and a target bit, in as few fans as possible."""
    pairs = [(pivot, bit) for pivot, row in rows for bit in bits((row ^ pivot) & ~1)]
    if _targets(rows).bit_count() < _cnots_and_sources(rows)[1]:
        pairs.sort(key=lambda pair: -pair[1])
    return pairs


def chained_cnots(rows: Rows) -> list[tuple[int, int]]:
    """A shorter and more local U, for when it needs no controls: targets copy earlier targets."""
    pairs: list[tuple[int, int]] = []
    written: list[tuple[int, int]] = []
    for target in bits(_targets(rows)):
        column = sum(pivot for pivot, row in rows if row & target)
        # The latest target wins a tie, which makes a chain and not a star.
        options = [bit | column ^ held for bit, held in reversed(written)] + [column]
        pairs += [(source, target) for source in bits(min(options, key=int.bit_count))]
        written.append((target, column))
    return pairs


def _hadamard_cost(flat: Flat) -> int:
    return _TOFFOLI + 2 * (len(flat.directions) - 1) if flat.directions else 0


def group_cost(flat: Flat, num_qubits: int, *, modified: bool = False) -> int:
    """The two-qubit gates of lines 30-39, before routing."""
    fixed = num_qubits - len(flat.directions)
    if modified:  # Only a star can be borrowed, so a lone term's SWAP is quadratic.
        swap = 2 + narrow_not_cost(fixed + 1, can_borrow=bool(flat.directions))
    else:
        swap = 2 + _TOFFOLI * fixed
    return 2 + _hadamard_cost(flat) + _permutation_cost(pivoted(flat.directions)) + swap


def ordered(flats: Sequence[Flat]) -> list[Flat]:
    """The order in which to prepare the groups. It does not depend on the order given."""
    flats = sorted(flats, key=Flat.corner)
    return [flats[position] for position in visiting_order([flat.generator() for flat in flats])]


def flip_cost(flats: Sequence[Flat]) -> int:
    """The CNOTs of lines 13-29, which take the generator from group to group."""
    generators = [0, *(flat.generator() for flat in ordered(flats))]
    return sum((a ^ b).bit_count() for a, b in itertools.pairwise(generators))


def cover_cost(flats: Sequence[Flat], num_qubits: int, *, modified: bool = False) -> int:
    """The two-qubit gates of the whole circuit, before routing."""
    if len(flats) > 1:
        return flip_cost(flats) + sum(group_cost(f, num_qubits, modified=modified) for f in flats)
    permutation = len(chained_cnots(pivoted(flats[0].directions)))
    return flip_cost(flats) + 1 + _hadamard_cost(flats[0]) + permutation + 3
