"""Slater determinants, held as their occupied orbitals."""

import itertools
import math
from typing import Any

import numpy as np

from prepcirq.errors import TargetError
from prepcirq.linalg import mps, slater
from prepcirq.targets.amplitudes import complex_array, normalise
from prepcirq.targets.forms.base import Form, index_array, packed
from prepcirq.targets.forms.listed import SparseForm
from prepcirq.targets.forms.matrix_product import MatrixProductForm
from prepcirq.targets.limits import MAX_BOND, check_mps_size, check_term_count, checked_width

# Orbitals that are printed to six digits cannot be told from dependent ones below this.
_DEPENDENT = 3e-6
_ROUNDING = 1e-13
# Leaving out such Schmidt values costs an infidelity of about 1e-12 on a whole chip.
_NEGLIGIBLE_SCHMIDT_VALUE = 3e-8
_MAX_TERMS_TO_PERMUTE = 2**18


def orthonormal_rows(given: Any) -> np.ndarray:
    """The same determinant with norm 1. Gram-Schmidt keeps its phase, and the orbitals' zeros."""
    rows = complex_array(given)
    if rows.ndim != 2:
        raise TargetError(
            f"Orbitals are a matrix with an occupied one in each row, not the shape {rows.shape}."
        )
    if len(rows) > checked_width(rows.shape[1]):
        raise TargetError(
            f"{len(rows)} particles do not fit into {rows.shape[1]} modes. Give one occupied "
            "orbital in each row; if they are in the columns, transpose the matrix."
        )
    with np.errstate(all="ignore"):
        if np.allclose(rows @ rows.conj().T, np.eye(len(rows)), rtol=0, atol=1e-14):
            return rows + 0.0
    for number, row in enumerate(rows):
        if row.any():
            normalise(row)
        for _ in range(2):
            row -= rows[:number].conj() @ row @ rows[:number]
        if np.linalg.norm(row) < _DEPENDENT:
            raise TargetError(
                f"Orbital {number} (counting from 0) is zero or a combination of those before it, "
                "so the determinant vanishes. Give linearly independent rows."
            )
        normalise(row)
    return rows


class SlaterForm(Form):
    name = "slater"

    def __init__(self, rows: np.ndarray) -> None:
        self.num_qubits = rows.shape[1]
        self.rows = rows

    def _fillings(self) -> list[tuple[tuple[int, ...], int]]:
        """Each set of modes that share particles, and how many they hold."""
        groups = slater.connected_modes(self.rows, _ROUNDING)
        return [(modes, round(np.linalg.norm(self.rows[:, modes]) ** 2)) for modes in groups]

    def count_terms(self) -> int:
        return math.prod(math.comb(len(modes), count) for modes, count in self._fillings())

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        check_term_count(self.count_terms())
        occupied = np.zeros((1, 0), np.int16)
        for modes, count in self._fillings():
            ways = np.array(list(itertools.combinations(modes, count)), np.int16)
            both = np.repeat(occupied, len(ways), 0), np.tile(ways, (len(occupied), 1))
            occupied = np.hstack(both)
        occupied.sort()
        every_row = np.arange(len(self.rows))[None]
        amplitudes = slater.minors(mps.real_if_possible(self.rows), every_row, occupied)[0]
        bits = index_array([1 << bit for bit in range(self.num_qubits)][::-1], self.num_qubits)
        amplitudes = np.where(np.abs(amplitudes) > 1e-14, amplitudes, 0j)
        return SparseForm(self.num_qubits, bits[occupied].sum(1), amplitudes).support()

    def amplitude(self, index: int) -> complex:
        if index.bit_count() != len(self.rows):
            return 0j
        occupied = [bit == "1" for bit in f"{index:0{self.num_qubits}b}"]
        return complex(np.linalg.det(self.rows[:, occupied]))

    def mps(self) -> mps.Tensors:
        rows, entries = mps.real_if_possible(self.rows), 0
        bases = [slater.SchmidtBasis(rows, len(rows), np.zeros((1, 0), bool))]
        for cut in range(1, self.num_qubits + 1):
            bases.append(slater.schmidt_basis(rows, cut, _NEGLIGIBLE_SCHMIDT_VALUE, MAX_BOND))
            entries += 2 * len(bases[-2].occupied) * len(bases[-1].occupied)
            check_mps_size(len(bases[-1].occupied), entries)
        return mps.right_canonical(list(slater.tensors(bases)))

    def draw(self, points: np.ndarray) -> list[int]:
        indices = []
        for row in points:
            index, rest = 0, slater.correlations(self.rows)
            for point in row:  # Reading a mode leaves a determinant on the others.
                chance = rest[0, 0].real
                bit = int(point < chance)
                rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:]) / (chance + bit - 1)
                index = 2 * index + bit
            indices.append(index)
        return indices

    def permuted(self, order: list[int]) -> Form:
        """Qubits change places without the signs of fermions, which rarely leaves a determinant."""
        if order == sorted(order, reverse=True):
            return SlaterForm(self.rows[:, ::-1].copy())
        if self.count_terms() <= _MAX_TERMS_TO_PERMUTE:
            return SparseForm(self.num_qubits, *self.support()).permuted(order)
        return MatrixProductForm(self.mps()).permuted(order)

    def symmetric_coefficients(self) -> np.ndarray | None:
        if 1 < len(self.rows) < self.num_qubits - 1:  # No such Dicke state is a determinant.
            return None
        return SparseForm(self.num_qubits, *self.support()).symmetric_coefficients()

    def record(self) -> dict[str, Any]:
        return {"orbitals": packed(self.rows)}
