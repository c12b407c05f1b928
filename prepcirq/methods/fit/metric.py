"""The Gauss-Newton matrix of an ansatz, and solving with it.

Each column of the Jacobian is a Pauli matrix applied to the state at some step. Inner products do
not depend on the step at which they are taken, so columns are carried to the middle of the
circuit from both ends, eight at a time: half the work of carrying them all to the end.
"""

import numpy as np

from prepcirq.methods.fit import simd
from prepcirq.methods.fit.evolution import COLUMNS, ROW, quartet
from prepcirq.runtime.kernels import kernel

_REAL_PARTS = (0, 2, 4, 6)


@kernel
def _carry(block: np.ndarray, forms: np.ndarray, at: int, a: int, b: int, real: bool) -> None:
    """Applies to eight columns the step whose rows start at `at` in `forms`."""
    index = 0
    if real:
        high, low = 8 << a, 8 << b
        four, taken = (0, low, high, high + low), high + low + 7
        while index < block.size:
            x = simd.load(block, index, four)
            mixed4 = (
                simd.combine(forms, at, _REAL_PARTS, x),
                simd.combine(forms, at + 16, _REAL_PARTS, x),
                simd.combine(forms, at + 32, _REAL_PARTS, x),
                simd.combine(forms, at + 48, _REAL_PARTS, x),
            )
            simd.store(block, index, four, mixed4)
            index = ((index | taken) + 1) & ~taken
        return
    o = quartet(a, b)
    eight = (0, 8, 8 * o[2], 8 * o[3], 8 * o[4], 8 * o[5], 8 * o[6], 8 * o[7])
    taken = eight[7] + 7
    while index < block.size:
        z = simd.load(block, index, eight)
        mixed8 = (
            simd.combine(forms, at, ROW, z),
            simd.combine(forms, at + 8, ROW, z),
            simd.combine(forms, at + 16, ROW, z),
            simd.combine(forms, at + 24, ROW, z),
            simd.combine(forms, at + 32, ROW, z),
            simd.combine(forms, at + 40, ROW, z),
            simd.combine(forms, at + 48, ROW, z),
            simd.combine(forms, at + 56, ROW, z),
        )
        simd.store(block, index, eight, mixed8)
        index = ((index | taken) + 1) & ~taken


@kernel
def _write_column(
    block: np.ndarray, lane: int, state: np.ndarray, qubit: int, axis: int, real: bool
) -> None:
    """Y, X, Z or the identity on `state`. Y on a real state is imaginary, and is stored as real."""
    flip = (1 << qubit) if axis < 2 else 0
    signed = 2.0 if axis == 0 or axis == 2 else 0.0
    for i in range(np.uint64(len(state))):
        value = state[i ^ np.uint64(flip)]
        sign = 1.0 - signed * ((i >> np.uint64(qubit)) & np.uint64(1))
        if real:
            block[i, lane] = sign * value.real
        elif axis == 0:
            block[i + i, lane] = sign * value.imag
            block[i + i + np.uint64(1), lane] = -sign * value.real
        else:
            block[i + i, lane] = sign * value.real
            block[i + i + np.uint64(1), lane] = sign * value.imag


@kernel
def fill_metric(
    pairs: np.ndarray,
    forms: np.ndarray,
    states: np.ndarray,
    axes: int,
    jacobian: np.ndarray,
    metric: np.ndarray,
) -> None:
    """The lower triangle of JᵀJ, with the direction of the global phase projected out."""
    real, per_step = axes == 1, 2 * axes
    count = len(pairs) * per_step
    blocks, rows = jacobian.shape[0], jacobian.shape[1]
    middle = min(blocks // 2 * 8 // per_step, len(pairs) - 1)
    for k in range(blocks):
        block = jacobian[k]
        block[:] = 0.0
        first, last = 8 * k, min(8 * k + 8, count) - 1
        if first < count:
            forwards = k < blocks // 2
            s = (first if forwards else last) // per_step
            while True:
                for p in range(max(first, s * per_step), min(last + 1, (s + 1) * per_step)):
                    qubit = pairs[s, p // axes % 2]
                    _write_column(block, p - first, states[s], qubit, p % axes, real)
                if s == middle:
                    break
                crossed = s if forwards else s - 1
                at = 128 * crossed + (64 if forwards else 0)
                _carry(block, forms, at, pairs[crossed, 0], pairs[crossed, 1], real)
                s += 1 if forwards else -1
        if k == count // 8 and not real:
            _write_column(block, count % 8, states[middle], np.int64(0), np.int64(3), real)  # type: ignore[arg-type]
    stride = metric.shape[1]
    tile = (0, stride, 2 * stride, 3 * stride, 4 * stride, 5 * stride, 6 * stride, 7 * stride)
    for i in range(blocks):
        for j in range(i + 1):
            sums = simd.zeros()
            for row in range(rows):
                (vector,) = simd.load(jacobian, 8 * (j * rows + row), COLUMNS[:1])
                sums = simd.add_outer(jacobian, 8 * (i * rows + row), ROW, vector, sums)
            simd.store(metric, 8 * (i * stride + j), tile, sums)
    phase = metric[count]
    for i in range(count):
        line, weight = metric[i], phase[i]
        for j in range(i + 1):
            line[j] -= weight * phase[j]


@kernel
def factorise(metric: np.ndarray, count: int, damping: float, upper: np.ndarray) -> None:
    """Cholesky's U with UᵀU = metric + damping, in tiles of 8 x 8. Its diagonal is inverted."""
    stride = upper.shape[1]
    done = np.empty((8, stride))
    tile = (0, stride, 2 * stride, 3 * stride, 4 * stride, 5 * stride, 6 * stride, 7 * stride)
    for top in range(0, count, 8):
        for left in range(top, count, 8):
            sums = simd.zeros()
            for k in range(top):
                (vector,) = simd.load(upper, k * stride + left, COLUMNS[:1])
                sums = simd.add_outer(upper, k * stride + top, ROW, vector, sums)
            simd.store(done, left, tile, sums)
        for i in range(top, min(top + 8, count)):
            line, known = upper[i, i:count], done[i - top, i:count]
            for j in range(len(line)):
                line[j] = metric[i + j, i] - known[j]
            for k in range(top, i):
                above, weight = upper[k, i:count], upper[k, i]
                for j in range(len(line)):
                    line[j] -= weight * above[j]
            inverse = 1.0 / np.sqrt(max(line[0], 0.0) + damping)
            for j in range(len(line)):
                line[j] *= inverse
            line[0] = inverse


@kernel
def solve(upper: np.ndarray, vector: np.ndarray) -> None:
    """Divides `vector`, in place, by the matrix that `factorise` was given."""
    count = len(vector)
    for i in range(count):
        vector[i] *= upper[i, i]
        weight, line, rest = vector[i], upper[i, i + 1 : count], vector[i + 1 :]
        for j in range(len(line)):
            rest[j] -= weight * line[j]
    for i in range(count - 1, -1, -1):
        vector[i] = (vector[i] - dot(upper[i, i + 1 : count], vector[i + 1 :])) * upper[i, i]


@kernel
def dot(left: np.ndarray, right: np.ndarray) -> float:
    whole = len(left) // 16 * 16
    even = odd = simd.zeros()[0]
    for i in range(0, whole, 16):
        (a, b), (c, d) = simd.load(left, i, COLUMNS[:2]), simd.load(right, i, COLUMNS[:2])
        even, odd = simd.add_product(a, c, even), simd.add_product(b, d, odd)
    total = simd.summed(even) + simd.summed(odd)
    for i in range(whole, len(left)):
        total += left[i] * right[i]
    return total
