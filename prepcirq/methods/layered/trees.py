"""Trees along which entanglement spreads from one or more roots, one neighbour at a time."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from prepcirq.methods.layered.ansatz import Pair
from prepcirq.methods.layered.layouts import Layout

_TRIALS_PER_SHORTCUT = 40
# Each shortcut across a cut doubles the work of a contraction there.
_MAX_CROSSING = 3


@dataclasses.dataclass(frozen=True)
class Wave:
    """One entangler on each edge, as (earlier site, later site), in the order of the spreading.

    Attributes:
        tree: The edges by which each site is first reached.
        seams: The others, where two branches meet.
        waiting: The layers from each site's first gate to the end of its branches, summed.
    """

    tree: tuple[Pair, ...]
    seams: tuple[Pair, ...]
    waiting: int


def wave(layout: Layout, roots: Sequence[int], shortcuts: Sequence[Pair] = ()) -> Wave:
    """On a line, one root gives a staircase, and more give overlapping short staircases."""
    width, edges = len(layout.places), layout.edges
    neighbours: list[list[int]] = [[] for _ in range(width)]
    for a, b in (*edges, *shortcuts):
        neighbours[a].append(b)
        neighbours[b].append(a)
    children: dict[int, list[int]] = {root: [] for root in roots}
    for site in (order := list(roots)):
        for other in neighbours[site]:
            if other not in children:
                children[other] = []
                children[site].append(other)
                order.append(other)
    depth = [0] * width
    for site in reversed(order):  # The longest branch is started first.
        children[site].sort(key=lambda child: -depth[child])
        depth[site] = max((depth[c] + i for i, c in enumerate(children[site], 1)), default=0)
    time, tree = [0] * width, []
    for site in order:
        for delay, child in enumerate(children[site], 1):
            time[child] = time[site] + delay
            tree.append((site, child))
    tree.sort(key=lambda edge: time[edge[1]])
    directed = ((a, b) if time[a] <= time[b] else (b, a) for a, b in edges)
    seams = [(a, b) for a, b in directed if b not in children.get(a, ())]
    seams.sort(key=lambda edge: time[edge[1]])
    return Wave(tuple(tree), tuple(seams), sum(depth))


def central_wave(layout: Layout) -> Wave:
    """From the site that keeps the others waiting least."""
    waves = (wave(layout, [root]) for root in range(len(layout.places)))
    return min(waves, key=lambda each: (-len(each.tree), each.waiting))


def wave_with_shortcuts(layout: Layout, count: int, rng: np.random.Generator) -> Wave:
    """A shallow tree over the edges and up to `count` shortcuts, by local search."""
    width, options = len(layout.places), layout.shortcuts
    root, chosen = width // 2, list[Pair]()
    best = wave(layout, [root])
    for _ in range(_TRIALS_PER_SHORTCUT * count):
        other_root, others = root, list(chosen)
        if rng.random() < 0.2:
            other_root = int(rng.integers(width))
        else:
            if len(others) == count:
                others.pop(rng.integers(count))
            others.append(options[rng.integers(len(options))])
        if (
            max((sum(a <= cut < b for a, b in others) for cut, _ in others), default=0)
            > _MAX_CROSSING
        ):
            continue
        if (other := wave(layout, [other_root], others)).waiting < best.waiting:
            best, root, chosen = other, other_root, others
    return best
