"""The Gauss-Newton matrix of an ansatz, and solving with it.

Each column of the Jacobian is a Pauli matrix applied to the state at some step. Inner products do
not depend on the step at which they are taken, so columns are carried to the middle of the
circuit from both ends, eight at a time: half the work of carrying them all to the end.

Every matrix is kept in panels of eight columns: entry (i, j) is at [j // 8, i, j % 8].
"""

import numpy as np

from prepcirq.linalg import simd
from prepcirq.methods.fit import intrinsics
from prepcirq.methods.fit.evolution import FORM, ROWS, complex_places, real_places
from prepcirq.runtime.kernels import inplace_kernel

_EIGHT = (0, 1, 2, 3, 4, 5, 6, 7)


@inplace_kernel
def _carry(panel: np.ndarray, forms: np.ndarray, at: int, places: tuple) -> None:
    index, taken = 0, places[-1]
    while index < len(panel):
        intrinsics.transform(panel, 8 * index, places, forms, at)
        index = (index + taken + 1) & ~taken


@inplace_kernel
def _write_column(panel: np.ndarray, lane: int, state: np.ndarray, bit: int, axis: int) -> None:
    """-iY, -iX or -iZ on the qubit at `bit` of a position. With no bit, Z is the identity."""
    flip, signs = (bit, bit) if axis == 0 else (bit + 1, 1) if axis == 1 else (1, bit + 1)
    high, even = np.uint64(signs & ~1), -1.0 if axis == 0 else 1.0
    odd, swap, column = -1.0 if signs & 1 else 1.0, np.uint64(flip), np.uint64(lane)
    for i in range(np.uint64(0), np.uint64(len(state)), np.uint64(2)):
        sign, following = -even if i & high else even, i + np.uint64(1)
        panel[i, column] = sign * state[i ^ swap]
        panel[following, column] = sign * odd * state[following ^ swap]


@inplace_kernel
def fill_metric(
    circuit: tuple, forms: np.ndarray, states: np.ndarray, jacobian: np.ndarray, metric: np.ndarray
) -> None:
    """The upper triangle of JᵀJ, in the precision of `forms` and `jacobian`.

    A complex circuit gets one more parameter after its own, the global phase.
    """
    pairs, _, _, axes = circuit
    panels, size, _ = jacobian.shape
    count = 2 * axes * len(pairs)
    middle = min(panels // 2 * 4 // axes, len(pairs) - 1)
    for k in range(panels):
        panel, forwards = jacobian[k], k < panels // 2
        for row in range(size):
            for lane in range(8):
                panel[row, lane] = 0.0
        first, last = 8 * k, min(8 * k + 8, count) - 1
        s = (first if forwards else last) // (2 * axes) if first < count else middle
        while True:
            for p in range(max(first, 2 * axes * s), min(last + 1, 2 * axes * (s + 1))):
                bit = min(axes, 2) << pairs[s, p // axes % 2]
                _write_column(panel, p - first, states[s], bit, p % axes)
            if s == middle:
                break
            crossed = s if forwards else s - 1
            at, a, b = FORM * crossed + ROWS * forwards, pairs[crossed, 0], pairs[crossed, 1]
            if axes == 1:
                _carry(panel, forms, at, real_places(a, b))
            else:
                _carry(panel, forms, at, complex_places(a, b))
            s += 1 if forwards else -1
        if k == count // 8 and axes > 1:
            _write_column(panel, count % 8, states[middle], 0, 2)
    for j in range(panels):
        for i in range(j + 1):
            intrinsics.gram_tile(
                jacobian, 8 * size * i, 8 * size * j, size, metric, 64 * (j * panels + i)
            )


@inplace_kernel
def factorise(metric: np.ndarray, damping: float, factor: np.ndarray) -> None:
    """Cholesky's U with UᵀU = metric + damping, in the form that `solve` wants.

    `factor` has one panel more than `metric`. It gets U above its diagonal tiles and Uᵀ below
    them. The inverse of each diagonal tile takes its place, and is transposed in the last panel.
    """
    panels, length = len(metric), metric.shape[1] * 8
    zero = simd.zeros(factor)
    for i in range(panels):
        diagonal = factor[i, 8 * i :]
        for j in range(i, panels + 1):
            at, tile = j * length + 64 * i, factor[j, 8 * i :]
            if j < panels:
                intrinsics.gram_tile(factor, i * length, j * length, 8 * i, factor, at)
            else:
                for k in range(64):
                    tile[k >> 3, k & 7] = -1.0 if k % 9 == 0 else 0.0
            for row in range(8):
                line = simd.load(metric, at + 8 * row) if j < panels else zero
                line = simd.add_product(line, -1.0, simd.load(tile, 8 * row))
                for k in range(row):
                    line = simd.add_product(line, -diagonal[k, row], simd.load(tile, 8 * k))
                scale = diagonal[row, row]
                if j == i:
                    simd.store(tile, 8 * row, line)
                    scale = 1.0 / np.sqrt(max(tile[row, row], 0.0) + damping)
                simd.store(tile, 8 * row, simd.add_product(zero, scale, line))
                diagonal[row, row] = scale
        for j in range(i + 1, panels + 1):
            tile, mirrored = factor[j, 8 * i :], factor[i, 8 * (j if j < panels else i) :]
            for row in range(8):
                for lane in range(8):
                    mirrored[row, lane] = tile[lane, row]


@inplace_kernel
def solve(factor: np.ndarray, vector: np.ndarray) -> None:
    """Divides `vector`, in place, by the matrix that `factorise` was given."""
    count = len(vector)
    for turn in range(0, 2 * count, 8):
        forwards = turn < count
        top = turn if forwards else 2 * count - 8 - turn
        rest = simd.load(vector, top)
        for k in range(0 if forwards else top + 8, top if forwards else count, 8):
            tile = intrinsics.load_square(factor, top * count + 8 * k, _EIGHT)
            rest = simd.add_product(rest, -1.0, intrinsics.combine(vector, k, _EIGHT, tile))
        simd.store(vector, top, rest)
        inverse = intrinsics.load_square(
            factor, (top if forwards else count) * count + 8 * top, _EIGHT
        )
        simd.store(vector, top, intrinsics.combine(vector, top, _EIGHT, inverse))
