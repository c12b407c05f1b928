"""Two-qubit unitaries as layers of one-qubit gates between entanglers, many at a time.

A synthesis picks the inner layers from the unitary's Weyl coordinates, and `with_local_gates`
finds the outer two by matching spectra in the magic basis. Matching needs no choice of Weyl
chamber, so degenerate blocks are no special case.

Layers have the shape (blocks, entanglers + 1, 2 wires, 2, 2), earliest layer first.
"""

import itertools

import numpy as np

from prepcirq.linalg.one_qubit import IDENTITY, TOLERANCE, H, X, Y, Z, dagger, rotation

CZ_MATRIX = np.diag([1, 1, 1, -1]).astype(complex)
_MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / np.sqrt(2)
_ORDERS = np.array(list(itertools.permutations(range(4))))
_DIAGONAL = np.arange(4)
_PAULIS = np.array([X, Y, Z])
_YY = np.kron(Y, Y)
_ZZ = np.array([1, -1, -1, 1])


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


def with_local_gates(
    unitaries: np.ndarray, layers: np.ndarray, entangler: np.ndarray
) -> np.ndarray:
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
    return with_local_gates(unitaries, layers, CZ_MATRIX)


def state_layers(states: np.ndarray, count: int) -> np.ndarray:
    """Layers that make each state from |00>: with one CZ, or nearly with none."""
    left, weights, right = np.linalg.svd(states.reshape(-1, 2, 2))
    layers = blank_layers(len(states), count)
    layers[:, -1, 0], layers[:, -1, 1] = left, right.swapaxes(1, 2)
    if count:
        layers[:, 0, 0] = rotation(Y, 2 * np.arctan2(weights[:, 1], weights[:, 0]))
        layers[:, 0, 1] = H
        layers[:, 1, 1] = layers[:, 1, 1] @ H
    return layers


def _eigenbasis(axes: np.ndarray) -> np.ndarray:
    return np.linalg.eigh(np.einsum("bi,ijk->bjk", axes, _PAULIS))[1]


def one_cz_layers(isometries: np.ndarray) -> np.ndarray:
    """Layers with one CZ that take |x0> to column x of each isometry, where any such exist.

    They do when some axis of the first wire passes through undisturbed. The second wire then ends
    in one of two states, and a CZ reflects the one into the other.
    """
    isometries = isometries.reshape(-1, 2, 2, 2)
    transfer = np.einsum(
        "bpsa,ipq,bqsc,jca->bij", isometries.conj(), _PAULIS, isometries, _PAULIS
    ).real
    out_axes, _, in_axes = np.linalg.svd(transfer)
    before, after = _eigenbasis(in_axes[:, 0]), _eigenbasis(out_axes[:, :, 0])
    ends = np.einsum("bpk,bpsa,bak->bks", after.conj(), isometries, before)
    overlap = np.einsum("bs,bs->b", ends[:, 0].conj(), ends[:, 1])
    turn = np.exp(1j * np.angle(overlap))
    ends[:, 1] /= turn[:, None]
    after[:, :, 1] *= turn[:, None]
    mean, half_gap = (ends[:, 0] + ends[:, 1]) / 2, (ends[:, 0] - ends[:, 1]) / 2
    left, _, right = np.linalg.svd(np.stack([mean, half_gap], axis=2))
    angle = np.arctan2(np.linalg.norm(half_gap, axis=1), np.linalg.norm(mean, axis=1))
    layers = blank_layers(len(isometries), 1)
    layers[:, 0, 0], layers[:, 0, 1] = dagger(before), rotation(Y, 2 * angle)
    layers[:, 1, 0], layers[:, 1, 1] = after, left @ right
    return layers


def two_cz_completion(unitaries: np.ndarray) -> np.ndarray:
    """Unitaries of two CZs that equal the given ones after a diagonal, which is 1 on |x0>.

    A ZZ rotation beforehand makes the invariant tr(U YY U^T YY) real, which marks the unitaries
    of two CZs (Shende, Markov and Bullock, quant-ph/0308033). On |x0> it is a one-qubit gate.
    """
    special = unitaries * (np.linalg.det(unitaries) ** -0.25)[:, None, None]
    terms = np.einsum("bii->bi", _YY @ special.swapaxes(1, 2) @ _YY @ special)
    angle = np.arctan2(-terms.sum(axis=1).imag, (terms @ _ZZ).real) / 2
    return unitaries * np.exp(1j * angle[:, None] * (_ZZ - np.array([1, 1, -1, -1])))[:, None]
