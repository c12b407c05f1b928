"""A state of the router: where the wires are, which moves it allows, and what they cost.

A state is four rows: the site of each wire, the wire on each site, and for each site the partner
and the CZ count of its latest block, into which a swap can merge. The rows are unsigned, which
spares every look-up Numba's test for a negative index.

A candidate is a row of numbers: the state that it starts from, a move, and the move's three sites.
"""

import numpy as np

from prepcirq.compiler.ir.program import CCZ, CZ
from prepcirq.compiler.route import moves
from prepcirq.compiler.route.moves import (
    ARITY,
    FIRST_CZS,
    FIRST_PAIR,
    LAST_CZS,
    LAST_PAIR,
    PRICE,
    SOURCE,
)
from prepcirq.runtime.kernels import as_int, inplace_kernel

SITE, WIRE, _PARTNER, _CZS = range(4)
PARENT, MOVE, SLOTS = range(3)
_NOBODY = 0xFFFF


def state_of(layout: np.ndarray) -> np.ndarray:
    """The state with wire w on site layout[w], and no block open."""
    state = np.full((4, len(layout)), _NOBODY, np.uint16)
    state[SITE], state[WIRE, layout] = layout, np.arange(len(layout))
    return state


@inplace_kernel
def _gap(distances: np.ndarray, p: int, q: int, r: int) -> int:
    """How many swaps it takes to line up two sites, or three if r >= 0."""
    if r < 0:
        return distances[p, q] - 1
    a, b, c = distances[p, q], distances[q, r], distances[p, r]
    return a + b + c - max(a, max(b, c)) - 2


@inplace_kernel
def list_moves(
    nodes: np.ndarray,
    node: int,
    state: np.ndarray,
    zero: np.ndarray,
    distances: np.ndarray,
    neighbours: np.ndarray,
    move_count: int,
    out: np.ndarray,
) -> int:
    """Writes the move and the three sites of each candidate worth making, and counts them."""
    kind = nodes[node, 0]
    p, q = as_int(state[SITE, nodes[node, 1]]), as_int(state[SITE, nodes[node, 2]])
    r = as_int(state[SITE, nodes[node, 3]]) if kind == CCZ else -1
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
            out[count, MOVE], out[count, 2], out[count, 3], out[count, 4] = move, p, q, r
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
            here_zero, there_zero = zero[state[WIRE, here]], zero[state[WIRE, there]]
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
            out[count, MOVE], out[count, 2], out[count, 3], out[count, 4] = move, a, b, -1
            count += 1
            if kind == CZ and gap == 1:
                out[count, MOVE] = moves.COPY_BRIDGE if there_zero else moves.BRIDGE
                out[count, 2], out[count, 3], out[count, 4] = here, there, p + q - here
                count += 1
    return count


@inplace_kernel
def apply_move(state: np.ndarray, table: np.ndarray, row: np.ndarray) -> None:
    """Applies the candidate in `row` to the state."""
    move = row[MOVE]
    arity = table[move, ARITY]
    for slot in range(arity):
        state[SITE, state[WIRE, row[SLOTS + table[move, SOURCE + slot]]]] = row[SLOTS + slot]
    a, b, c = (
        state[WIRE, row[SLOTS]],
        state[WIRE, row[SLOTS + 1]],
        state[WIRE, row[SLOTS + arity - 1]],
    )
    state[WIRE, state[SITE, a]], state[WIRE, state[SITE, b]] = a, b
    state[WIRE, state[SITE, c]] = c
    if move == moves.RELABEL:
        return
    p, q = row[SLOTS + table[move, LAST_PAIR]], row[SLOTS + table[move, LAST_PAIR] + 1]
    czs = table[move, LAST_CZS]
    if arity == 2 and state[_PARTNER, p] == q and state[_PARTNER, q] == p:
        czs = 2 if move == moves.SWAP and state[_CZS, p] == 1 else min(3, czs + state[_CZS, p])
    for slot in range(arity):
        state[_PARTNER, row[SLOTS + slot]] = _NOBODY
    state[_PARTNER, p], state[_PARTNER, q], state[_CZS, p], state[_CZS, q] = q, p, czs, czs


@inplace_kernel
def move_cost(
    state: np.ndarray, table: np.ndarray, prices: np.ndarray, weights: np.ndarray, row: np.ndarray
) -> float:
    """The entanglers that the move in `row` adds, each times its coupler's weight."""
    move = row[MOVE]
    p, q = row[SLOTS + table[move, FIRST_PAIR]], row[SLOTS + table[move, FIRST_PAIR] + 1]
    price = table[move, PRICE]
    if move != moves.RELABEL and state[_PARTNER, p] == q and state[_PARTNER, q] == p:
        old, new = as_int(state[_CZS, p]), table[move, FIRST_CZS]
        if move == moves.SWAP:
            price = prices[1, old]
        else:
            price = max(0, price + prices[0, min(3, old + new)] - prices[0, old] - prices[0, new])
    if table[move, ARITY] == 2:
        return price * weights[p, q]
    middle = row[SLOTS + 1]
    return price * (weights[row[SLOTS], middle] + weights[middle, row[SLOTS + 2]]) / 2
