"""An estimate of the entanglers that a sparse state still needs.

A state is one word of bits per site, then the mask of the terms that are left. Its score adds the
information in each column, which must be erased, to the length of a spanning tree over the terms,
each link as long as the CNOTs that would make its two terms a pair.
"""

import functools
import math

import numpy as np

from prepcirq.methods.structure.bitboard import around, count_ones, first_one, scrambled, tree_cost
from prepcirq.runtime.kernels import kernel

MAX_TERMS = 62
# Scores are whole numbers, this many to a gate.
UNIT = 256
_COLUMN, _LINK, _OTHER = range(3)
P = dict(
    live=0.3,
    col=0.1,
    power=1.0,
    cpow=1.0,
    link=0.7,
    lpow=1.0,
    knee=20.0,
    first=0.2,
    detour=0.5,
    price=0.5,
    look=0.3,
    lvpow=1.0,
)


def prices(terms: int) -> np.ndarray:
    """What a column costs by its number of ones, and a link by its length, among `terms` terms."""
    p = P
    table = np.zeros((3, 128))
    top = math.log2(math.comb(terms, terms // 2))
    for ones in range(1, terms):
        share = math.log2(math.comb(terms, ones)) / top
        table[_COLUMN, ones] = (
            p["live"] * (terms / 8) ** (p["lvpow"] - 1)
            + p["col"] * 6 * share ** p["power"] * (terms / 8) ** p["cpow"]
        )
    table[_LINK] = (
        p["link"]
        * (terms / 8) ** (p["lpow"] - 1)
        * p["knee"]
        * np.log1p(np.arange(128) / p["knee"])
    )
    table[_OTHER, :4] = p["first"], p["detour"], p["price"], p["look"]
    return np.rint(UNIT * table).astype(np.int64)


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
    states: np.ndarray, board: np.ndarray, table: np.ndarray, scores: np.ndarray, keys: np.ndarray
) -> None:
    """Scores states with equally many terms. States that differ only by X gates share a key."""
    terms, rows, nearest = np.empty(64, np.int64), np.empty(64, np.int64), np.empty(64, np.int64)
    for state in range(len(states)):
        alive = states[state, -1]
        total, key, live, hope = 0, alive, 0, 0
        for site in range(states.shape[1] - 1):
            column = states[state, site]
            key = scrambled(key ^ min(column, column ^ alive))
            own = table[_COLUMN, count_ones(column)]
            if own:
                live |= 1 << site
                total += own
                best, neighbours = own, around(1 << site, board)
                while neighbours:
                    mixed = column ^ states[state, first_one(neighbours)]
                    best = min(best, table[_COLUMN, count_ones(mixed)] + table[_OTHER, 2])
                    neighbours &= neighbours - 1
                hope += own - best
        total -= hope * table[_OTHER, 3] >> 8
        if live:
            total += table[_OTHER, 1] * (tree_cost(live, board) - count_ones(live) + 1)

        count, shortest = read_rows(states, state, terms, rows), 127
        for i in range(count):
            nearest[i] = 127
        for left in range(count - 1, 0, -1):  # Prim's algorithm; rows[left] joined last.
            best = 0
            for i in range(left):
                difference = rows[i] ^ rows[left]
                if count_ones(difference) <= nearest[i]:
                    nearest[i] = min(nearest[i], tree_cost(difference, board))
                if nearest[i] < nearest[best]:
                    best = i
            total += table[_LINK, nearest[best]]
            shortest = min(shortest, nearest[best])
            rows[best], rows[left - 1] = rows[left - 1], rows[best]
            nearest[best] = nearest[left - 1]
        scores[state], keys[state] = total + table[_OTHER, 0] * shortest, key
