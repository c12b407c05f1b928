"""Arrays with more than one axis: row by row, or as pairs of real and imaginary parts."""

import numpy as np

from prepcirq.errors import TargetError
from prepcirq.targets.readers.draft import Context


def from_matrix(
    array: np.ndarray, context: Context, layout: str | None, *, written: bool = False
) -> np.ndarray:
    """The amplitudes in a complex array, flat.

    Args:
        array: Of any shape.
        context: Takes the notes.
        layout: "pairs" or "rows", if it is known.
        written: The array came as text, where two real columns are the usual way to hold
            complex numbers. In memory and in .npy files they are a matrix like any other.
    """
    if layout == "pairs":
        return _from_pairs(array)
    array = array.squeeze()
    if array.ndim < 2 or layout == "rows":
        return array.reshape(-1)
    shape = " × ".join(map(str, array.shape))
    if array.ndim > 2 and set(array.shape) != {2}:
        raise TargetError(
            f"An array of shape {shape} is not a vector or a greyscale image. Pick one channel, "
            "or give --layout rows to read every number in turn."
        )
    two_columns = array.ndim == 2 and array.shape[1] == 2 and _could_be_pairs(array)
    if two_columns and written:
        if len(array) == 2:
            raise TargetError(
                "Two rows of two numbers can be read in several ways. Give --layout pairs (real "
                "and imaginary part), --layout rows (a matrix) or --layout labelled (index first)."
            )
        context.notes.append(
            "Read the two columns as real and imaginary parts. For a matrix, give --layout rows."
        )
        return _from_pairs(array)
    if array.ndim == 2:
        hint = " For real and imaginary parts, give --layout pairs." if two_columns else ""
        if _looks_like_density_matrix(array):
            hint = " It looks like a density matrix; if it is one, give its eigenvector instead."
        context.notes.append(f"Read the {shape} array row by row.{hint}")
    return array.reshape(-1)


def _could_be_pairs(array: np.ndarray) -> bool:
    """Real numbers, of which the second may carry its own i."""
    second = array[..., 1]
    return not array[..., 0].imag.any() and not (second.real.any() and second.imag.any())


def _from_pairs(array: np.ndarray) -> np.ndarray:
    if array.shape[-1:] != (2,) or not _could_be_pairs(array):
        raise TargetError(
            "Real and imaginary parts must be two columns of real numbers. Check the columns, "
            "or give --layout rows to read every number in turn."
        )
    first, second = array.reshape(-1, 2).T
    return first + 1j * (second.real + second.imag)


def _looks_like_density_matrix(array: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        if array.shape[0] != array.shape[1] or abs(np.trace(array) - 1) > 1e-3:
            return False
        return np.allclose(array, array.conj().T, atol=1e-6)
