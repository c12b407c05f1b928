"""The router's kernel: a beam search over swaps and over the ways to run each gate.

Gates are taken in order. Every state of the beam is moved on by swaps that bring the gate's
qubits closer, until the gate can run. States are ranked by their cost so far plus the distances
that they leave to the coming gates.

A state is one row of four tables: the site of each wire, the wire on each site, and for each site
the partner and the CZ count of its latest block, into which a swap can merge.
"""

import numpy as np

from prepcirq.compiler import moves
from prepcirq.compiler.moves import (
    ARITY,
    FIRST_CZS,
    FIRST_PAIR,
    LAST_CZS,
    LAST_PAIR,
    PRICE,
    SOURCE,
)
from prepcirq.compiler.program import CCZ, CZ, ZERO
from prepcirq.runtime.kernels import kernel

_SITE, _WIRE, _PARTNER, _CZS = range(4)
# An offer is a state and a move from it. The trail records the offers that were taken.
_PARENT, _MOVE, _SLOTS, _NODE = 0, 1, 2, 5
_SCORE, _COST, _KEY = range(3)
_WAITING, _DONE = 0, 1


@kernel
def _gap(distances: np.ndarray, p: int, q: int, r: int) -> int:
    """How many swaps it takes to line up two sites, or three if r >= 0."""
    if r < 0:
        return distances[p, q] - 1
    a, b, c = distances[p, q], distances[q, r], distances[p, r]
    return a + b + c - max(a, max(b, c)) - 2


@kernel
def _node_gap(distances: np.ndarray, sites: np.ndarray, nodes: np.ndarray, node: int) -> int:
    third = np.int64(sites[nodes[node, 3]]) if nodes[node, 3] >= 0 else -1
    return _gap(distances, np.int64(sites[nodes[node, 1]]), np.int64(sites[nodes[node, 2]]), third)


@kernel
def _look_ahead(
    nodes: np.ndarray,
    node: int,
    decay: float,
    window: np.ndarray,
    weights: np.ndarray,
    touching: np.ndarray,
    reach: np.ndarray,
) -> int:
    """Fills `window` with the gates from `node` on, each weighed by how deep in the future it is.

    touching[wire] becomes a count followed by that wire's positions in the window.
    """
    for wire in range(len(reach)):
        touching[wire, 0], reach[wire] = 0, 1.0
    size = 0
    for coming in range(node, min(len(nodes), node + 4 * len(window))):
        if nodes[coming, 0] == ZERO:
            continue
        arity = 3 if nodes[coming, 0] == CCZ else 2
        weight, repeats = 1.0, arity == 2
        a, b = nodes[coming, 1], nodes[coming, 2]
        for slot in range(arity):
            weight = min(weight, reach[nodes[coming, 1 + slot]])
        if min(touching[a, 0], touching[b, 0]) == 0 or (
            touching[a, touching[a, 0]] != touching[b, touching[b, 0]]
        ):
            repeats = False
        if repeats and nodes[window[touching[a, touching[a, 0]]], 0] != CCZ:
            continue
        window[size], weights[size] = coming, weight
        for slot in range(arity):
            wire = nodes[coming, 1 + slot]
            reach[wire] = weight * decay
            touching[wire, 0] += 1
            touching[wire, touching[wire, 0]] = size
        size += 1
        if size == len(window):
            break
    return size


@kernel
def _list_moves(
    nodes: np.ndarray,
    node: int,
    state: np.ndarray,
    zero: np.ndarray,
    distances: np.ndarray,
    neighbours: np.ndarray,
    move_count: int,
    out: np.ndarray,
) -> int:
    """Writes (move, three sites) for each move worth making, and returns their number."""
    kind = nodes[node, 0]
    p, q = np.int64(state[_SITE, nodes[node, 1]]), np.int64(state[_SITE, nodes[node, 2]])
    r = np.int64(state[_SITE, nodes[node, 3]]) if kind == CCZ else -1
    gap, count = _gap(distances, p, q, r), 0
    if gap == 0:
        first, last = moves.PLAIN_NATIVE, moves.NATIVE_SWAP + 1
        if kind == CZ:
            first, last = moves.PLAIN_CZ, moves.CZ_SWAP + 1
        elif kind == CCZ:
            first, last = moves.FIRST_CCZ, move_count
            if distances[p, q] != 1:
                q, r = r, q
            elif distances[q, r] != 1:
                p, q = q, p
        for move in range(first, last):
            out[count, 0], out[count, 1], out[count, 2], out[count, 3] = move, p, q, r
            count += 1
        return count
    for slot in range(3 if kind == CCZ else 2):
        here = p if slot == 0 else (q if slot == 1 else r)
        for column in range(neighbours.shape[1]):
            there = neighbours[here, column]
            if there < 0 or there == p or there == q or there == r:  # noqa: SIM109
                continue
            a, b = (there if slot == 0 else p), (there if slot == 1 else q)
            if _gap(distances, a, b, there if slot == 2 else r) >= gap:
                continue
            here_zero, there_zero = zero[state[_WIRE, here]], zero[state[_WIRE, there]]
            move, a, b = moves.SWAP, here, there
            merges = state[_PARTNER, here] == there and state[_PARTNER, there] == here
            if here_zero and there_zero:
                move = moves.RELABEL
            elif (here_zero or there_zero) and not merges:
                move, a, b = (
                    moves.SHIFT,
                    (there if here_zero else here),
                    (here if here_zero else there),
                )
            out[count, 0], out[count, 1], out[count, 2], out[count, 3] = move, a, b, -1
            count += 1
            if kind == CZ and gap == 1:
                out[count, 0] = moves.COPY_BRIDGE if there_zero else moves.BRIDGE
                out[count, 1], out[count, 2], out[count, 3] = here, there, p + q - here
                count += 1
    return count


@kernel
def _offer(
    offers: np.ndarray, values: np.ndarray, count: int, score: float, cost: float, key: float
) -> int:
    """Makes room in the sorted offers; returns the row, or -1 if one as good has the same key."""
    row = min(count, len(offers) - 1)
    for other in range(count):
        if values[other, _KEY] == key:
            if values[other, _SCORE] <= score:
                return -1
            row = other
            break
    while row > 0 and values[row - 1, _SCORE] > score:
        for column in range(5):
            offers[row, column] = offers[row - 1, column]
        for column in range(3):
            values[row, column] = values[row - 1, column]
        row -= 1
    values[row, _SCORE], values[row, _COST], values[row, _KEY] = score, cost, key
    return row


@kernel
def _permute(state: np.ndarray, table: np.ndarray, row: np.ndarray) -> None:
    """Applies the offer in `row` to the state."""
    move = row[_MOVE]
    arity = table[move, ARITY]
    for slot in range(arity):
        state[_SITE, state[_WIRE, row[_SLOTS + table[move, SOURCE + slot]]]] = row[_SLOTS + slot]
    a, b, c = (
        state[_WIRE, row[_SLOTS]],
        state[_WIRE, row[_SLOTS + 1]],
        state[_WIRE, row[_SLOTS + arity - 1]],
    )
    state[_WIRE, state[_SITE, a]], state[_WIRE, state[_SITE, b]] = a, b
    state[_WIRE, state[_SITE, c]] = c
    if move == moves.RELABEL:
        return
    p, q = row[_SLOTS + table[move, LAST_PAIR]], row[_SLOTS + table[move, LAST_PAIR] + 1]
    czs = table[move, LAST_CZS]
    if arity == 2 and state[_PARTNER, p] == q and state[_PARTNER, q] == p:
        czs = 2 if move == moves.SWAP and state[_CZS, p] == 1 else min(3, czs + state[_CZS, p])
    for slot in range(arity):
        state[_PARTNER, row[_SLOTS + slot]] = -1
    state[_PARTNER, p], state[_PARTNER, q], state[_CZS, p], state[_CZS, q] = q, p, czs, czs


@kernel
def _price(
    state: np.ndarray, table: np.ndarray, prices: np.ndarray, tolls: np.ndarray, row: np.ndarray
) -> float:
    """The entanglers that the move in `row` adds, each weighed by its coupler's toll."""
    move = row[0]
    p, q = row[1 + table[move, FIRST_PAIR]], row[2 + table[move, FIRST_PAIR]]
    price = table[move, PRICE]
    if move != moves.RELABEL and state[_PARTNER, p] == q and state[_PARTNER, q] == p:
        old, new = state[_CZS, p], table[move, FIRST_CZS]
        if move == moves.SWAP:
            price = prices[1, old]
        else:
            price = max(0, price + prices[0, min(3, old + new)] - prices[0, old] - prices[0, new])
    if table[move, ARITY] == 2:
        return price * tolls[p, q]
    return price * (tolls[row[1], row[2]] + tolls[row[2], row[3]]) / 2


@kernel
def search(
    nodes: np.ndarray,
    start: np.ndarray,
    zero: np.ndarray,
    distances: np.ndarray,
    neighbours: np.ndarray,
    tolls: np.ndarray,
    keys: np.ndarray,
    table: np.ndarray,
    prices: np.ndarray,
    width: int,
    horizon: int,
    pull: float,
    decay: float,
    farthest: int,
) -> tuple[float, np.ndarray, int]:
    """Routes `nodes` from the state `start`, which becomes the best final state.

    Args:
        zero: Which wires start in |0>. Overwritten.
        keys: A random whole number for each wire on each site, summed to recognise equal layouts.
        width, horizon: How many states the beam holds, and how many coming gates it weighs.
        pull, decay: The weight of a unit of distance in a coming gate, and its fall per layer.
        farthest: No less than the swaps that one gate can need.

    Returns:
        The cost, the trail of offers taken, and the best state's last row in the trail.
    """
    size, half = len(zero), (farthest + 2) * width
    states = np.zeros((2 * half, 4, size), np.int16)
    totals = np.zeros((2 * half, 3))
    origins = np.zeros(2 * half, np.int64)
    offers, values = np.zeros((2, width, 5), np.int64), np.zeros((2, width, 3))
    counts, window = np.zeros(2, np.int64), np.zeros(horizon, np.int64)
    gaps, stamps = np.zeros(horizon, np.int64), np.zeros(horizon, np.int64)
    weights, reach = np.zeros(horizon), np.zeros(size)
    touching = np.zeros((size, horizon + 1), np.int64)
    listed = np.zeros((len(table) + 6 * neighbours.shape[1], 4), np.int64)
    trail = np.zeros((2 * width * len(nodes) + half, 6), np.int32)
    flat, cells = states.reshape(2 * half, 4 * size), start.reshape(4 * size)
    for cell in range(4 * size):
        flat[0, cell] = cells[cell]
    low, high, length, stamp = np.int64(0), np.int64(1), 1, 0
    for step in range(len(nodes)):
        node = np.int64(step)
        if nodes[node, 0] == ZERO:
            zero[nodes[node, 1]] = True
            continue
        if length + half > len(trail):
            longer = np.zeros((2 * len(trail), 6), np.int32)
            for row in range(length):
                for column in range(6):
                    longer[row, column] = trail[row, column]
            trail = longer
        ahead = _look_ahead(nodes, node, decay, window, weights, touching, reach)
        for entry in range(ahead):
            weights[entry] = weights[entry] * pull if entry else prices[1, 0] - 0.5
        counts[_DONE], other_half = 0, (half if low < half else 0)
        finished = False
        while not finished:
            counts[_WAITING] = 0
            for parent in range(low, high):
                state = states[parent]
                sites, outlook = state[_SITE], 0.0
                for entry in range(ahead):
                    gaps[entry] = _node_gap(distances, sites, nodes, window[entry])
                    outlook += weights[entry] * gaps[entry]
                for choice in range(
                    _list_moves(nodes, node, state, zero, distances, neighbours, len(table), listed)
                ):
                    option = listed[choice]
                    move, key, score = option[0], totals[parent, _KEY], outlook
                    pool = _DONE if move >= moves.PLAIN_CZ else _WAITING
                    cost = totals[parent, _COST] + _price(state, table, prices, tolls, option)
                    for slot in range(table[move, ARITY]):
                        source = option[1 + table[move, SOURCE + slot]]
                        wire = state[_WIRE, source]
                        sites[wire] = option[1 + slot]
                        key += keys[wire, option[1 + slot]] - keys[wire, source]
                    stamp += 1
                    if pool == _DONE:
                        stamps[0], score = stamp, score - weights[0] * gaps[0]
                    for slot in range(table[move, ARITY]):
                        wire = state[_WIRE, option[1 + slot]]
                        for at in range(
                            touching[wire, 0] if sites[wire] != option[1 + slot] else 0
                        ):
                            entry = touching[wire, 1 + at]
                            if stamps[entry] != stamp:
                                stamps[entry] = stamp
                                gap = _node_gap(distances, sites, nodes, window[entry])
                                score += weights[entry] * (gap - gaps[entry])
                    for slot in range(table[move, ARITY]):
                        sites[state[_WIRE, option[1 + slot]]] = option[1 + slot]
                    score += cost
                    count = counts[pool]
                    if (count == width and score >= values[pool, width - 1, _SCORE]) or (
                        counts[_DONE] == width and score > values[_DONE, width - 1, _SCORE] + 1
                    ):
                        continue
                    # Equal layouts still differ in the block that they leave open.
                    key += table[move, LAST_PAIR] / 2
                    if count < width:
                        values[pool, count, _KEY] = np.inf
                    row = _offer(offers[pool], values[pool], count, score, cost, key)
                    if row >= 0:
                        counts[pool] += count < width and values[pool, count, _KEY] != np.inf
                        offers[pool, row, _PARENT] = parent
                        for column in range(4):
                            offers[pool, row, 1 + column] = option[column]
            finished = counts[_WAITING] == 0
            pool = _DONE if finished else _WAITING
            low = other_half if finished else high
            high = low + counts[pool]
            for child in range(low, high):
                taken = offers[pool, child - low]
                for cell in range(4 * size):
                    flat[child, cell] = flat[taken[_PARENT], cell]
                _permute(states[child], table, taken)
                totals[child, _COST] = values[pool, child - low, _COST]
                totals[child, _KEY] = np.floor(values[pool, child - low, _KEY])
                for column in range(5):
                    trail[length, column] = taken[column]
                trail[length, _PARENT], trail[length, _NODE] = origins[taken[_PARENT]], node
                origins[child] = length
                length += 1
        for slot in range(3 if nodes[node, 0] == CCZ else 2):
            zero[nodes[node, 1 + slot]] = False
    for cell in range(4 * size):
        cells[cell] = flat[low, cell]
    return totals[low, _COST], trail, origins[low]


@kernel
def replay(
    nodes: np.ndarray,
    state: np.ndarray,
    table: np.ndarray,
    trail: np.ndarray,
    last: int,
    sites: np.ndarray,
) -> np.ndarray:
    """The path to row `last` of the trail. Sets the sites of each node's wires as it runs."""
    length, at = 0, last
    while at > 0:
        length, at = length + 1, trail[at, _PARENT]
    path = np.zeros((length, 6), np.int64)
    for row in range(length - 1, -1, -1):
        for column in range(6):
            path[row, column] = trail[last, column]
        last = trail[last, _PARENT]
    row = 0
    for node in range(len(nodes)):
        while row < length and path[row, _NODE] == node and path[row, _MOVE] < moves.PLAIN_CZ:
            _permute(state, table, path[row])
            row += 1
        for slot in range(3):
            sites[node, slot] = state[_SITE, max(0, nodes[node, 1 + slot])]
        if row < length and path[row, _NODE] == node:
            _permute(state, table, path[row])
            row += 1
    return path
