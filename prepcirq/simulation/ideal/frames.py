"""Kernels that apply a block to a sparse state and find the bases that keep it sparse.

A state is rows of 64-bit words with an amplitude each. A basis of one qubit is held as its first
vector (u0, u1); the second is (-u1*, u0*). A term whose squared amplitude is at most `floor`
counts as absent.
"""

import numpy as np

from prepcirq.runtime.kernels import kernel

_SAMPLE = 32
_CANDIDATES = 6


@kernel
def gather(
    words: np.ndarray, amplitudes: np.ndarray, a: int, b: int, matrix: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Groups terms by their bits other than `a` and `b`, and applies `matrix` to each group."""
    count, length = words.shape
    size = 4
    while size < 2 * count:
        size *= 2
    slots = np.zeros(size, np.int64)
    rests = np.empty((count, length), np.int64)
    vectors = np.zeros((count, 4), np.complex128)
    groups = 0
    for term in range(count):
        for w in range(length):
            rests[groups, w] = words[term, w]
        rests[groups, a >> 6] &= ~(1 << (a & 63))
        rests[groups, b >> 6] &= ~(1 << (b & 63))
        slot = 0
        for w in range(length):
            slot = (slot ^ rests[groups, w] ^ (rests[groups, w] >> 31)) * 0x2545F4914F6CDD1D
            slot ^= slot >> 32
        while True:
            slot &= size - 1
            if slots[slot] == 0:
                groups += 1
                slots[slot] = groups
                break
            difference = 0
            for w in range(length):
                difference |= rests[slots[slot] - 1, w] ^ rests[groups, w]
            if difference == 0:
                break
            slot += 1
        column = 2 * (words[term, a >> 6] >> (a & 63) & 1) + (words[term, b >> 6] >> (b & 63) & 1)
        for row in range(4):
            vectors[slots[slot] - 1, row] += matrix[row, column] * amplitudes[term]
    return rests[:groups], vectors[:groups]


@kernel
def scatter(
    rests: np.ndarray, vectors: np.ndarray, a: int, b: int, basis: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The groups' terms in the columns of `basis`, and the norm of those too small to keep."""
    groups, length = rests.shape
    words = np.empty((4 * groups, length), np.int64)
    amplitudes = np.empty(4 * groups, np.complex128)
    count, dropped = 0, 0.0
    for group in range(groups):
        for column in range(4):
            amplitude = 0j
            for row in range(4):
                amplitude += basis[row, column].conjugate() * vectors[group, row]
            if _weight(amplitude) <= floor:
                dropped += _weight(amplitude)
                continue
            for w in range(length):
                words[count, w] = rests[group, w]
            words[count, a >> 6] |= (column >> 1) << (a & 63)
            words[count, b >> 6] |= (column & 1) << (b & 63)
            amplitudes[count] = amplitude
            count += 1
    return words[:count], amplitudes[:count], dropped**0.5


@kernel
def sparsest_bases(vectors: np.ndarray, floor: float) -> tuple[complex, complex, complex, complex]:
    """Bases of the two qubits in which the groups have the fewest terms that a short search finds.

    Each start is a guess for the first qubit, after which each qubit in turn takes the basis that
    suits the other's. The first guess comes from the pair's density matrix, which the bases of
    other qubits cannot mislead, and so it wins ties.
    """
    groups = len(vectors)
    size = min(groups, _SAMPLE)
    sample = np.empty((size, 4), np.complex128)
    for k in range(size):
        for row in range(4):
            sample[k, row] = vectors[k * (groups - 1) // max(1, size - 1), row]
    halves = np.empty((2 * size, 2), np.complex128)
    fewest, best = 4 * size + 1, (1 + 0j, 0j, 1 + 0j, 0j)
    for start in range(min(size, 3) + 2):
        if start == 0:
            u0, u1 = _principal_axis(vectors)
        elif start == 1:
            u0, u1 = 1 + 0j, 0j
        else:
            k = (start - 2) * size // min(size, 3)
            u0, u1 = _principal_axis(sample[k : k + 1])
        v0, v1, terms = u0, u1, 0
        for side in range(2):
            # Projects one qubit on its basis, and lets what is left vote on the other's.
            w0, w1 = (v0, v1) if side else (u0, u1)
            for k in range(size):
                for other in range(2):
                    zero = sample[k, other << side]
                    one = sample[k, (other << side) + (2 >> side)]
                    halves[2 * k, other] = w0.conjugate() * zero + w1.conjugate() * one
                    halves[2 * k + 1, other] = w0 * one - w1 * zero
            if side:
                u0, u1, terms = _vote(halves, u0, u1, floor)
            else:
                v0, v1, terms = _vote(halves, 1 + 0j, 0j, floor)
        if terms < fewest:
            fewest, best = terms, (u0, u1, v0, v1)
        if fewest <= size:
            break
    return best


@kernel
def _vote(
    halves: np.ndarray, u0: complex, u1: complex, floor: float
) -> tuple[complex, complex, int]:
    """The basis, the given one or one along a row, in which the rows have the fewest terms."""
    rows = len(halves)
    fewest, best0, best1 = 2 * rows + 1, u0, u1
    covered = np.zeros(rows, np.int64)
    for _ in range(_CANDIDATES):
        terms, heaviest, following = 0, 0.0, -1
        for k in range(rows):
            along = _weight(u0.conjugate() * halves[k, 0] + u1.conjugate() * halves[k, 1])
            across = _weight(u0 * halves[k, 1] - u1 * halves[k, 0])
            terms += (along > floor) + (across > floor)
            if min(along, across) <= floor:
                covered[k] = 1
            elif covered[k] == 0 and along + across > heaviest:
                heaviest, following = along + across, k
        if terms < fewest:
            fewest, best0, best1 = terms, u0, u1
        if following < 0:
            break
        u0, u1 = halves[following, 0] * heaviest**-0.5, halves[following, 1] * heaviest**-0.5
    return best0, best1, fewest


@kernel
def _principal_axis(vectors: np.ndarray) -> tuple[complex, complex]:
    """The first qubit's Bloch axis or, for several groups, its strongest correlation's axis."""
    longest, axis0, axis1 = 1e-24, 1 + 0j, 0j
    for pauli in range(4 if len(vectors) > 1 else 1):
        flip, phase = pauli >> 1, 1j if pauli == 3 else 1 + 0j
        height, across = 0.0, 0j
        for k in range(len(vectors)):
            for other in range(2):
                factor = -phase if other and pauli & 1 else phase
                zero, one = vectors[k, other] * factor, vectors[k, 2 + other] * factor
                bra0 = vectors[k, other ^ flip].conjugate()
                bra1 = vectors[k, 2 + (other ^ flip)].conjugate()
                height += (zero * bra0 - one * bra1).real
                across += 2 * one * bra0
        length = height * height + _weight(across)
        if length > longest:
            longest = length
            first = height + length**0.5 if height >= 0 else height - length**0.5
            scale = (first * first + _weight(across)) ** -0.5
            axis0, axis1 = first * scale + 0j, across * scale
    return axis0, axis1


@kernel
def _weight(amplitude: complex) -> float:
    return amplitude.real * amplitude.real + amplitude.imag * amplitude.imag


@kernel
def product_basis(frames: np.ndarray, a: int, b: int) -> np.ndarray:
    """The matrix whose columns are products of the basis vectors of qubits `a` and `b`."""
    product = np.empty((4, 4), np.complex128)
    for row in range(4):
        for column in range(4):
            product[row, column] = frames[a, row >> 1, column >> 1] * frames[b, row & 1, column & 1]
    return product
