"""Kernels on a matrix product state whose tensors, [left, bit, right], are right-canonical.

Each bond has a Gram matrix, [bra, ket], of the states to its left. It takes the place of Schmidt
values, so that a pair can be truncated anywhere in the chain without diagonalising anything.
"""

import numpy as np

from prepcirq.runtime.kernels import plain_until_compiled, vector_kernel


@vector_kernel
def adjoint(matrix: np.ndarray) -> np.ndarray:
    result = np.empty((matrix.shape[1], matrix.shape[0]), np.complex128)
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            result[column, row] = matrix[row, column].conjugate()
    return result


@vector_kernel
def product(first: np.ndarray, second: np.ndarray, rows: int, inner: int) -> np.ndarray:
    """The matrix product of two flat arrays, the first of which has this shape."""
    return np.dot(first.reshape(rows, inner), second.reshape(inner, second.size // inner))


@plain_until_compiled
@vector_kernel
def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Two neighbours as one tensor, [left, 4, right]."""
    pair = product(first.ravel(), second.ravel(), 2 * len(first), len(second))
    return pair.reshape(len(first), 4, second.shape[2])


@plain_until_compiled
@vector_kernel
def apply_gate(
    gram: np.ndarray, pair: np.ndarray, gate: np.ndarray, floor: float, max_bond: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Applies a gate to `pair`, in place, and parts it, dropping about `floor` of its weight.

    Returns:
        The two tensors, the Gram matrix of the bond between them, and the share of the weight
        that was dropped. What is kept is scaled up to the weight before.
    """
    left, _, right = pair.shape
    for a in range(left):
        for b in range(right):
            p, q, r, s = pair[a, 0, b], pair[a, 1, b], pair[a, 2, b], pair[a, 3, b]
            for k in range(4):
                pair[a, k, b] = gate[k, 0] * p + gate[k, 1] * q + gate[k, 2] * r + gate[k, 3] * s
    matrix = pair.reshape(2 * left, 2 * right)
    weighted = product(gram.ravel(), pair.ravel(), left, left).reshape(2 * left, 2 * right)
    density = np.dot(adjoint(matrix), weighted)
    total = 0.0
    for k in range(2 * right):
        total += density[k, k].real
    if not total > 1e-280:  # This trajectory cannot happen.
        nothing = np.zeros((left, 2, 1), np.complex128), np.zeros((1, 2, right), np.complex128)
        return nothing[0], nothing[1], np.zeros((1, 1), np.complex128), 0.0
    rows = _cholesky_rows(density, total * floor / 2, min(2 * left, max_bond + max_bond // 4))
    basis = _orthonormal_rows(rows, total * floor / 2, max_bond)
    back = adjoint(basis)
    first, middle = np.dot(matrix, back), np.dot(basis, np.dot(density, back))
    rank, kept = len(basis), 0.0
    for k in range(rank):
        kept += middle[k, k].real
    for a in range(2 * left):
        for k in range(rank):
            first[a, k] *= np.sqrt(total / kept)
    dropped = max(0.0, 1 - kept / total)
    return first.reshape(left, 2, rank), basis.reshape(rank, 2, right), middle, dropped


@plain_until_compiled
@vector_kernel
def gate_ns(left: int, rank: int, right: int) -> float:
    """The work of `joined` and `apply_gate` by formula, in nominal nanoseconds."""
    return 2500 + 40 * left * right + right * (3 * left * (left + right) + 8 * rank * rank)


@vector_kernel
def _cholesky_rows(matrix: np.ndarray, floor: float, most: int) -> np.ndarray:
    """R with R†R near the matrix, largest pivot first, until less than `floor` is left."""
    size = len(matrix)
    rows = np.empty((min(size, most), size), np.complex128)
    left = np.empty(size)
    for k in range(size):
        left[k] = matrix[k, k].real
    for count in range(len(rows)):
        pivot, remaining = _largest(left)
        if count and remaining <= floor:
            return rows[:count]
        row = rows[count]
        for k in range(size):
            row[k] = matrix[pivot, k]
        for earlier in range(count):
            _subtract(row, rows[earlier, pivot].conjugate(), rows[earlier])
        scale = left[pivot] ** -0.5
        for k in range(size):
            row[k] *= scale
            left[k] = max(0.0, left[k] - row[k].real ** 2 - row[k].imag ** 2)
        left[pivot] = 0
    return rows


@vector_kernel
def _orthonormal_rows(rows: np.ndarray, floor: float, most: int) -> np.ndarray:
    """Gram-Schmidt with pivots. After a pivoted Cholesky it truncates nearly as an SVD would."""
    basis = np.empty((min(len(rows), most), rows.shape[1]), np.complex128)
    left = np.empty(len(rows))
    for k in range(len(rows)):
        left[k] = _inner(rows[k], rows[k]).real
    for count in range(len(basis)):
        pivot, remaining = _largest(left)
        if count and remaining <= floor:
            return basis[:count]
        unit, scale = basis[count], _inner(rows[pivot], rows[pivot]).real ** -0.5
        for k in range(len(unit)):
            unit[k] = rows[pivot, k] * scale
        left[pivot] = 0
        for k in range(len(rows)):
            if left[k] > 0:
                along = _inner(unit, rows[k])
                _subtract(rows[k], along, unit)
                left[k] = max(0.0, left[k] - along.real**2 - along.imag**2)
    return basis


@vector_kernel
def _largest(values: np.ndarray) -> tuple[int, float]:
    """The place of the largest value, and the sum of all."""
    place, total = 0, 0.0
    for k in range(len(values)):
        total += values[k]
        if values[k] > values[place]:
            place = k
    return place, total


@vector_kernel
def _inner(bra: np.ndarray, ket: np.ndarray) -> complex:
    real = imaginary = 0.0
    for k in range(len(bra)):
        real += bra[k].real * ket[k].real + bra[k].imag * ket[k].imag
        imaginary += bra[k].real * ket[k].imag - bra[k].imag * ket[k].real
    return complex(real, imaginary)


@vector_kernel
def _subtract(row: np.ndarray, factor: complex, other: np.ndarray) -> None:
    for k in range(len(row)):
        row[k] -= factor * other[k]


@plain_until_compiled
@vector_kernel
def extend_left(edge: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """The Gram matrix after a site, from that before it."""
    left, _, right = tensor.shape
    weighted = product(edge.ravel(), tensor.ravel(), left, left).reshape(2 * left, right)
    return np.dot(adjoint(tensor.reshape(2 * left, right)), weighted)


@vector_kernel
def extend_right(edge: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """The same from the other end, where an edge is [ket, bra]."""
    left, _, right = tensor.shape
    weighted = product(tensor.ravel(), edge.ravel(), 2 * left, right).reshape(left, 2 * right)
    return np.dot(weighted, adjoint(tensor.reshape(left, 2 * right)))


@plain_until_compiled
@vector_kernel
def pair_density(before: np.ndarray, pair: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The 4 x 4 density matrix of two joined sites between these edges."""
    left, _, right = pair.shape
    weighted = product(before.ravel(), pair.ravel(), left, left)
    kets = product(weighted.ravel(), after.ravel(), 4 * left, right)
    density = np.zeros((4, 4), np.complex128)
    for a in range(left):
        for row in range(4):
            for column in range(4):
                density[row, column] += _inner(pair[a, column], kets[4 * a + row])
    return density
