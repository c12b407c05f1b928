"""An estimate of the entanglers that a sparse state still needs.

A state is one word of bits per site, then the mask of the terms that are left. Its score is the
length of a spanning tree over the terms, each link as long as the CNOTs that would make its two
terms a pair.
"""

import numpy as np

from prepcirq.runtime.kernels import inplace_kernel, plain_until_compiled
from prepcirq.synthesis.bitboard import count_ones, first_one, tree_cost

MAX_TERMS = 62
# Scores are whole numbers, this many to a gate.
UNIT = 256
DUPLICATE = 1 << 60
_LONGEST_LINK = 127
# A link counts for less than its length, and a long one for much less, since the merges before it
# will have changed it.
LINK_PRICES = np.rint(UNIT * 6 * np.log1p(np.arange(_LONGEST_LINK + 1) / 10)).astype(np.int64)


@inplace_kernel
def read_rows(states: np.ndarray, state: int, terms: np.ndarray, rows: np.ndarray) -> int:
    """Fills in the terms that are left and each one's mask of sites, and counts them.

    Only the differences between masks matter, so a site counts where it has its rarer value.
    """
    count, alive = 0, states[state, -1]
    left = alive
    while left:
        terms[count], rows[first_one(left)] = first_one(left), 0
        left &= left - 1
        count += 1
    for site in range(states.shape[1] - 1):
        column = states[state, site]
        if 2 * count_ones(column) > count:
            column ^= alive
        while column:
            rows[first_one(column)] |= 1 << site
            column &= column - 1
    for place in range(count):
        rows[place] = rows[terms[place]]
    return count


@plain_until_compiled
@inplace_kernel
def score(
    states: np.ndarray,
    costs: np.ndarray,
    board: np.ndarray,
    prices: np.ndarray,
    room: np.ndarray,
    seen: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Adds each state's estimate to its cost.

    Of states that differ only by X gates, all but the cheapest get DUPLICATE. `seen` is an empty
    hash table of keys and places, at least twice as long as `states`.
    """
    terms, rows, nearest = room[0], room[1], room[2]
    for state in range(len(states)):
        key = alive = states[state, -1]
        for site in range(states.shape[1] - 1):
            column = states[state, site]
            key = (key ^ min(column, column ^ alive)) * 0x2545F4914F6CDD1D
            key ^= key >> 32 & 0xFFFFFFFF
        slot = key >> 8 & len(seen) - 1
        while seen[slot, 0] and seen[slot, 0] != key | 1:
            slot = slot + 1 & len(seen) - 1
        if seen[slot, 0]:
            twin, scores[state] = seen[slot, 1], DUPLICATE
            if costs[state] < costs[twin]:
                scores[state] = scores[twin] + UNIT * (costs[state] - costs[twin])
                scores[twin], seen[slot, 1] = DUPLICATE, state
            continue
        seen[slot, 0], seen[slot, 1] = key | 1, state

        count, total = read_rows(states, state, terms, rows), UNIT * costs[state]
        for i in range(count):
            nearest[i] = _LONGEST_LINK
        for left in range(count - 1, 0, -1):  # Prim's algorithm; rows[left] joined last.
            best = 0
            for i in range(left):
                difference = rows[i] ^ rows[left]
                if count_ones(difference) <= nearest[i]:
                    nearest[i] = min(nearest[i], tree_cost(difference, board))
                if nearest[i] < nearest[best]:
                    best = i
            total += prices[nearest[best]]
            rows[best], rows[left - 1] = rows[left - 1], rows[best]
            nearest[best] = nearest[left - 1]
        scores[state] = total
