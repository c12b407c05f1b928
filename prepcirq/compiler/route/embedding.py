"""Finds where a pattern of interactions fits a chip without swaps, at the least error."""

import dataclasses
import heapq

import numpy as np

from prepcirq.hardware.chip import Chip
from prepcirq.runtime.kernels import inplace_kernel


@dataclasses.dataclass(frozen=True)
class Pattern:
    """What a circuit asks of the qubits that it runs on.

    Attributes:
        uses: How many entanglers act on each pair of vertices; symmetric.
        costs: The error of putting each vertex on each site; infinite where that is forbidden.
    """

    uses: np.ndarray
    costs: np.ndarray

    def error(self, sites: np.ndarray, chip: Chip) -> float:
        """Infinite unless every interacting pair is coupled."""
        a, b = np.nonzero(np.triu(self.uses))
        couplers = self.uses[a, b] @ chip.coupler_errors[sites[a], sites[b]]
        return float(couplers + self.costs[np.arange(len(sites)), sites].sum())


def could_embed(uses: np.ndarray, chip: Chip) -> bool:
    """Necessary conditions: no vertex has too many partners, and no cycle is odd."""
    partners = [np.flatnonzero(row).tolist() for row in uses]
    if max(map(len, partners), default=0) > chip.neighbours.shape[1]:
        return False
    colours: dict[int, bool] = {}
    for root in range(len(uses) if chip.bipartite else 0):
        queue = [] if root in colours else [root]
        colours.setdefault(root, False)
        for vertex in queue:
            for partner in partners[vertex]:
                if partner not in colours:
                    colours[partner] = not colours[vertex]
                    queue.append(partner)
                elif colours[partner] == colours[vertex]:
                    return False
    return True


def embed(pattern: Pattern, chip: Chip, width: int, known: np.ndarray | None) -> np.ndarray | None:
    """The site of each vertex, or None if no embedding was found.

    A beam of `width` partial embeddings looks for a cheap one. If the beam dies out and none is
    `known`, a backtracking search looks for any.
    """
    degrees = np.count_nonzero(pattern.uses, axis=1)
    costs = np.where(degrees[:, None] <= chip.degrees, pattern.costs, np.inf)
    order, earlier = _search_order(pattern.uses, np.isfinite(costs).sum(axis=1) == 1)
    found = _beam(pattern.uses, costs, order, earlier, chip, width)
    if known is not None and not np.isfinite(pattern.error(known, chip)):
        known = None
    if found is None and known is None:
        return _backtrack(pattern.uses, costs, chip, 400 * width)
    options = [sites for sites in (known, found) if sites is not None]
    return min(options, key=lambda sites: pattern.error(sites, chip))


def _search_order(
    uses: np.ndarray, first: np.ndarray, from_edge: bool = False
) -> tuple[list[int], list[list[int]]]:
    """Vertices, the most constrained first, and for each its partners' earlier positions."""
    partners = [np.flatnonzero(row).tolist() for row in uses]
    weights = uses.sum(axis=1).tolist()
    position: dict[int, int] = {}
    placed_partners = [0] * len(uses)
    # Starting from the edge walks along a line instead of growing it at both ends.
    sign = 1 if from_edge else -1
    queue = [
        (-9 * int(first[v]), int(not partners[v]), sign * len(partners[v]), -weights[v], v)
        for v in range(len(uses))
    ]
    heapq.heapify(queue)
    earlier = []
    while queue:
        vertex = heapq.heappop(queue)[-1]
        if vertex in position:
            continue
        earlier.append([position[p] for p in partners[vertex] if p in position])
        position[vertex] = len(position)
        for p in partners[vertex]:
            placed_partners[p] += 1
            age = -len(position) if from_edge else len(position)
            heapq.heappush(queue, (-placed_partners[p], age, -len(partners[p]), -weights[p], p))
    return list(position), earlier


def _beam(
    uses: np.ndarray,
    costs: np.ndarray,
    order: list[int],
    earlier: list[list[int]],
    chip: Chip,
    width: int,
) -> np.ndarray | None:
    size = len(chip.qubits)
    placed, totals = np.zeros((1, len(order)), np.int16), np.zeros(1)
    taken = np.zeros((1, size + 1), bool)
    taken[:, size] = True  # The padding of the neighbour table.
    costs = np.hstack([costs, np.full((len(costs), 1), np.inf)])
    for step, (vertex, anchors) in enumerate(zip(order, earlier, strict=True)):
        if anchors:
            sites = chip.neighbours[placed[:, anchors[0]]]
        else:
            # A new component multiplies the beam by the chip, so the beam narrows first.
            best = np.argsort(totals, kind="stable")[: max(8, width // 8)]
            placed, totals, taken = placed[best], totals[best], taken[best]
            sites = np.broadcast_to(np.arange(size), (len(totals), size))
        extended = totals[:, None] + costs[vertex][sites]
        for anchor in anchors:
            errors = chip.coupler_errors[placed[:, anchor, None], sites]
            extended += uses[vertex, order[anchor]] * errors
        extended[taken[np.arange(len(totals))[:, None], sites]] = np.inf
        flat = extended.ravel()
        kept = np.flatnonzero(flat < np.inf)
        if not len(kept):
            return None
        if len(kept) > width:
            values = flat[kept]
            cutoff = np.partition(values, width - 1)[width - 1]
            kept = np.concatenate([kept[values < cutoff], kept[values == cutoff]])[:width]
        parents, choices = np.divmod(kept, sites.shape[1])
        placed, totals, taken = placed[parents], flat[kept], taken[parents]
        placed[:, step] = sites[parents, choices]
        taken[np.arange(len(kept)), placed[:, step]] = True
    result = np.empty(len(order), int)
    result[order] = placed[totals.argmin()]
    return result


@inplace_kernel
def _depth_first(
    allowed: np.ndarray,
    anchors: np.ndarray,
    neighbours: np.ndarray,
    ranks: np.ndarray,
    budget: int,
    placed: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Backtracks, trying first the sites with the fewest free neighbours (Warnsdorff's rule).

    Returns how many vertices are placed when it stops, or -1 if it has tried everything.
    """
    size = len(neighbours)
    taken, tried = scratch[0], scratch[1]
    taken[size] = 1
    step = 0
    for _ in range(budget):
        if step == len(placed) or step < 0:
            break
        best, best_key = -1, 1 << 40
        anchor = anchors[step, 0]
        for choice in range(size if anchor < 0 else neighbours.shape[1]):
            site = choice if anchor < 0 else neighbours[placed[anchor], choice]
            if taken[site] or not allowed[step, site]:
                continue
            free = missing = 0
            for other in neighbours[site]:
                free += 1 - taken[other]
            for partner in anchors[step]:
                missing += partner >= 0
                for other in neighbours[site]:
                    missing -= partner >= 0 and placed[partner] == other
            key = 1 + free * size + ranks[site]
            if missing == 0 and tried[step] < key < best_key:
                best, best_key = site, key
        if best < 0:
            step -= 1
            taken[placed[max(step, 0)]] = 0
        else:
            placed[step], taken[best], tried[step] = best, 1, best_key
            step += 1
            tried[step] = 0
    return step


def _backtrack(uses: np.ndarray, costs: np.ndarray, chip: Chip, budget: int) -> np.ndarray | None:
    """One long search from the most constrained vertex, then short ones from the edge."""
    allowed = np.isfinite(costs)
    rng = np.random.default_rng(0)
    short = 40 * len(uses)
    for from_edge, budgets in ((False, [budget]), (True, [short] * (8 + budget // short))):
        order, earlier = _search_order(uses, allowed.sum(axis=1) == 1, from_edge)
        anchors = np.full((len(order), max(1, *map(len, earlier))), -1)
        for row, positions in zip(anchors, earlier, strict=True):
            row[: len(positions)] = positions
        for steps in budgets:
            placed, ranks = np.zeros(len(order), np.int64), rng.permutation(len(chip.qubits))
            scratch = np.zeros((2, len(ranks) + 1), np.int64)
            reached = _depth_first(
                allowed[order], anchors, chip.neighbours, ranks, steps, placed, scratch
            )
            if reached < 0:
                return None
            if reached == len(order):
                return placed[np.argsort(order)]
    return None
