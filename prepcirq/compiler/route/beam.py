"""The router's kernel: a beam search over swaps and over the ways to run each gate.

Gates are taken in order. Every state of the beam is moved on by swaps that bring the gate's
qubits closer, until the gate can run. States are ranked by their cost so far plus the distances
that they leave to the coming gates.

A state is one row of four tables: the site of each wire, the wire on each site, and for each site
the partner and the CZ count of its latest block, into which a swap can merge. The tables are
unsigned, which spares every look-up Numba's test for a negative index.
"""

import numpy as np

from prepcirq.compiler.ir.program import CCZ, CZ, ZERO
from prepcirq.compiler.route import moves
from prepcirq.compiler.route.moves import (
    ARITY,
    FIRST_CZS,
    FIRST_PAIR,
    LAST_CZS,
    LAST_PAIR,
    PRICE,
    SAME_SOURCES,
    SOURCE,
)
from prepcirq.runtime.kernels import as_int, kernel, subroutine

_SITE, _WIRE, _PARTNER, _CZS = range(4)
_NOBODY = 0xFFFF
# An offer is a state and a move from it. The trail records the offers that were taken.
_PARENT, _MOVE, _SLOTS, _NODE = 0, 1, 2, 5
_SCORE, _COST, _KEY = range(3)
_WAITING, _DONE = 0, 1
# A coming gate that weighs less than this is not looked at.
_FAINTEST = 0.04
# A state that trails the best by this many entanglers hardly ever catches up.
_MARGIN = 5.0


def state_of(layout: np.ndarray) -> np.ndarray:
    """The state with wire w on site layout[w], and no block open."""
    state = np.full((4, len(layout)), _NOBODY, np.uint16)
    state[_SITE], state[_WIRE, layout] = layout, np.arange(len(layout))
    return state


@subroutine
def _gap(distances: np.ndarray, p: int, q: int, r: int) -> int:
    """How many swaps it takes to line up two sites, or three if r >= 0."""
    if r < 0:
        return distances[p, q] - 1
    a, b, c = distances[p, q], distances[q, r], distances[p, r]
    return a + b + c - max(a, max(b, c)) - 2


@subroutine
def _span(distances: np.ndarray, sites: np.ndarray, window: np.ndarray, entry: int) -> int:
    """The gap of a coming gate, plus the couplers that it runs on."""
    p, q, r = sites[window[entry, 0]], sites[window[entry, 1]], sites[window[entry, 2]]
    a, b, c = distances[p, q], distances[q, r], distances[p, r]
    return a + b + c - max(a, max(b, c))


@subroutine
def _look_ahead(
    nodes: np.ndarray,
    node: int,
    decay: float,
    window: np.ndarray,
    weights: np.ndarray,
    touching: np.ndarray,
    reach: np.ndarray,
) -> int:
    """Lists the gates from `node` on, each weighed by how deep in the future it is.

    A row of `window` is a gate's three wires; a gate on two repeats its second. touching[wire]
    becomes a count followed by that wire's rows.
    """
    for wire in range(len(reach)):
        touching[wire, 0], reach[wire] = 0, 1.0
    size = 0
    for coming in range(node, min(len(nodes), node + 4 * len(window))):
        if nodes[coming, 0] == ZERO:
            continue
        arity = 3 if nodes[coming, 0] == CCZ else 2
        a, b, c = nodes[coming, 1], nodes[coming, 2], nodes[coming, arity]
        if arity == 2 and touching[a, 0] and touching[b, 0]:
            latest = touching[a, touching[a, 0]]
            if latest == touching[b, touching[b, 0]] and window[latest, 1] == window[latest, 2]:
                continue  # It extends the block before it.
        weight = min(reach[a], min(reach[b], reach[c]))
        reach[a] = reach[b] = reach[c] = weight * decay
        if weight < _FAINTEST:
            continue
        window[size, 0], window[size, 1], window[size, 2], weights[size] = a, b, c, weight
        for slot in range(arity):
            wire = window[size, slot]
            touching[wire, 0] += 1
            touching[wire, touching[wire, 0]] = size
        size += 1
        if size == len(window):
            break
    return size


@subroutine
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
    """Writes the move and the three sites of each offer worth making, and counts them."""
    kind = nodes[node, 0]
    p, q = as_int(state[_SITE, nodes[node, 1]]), as_int(state[_SITE, nodes[node, 2]])
    r = as_int(state[_SITE, nodes[node, 3]]) if kind == CCZ else -1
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
            out[count, _MOVE], out[count, 2], out[count, 3], out[count, 4] = move, p, q, r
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
            out[count, _MOVE], out[count, 2], out[count, 3], out[count, 4] = move, a, b, -1
            count += 1
            if kind == CZ and gap == 1:
                out[count, _MOVE] = moves.COPY_BRIDGE if there_zero else moves.BRIDGE
                out[count, 2], out[count, 3], out[count, 4] = here, there, p + q - here
                count += 1
    return count


@subroutine
def _offer(
    offers: np.ndarray,
    values: np.ndarray,
    count: int,
    option: np.ndarray,
    score: float,
    cost: float,
    key: float,
) -> int:
    """Adds to the sorted offers, unless one as good has the same key. Returns their number."""
    row = 0
    while row < count and values[row, _KEY] != key:
        row += 1
    if row < count and values[row, _SCORE] <= score:
        return count
    row = min(row, len(offers) - 1)
    count = max(count, row + 1)
    while row > 0 and values[row - 1, _SCORE] > score:
        for column in range(5):
            offers[row, column] = offers[row - 1, column]
        for column in range(3):
            values[row, column] = values[row - 1, column]
        row -= 1
    values[row, _SCORE], values[row, _COST], values[row, _KEY] = score, cost, key
    for column in range(5):
        offers[row, column] = option[column]
    return count


@subroutine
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
        state[_PARTNER, row[_SLOTS + slot]] = _NOBODY
    state[_PARTNER, p], state[_PARTNER, q], state[_CZS, p], state[_CZS, q] = q, p, czs, czs


@subroutine
def _price(
    state: np.ndarray, table: np.ndarray, prices: np.ndarray, tolls: np.ndarray, row: np.ndarray
) -> float:
    """The entanglers that the move in `row` adds, each weighed by its coupler's toll."""
    move = row[_MOVE]
    p, q = row[_SLOTS + table[move, FIRST_PAIR]], row[_SLOTS + table[move, FIRST_PAIR] + 1]
    price = table[move, PRICE]
    if move != moves.RELABEL and state[_PARTNER, p] == q and state[_PARTNER, q] == p:
        old, new = as_int(state[_CZS, p]), table[move, FIRST_CZS]
        if move == moves.SWAP:
            price = prices[1, old]
        else:
            price = max(0, price + prices[0, min(3, old + new)] - prices[0, old] - prices[0, new])
    if table[move, ARITY] == 2:
        return price * tolls[p, q]
    middle = row[_SLOTS + 1]
    return price * (tolls[row[_SLOTS], middle] + tolls[middle, row[_SLOTS + 2]]) / 2


@subroutine
def _stretch(
    state: np.ndarray,
    table: np.ndarray,
    option: np.ndarray,
    distances: np.ndarray,
    window: np.ndarray,
    weights: np.ndarray,
    touching: np.ndarray,
    spans: np.ndarray,
) -> float:
    """By how much a move changes the weighed spans of the coming gates."""
    move, sites, change = option[_MOVE], state[_SITE], 0.0
    arity = table[move, ARITY]
    for slot in range(arity):
        sites[state[_WIRE, option[_SLOTS + table[move, SOURCE + slot]]]] = option[_SLOTS + slot]
    seen = 0  # A bit for each row of the window.
    for slot in range(arity):
        wire = state[_WIRE, option[_SLOTS + slot]]
        for at in range(touching[wire, 0] if sites[wire] != option[_SLOTS + slot] else 0):
            entry = as_int(touching[wire, 1 + at])
            if not seen >> entry & 1:
                seen |= 1 << entry
                change += weights[entry] * (_span(distances, sites, window, entry) - spans[entry])
    for slot in range(arity):
        sites[state[_WIRE, option[_SLOTS + slot]]] = option[_SLOTS + slot]
    return change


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
        width, horizon: How many states the beam holds, and how many coming gates, 64 at most,
            it weighs.
        pull, decay: The weight of a unit of distance in a coming gate, and its fall per layer.
        farthest: No less than the swaps that one gate can need.

    Returns:
        The cost, the trail of offers taken, and the best state's last row in the trail.
    """
    # Each gate's states fill one half of `states`, and the next gate starts in the other.
    size, half = len(zero), (farthest + 2) * width
    states, totals = np.empty((2 * half, 4, size), np.uint16), np.empty((2 * half, 3))
    offers, values = np.empty((2, width, 5), np.int64), np.empty((2, width, 3))
    origins, counts = np.empty(2 * half, np.int64), np.empty(2, np.int64)
    window, touching = np.empty((horizon, 3), np.uint16), np.empty((size, horizon + 1), np.uint16)
    spans, weights, reach = np.empty(horizon, np.int64), np.empty(horizon), np.empty(size)
    listed = np.empty((len(table) + 6 * neighbours.shape[1], 5), np.int64)
    trail = np.empty((2 * len(nodes) + 2 * half, 6), np.int32)
    flat, cells = states.reshape(2 * half, 4 * size), start.reshape(4 * size)
    for cell in range(4 * size):
        flat[0, cell] = cells[cell]
    totals[0, _COST] = totals[0, _KEY] = origins[0] = 0
    low, high, length = as_int(0), as_int(1), 1
    for step in range(len(nodes)):
        node = as_int(step)
        if nodes[node, 0] == ZERO:
            zero[nodes[node, 1]] = True
            continue
        if length + half > len(trail):
            longer = np.empty((2 * len(trail), 6), np.int32)
            for row in range(length):
                for column in range(6):
                    longer[row, column] = trail[row, column]
            trail = longer
        arity = 3 if nodes[node, 0] == CCZ else 2
        ahead = _look_ahead(nodes, node, decay, window, weights, touching, reach)
        for entry in range(ahead):
            weights[entry] = weights[entry] * pull if entry else 0.0
        counts[_DONE], other_half = 0, (half if low < half else 0)
        finished, done_limit = False, np.inf
        while not finished:
            counts[_WAITING], waiting_limit = 0, np.inf
            for parent in range(low, high):
                state, outlook, stretch = states[parent], 0.0, 0.0
                for entry in range(ahead):
                    spans[entry] = _span(distances, state[_SITE], window, entry)
                    outlook += weights[entry] * spans[entry]
                # A swap shortens the gate's gap by one, and the rest is still to pay for.
                owed = (prices[1, 0] - 0.5) * (spans[0] - arity)
                choices = _list_moves(
                    nodes, node, state, zero, distances, neighbours, len(table), listed
                )
                for choice in range(choices):
                    option, move = listed[choice], listed[choice, _MOVE]
                    if not table[move, SAME_SOURCES]:
                        stretch = _stretch(
                            state, table, option, distances, window, weights, touching, spans
                        )
                    cost = totals[parent, _COST] + _price(state, table, prices, tolls, option)
                    pool = _DONE if move >= moves.PLAIN_CZ else _WAITING
                    score, limit = cost + outlook + stretch, done_limit
                    if pool == _WAITING:
                        score, limit = score + owed, min(waiting_limit, done_limit + 1)
                    if score >= limit:
                        continue
                    # Equal layouts still differ in the block that they leave open.
                    key = totals[parent, _KEY] + table[move, LAST_PAIR] / 2
                    for slot in range(table[move, ARITY]):
                        source = option[_SLOTS + table[move, SOURCE + slot]]
                        wire = state[_WIRE, source]
                        key += keys[wire, option[_SLOTS + slot]] - keys[wire, source]
                    option[_PARENT] = parent
                    count = _offer(
                        offers[pool], values[pool], counts[pool], option, score, cost, key
                    )
                    counts[pool], limit = count, values[pool, 0, _SCORE] + _MARGIN
                    if count == width:
                        limit = min(limit, values[pool, width - 1, _SCORE])
                    if pool == _DONE:
                        done_limit = limit
                    else:
                        waiting_limit = limit
            finished = counts[_WAITING] == 0
            pool, limit = (_DONE, done_limit) if finished else (_WAITING, waiting_limit)
            low = high = other_half if finished else high
            for row in range(counts[pool]):
                if values[pool, row, _SCORE] > limit:
                    break
                taken = offers[pool, row]
                for cell in range(4 * size):
                    flat[high, cell] = flat[taken[_PARENT], cell]
                _permute(states[high], table, taken)
                totals[high, _COST] = values[pool, row, _COST]
                totals[high, _KEY] = np.floor(values[pool, row, _KEY])
                for column in range(5):
                    trail[length, column] = taken[column]
                trail[length, _PARENT], trail[length, _NODE] = origins[taken[_PARENT]], node
                origins[high] = length
                high, length = high + 1, length + 1
        for slot in range(arity):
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
    path = np.empty((length, 6), np.int64)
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
