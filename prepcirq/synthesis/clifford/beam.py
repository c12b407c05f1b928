"""A beam search for few entanglers that leave every Pauli symmetry on a qubit of its own.

A state of the search is a set of generators, kept light by multiplying them with each other. It is
scored by what each generator alone would cost, on a concave scale that favours finishing them.
"""

import numpy as np

from prepcirq.runtime.kernels import inplace_kernel, plain_until_compiled
from prepcirq.runtime.threads import checkpoint
from prepcirq.synthesis.bitboard import (
    best_unseen,
    board_of,
    count_ones,
    lowest_scores,
    scrambled,
    tree_cost,
)
from prepcirq.synthesis.clifford.gates import Move, pair_table
from prepcirq.synthesis.patch import Patch

# A generator's share of the score, by the CNOTs that it needs.
_SCALE = np.rint(1024 * np.log1p(np.arange(128) / 2)).astype(np.int64)
# The search ends after this many moves without a better score.
_PATIENCE = 12


def beam_search(
    starts: np.ndarray, patch: Patch, *, kinds: int, width: int, limit: int
) -> list[tuple[int, list[Move]]]:
    """The shortest solutions found, each with its start; none if they need over `limit` moves.

    Args:
        starts: `[start, generator]` holds the masks x and z.
        patch: Where the moves may go. The sites that are not freed end connected.
        kinds: How many kinds of entangler to use.
        width: How many states to keep after each move.
        limit: The most moves worth having.
    """
    moves = np.array([(kind, a, b) for a, b in patch.couplers for kind in range(kinds)], np.int64)
    moves = moves.reshape(-1, 3)
    table, board = pair_table(), board_of(patch, 16)
    core = patch.everything if starts.shape[1] < len(patch) else 0
    states, parents = starts.copy(), np.arange(len(starts))
    made, room = np.full(len(starts), -1), np.empty((2, starts.shape[1]), np.int64)
    history: list[tuple[np.ndarray, np.ndarray]] = []
    seen: set[int] = set()
    record, record_level = np.inf, 0
    for level in range(limit + 1):
        checkpoint()
        scores, keys = np.empty(len(states), np.int64), np.empty(len(states), np.int64)
        _advance(states, made, moves, table, board, _SCALE, core, scores, keys, room)
        kept = best_unseen(scores, keys, seen, width)
        if not len(kept):
            break
        states, scores = states[kept], scores[kept]
        history.append((parents[kept], made[kept]))
        if scores[0] == 0:
            return [_traced(history, end, moves) for end in np.flatnonzero(scores == 0)[:32]]
        if scores[0] < record:
            record, record_level = scores[0], level
        elif level > record_level + _PATIENCE:
            break
        outlook = np.empty((len(states), len(moves)))
        _look_ahead(states, scores, moves, table, board, _SCALE, outlook)
        parents, made = np.divmod(lowest_scores(outlook.ravel(), 4 * width + 8), len(moves))
        states = states[parents]
    return []


def _traced(
    history: list[tuple[np.ndarray, np.ndarray]], place: int, moves: np.ndarray
) -> tuple[int, list[Move]]:
    path = []
    for parents, made in reversed(history):
        if made[place] >= 0:
            path.append(Move(*moves[made[place]].tolist()))
        place = int(parents[place])
    return place, path[::-1]


@inplace_kernel
def _pair(x: int, z: int, a: int, b: int) -> int:
    return (x >> a & 1) + 2 * (z >> a & 1) + 4 * (x >> b & 1) + 8 * (z >> b & 1)


@plain_until_compiled
@inplace_kernel
def _look_ahead(
    states: np.ndarray,
    scores: np.ndarray,
    moves: np.ndarray,
    table: np.ndarray,
    board: np.ndarray,
    scale: np.ndarray,
    outlook: np.ndarray,
) -> None:
    """The score after each move, before generators are multiplied; infinite if none changes."""
    kinds = moves[-1, 0] + 1
    for state in range(len(states)):
        for first in range(0, len(moves), kinds):
            a, b = moves[first, 1], moves[first, 2]
            changed = 0
            for kind in range(kinds):
                outlook[state, first + kind] = scores[state]
            for row in range(states.shape[1]):
                x, z = states[state, row, 0], states[state, row, 1]
                pair = _pair(x, z, a, b)
                if pair == 0:
                    continue
                before = scale[tree_cost(x | z, board)]
                rest = (x | z) & ~(1 << a | 1 << b)
                for kind in range(kinds):
                    image = table[kind, pair]
                    support = rest | (image & 3 != 0) << a | (image > 3) << b
                    if support != x | z:
                        changed |= 1 << kind
                        outlook[state, first + kind] += scale[tree_cost(support, board)] - before
            for kind in range(kinds):
                if not changed >> kind & 1:
                    outlook[state, first + kind] = np.inf


@plain_until_compiled
@inplace_kernel
def _advance(
    states: np.ndarray,
    made: np.ndarray,
    moves: np.ndarray,
    table: np.ndarray,
    board: np.ndarray,
    scale: np.ndarray,
    core: int,
    scores: np.ndarray,
    keys: np.ndarray,
    room: np.ndarray,
) -> None:
    """Makes each state's move in place, and scores it. Keys ignore one-qubit gates."""
    count = states.shape[1]
    costs, fresh = room[0], room[1]
    for state in range(len(states)):
        for row in range(count):
            x, z = states[state, row, 0], states[state, row, 1]
            fresh[row] = 1
            if made[state] >= 0:
                a, b = moves[made[state], 1], moves[made[state], 2]
                pair = _pair(x, z, a, b)
                change = pair ^ table[moves[made[state], 0], pair]
                x ^= (change & 1) << a | (change >> 2 & 1) << b
                z ^= (change >> 1 & 1) << a | (change >> 3) << b
                states[state, row, 0], states[state, row, 1], fresh[row] = x, z, pair
            costs[row] = tree_cost(x | z, board)

        row = 0
        while row < count:
            if not fresh[row]:
                row += 1
                continue
            fresh[row], again = 0, row + 1
            for other in range(count):
                x = states[state, row, 0] ^ states[state, other, 0]
                z = states[state, row, 1] ^ states[state, other, 1]
                heavier = row if costs[row] > costs[other] else other
                if other != row and count_ones(x | z) <= costs[heavier]:
                    cost = tree_cost(x | z, board)
                    if cost < costs[heavier]:
                        states[state, heavier, 0], states[state, heavier, 1] = x, z
                        costs[heavier], fresh[heavier], again = cost, 1, min(again, heavier)
            row = again

        score, key, left = 0, 0, core
        for row in range(count):
            x, z = states[state, row, 0], states[state, row, 1]
            score += scale[costs[row]]
            if costs[row] == 0:
                left &= ~(x | z)
            key += scrambled(x | z)
            for other in range(row):
                other_x, other_z = states[state, other, 0], states[state, other, 1]
                if (x | z) & (other_x | other_z):
                    key += scrambled(~(x ^ other_x | z ^ other_z))
        if left:
            score += scale[tree_cost(left, board) - count_ones(left) + 1]
        scores[state], keys[state] = score, key
