"""Arrays with more than one axis: row by row, or as pairs of real and imaginary parts."""

import math
from typing import Any

import numpy as np

from prepcirq.errors import TargetError
from prepcirq.targets.amplitudes import complex_array, normalise
from prepcirq.targets.limits import check_vector_size
from prepcirq.targets.readers.context import Context

# A density matrix that is printed to four digits may be this far from a pure one.
_NEARLY_PURE = 2e-3


def read_array(
    source: Any, context: Context, *, written: bool = False, image: bool = False
) -> np.ndarray:
    check_vector_size(math.prod(getattr(source, "shape", ())))
    array = complex_array(source)
    if context.keeps_shape:
        return _from_pairs(array).reshape(array.shape[:2]) if written and array.ndim == 3 else array
    if image:
        context.notes.append(f"Read the image, {array.shape[1]} × {len(array)} pixels, row by row.")
    return from_matrix(array, context, "rows" if image else context.layout, written=written)


def pure_state(matrix: np.ndarray, context: Context) -> np.ndarray:
    """The vector of a pure density matrix of any trace, with its largest amplitude positive."""
    if matrix.shape != (len(matrix),) * 2:
        raise TargetError(
            "A density matrix is square, and this is not. Leave out --layout density."
        )
    normalise(matrix)
    largest = np.argmax(matrix.diagonal().real)
    vector = matrix @ matrix[:, largest]
    vector /= np.linalg.norm(vector) or 1
    if (distance := np.linalg.norm(matrix - np.outer(vector, vector.conj()))) > _NEARLY_PURE:
        trace = np.trace(matrix).real
        mixed = trace > 1 and np.allclose(matrix, matrix.conj().T, atol=_NEARLY_PURE)
        raise TargetError(
            f"This density matrix is mixed, with purity {trace**-2:.4g}, and a target is pure. "
            "Give an eigenvector, or a purification on more qubits."
            if mixed
            else "This is no density matrix, which is Hermitian and positive. Check the entries."
        )
    if distance > 1e-6:
        context.notes.append(f"Took the nearest pure state, which is {distance:.1e} away.")
    return vector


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
            hint = " It looks like a density matrix; if it is one, give --layout density."
        context.notes.append(f"Read the {shape} array row by row.{hint}")
    elif array.ndim == 3:
        context.notes.append(
            f"Read the {shape} array as three qubits. If it is two MPS tensors, give --axes."
        )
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
