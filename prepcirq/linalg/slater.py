"""Slater determinants, held as orthonormal rows: one occupied orbital each, one column a mode.

The amplitude of the occupied modes c is det(rows[:, c]), which is the Jordan-Wigner mapping.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from prepcirq.linalg.gf2 import joined_groups, to_masks

_DETERMINANT_ENTRIES = 2**21


def correlations(rows: np.ndarray) -> np.ndarray:
    """The matrix of ⟨a†_p a_q⟩."""
    return rows.conj().T @ rows


def connected_modes(rows: np.ndarray, negligible: float) -> list[tuple[int, ...]]:
    """The sets of modes that share particles, each of which holds a fixed number of them."""
    linked = np.abs(correlations(rows)) > negligible
    return joined_groups(to_masks(linked | np.eye(len(linked), dtype=bool)))


def minors(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The determinant for every choice of rows (the first axis) and every choice of columns."""
    result = np.empty(len(rows) * len(columns), matrix.dtype)
    step = max(1, _DETERMINANT_ENTRIES // (1 + rows.shape[1] ** 2))
    for start in range(0, len(result), step):
        i, j = np.divmod(np.arange(start, min(start + step, len(result))), len(columns))
        result[start : start + step] = np.linalg.det(matrix[rows[i, :, None], columns[j, None]])
    return result.reshape(len(rows), len(columns))


class SchmidtBasis(NamedTuple):
    """The Schmidt vectors beyond a cut, which are determinants of that side's natural orbitals.

    Attributes:
        orbitals: Rows over the modes beyond the cut. The first `filled` are in every vector.
        occupied: For each vector, which of the other orbitals it holds.
    """

    orbitals: np.ndarray
    filled: int
    occupied: np.ndarray


def schmidt_basis(rows: np.ndarray, cut: int, negligible: float, limit: int) -> SchmidtBasis:
    """Leaves out Schmidt values below `negligible` times the largest, and stops past `limit`."""
    mixing, particle, orbitals = np.linalg.svd(rows[:, cut:], full_matrices=False)
    hole = np.linalg.norm(mixing.conj().T @ rows[:, :cut], axis=1)  # More exact than 1 - particle².
    filled = int(np.count_nonzero(hole <= negligible))
    order = np.argsort(hole, kind="stable")[: np.count_nonzero(particle > negligible)]
    values, occupied = np.ones(1), np.zeros((1, len(order) - filled), bool)
    occupied[0] = (particle > hole)[order[filled:]]
    for column, k in enumerate(order[filled:]):
        if len(values) > limit:
            break
        lesser = values * min(particle[k], hole[k]) / max(particle[k], hole[k])
        flipped = occupied[lesser > negligible]
        flipped[:, column] ^= True
        values = np.concatenate([values, lesser[lesser > negligible]])
        occupied = np.concatenate([occupied, flipped])
    return SchmidtBasis(orbitals[order], filled, occupied)


def tensors(bases: list[SchmidtBasis]) -> Iterator[np.ndarray]:
    """A matrix product state, from the bases at the cuts 0 to n: each vector in the next basis."""
    for here, beyond in itertools.pairwise(bases):
        overlaps = here.orbitals[:, 1:] @ beyond.orbitals.conj().T
        overlaps = np.insert(overlaps, beyond.filled, here.orbitals[:, 0], axis=1)
        factor, shared, overlaps = _without_shared(overlaps, here.filled, beyond.filled)
        left = np.pad(here.occupied, ((0, 0), (here.filled - shared, 0)), constant_values=True)
        # The columns are the filled orbitals beyond, then the mode itself, then the others.
        right = np.concatenate([np.insert(beyond.occupied, 0, bit, axis=1) for bit in (0, 1)])
        right = np.pad(right, ((0, 0), (beyond.filled - shared, 0)), constant_values=True)
        tensor = np.zeros((len(left), len(right)), overlaps.dtype)
        for count in np.intersect1d(left.sum(1), right.sum(1)):
            i, j = (np.flatnonzero(side.sum(1) == count) for side in (left, right))
            chosen = (s.nonzero()[1].reshape(len(s), count) for s in (left[i], right[j]))
            tensor[np.ix_(i, j)] = minors(overlaps, *chosen)
        signs = np.array([[factor], [factor * (-1) ** beyond.filled]])
        yield tensor.reshape(len(left), 2, -1) * signs


def _without_shared(matrix: np.ndarray, rows: int, columns: int) -> tuple[complex, int, np.ndarray]:
    """Shrinks the minors that all hold the first rows and columns, by a Schur complement.

    Returns the factor that they lose, how many rows and columns went, and the smaller matrix.
    """
    left, values, right = np.linalg.svd(matrix[:rows, :columns])
    matrix = np.vstack([left.conj().T @ matrix[:rows], matrix[rows:]])
    matrix = np.hstack([matrix[:, :columns] @ right.conj().T, matrix[:, columns:]])
    k = int(np.count_nonzero(values > 0.5))
    factor = np.linalg.det(left) * np.linalg.det(right) * values[:k].prod()
    return factor, k, matrix[k:, k:] - matrix[k:, :k] / values[:k] @ matrix[:k, k:]
