"""Lays a circuit's qubits along the line of a matrix product state."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from prepcirq.simulation.blocks import Axes
from prepcirq.simulation.register import Register

SWAPPED = [0, 2, 1, 3]
SWAP = np.eye(4, dtype=complex)[SWAPPED]
# Another order must be this much shorter to be worth reordering the target.
_BIT_ORDER_BONUS = 1.15


def bit_order(pairs: Sequence[Axes], register: Register) -> list[int]:
    """The outputs in turn, with every other axis amid its partners."""
    places = np.arange(register.width, dtype=float)
    if register.width > register.outputs and pairs:
        ends = np.array([*pairs, *(pair[::-1] for pair in pairs)])
        counts = np.bincount(ends[:, 0], minlength=register.width)
        free = (counts > 0) & (np.arange(register.width) >= register.outputs)
        for _ in range(50):
            places[free] = (
                np.bincount(ends[:, 0], places[ends[:, 1]], len(free))[free] / counts[free]
            )
    return np.argsort(places, kind="stable").tolist()


def short_order(pairs: Sequence[Axes], register: Register) -> list[int]:
    """The axis at each site: whichever of a few orders leaves partners closest."""
    graph = nx.Graph(sorted(set(pairs)))
    graph.add_nodes_from(range(register.width))
    a, b = np.array(pairs, int).reshape(-1, 2).T

    def length(order: Sequence[int]) -> int:
        sites = np.argsort(order)
        return int(abs(sites[a] - sites[b]).sum())

    given = bit_order(pairs, register)
    if length(given) == len(pairs):
        return given
    by_rows = sorted(range(register.width), key=register.qubits.__getitem__)
    by_columns = sorted(by_rows, key=lambda axis: getattr(register.qubits[axis], "col", 0))
    trees = [axis for part in nx.connected_components(graph) for axis in _tree_order(graph, part)]
    orders = by_rows, list(nx.utils.cuthill_mckee_ordering(graph)), by_columns, trees
    best = min(orders, key=length)
    return best if length(best) * _BIT_ORDER_BONUS < length(given) else given


def _tree_order(graph: nx.Graph, part: set[int]) -> list[int]:
    """Along a spanning tree, so that few of its edges cross any bond, and a path stays itself."""
    end = list(nx.bfs_tree(graph, min(part)))[-1]
    tree = nx.bfs_tree(graph, end)
    orders: dict[int, list[int]] = {}
    for node in reversed(list(tree)):
        *small, large = sorted((orders.pop(child) for child in tree[node]), key=len) or [[]]
        before = small.pop()[::-1] if small else []
        orders[node] = [*before, node, *(axis for each in small for axis in each), *large]
    return orders[end]


def routed(pairs: Sequence[Axes], order: Sequence[int]) -> Iterator[tuple[int, int | None]]:
    """Gates on a site and the next: a block's number, or None for a swap.

    The later site of a block comes to meet the earlier one, and then goes back.
    """
    sites = np.argsort(order).tolist()
    for index, (a, b) in enumerate(pairs):
        left, right = sorted((sites[a], sites[b]))
        yield from ((site, None) for site in range(right - 1, left, -1))
        yield left, index
        yield from ((site, None) for site in range(left + 1, right))
