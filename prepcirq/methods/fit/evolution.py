"""Kernels that carry a state through an ansatz, forwards and backwards.

Qubit q is bit q of an index. A step applies a one-qubit turn to each qubit of its pair, then the
entangler; the closing steps, from `gates` on, have no entangler. A step's *form* is its matrix
acting on real and imaginary parts, 8 x 8 and stored by columns; form 1 is the inverse.
"""

import numpy as np

from prepcirq.methods.fit import simd
from prepcirq.runtime.kernels import kernel

ROW = (0, 1, 2, 3, 4, 5, 6, 7)
COLUMNS = (0, 8, 16, 24, 32, 40, 48, 56)


@kernel
def fill_forms(turns: np.ndarray, gates: int, entangler: np.ndarray, forms: np.ndarray) -> None:
    """The entangler must conserve the number of ones, as CZ, SYC and √iSWAP do."""
    for s in range(len(turns)):
        for j in range(4):
            a0, a1 = turns[s, 0, 0, j >> 1], turns[s, 0, 1, j >> 1]
            b0, b1 = turns[s, 1, 0, j & 1], turns[s, 1, 1, j & 1]
            column = (a0 * b0, a0 * b1, a1 * b0, a1 * b1)
            if s < gates:
                column = (
                    entangler[0, 0] * column[0],
                    entangler[1, 1] * column[1] + entangler[1, 2] * column[2],
                    entangler[2, 1] * column[1] + entangler[2, 2] * column[2],
                    entangler[3, 3] * column[3],
                )
            for i in range(4):
                entry = column[i]
                forms[s, 0, 2 * j, i] = entry
                forms[s, 0, 2 * j + 1, i] = complex(-entry.imag, entry.real)
                forms[s, 1, 2 * i, j] = entry.conjugate()
                forms[s, 1, 2 * i + 1, j] = complex(entry.imag, entry.real)


@kernel
def quartet(a: int, b: int) -> tuple[int, int, int, int, int, int, int, int]:
    """Where the four amplitudes that a gate on (a, b) mixes lie, in doubles."""
    high, low = 2 << a, 2 << b
    return (0, 1, low, low + 1, high, high + 1, high + low, high + low + 1)


@kernel
def run_forwards(pairs: np.ndarray, forms: np.ndarray, states: np.ndarray) -> None:
    """Fills states[s + 1] from states[s]."""
    size = 2 * states.shape[1]
    for s in range(len(pairs)):
        offsets = quartet(pairs[s, 0], pairs[s, 1])
        taken = offsets[7]
        columns = simd.load(forms, 128 * s, COLUMNS)
        index = 0
        while index < size:
            mixed = simd.combine(states, s * size + index, offsets, columns)
            simd.scatter(states, (s + 1) * size + index, offsets, mixed)
            index = ((index | taken) + 1) & ~taken


@kernel
def run_backwards(pairs: np.ndarray, forms: np.ndarray, states: np.ndarray) -> None:
    """Fills states[s] from states[s + 1]."""
    size = 2 * states.shape[1]
    for s in range(len(pairs) - 1, -1, -1):
        offsets = quartet(pairs[s, 0], pairs[s, 1])
        taken = offsets[7]
        columns = simd.load(forms, 128 * s + 64, COLUMNS)
        index = 0
        while index < size:
            mixed = simd.combine(states, (s + 1) * size + index, offsets, columns)
            simd.scatter(states, s * size + index, offsets, mixed)
            index = ((index | taken) + 1) & ~taken


@kernel
def overlap(bra: np.ndarray, ket: np.ndarray) -> complex:
    total = 0j
    for i in range(len(bra)):
        total += bra[i].conjugate() * ket[i]
    return total


@kernel
def environment(bra: np.ndarray, ket: np.ndarray, a: int, b: int) -> np.ndarray:
    """The 4 x 4 matrix E with <bra|M|ket> = tr(M E) for any M on (a, b)."""
    offsets = quartet(a, b)
    taken = offsets[7]
    sums = simd.zeros()
    index = 0
    while index < 2 * len(ket):
        sums = simd.add_outer(ket, index, offsets, simd.gather(bra, index, offsets), sums)
        index = ((index | taken) + 1) & ~taken
    parts = np.empty((8, 4), np.complex128)
    simd.store(parts, 0, COLUMNS, sums)
    for j in range(4):
        for i in range(4):
            parts[j, i] = parts[2 * j, i].conjugate() + 1j * parts[2 * j + 1, i].conjugate()
    return parts[:4]


@kernel
def fill_gradient(
    pairs: np.ndarray,
    forms: np.ndarray,
    states: np.ndarray,
    target: np.ndarray,
    axes: int,
    gradient: np.ndarray,
) -> None:
    """Half the gradient of -log(fidelity), for turns multiplied on the right by exp(-i δ σ).

    The axes σ are the first `axes` of Y, X, Z, for each qubit of each step.
    """
    size = 2 * len(target)
    product = overlap(target, states[len(pairs)])
    scale = product.conjugate() / max(product.real**2 + product.imag**2, 1e-300)
    bra = target.copy()
    parts = np.empty((8, 4), np.complex128)
    for s in range(len(pairs) - 1, -1, -1):
        offsets = quartet(pairs[s, 0], pairs[s, 1])
        taken = offsets[7]
        columns = simd.load(forms, 128 * s + 64, COLUMNS)
        sums = simd.zeros()
        index = 0
        while index < size:
            earlier = simd.combine(bra, index, offsets, columns)
            simd.scatter(bra, index, offsets, earlier)
            sums = simd.add_outer(states, s * size + index, offsets, earlier, sums)
            index = ((index | taken) + 1) & ~taken
        simd.store(parts, 0, COLUMNS, sums)
        for side in range(2):
            bit, other = 2 >> side, 1 << side
            up = down = sign = 0j  # Conjugates of the pair's environment, traced to one qubit.
            for zero in (0, other):
                one = zero + bit
                up += parts[2 * zero, one] - 1j * parts[2 * zero + 1, one]
                down += parts[2 * one, zero] - 1j * parts[2 * one + 1, zero]
                sign += parts[2 * zero, zero] - 1j * parts[2 * zero + 1, zero]
                sign -= parts[2 * one, one] - 1j * parts[2 * one + 1, one]
            traces = (1j * (up - down).conjugate(), (up + down).conjugate(), sign.conjugate())
            for axis in range(axes):
                gradient[(2 * s + side) * axes + axis] = -(traces[axis] * scale).imag
