"""The span of a set of sites: about the CNOTs that gather a Pauli string on them onto one.

A set is two machine words, `low` and `high`.
"""

import numpy as np

from prepcirq.runtime.kernels import inplace_kernel
from prepcirq.synthesis.bitboard import first_one

MAX_SITES = 128
MAX_SPAN = 1023
# A metric is one array, since every further argument slows the innermost calls: a count of the
# work done, room for one spanning tree, the length of each link, and remembered spans.
WORK, _SITES, _NEAREST = 0, 1, 1 + MAX_SITES
_LINKS = _NEAREST + MAX_SITES
_MEMORY = _LINKS + MAX_SITES**2


def metric_of(links: np.ndarray) -> np.ndarray:
    """Working memory for `span`, given the span of each pair of sites. One thread may use it."""
    metric = np.zeros(_MEMORY + (1 << 16), np.int64)
    metric[_LINKS:_MEMORY].reshape(MAX_SITES, MAX_SITES)[: len(links), : len(links)] = links
    return metric


def span_prices(height: float, power: float) -> np.ndarray:
    """A price for each span, which grows with about this power and is `height` at a span of 6."""
    shape = (1 + np.arange(MAX_SPAN + 1) / 2) ** power - 1
    return np.rint(height * shape / shape[6]).astype(np.int64)


def words_of(bits: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The sets, as `[..., low or high]`, that hold `sites[k]` where `bits[..., k]` is true."""
    placed = np.zeros((*bits.shape[:-1], MAX_SITES), bool)
    placed[..., sites] = bits
    return np.packbits(placed, axis=-1, bitorder="little").view("<i8")


@inplace_kernel
def only(site: int) -> tuple[int, int]:
    """The set of one site."""
    return 1 - (site >> 6) << (site & 63), site >> 6 << (site & 63)


@inplace_kernel
def pop(low: int, high: int) -> tuple[int, int, int]:
    """The first site of a set, and the set of the others."""
    if low:
        return first_one(low), low & low - 1, high
    return 64 + first_one(high), low, high & high - 1


@inplace_kernel
def span(low: int, high: int, metric: np.ndarray) -> int:
    """The length of a minimum spanning tree."""
    key = (low ^ high * 0x7FB5D329728EA185 ^ high >> 29) * 0x2545F4914F6CDD1D
    key = (key ^ key >> 32 & 0xFFFFFFFF) * 0x61C8864680B583EB
    slot = _MEMORY + (key >> 40 & len(metric) - _MEMORY - 1)
    if (metric[slot] ^ key) & ~MAX_SPAN == 0:
        return metric[slot] & MAX_SPAN
    joined, low, high = pop(low, high)
    count = total = 0
    while low | high:
        metric[_SITES + count], low, high = pop(low, high)
        metric[_NEAREST + count] = MAX_SPAN
        count += 1
    for left in range(count, 0, -1):  # Prim's algorithm.
        links, best = _LINKS + MAX_SITES * joined, 1 << 30
        for i in range(left):
            length = min(metric[_NEAREST + i], metric[np.uint64(links + metric[_SITES + i])])
            metric[_NEAREST + i], best = length, min(best, length << 8 | i)
        total, joined = total + (best >> 8), metric[_SITES + (best & 255)]
        metric[_SITES + (best & 255)] = metric[_SITES + left - 1]
        metric[_NEAREST + (best & 255)] = metric[_NEAREST + left - 1]
    metric[WORK] += 10 + count * count // 3
    total = min(total, MAX_SPAN)
    metric[slot] = key & ~MAX_SPAN | total
    return total
