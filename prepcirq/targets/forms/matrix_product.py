"""States held as a chain of tensors."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from prepcirq.errors import OptionError, TargetError, TooLargeError
from prepcirq.linalg import mps
from prepcirq.linalg.mps import Tensors
from prepcirq.runtime.threads import serial_blas
from prepcirq.targets.amplitudes import complex_array, normalise, shown
from prepcirq.targets.forms.base import SYMMETRY_TOLERANCE, Form, index_array, packed
from prepcirq.targets.limits import (
    MAX_BOND,
    MAX_MPS_ENTRIES,
    MAX_TERMS,
    check_mps_size,
    check_vector_size,
    checked_width,
)

_AMPLITUDE_ROUNDING = 1e-14


def checked_tensors(tensors: Sequence[Any]) -> Tensors:
    """Copies of a user's tensors, if they form an open chain of qubits."""
    checked_width(len(tensors))
    chain: list[np.ndarray] = []
    for position, given in enumerate(tensors):
        tensor = complex_array(given)
        if tensor.ndim != 3 or tensor.shape[1] != 2 or not tensor.size:
            raise TargetError(
                f"MPS tensor {position} has the shape {tensor.shape}. "
                "Give each the shape (left bond, 2, right bond), with bonds of 1 at the ends."
            )
        expected = chain[-1].shape[2] if chain else 1
        if len(tensor) != expected:
            raise TargetError(
                f"MPS tensor {position} has a left bond of {len(tensor)}, but needs {expected} "
                "to continue the chain. The shapes are (left bond, 2, right bond)."
            )
        chain.append(tensor)
        check_mps_size(len(tensor), sum(each.size for each in chain))
    if chain[-1].shape[2] != 1:
        raise TargetError(
            f"The last MPS tensor has a right bond of {chain[-1].shape[2]}. Close the chain with 1."
        )
    return tuple(chain)


def in_axis_order(tensors: Sequence[Any], axes: str | None) -> Tensors:
    """A user's tensors as (left, physical, right). The two ends may lack their outer bond.

    `axes` is their order, as in "lrp". Without it, the shapes must leave only one state.
    """
    arrays = list(map(complex_array, tensors))
    orders = ["lpr", "lrp", "plr", "rpl", "rlp", "prl"]
    if axes is not None and axes not in orders:
        raise OptionError(f"The axes must be one of {', '.join(orders)}, not {shown(axes)}.")
    fitting = {}
    for order in [axes] if axes else orders:
        with contextlib.suppress(TargetError):
            fitting[order] = checked_tensors(_rearranged(arrays, order))
        # Whole tensors in our own order need no more thought, and left comes before right.
        if fitting and (order == "plr" or (order == "lpr" and {a.ndim for a in arrays} == {3})):
            break
    if not fitting:
        return checked_tensors(_rearranged(arrays, axes or "lpr"))  # This says what is wrong.
    first, *others = fitting.values()
    if not all(all(map(np.array_equal, first, other)) for other in others):
        raise TargetError(
            f"The shapes of these MPS tensors fit the axis orders {', '.join(fitting)} (left bond, "
            "physical, right bond). Name one with --axes (axes= in Python); quimb's is lrp. If "
            "they are no MPS, give --layout rows."
        )
    return first


def _rearranged(arrays: list[np.ndarray], order: str) -> list[np.ndarray]:
    result = []
    for at, array in enumerate(arrays):
        outer = "l" * (at == 0) + "r" * (at == len(arrays) - 1)
        if array.ndim + len(outer) == 3:
            array = np.expand_dims(array, tuple(map(order.index, outer)))
        result.append(array.transpose(*map(order.index, "lpr")) if array.ndim == 3 else array)
    return result


def listed_terms(tensors: Tensors, limit: int, negligible: float) -> tuple[np.ndarray, np.ndarray]:
    """The indices and amplitudes of a right-canonical chain, if there are about `limit` at most."""
    prefixes, rows = index_array([0], len(tensors)), np.ones((1, 1), complex)
    for tensor in tensors:
        if len(rows) > limit or 2 * len(rows) * tensor.shape[2] > MAX_MPS_ENTRIES:
            raise TooLargeError(f"This state has too many terms to list: at least {len(rows):,}.")
        rows = mps.as_matrix(mps.absorbed(rows, tensor))
        kept = np.flatnonzero(np.linalg.norm(rows, axis=1) >= negligible)
        rows = rows[kept]
        prefixes = 2 * prefixes[kept >> 1] + (kept & 1).astype(prefixes.dtype)
    return prefixes, rows[:, 0]


def dicke_projection(tensors: Tensors) -> np.ndarray | None:
    """The Dicke-basis coefficients of a normalised chain, if they hold the whole state."""
    overlaps = np.ones((1, 1), complex)  # Row k: the qubits so far, projected on weight k.
    for count, tensor in enumerate(tensors, 1):
        weights = np.arange(count)[:, None]
        grown = np.zeros((count + 1, tensor.shape[2]), complex)
        grown[:-1] = np.sqrt((count - weights) / count) * (overlaps @ tensor[:, 0])
        grown[1:] += np.sqrt((weights + 1) / count) * (overlaps @ tensor[:, 1])
        overlaps = grown
    coefficients = overlaps[:, 0]
    if 1 - np.sum(np.abs(coefficients) ** 2) > SYMMETRY_TOLERANCE:
        return None
    return np.where(np.abs(coefficients) > _AMPLITUDE_ROUNDING, coefficients, 0)


class MatrixProductForm(Form):
    """Keeps the tensors as given, since their zeros say which terms are absent."""

    name = "mps"

    def __init__(self, tensors: Tensors) -> None:
        self.num_qubits = len(tensors)
        self._given = tensors
        scaled = [np.array(tensor, complex, order="C") for tensor in tensors]
        for position, tensor in enumerate(scaled):
            if not tensor.any():
                raise TargetError(f"MPS tensor {position} is all zero, which leaves no state.")
            normalise(tensor)
        with serial_blas(scipy=False):
            try:
                self._tensors = mps.right_canonical(list(map(mps.real_if_possible, scaled)))
            except ZeroDivisionError:
                raise TargetError("The MPS tensors contract to zero, which is no state.") from None

    def count_terms(self) -> int:
        paths = np.ones(1, object)
        for tensor in self._given:
            steps = np.count_nonzero(tensor, axis=1)
            if steps.min() == 2:  # No zeros, so there is no need to count link by link.
                paths = np.full(tensor.shape[2], 2 * paths.sum(), object)
            else:
                paths = paths @ steps.astype(object)
        return min(int(paths[0]), 1 << self.num_qubits)

    def vector(self) -> np.ndarray:
        check_vector_size(1 << self.num_qubits)
        with serial_blas(scipy=False):
            vector = mps.to_vector(self._tensors).astype(complex, copy=False)
        vector[np.abs(vector) < _AMPLITUDE_ROUNDING] = 0
        return vector

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        return listed_terms(self._tensors, MAX_TERMS, _AMPLITUDE_ROUNDING)

    def amplitude(self, index: int) -> complex:
        bits = map(int, f"{index:0{self.num_qubits}b}")
        matrices = (tensor[:, bit] for tensor, bit in zip(self._tensors, bits, strict=True))
        return complex(functools.reduce(np.matmul, matrices)[0, 0])

    def mps(self) -> Tensors:
        return self._tensors

    def permuted(self, order: list[int]) -> Form:
        chain = mps.EvolvingMps(self._tensors, max_bond=MAX_BOND)
        with serial_blas(scipy=False):
            return MatrixProductForm(checked_tensors(chain.tensors(order)))

    def symmetric_coefficients(self) -> np.ndarray | None:
        return dicke_projection(self._tensors)

    def record(self) -> dict[str, Any]:
        return {
            "bonds": [len(tensor) for tensor in self._given],
            "tensors": [packed(tensor) for tensor in self._given],
        }
