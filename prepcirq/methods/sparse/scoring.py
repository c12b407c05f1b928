"""An estimate of the entanglers that a sparse state still needs.

A state is one word of bits per site, then the mask of the terms that are left. Its score is the
length of a spanning tree over the terms, each link as long as the CNOTs that would make its two
terms a pair.
"""

import numpy as np

from prepcirq.runtime.kernels import kernel
from prepcirq.synthesis.bitboard import count_ones, first_one, scrambled, tree_cost

MAX_TERMS = 62
# Scores are whole numbers, this many to a gate.
UNIT = 256
_LONGEST_LINK = 127
# A link counts for less than its length, and a long one for much less, since the merges before it
# will have changed it.
LINK_PRICES = np.rint(UNIT * 6 * np.log1p(np.arange(_LONGEST_LINK + 1) / 10)).astype(np.int64)


@kernel
def read_rows(states: np.ndarray, state: int, terms: np.ndarray, rows: np.ndarray) -> int:
    """Fills in the terms that are left and each one's mask of sites, and counts them."""
    count, alive = 0, states[state, -1]
    while alive:
        term, row = first_one(alive), 0
        for site in range(states.shape[1] - 1):
            row |= (states[state, site] >> term & 1) << site
        terms[count], rows[count] = term, row
        count += 1
        alive &= alive - 1
    return count


@kernel
def score(
    states: np.ndarray, board: np.ndarray, prices: np.ndarray, scores: np.ndarray, keys: np.ndarray
) -> None:
    """Scores each state. States that differ only by X gates share a key."""
    terms, rows, nearest = np.empty(64, np.int64), np.empty(64, np.int64), np.empty(64, np.int64)
    for state in range(len(states)):
        key = alive = states[state, -1]
        for site in range(states.shape[1] - 1):
            key = scrambled(key ^ min(states[state, site], states[state, site] ^ alive))

        count, total = read_rows(states, state, terms, rows), 0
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
        scores[state], keys[state] = total, key
