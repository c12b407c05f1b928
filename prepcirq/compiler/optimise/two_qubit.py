"""Two-qubit unitaries as layers of one-qubit gates between entanglers, many at a time.

A synthesis picks the inner layers from the unitary's Weyl coordinates, and `dressed` finds the
outer two by matching spectra in the magic basis. Matching needs no choice of Weyl chamber, so
degenerate blocks are no special case, and it reports its own error.

Layers have the shape (blocks, entanglers + 1, 2 wires, 2, 2), earliest layer first.
"""

import itertools

import numpy as np

from prepcirq.compiler.ir.program import IDENTITY, TOLERANCE, H, X, Y, Z, dagger, rotation

CZ_MATRIX = np.diag([1, 1, 1, -1]).astype(complex)
_MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / np.sqrt(2)
_ORDERS = np.array(list(itertools.permutations(range(4))))
_DIAGONAL = np.arange(4)


def kron(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    product = first[..., :, None, :, None] * second[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], 4, 4)


def in_magic_basis(unitaries: np.ndarray) -> np.ndarray:
    """With determinant 1, in the basis where products of one-qubit gates are real."""
    scale = np.linalg.det(unitaries) ** -0.25
    return dagger(_MAGIC) @ unitaries @ _MAGIC * scale[:, None, None]


def _spectrum(magic: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and real eigenvectors of the symmetric unitaries M^T M."""
    squares = magic.swapaxes(1, 2) @ magic
    values = np.empty((len(magic), 4), complex)
    vectors = np.empty((len(magic), 4, 4))
    least = np.full(len(magic), np.inf)
    todo = np.arange(len(magic))
    # A projection of the eigenvalues onto a line can merge two of them. Their six pairs cannot
    # spoil all of seven directions.
    for direction in 0.37 + np.arange(7) * np.pi / 7:
        basis = np.linalg.eigh((squares[todo] * np.exp(1j * direction)).real)[1]
        rotated = basis.swapaxes(1, 2) @ squares[todo] @ basis
        diagonal = rotated[:, _DIAGONAL, _DIAGONAL]
        rotated[:, _DIAGONAL, _DIAGONAL] = 0
        error = abs(rotated).max(axis=(1, 2))
        better = error < least[todo]
        rows = todo[better]
        values[rows], vectors[rows], least[rows] = diagonal[better], basis[better], error[better]
        todo = todo[least[todo] > 1e-13]
        if not len(todo):
            break
    return values, vectors


def coordinates(unitaries: np.ndarray) -> np.ndarray:
    """(x, y, z), pi/4 >= x >= y >= |z|, of the equivalent exp(i (x XX + y YY + z ZZ))."""
    halves = np.angle(_spectrum(in_magic_basis(unitaries))[0]) / 2
    raw = (halves[:, [0, 0, 1]] + halves[:, [1, 2, 2]]) / 2
    raw -= np.pi / 2 * np.round(raw / (np.pi / 2))
    ordered = -np.sort(-abs(raw), axis=1)
    ordered[:, 2] *= np.prod(np.sign(raw), axis=1)
    return ordered


def cz_counts(points: np.ndarray) -> np.ndarray:
    """The fewest CZs for unitaries with these coordinates."""
    x, y, z = abs(points).T
    single = (y < TOLERANCE) & (abs(x - np.pi / 4) < TOLERANCE)
    return np.where(x < TOLERANCE, 0, np.where(single, 1, np.where(z < TOLERANCE, 2, 3)))


def factors(products: np.ndarray) -> np.ndarray:
    """(A, B) for each A ⊗ B, up to phase."""
    outer = products.reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(-1, 4, 4)
    rows = np.arange(len(outer))
    row, column = np.divmod(abs(outer).reshape(-1, 16).argmax(axis=1), 4)
    pair = np.stack([outer[rows, :, column], outer[rows, row]], axis=1)
    pair *= np.sqrt(2) / np.linalg.norm(pair, axis=2, keepdims=True)
    return pair.reshape(-1, 2, 2, 2)


def product(layers: np.ndarray, entangler: np.ndarray) -> np.ndarray:
    """The unitaries that the layers stand for."""
    local = kron(layers[:, :, 0], layers[:, :, 1])
    total = local[:, 0]
    for index in range(1, layers.shape[1]):
        total = local[:, index] @ entangler @ total
    return total


def distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The largest difference between entries, with global phases aligned."""
    overlap = np.einsum("bij,bij->b", second.conj(), first)
    aligned = second * np.exp(1j * np.angle(overlap))[:, None, None]
    return abs(first - aligned).max(axis=(1, 2))


def blank_layers(blocks: int, entanglers: int) -> np.ndarray:
    return np.tile(IDENTITY, (blocks, entanglers + 1, 2, 1, 1))


def dressed(unitaries: np.ndarray, layers: np.ndarray, entangler: np.ndarray) -> np.ndarray:
    """Fills in the blank first and last layers so that the layers make the unitaries."""
    wanted, core = in_magic_basis(unitaries), in_magic_basis(product(layers, entangler))
    count, rows = len(wanted), np.arange(len(wanted))
    values, vectors = _spectrum(np.concatenate([wanted, core]))
    arranged = values[count:, _ORDERS]
    misfit = abs(np.concatenate([arranged, -arranged], axis=1) - values[:count, None]).max(axis=2)
    order = _ORDERS[misfit.argmin(axis=1) % len(_ORDERS)]
    own, others = vectors[:count], vectors[count:].swapaxes(1, 2)[rows[:, None], order]
    others[:, 0] *= np.sign(np.linalg.det(own @ others))[:, None]
    first = (own @ others).swapaxes(1, 2)
    last = wanted @ dagger(core @ first)
    outer = factors(_MAGIC @ np.concatenate([first, last]) @ dagger(_MAGIC))
    layers[:, 0], layers[:, -1] = outer[:count], outer[count:]
    return layers


def cz_layers(unitaries: np.ndarray, points: np.ndarray, count: int) -> np.ndarray:
    """Layers with `count` CZs for unitaries at the coordinates `points`."""
    if count == 0:
        return factors(unitaries)[:, None]
    layers = blank_layers(len(unitaries), count)
    x, y, z = 2 * points.T
    if count == 2:
        layers[:, 1, 0], layers[:, 1, 1] = rotation(X, x), rotation(X, y)
    elif count == 3:  # Vatan and Williams, quant-ph/0308006: three CNOTs of alternating direction.
        layers[:, 1, 0] = rotation(Z, np.pi / 2 - z) @ H
        layers[:, 1, 1] = H @ rotation(Y, np.pi / 2 - x)
        layers[:, 2, 0] = H
        layers[:, 2, 1] = rotation(Y, y - np.pi / 2) @ H
    return dressed(unitaries, layers, CZ_MATRIX)
