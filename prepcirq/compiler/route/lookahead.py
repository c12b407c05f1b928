"""The router's heuristic: how far apart a layout leaves the qubits of the coming gates."""

from typing import NamedTuple

import numpy as np

from prepcirq.compiler.ir.program import CCZ, ZERO
from prepcirq.compiler.route.moves import ARITY, SOURCE
from prepcirq.compiler.route.states import MOVE, SITE, SLOTS, WIRE
from prepcirq.runtime.kernels import as_int, inplace_kernel

# A coming gate that weighs less than this is not looked at.
_FAINTEST = 0.04


class Window(NamedTuple):
    """The gate being routed, and those after it.

    Attributes:
        gates: Three wires for each; a gate on two repeats its second.
        weights: What a unit of each gate's span adds to a score.
        spans: The couplers that join each gate's sites, in the state last measured.
        by_wire: For each wire, a count followed by its rows of `gates`.
        next_weight: For each wire, the weight of its next gate while the window is filled.
    """

    gates: np.ndarray
    weights: np.ndarray
    spans: np.ndarray
    by_wire: np.ndarray
    next_weight: np.ndarray


def empty_window(sites: int, wires: int) -> Window:
    size = min(64, 16 + wires)  # `distance_change` keeps a bit for each gate.
    gates, by_wire = np.empty((size, 3), np.uint16), np.empty((sites, size + 1), np.uint16)
    return Window(gates, np.empty(size), np.empty(size, np.int64), by_wire, np.empty(sites))


@inplace_kernel
def fill(window: Window, nodes: np.ndarray, node: int, scale: float, decay: float) -> int:
    """Lists the gates from `node` on, and counts them. Weights fall by `decay` in each layer."""
    gates, weights, _, by_wire, next_weight = window
    for wire in range(len(next_weight)):
        by_wire[wire, 0], next_weight[wire] = 0, 1.0
    size = 0
    for coming in range(node, min(len(nodes), node + 4 * len(gates))):
        if nodes[coming, 0] == ZERO:
            continue
        arity = 3 if nodes[coming, 0] == CCZ else 2
        a, b, c = nodes[coming, 1], nodes[coming, 2], nodes[coming, arity]
        if arity == 2 and by_wire[a, 0] and by_wire[b, 0]:
            latest = by_wire[a, by_wire[a, 0]]
            if latest == by_wire[b, by_wire[b, 0]] and gates[latest, 1] == gates[latest, 2]:
                continue  # It extends the block before it.
        weight = min(next_weight[a], min(next_weight[b], next_weight[c]))
        next_weight[a] = next_weight[b] = next_weight[c] = weight * decay
        if weight < _FAINTEST:
            continue
        gates[size, 0], gates[size, 1], gates[size, 2] = a, b, c
        weights[size] = weight * scale if size else 0.0
        for slot in range(arity):
            wire = gates[size, slot]
            by_wire[wire, 0] += 1
            by_wire[wire, by_wire[wire, 0]] = size
        size += 1
        if size == len(gates):
            break
    return size


@inplace_kernel
def _span(distances: np.ndarray, state: np.ndarray, gates: np.ndarray, row: int) -> int:
    p, q, r = state[SITE, gates[row, 0]], state[SITE, gates[row, 1]], state[SITE, gates[row, 2]]
    a, b, c = distances[p, q], distances[q, r], distances[p, r]
    return a + b + c - max(a, max(b, c))


@inplace_kernel
def distance(window: Window, size: int, distances: np.ndarray, state: np.ndarray) -> float:
    """Measures the spans of the window's gates in a state, and returns their weighted sum."""
    gates, weights, spans, _, _ = window
    total = 0.0
    for row in range(size):
        spans[row] = _span(distances, state, gates, row)
        total += weights[row] * spans[row]
    return total


@inplace_kernel
def distance_change(
    window: Window, distances: np.ndarray, state: np.ndarray, table: np.ndarray, row: np.ndarray
) -> float:
    """By how much the candidate in `row` changes the `distance` of the state last measured."""
    gates, weights, spans, by_wire, _ = window
    move, change = row[MOVE], 0.0
    arity = table[move, ARITY]
    for slot in range(arity):
        state[SITE, state[WIRE, row[SLOTS + table[move, SOURCE + slot]]]] = row[SLOTS + slot]
    seen = 0
    for slot in range(arity):
        wire = state[WIRE, row[SLOTS + slot]]
        for at in range(by_wire[wire, 0] if state[SITE, wire] != row[SLOTS + slot] else 0):
            gate = as_int(by_wire[wire, 1 + at])
            if not seen >> gate & 1:
                seen |= 1 << gate
                change += weights[gate] * (_span(distances, state, gates, gate) - spans[gate])
    for slot in range(arity):
        state[SITE, state[WIRE, row[SLOTS + slot]]] = row[SLOTS + slot]
    return change
