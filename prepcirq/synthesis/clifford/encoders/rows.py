"""Kernels that keep the stabilizers of a partly disentangled state short.

`rows[:count]` are stabilizers, without their signs, on the sites that are still entangled.
"""

import numpy as np

from prepcirq.runtime.kernels import inplace_kernel
from prepcirq.synthesis.bitboard import count_ones, first_one
from prepcirq.synthesis.clifford.encoders.spans import MAX_SPAN, WORK, span

# A row: two words each of x and z, and its span, which is STALE from a change until `measure`.
X_WORDS, Z_WORDS, SPAN, ROW_FIELDS = 0, 2, 4, 5
STALE = -1


@inplace_kernel
def support(rows: np.ndarray, row: int) -> tuple[int, int]:
    return rows[row, 0] | rows[row, 2], rows[row, 1] | rows[row, 3]


@inplace_kernel
def letter(rows: np.ndarray, row: int, site: int) -> int:
    word, bit = site >> 6 & 1, site & 63
    return (rows[row, X_WORDS + word] >> bit & 1) + 2 * (rows[row, Z_WORDS + word] >> bit & 1)


@inplace_kernel
def _multiply(rows: np.ndarray, row: int, site: int, pauli: int) -> None:
    word, bit = site >> 6 & 1, site & 63
    rows[row, X_WORDS + word] ^= (pauli & 1) << bit
    rows[row, Z_WORDS + word] ^= pauli >> 1 << bit
    rows[row, SPAN] |= -(pauli > 0)


@inplace_kernel
def conjugate(rows: np.ndarray, count: int, a: int, b: int, images: np.ndarray) -> tuple[int, int]:
    """Takes the Paulis p + 4q on a and b to `images[p + 4q]`; tells if each site is entangled.

    One on which all rows commute is not, and is struck from them.
    """
    on_a = on_b = 0
    for row in range(count):
        pair = letter(rows, row, a) + 4 * letter(rows, row, b)
        if pair:
            image = images[pair]
            _multiply(rows, row, a, (pair ^ image) & 3)
            _multiply(rows, row, b, (pair ^ image) >> 2)
            on_a, on_b = on_a | 1 << (image & 3), on_b | 1 << (image >> 2)
    for site, letters in (a, on_a), (b, on_b):
        if count_ones(letters >> 1) == 1:
            for row in range(count):
                _multiply(rows, row, site, letter(rows, row, site))
    return count_ones(on_a >> 1) > 1, count_ones(on_b >> 1) > 1


@inplace_kernel
def measure(rows: np.ndarray, count: int, metric: np.ndarray) -> int:
    """Brings the spans up to date, drops the rows that are empty, and counts the others."""
    for row in range(count - 1, -1, -1):
        low, high = support(rows, row)
        if not low | high:
            count -= 1
            for field in range(ROW_FIELDS):
                rows[row, field] = rows[count, field]
        elif rows[row, SPAN] == STALE:
            rows[row, SPAN] = span(low, high, metric)
    return count


@inplace_kernel
def rebase(
    rows: np.ndarray, count: int, order: np.ndarray, room: np.ndarray, metric: np.ndarray
) -> int:
    """Finds short rows that no product of two would give, and returns the new count.

    Eliminating the sites in `order`, from far to near, leaves the stabilizers that fit into a
    small ball. The shortest basis among these and the old rows is kept, shortest first.
    """
    both, remainders, kept = room[0], room[1], 0
    for row in range(2 * count):
        for field in range(ROW_FIELDS):
            both[row, field] = rows[row % count, field]
    done = 0
    for site in order:
        for word in X_WORDS + (site >> 6), Z_WORDS + (site >> 6):
            for pivot in range(done, count):
                if both[pivot, word] >> (site & 63) & 1:
                    for part in range(4):
                        both[pivot, part], both[done, part] = both[done, part], both[pivot, part]
                    _eliminate(both, count, done, word, site & 63)
                    both[done, SPAN] = STALE
                    done += 1
                    break
    # If the rows were dependent, those beyond `done` are empty by now, and are passed over.
    measure(both, done, metric)
    metric[WORK] += 3 * count * count
    for row in range(2 * count):
        for word in range(4):
            remainders[row, word] = both[row, word]
    while True:
        best, shortest = 0, MAX_SPAN + 1
        for row in range(2 * count):
            low, high = support(remainders, row)
            if low | high and both[row, SPAN] <= shortest:
                best, shortest = row, both[row, SPAN]
        if shortest > MAX_SPAN:
            return kept
        for field in range(ROW_FIELDS):
            rows[kept, field] = both[best, field]
        kept, word = kept + 1, 0
        while not remainders[best, word]:
            word += 1
        _eliminate(remainders, 2 * count, best, word, first_one(remainders[best, word]))
        for word in range(4):
            remainders[best, word] = 0


@inplace_kernel
def _eliminate(rows: np.ndarray, count: int, pivot: int, word: int, bit: int) -> None:
    x_low, x_high, z_low, z_high = rows[pivot, 0], rows[pivot, 1], rows[pivot, 2], rows[pivot, 3]
    for row in range(count):
        mask = -(rows[row, word] >> bit & 1) * (row != pivot)
        rows[row, 0] ^= x_low & mask
        rows[row, 1] ^= x_high & mask
        rows[row, 2] ^= z_low & mask
        rows[row, 3] ^= z_high & mask
