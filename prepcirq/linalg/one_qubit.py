"""The common 2 x 2 matrices, alone or in stacks."""

import numpy as np

# Amplitudes below this count as rounding error. Even if such errors added up in step over
# 100,000 gates, the infidelity would stay at 1e-10.
TOLERANCE = 1e-10

IDENTITY = np.eye(2, dtype=complex)
X = np.array([[0, 1], [1, 0]], complex)
Y = np.array([[0, -1j], [1j, 0]])
Z = np.diag([1, -1]).astype(complex)
H = (X + Z) / np.sqrt(2)


def rotation(axis: np.ndarray, angle: float | np.ndarray) -> np.ndarray:
    """exp(-i angle axis / 2), for one angle or an array of them."""
    half = np.asarray(angle)[..., None, None] / 2
    return np.cos(half) * IDENTITY - 1j * np.sin(half) * axis


def phase(angle: float) -> np.ndarray:
    return np.array([[1, 0], [0, np.exp(1j * angle)]])


def dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def turn_to_zero(vectors: np.ndarray) -> np.ndarray:
    """The rotations that take each Bloch vector to the +z axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return rotation(Y, -np.arctan2(np.hypot(x, y), z)) @ rotation(Z, -np.arctan2(y, x))
