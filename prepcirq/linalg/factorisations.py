"""The matrix factorisations behind isometry synthesis. All are stable on repeated eigenvalues."""

import numpy as np
import scipy.linalg


def completed(columns: np.ndarray, count: int | None = None) -> np.ndarray:
    """Orthonormal columns, followed by more of them: `count` in all, or a whole unitary."""
    size, given = columns.shape
    missing = (size if count is None else count) - given
    if not missing:
        return columns
    # Householder's Q is orthonormal whatever the rank of the matrix.
    basis = np.linalg.qr(np.hstack([columns, np.zeros((size, missing))]))[0]
    return np.hstack([columns, basis[:, given:]])


def cosine_sine(unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(L, t, R) such that the unitary is (L0 ⊕ L1) [[cos t, -sin t], [sin t, cos t]] (R0 ⊕ R1)."""
    half = len(unitary) // 2
    left, angles, right = scipy.linalg.cossin(unitary.astype(complex), half, half, separate=True)
    return np.array(left), angles, np.array(right)


def split_block_diagonal(
    first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(V, t, W) such that first ⊕ second is W, then Rz(t) on the choosing qubit, then V."""
    # The Schur form of a unitary is diagonal, and its basis stays orthonormal where `eig`'s fails.
    triangle, after = scipy.linalg.schur(first @ second.conj().T, output="complex")
    angles = -np.angle(triangle.diagonal())
    return after, angles, np.exp(-0.5j * angles)[:, None] * (after.conj().T @ second)
