"""Rotations of one qubit, or of two modes."""

import numpy as np


def with_first_column(column: np.ndarray) -> np.ndarray:
    """The matrix of determinant 1 that takes (1, 0) to this unit vector."""
    a, b = column
    return np.array([[a, -b.conjugate()], [b, a.conjugate()]])
