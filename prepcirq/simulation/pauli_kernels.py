"""Kernels on a density matrix held as its 4^n real Pauli coefficients, in the order I, X, Y, Z."""

import numpy as np

from prepcirq.runtime.kernels import vector_kernel

# A tile holds every value of a few qubits for this many values of the others.
LANES = 64


@vector_kernel
def sweep(
    state: np.ndarray,
    origins: np.ndarray,
    rows: np.ndarray,
    lanes: np.ndarray,
    shifts: np.ndarray,
    matrices: np.ndarray,
) -> None:
    """Applies a run of blocks to one tile after another, so that the state is read only once.

    A tile is `state[origin + rows[:, None] + lanes]`, and `shifts[k]` are the bits of the row
    number at which block k's two qubits sit. Arithmetic runs along the lanes, whichever they are.
    """
    tile = np.empty((len(rows), LANES))
    held = np.empty((16, LANES))
    contiguous = lanes[LANES - 1] == LANES - 1
    for origin in origins:
        for row in range(len(rows)):
            part = state[origin + rows[row] :]
            if contiguous:
                for lane in range(LANES):
                    tile[row, lane] = part[lane]
            else:
                for lane in range(LANES):
                    tile[row, lane] = part[np.uint64(lanes[lane])]
        for k in range(len(matrices)):
            matrix, first, second = matrices[k], shifts[k, 0], shifts[k, 1]
            both = 3 << first | 3 << second
            base = 0
            for _ in range(len(rows) >> 4):
                for c in range(16):
                    source = tile[base | (c >> 2) << first | (c & 3) << second]
                    for lane in range(LANES):
                        held[c, lane] = source[lane]
                for r in range(16):
                    result = tile[base | (r >> 2) << first | (r & 3) << second]
                    for lane in range(LANES):
                        total = 0.0
                        for c in range(16):
                            total += matrix[r, c] * held[c, lane]
                        result[lane] = total
                base = ((base | both) + 1) & ~both
        for row in range(len(rows)):
            part = state[origin + rows[row] :]
            if contiguous:
                for lane in range(LANES):
                    part[lane] = tile[row, lane]
            else:
                for lane in range(LANES):
                    part[np.uint64(lanes[lane])] = tile[row, lane]


@vector_kernel
def overlap(
    state: np.ndarray, vector: np.ndarray, spread: np.ndarray, ones: np.ndarray, flips: np.ndarray
) -> float:
    """The sum of each coefficient times the vector's mean of that Pauli, over the given X masks.

    The means for one X mask and every Z mask are one Walsh-Hadamard transform. Each comes out
    real or imaginary, so the two parts share a real transform. `spread[i]` has the bits of i at
    even places, and `ones[i]` counts them.
    """
    size = len(vector)
    half = size >> 1
    means, spare = np.empty(size), np.empty(size)
    total = 0.0
    for x in flips:
        weight = 0.0
        for i in range(size):
            product = vector[np.uint64(i ^ x)].conjugate() * vector[i]
            means[i] = product.real + product.imag
            weight += abs(means[i])
        if weight == 0:
            continue
        for _ in range(ones[size - 1]):
            upper = spare[half:]
            for i in range(half):
                spare[i] = means[2 * i] + means[2 * i + 1]
                upper[i] = means[2 * i] - means[2 * i + 1]
            means, spare = spare, means
        for z in range(size):
            sign = 1 - ((ones[np.uint64(x & z)] + 1) & 2)
            total += sign * means[z] * state[np.uint64(spread[x] ^ 3 * spread[z])]
    return total
