"""Rotations multiplexed by up to three neighbours, paying only for the patterns that occur.

Between CZs from the controls, each Ry counts with the sign of one parity of them. The CZs step
through parities until those signs span the patterns present: m patterns take about m - 1 CZs.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from prepcirq.linalg.gf2 import lowest, ones, to_bits, transposed
from prepcirq.methods.sparse.reduction import Pair, Reduction, Step

MAX_CONTROLS = 3
_PATTERNS = 1 << MAX_CONTROLS
_SIGNS = 1.0 - 2 * (np.bitwise_count(np.arange(_PATTERNS)[:, None] & np.arange(_PATTERNS)) % 2)


@functools.cache
def shortest_gray_paths() -> tuple[tuple[int, ...], ...]:
    """For each set of patterns, as a mask, the parities of a shortest path that spans it."""
    present = to_bits(range(1 << _PATTERNS), _PATTERNS)
    found: dict[int, tuple[int, ...]] = {}
    paths: list[tuple[int, ...]] = [(0,)]
    while paths:
        waiting = [
            s for s in range(len(present)) if s not in found and s.bit_count() <= len(paths[0])
        ]
        signs = _SIGNS[np.array(paths)]
        rows = present[waiting][:, None, :, None]
        grams = np.where(
            rows & rows.swapaxes(2, 3), signs.swapaxes(1, 2) @ signs, np.eye(_PATTERNS)
        )
        for patterns, spanning in zip(waiting, np.linalg.det(grams) > 0.5, strict=True):
            if spanning.any():
                found[patterns] = paths[spanning.argmax()]
        longer = ((*path, path[-1] ^ 1 << bit) for path in paths for bit in range(MAX_CONTROLS))
        paths = [path for path in longer if path[-1] not in path[:-1]]
    return tuple(found[patterns] for patterns in range(len(present)))


def multiplex(
    state: Reduction, site: int, controls: Sequence[int], column: int, alive: int
) -> None:
    """Gives `site` the values `column`, and merges the terms outside `alive` into their partners.

    The terms with one pattern on `controls` must all flip, all stay, or all merge in equal ratios.
    """
    classes = {0: state.alive}
    for bit, control in enumerate(controls):
        values = state.columns[control]
        classes = {
            pattern | side << bit: part
            for pattern, terms in classes.items()
            for side, part in enumerate((terms & ~values, terms & values))
            if part
        }
    pairs: list[Pair] = []
    angles = []
    rows = transposed(state.columns, len(state.phases)) if alive != state.alive else []
    for terms in classes.values():
        first = lowest(terms & alive)
        angle = math.pi / 2 * ((state.columns[site] ^ column) >> first & 1)
        if gone := terms & ~alive:
            partners = {rows[term] | 1 << site: term for term in ones(gone)}
            sign = state.relative_sign(first, merged := partners[rows[first] | 1 << site])
            angle -= math.atan2(sign * state.magnitudes[merged], state.magnitudes[first])
            pairs += [(k, partners[rows[k] | 1 << site], sign) for k in ones(terms & alive)]
        angles.append(angle)

    path = shortest_gray_paths()[sum(1 << pattern for pattern in classes)]
    turns = np.linalg.lstsq(_SIGNS[np.ix_(list(classes), path)], angles)[0].tolist()
    while len(turns) > 1 and abs(turns[-1]) < 1e-13:
        turns.pop()
    steps: list[Step] = []
    for place, turn in enumerate(turns):
        if place:
            steps.append(controls[lowest(path[place] ^ path[place - 1])])
        cos, sin = math.cos(turn), math.sin(turn)
        steps.append(np.array([[cos, -sin], [sin, cos]]))
    state.transform(site, steps, pairs)
