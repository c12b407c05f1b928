"""Networks found by linear algebra: rotations that take a determinant apart, run backwards."""

import itertools

import numpy as np
import scipy.linalg

from prepcirq.methods.givens.matchings import swap
from prepcirq.methods.givens.network import Network, rotate


def staircases(orbitals: np.ndarray, tolerance: float) -> Network:
    """Fishman and White's construction (arXiv:1504.07701), with the shortest windows that do.

    Each step finds an orbital near the edge that is full or empty to within `tolerance`, and turns
    it into the edge mode. That takes at most m(n - m) rotations in all.
    """
    rest, size = orbitals @ orbitals.conj().T, 1
    filled, bonds, rotations = [], [], []
    for edge in range(len(orbitals)):
        size = max(1, size - 2)
        while True:
            occupations, vectors = np.linalg.eigh(rest[:size, :size])
            if min(occupations[0], 1 - occupations[-1]) <= tolerance or size == len(rest):
                break
            size += 1
        full = bool(1 - occupations[-1] < occupations[0])
        vector = vectors[:, -1 if full else 0].copy()
        for k in range(size - 2, -1, -1):
            if length := np.linalg.norm(vector[k : k + 2]):
                rotations.append(vector[k : k + 2] / length)
                bonds.append(edge + k)
                rest, vector[k] = _undone(rest, k, rotations[-1]), length
        # Projecting the edge mode leaves a determinant on the others.
        rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:]) / (rest[0, 0] + full - 1)
        filled.append(full)
    return _reversed(np.array(filled), bonds, rotations, orbitals.dtype)


def cut_into(orbitals: np.ndarray, pieces: int) -> np.ndarray:
    """A near determinant whose pieces, of about equal length, share no particles."""
    if pieces == 1:
        return orbitals
    (width, particles), correlations = orbitals.shape, orbitals @ orbitals.conj().T
    cuts = [0]
    for piece in range(1, pieces):
        middle, reach = round(piece * width / pieces), max(1, width // (6 * pieces))
        near = sorted(range(middle - reach, middle + reach + 1), key=lambda k: abs(k - middle))
        cuts.append(min(near, key=lambda k: round(np.linalg.norm(correlations[:k, k:]), 2)))
    parts = [np.linalg.eigh(correlations[i:j, i:j]) for i, j in itertools.pairwise([*cuts, width])]
    fullest = np.argsort(-np.concatenate([part.eigenvalues for part in parts]))[:particles]
    return scipy.linalg.block_diag(*(part.eigenvectors for part in parts))[:, fullest]


def along(orbitals: np.ndarray, partners: np.ndarray, bonds: np.ndarray) -> Network:
    """The network that follows a schedule, for orbitals that have this matching."""
    correlations, partners = orbitals @ orbitals.conj().T, partners.copy()
    width, rotations = len(partners), []
    for k in bonds:
        if partners[k + 1] < k:
            a, b = _shortening(correlations, partners, k)
        else:  # Mode k has a later partner, which is the same case from the other end.
            mirrored = width - 1 - partners[::-1]
            a, b = _shortening(correlations[::-1, ::-1], mirrored, width - 2 - k).conj() * [1, -1]
        rotations.append(np.array([a, b]))
        correlations = _undone(correlations, k, rotations[-1])
        swap(partners, k)
    dimers = np.flatnonzero(partners > np.arange(width))
    for k in dimers.tolist():
        vectors = np.linalg.eigh(correlations[k : k + 2, k : k + 2])[1]
        rotations.append(vectors[:, np.argmax(abs(vectors[0]))])  # The smaller of two angles.
        correlations = _undone(correlations, k, rotations[-1])
    filled = np.zeros(width, bool)
    filled[np.argsort(-correlations.diagonal().real)[: orbitals.shape[1]]] = True
    return _reversed(filled, [*bonds, *dimers], rotations, orbitals.dtype)


def _shortening(correlations: np.ndarray, partners: np.ndarray, k: int) -> np.ndarray:
    """The orbital on the modes k and k + 1 that the earlier partner of k + 1 is bound to."""
    before = min(k, partners[k])
    columns = correlations[:before, k : k + 2]
    if passing := np.count_nonzero(partners[:before] > k + 1):
        explained = np.linalg.svd(correlations[:before, k + 2 :], full_matrices=False)[0]
        explained = explained[:, :passing]
        columns = columns - explained @ (explained.conj().T @ columns)
    return np.linalg.eigh(columns.conj().T @ columns)[1][:, 1]


def _undone(correlations: np.ndarray, k: int, rotation: np.ndarray) -> np.ndarray:
    a, b = rotation
    rotate(correlations, k, np.conj(a), -b)
    rotate(correlations.T, k, a, -np.conj(b))
    return correlations


def _reversed(filled: np.ndarray, bonds: list, rotations: list, dtype: np.dtype) -> Network:
    columns = np.array(rotations[::-1], dtype).reshape(-1, 2)
    return Network(filled, np.array(bonds[::-1], np.int64), columns).with_rotations(columns)
