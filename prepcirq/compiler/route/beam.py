"""The router's kernel: a beam search over swaps and over the ways to run each gate.

Gates are taken in order. Every state of the beam is moved on by swaps that bring the gate's
qubits closer, until the gate can run. States are ranked by their cost so far plus the distances
that they leave to the coming gates. tests/compiler/route/test_beam.py has a plain twin.
"""

from typing import NamedTuple

import numpy as np

from prepcirq.compiler.ir.program import CCZ, ZERO
from prepcirq.compiler.route import lookahead, moves
from prepcirq.compiler.route.lookahead import Window
from prepcirq.compiler.route.moves import ARITY, LAST_PAIR, SAME_SOURCES, SOURCE
from prepcirq.compiler.route.states import (
    MOVE,
    PARENT,
    SITE,
    SLOTS,
    WIRE,
    apply_move,
    list_moves,
    move_cost,
)
from prepcirq.runtime.kernels import as_int, inplace_kernel

# The trail records each candidate that was taken, with its parent's row and the gate's number.
_NODE = 5
_SCORE, _COST, _KEY = range(3)
_NEXT, _LOW, _HIGH, _LENGTH = range(4)
# A candidate is in one of two pools: the gate still waits after it, or has run.
_WAITING, _DONE = 0, 1
# A state that trails the best by this many entanglers hardly ever catches up.
_MARGIN = 5.0


class Rules(NamedTuple):
    """The region, the moves and the heuristic, which stay the same throughout a search.

    Attributes:
        distances, neighbours, weights: See `Region`.
        table, prices: See `Moves`.
        keys: A random whole number for each wire on each site, summed to recognise equal layouts.
        lookahead_weight, decay: A unit of distance in a coming gate, and its fall per layer.
    """

    distances: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray
    table: np.ndarray
    prices: np.ndarray
    keys: np.ndarray
    lookahead_weight: float
    decay: float


class RoutingBeam(NamedTuple):
    """The states of the search. Those for one gate fill a half, and the next gate's the other.

    Attributes:
        states, totals, origins: Each state, its cost and key, and its row in the trail.
        position: The next node, the range of the current states, and the length of the trail.
    """

    states: np.ndarray
    totals: np.ndarray
    origins: np.ndarray
    position: np.ndarray


class Pools(NamedTuple):
    """The best candidates of each pool, in order.

    Attributes:
        candidates, values, counts: The rows, their scores, costs and keys, and how many there are.
        cutoffs: The score that a further candidate has to beat.
        listed: Room for all the candidates of one state.
    """

    candidates: np.ndarray
    values: np.ndarray
    counts: np.ndarray
    cutoffs: np.ndarray
    listed: np.ndarray


def searched(
    nodes: np.ndarray, start: np.ndarray, wires: int, rules: Rules, width: int, diameter: int
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Routes `nodes` from the state `start`, in which all past the first `wires` are |0>.

    Returns:
        The cost, the final layout, the trail's rows that lead there, and each node's sites.
    """
    size, room = start.shape[1], 4 * (diameter + 1) * width
    states = np.empty((room, 4, size), np.uint16)
    beam = RoutingBeam(
        states, np.zeros((room, 3)), np.zeros(room, np.int64), np.array([0, 0, 1, 1])
    )
    listed = np.empty((len(rules.table) + 6 * rules.neighbours.shape[1], 5), np.int32)
    candidates, values = np.empty((2, width, 5), np.int32), np.empty((2, width, 3))
    pools = Pools(candidates, values, np.empty(2, np.int64), np.empty(2), listed)
    window, zero = lookahead.empty_window(size, wires), np.arange(size) >= wires
    states[0], trail = start, np.empty((8 * len(nodes) + room, 6), np.int32)
    while not _search(nodes, zero, rules, window, beam, pools, trail):
        trail = np.concatenate([trail, trail])
    best = beam.position[_LOW]
    rows = np.empty(beam.position[_LENGTH], np.int32)
    sites = np.empty((len(nodes), 3), np.int64)
    first = _replay(nodes, start, rules.table, trail, beam.origins[best], rows, sites)
    path = trail[rows[first:]].astype(int)
    return beam.totals[best, _COST], states[best, SITE].astype(int), path, sites


@inplace_kernel
def _search(
    nodes: np.ndarray,
    zero: np.ndarray,
    rules: Rules,
    window: Window,
    beam: RoutingBeam,
    pools: Pools,
    trail: np.ndarray,
) -> bool:
    """Routes the nodes from the beam's position on. Stops with False if the trail may fill up."""
    position, half = beam.position, len(beam.states) // 2
    for step in range(position[_NEXT], len(nodes)):
        node = position[_NEXT] = as_int(step)
        if nodes[node, 0] == ZERO:
            zero[nodes[node, 1]] = True
            continue
        if position[_LENGTH] + half > len(trail):
            return False
        ahead = lookahead.fill(window, nodes, node, rules.lookahead_weight, rules.decay)
        other_half, pool = (half if position[_LOW] < half else 0), as_int(_WAITING)
        pools.counts[_DONE], pools.cutoffs[_DONE] = 0, np.inf
        while pool == _WAITING:
            pools.counts[_WAITING], pools.cutoffs[_WAITING] = 0, np.inf
            _expand(nodes, zero, rules, window, ahead, beam, pools)
            pool = _WAITING if pools.counts[_WAITING] else _DONE
            position[_LOW] = position[_HIGH] = other_half if pool == _DONE else position[_HIGH]
            _advance(beam, pools, pool, rules.table, trail)
        for slot in range(3 if nodes[node, 0] == CCZ else 2):
            zero[nodes[node, 1 + slot]] = False
    return True


@inplace_kernel
def _expand(
    nodes: np.ndarray,
    zero: np.ndarray,
    rules: Rules,
    window: Window,
    ahead: int,
    beam: RoutingBeam,
    pools: Pools,
) -> None:
    """Scores each move from each current state, and offers it to its pool."""
    distances, neighbours, weights, table, prices, keys, _, _ = rules
    states, totals, _, position = beam
    node, cutoffs, listed = position[_NEXT], pools.cutoffs, pools.listed
    for parent in range(position[_LOW], position[_HIGH]):
        state, change = states[parent], 0.0
        distance = lookahead.distance(window, ahead, distances, state)
        # A swap shortens the gate's gap by one, and the rest is still to pay for.
        owed = (prices[1, 0] - 0.5) * (window.spans[0] - (3 if nodes[node, 0] == CCZ else 2))
        count = list_moves(nodes, node, state, zero, distances, neighbours, len(table), listed)
        for index in range(count):
            row, move = listed[index], listed[index, MOVE]
            if not table[move, SAME_SOURCES]:
                change = lookahead.distance_change(window, distances, state, table, row)
            cost = totals[parent, _COST] + move_cost(state, table, prices, weights, row)
            pool = _DONE if move >= moves.PLAIN_CZ else _WAITING
            score, cutoff = cost + distance + change, cutoffs[_DONE]
            if pool == _WAITING:
                score, cutoff = score + owed, min(cutoffs[_WAITING], cutoff + 1)
            if score < cutoff:
                # Equal layouts still differ in the block that they leave open.
                key = totals[parent, _KEY] + table[move, LAST_PAIR] / 2
                for slot in range(table[move, ARITY]):
                    source = row[SLOTS + table[move, SOURCE + slot]]
                    wire = state[WIRE, source]
                    key += keys[wire, row[SLOTS + slot]] - keys[wire, source]
                row[PARENT] = parent
                _insert(pools, pool, row, score, cost, key)


@inplace_kernel
def _insert(
    pools: Pools, pool: int, new: np.ndarray, score: float, cost: float, key: float
) -> None:
    """Sorts a candidate into its pool, unless one as good has the same key."""
    candidates, values, counts, cutoffs, _ = pools
    row, width = 0, candidates.shape[1]
    while row < counts[pool] and values[pool, row, _KEY] != key:
        row += 1
    if row < counts[pool] and values[pool, row, _SCORE] <= score:
        return
    row = min(row, width - 1)
    counts[pool] = max(counts[pool], row + 1)
    while row > 0 and values[pool, row - 1, _SCORE] > score:
        for column in range(5):
            candidates[pool, row, column] = candidates[pool, row - 1, column]
        for column in range(3):
            values[pool, row, column] = values[pool, row - 1, column]
        row -= 1
    values[pool, row, _SCORE], values[pool, row, _COST], values[pool, row, _KEY] = score, cost, key
    for column in range(5):
        candidates[pool, row, column] = new[column]
    cutoffs[pool] = values[pool, 0, _SCORE] + _MARGIN
    if counts[pool] == width:
        cutoffs[pool] = min(cutoffs[pool], values[pool, width - 1, _SCORE])


@inplace_kernel
def _advance(
    beam: RoutingBeam, pools: Pools, pool: int, table: np.ndarray, trail: np.ndarray
) -> None:
    """Adds the state that each candidate of the pool leads to, and records it in the trail."""
    states, totals, origins, position = beam
    candidates, values, counts, cutoffs, _ = pools
    for row in range(counts[pool]):
        if values[pool, row, _SCORE] > cutoffs[pool]:
            break
        taken, new, length = candidates[pool, row], position[_HIGH], position[_LENGTH]
        state, parent = states[new], states[taken[PARENT]]
        for part in range(4):
            for site in range(state.shape[1]):
                state[part, site] = parent[part, site]
        apply_move(state, table, taken)
        totals[new, _COST] = values[pool, row, _COST]
        totals[new, _KEY] = np.floor(values[pool, row, _KEY])
        for column in range(5):
            trail[length, column] = taken[column]
        trail[length, PARENT], trail[length, _NODE] = origins[taken[PARENT]], position[_NEXT]
        origins[new], position[_HIGH], position[_LENGTH] = length, new + 1, length + 1


@inplace_kernel
def _replay(
    nodes: np.ndarray,
    state: np.ndarray,
    table: np.ndarray,
    trail: np.ndarray,
    last: int,
    rows: np.ndarray,
    sites: np.ndarray,
) -> int:
    """Ends `rows` with the trail's way to row `last`, and returns where in `rows` that starts.

    Sets the sites that each node's wires are on when it runs.
    """
    first = len(rows)
    while last > 0:
        first -= 1
        rows[first], last = last, trail[last, PARENT]
    at = first
    for node in range(len(nodes)):
        while True:
            for slot in range(3):
                sites[node, slot] = state[SITE, max(0, nodes[node, 1 + slot])]
            if at == len(rows) or trail[rows[at], _NODE] != node:
                break
            apply_move(state, table, trail[rows[at]])
            at += 1
            if trail[rows[at - 1], MOVE] >= moves.PLAIN_CZ:
                break
    return first
