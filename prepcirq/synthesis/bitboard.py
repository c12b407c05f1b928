"""Kernels on sets of sites held in one machine word, shared by the beam searches."""

import numpy as np

from prepcirq.runtime.kernels import inplace_kernel
from prepcirq.synthesis.patch import Patch

# A remembered cost shares its word with the set that it belongs to.
MAX_SITES = 56
_SET_BITS = (1 << MAX_SITES) - 1
# A board is one array, since every further argument slows the kernels' innermost calls: the
# neighbours of each byte of a set, room for the rings of one search, and remembered costs.
_RINGS = 7 * 256
_MEMORY = _RINGS + 64


def board_of(patch: Patch, memory_bits: int) -> np.ndarray:
    """Working memory for `tree_cost` on a patch of at most MAX_SITES. One thread may use it."""
    board = np.zeros(_MEMORY + (1 << min(memory_bits, len(patch) + 2)), np.int64)
    tables = board[:_RINGS].reshape(7, 256)
    for site, neighbours in enumerate(patch.adjacent):
        table, half = tables[site // 8], 1 << site % 8
        table[half : 2 * half] = table[:half] | neighbours
    return board


@inplace_kernel
def count_ones(word: int) -> int:
    """LLVM knows this pattern, and turns it into one instruction."""
    bits = np.uint64(word)
    bits -= bits >> np.uint64(1) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    bits = (bits & pairs) + (bits >> np.uint64(2) & pairs)
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64(bits * np.uint64(0x0101010101010101) >> np.uint64(56))  # type: ignore[return-value]


@inplace_kernel
def first_one(word: int) -> int:
    return count_ones((word & -word) - 1)


@inplace_kernel
def scrambled(word: int) -> int:
    word = (word ^ (word >> 31 & 0x1FFFFFFFF)) * 0x7FB5D329728EA185
    word = (word ^ (word >> 27 & 0x1FFFFFFFFF)) * 0x01DADEF4BC2DD44D
    return word ^ (word >> 33 & 0x7FFFFFFF)


@inplace_kernel
def around(sites: int, board: np.ndarray) -> int:
    reached, table = 0, 0
    while sites:
        reached |= board[table + (sites & 255)]
        sites >>= 8
        table += 256
    return reached


@inplace_kernel
def tree_cost(sites: int, board: np.ndarray) -> int:
    """About the fewest CNOTs that fold the parity of `sites` into one of them."""
    slot = _MEMORY + (sites * 0x2545F4914F6CDD1D >> 36 & len(board) - _MEMORY - 1)
    if board[slot] & _SET_BITS == sites:
        return board[slot] >> MAX_SITES
    cost = 2 * count_ones(joined_up(sites, board)) - count_ones(sites) - 1
    board[slot] = sites | cost << MAX_SITES
    return cost


@inplace_kernel
def joined_up(sites: int, board: np.ndarray) -> int:
    """`sites` and a few more that connect them."""
    joined = sites & -sites
    while sites & ~joined:
        grown = around(joined, board) | joined
        distance = 0
        while not grown & sites & ~joined:
            board[_RINGS + distance] = grown
            grown |= around(grown, board)
            distance += 1
        step = grown & sites & ~joined
        if distance:
            step &= -step
        joined |= step
        for ring in range(distance - 1, -1, -1):
            step = around(step, board) & board[_RINGS + ring]
            step &= -step
            joined |= step
    return joined


def lowest_scores(scores: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` lowest finite scores; ties go by place, on any processor."""
    limit = np.partition(scores, count)[count] if count < len(scores) else np.inf
    places = np.flatnonzero(scores < limit)
    if limit < np.inf:
        places = np.concatenate([places, np.flatnonzero(scores == limit)[: count - len(places)]])
    return places


def best_unseen(scores: np.ndarray, keys: np.ndarray, seen: set[int], count: int) -> np.ndarray:
    """The places of the best states whose keys are not in `seen`, to which they are added."""
    order, chosen = np.argsort(scores, kind="stable"), []
    for place, key in zip(order.tolist(), keys[order].tolist(), strict=True):
        if key not in seen:
            seen.add(key)
            chosen.append(place)
            if len(chosen) == count:
                break
    return np.array(chosen, np.int64)
