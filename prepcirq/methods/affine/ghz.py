"""Trees of couplers along which a GHZ state spreads."""

import dataclasses
import heapq

import cirq
import numpy as np

from prepcirq.hardware import Device
from prepcirq.synthesis.patch import patches_of

# What a round of delay weighs against a typical coupler's error, from Prim's tree to a broadcast.
_URGENCIES = (0.15, 0.5, 0.05, 2.0)


@dataclasses.dataclass(frozen=True)
class GhzTree:
    """CNOTs from parent to child, in order, with their depth and their estimated error."""

    edges: tuple[tuple[cirq.Qid, cirq.Qid], ...]
    depth: int
    error: float


def doubling_tree(size: int) -> GhzTree:
    """Without a device, every qubit that holds the state passes it on in each round."""
    qubits = cirq.LineQubit.range(size)
    edges = [
        (qubits[child - (1 << child.bit_length() - 1)], qubits[child]) for child in range(1, size)
    ]
    return GhzTree(tuple(edges), (size - 1).bit_length(), 0.0)


def ghz_trees(device: Device, size: int, *, roots: int) -> list[GhzTree]:
    """The tree with the least error, waiting included, and the shallowest if that is another.

    They are grown from up to `roots` qubits, beginning in the middle of a good patch.
    """
    qubits = device.qubits
    index = {qubit: site for site, qubit in enumerate(qubits)}
    links: list[dict[int, float]] = [{} for _ in qubits]
    for a, b in device.couplers:
        error = device.coupler_error(a, b) + 1e-12
        links[index[a]][index[b]] = error + 2 * device.gate_error(b)
        links[index[b]][index[a]] = error + 2 * device.gate_error(a)
    typical = float(np.median([error for link in links for error in link.values()]))
    round_ns = device.one_qubit_ns + device.two_qubit_ns
    waits = [device.idle_error(qubit) * round_ns for qubit in qubits]

    [patch] = patches_of(device, size, 1)
    central = [index[patch.qubits[s]] for s in np.argsort(patch.distances.sum(0), kind="stable")]
    trees = []
    for root in list(dict.fromkeys([*central, *range(len(qubits))]))[:roots]:
        for urgency in _URGENCIES:
            if grown := _grown(links, root, size, urgency * typical):
                edges, ages = _scheduled(grown, root)
                error = sum(links[a][b] for a, b in edges)
                error += sum(waits[site] * age for site, age in ages.items())
                on_qubits = tuple((qubits[a], qubits[b]) for a, b in edges)
                trees.append(GhzTree(on_qubits, ages[root], error))
    best = min(trees, key=lambda tree: tree.error)
    shallowest = min(trees, key=lambda tree: (tree.depth, tree.error))
    return [best] if shallowest.depth == best.depth else [best, shallowest]


def _grown(
    links: list[dict[int, float]], root: int, size: int, urgency: float
) -> list[tuple[int, int]] | None:
    """Adds the coupler with the least error plus `urgency` times the round in which it is free."""
    free_in, edges = {root: 0}, []
    queue = sorted((error, root, child, 0) for child, error in links[root].items())
    while queue and len(free_in) < size:
        _, parent, child, assumed = heapq.heappop(queue)
        if child in free_in:
            continue
        if assumed == free_in[parent]:
            edges.append((parent, child))
            free_in[parent] = free_in[child] = assumed + 1
            offers = [(child, other) for other in links[child] if other not in free_in]
        else:
            offers = [(parent, child)]
        for a, b in offers:
            heapq.heappush(queue, (links[a][b] + urgency * free_in[a], a, b, free_in[a]))
    return edges if len(free_in) == size else None


def _scheduled(
    edges: list[tuple[int, int]], root: int
) -> tuple[list[tuple[int, int]], dict[int, int]]:
    """The edges with the slowest branches first, and how many rounds each qubit is then in use."""
    children: dict[int, list[int]] = {root: []} | {child: [] for _, child in edges}
    for parent, child in edges:
        children[parent].append(child)
    ages, timed = dict.fromkeys(children, 0), []
    for parent in reversed(children):
        for child in sorted(children[parent], key=ages.__getitem__):
            ages[parent] = ages[child] = max(ages[parent], ages[child]) + 1
            timed.append((-ages[child], parent, child))
    return [(parent, child) for _, parent, child in sorted(timed)], ages
