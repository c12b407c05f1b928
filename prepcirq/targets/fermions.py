"""The occupied orbitals of two spins together, and of a quadratic Hamiltonian's ground state."""

from numbers import Integral
from typing import Any

import numpy as np

from prepcirq.errors import OptionError, TargetError
from prepcirq.linalg.mps import real_if_possible
from prepcirq.targets.amplitudes import complex_array, shown
from prepcirq.targets.forms.slater import orthonormal_rows
from prepcirq.targets.limits import checked_width

SPIN_ORDERS = ("interleaved", "blocked")
# As shares of the Hamiltonian's largest entry.
_DEGENERATE = 1e-8
_NOT_HERMITIAN = 1e-6


def check_spin_order(spin_order: str | None) -> None:
    if spin_order not in SPIN_ORDERS:
        raise OptionError(
            "Say how spin orbitals map to qubits: --spin-order interleaved (α0 β0 α1 β1 ...) or "
            "--spin-order blocked (α0 α1 ... β0 β1 ...). In Python it is spin_order=."
        )


def spin_orbitals(alpha: Any, beta: Any, spin_order: str | None) -> np.ndarray:
    """The alpha electrons come first, as in PySCF and ffsim."""
    check_spin_order(spin_order)
    spins = [complex_array(spin) for spin in (alpha, beta)]
    size = max(spin.shape[-1] if spin.ndim else 0 for spin in spins)
    up, down = (orthonormal_rows(s if s.size else np.zeros((0, size))) for s in spins)
    if up.shape[1] != down.shape[1]:
        raise TargetError(
            f"The alpha orbitals have {up.shape[1]} columns and the beta orbitals {down.shape[1]}. "
            "Give each spin one occupied orbital in each row, over the same spatial orbitals."
        )
    rows = np.zeros((len(up) + len(down), 2, size), complex)
    rows[: len(up), 0], rows[len(up) :, 1] = up, down
    return (rows if spin_order == "blocked" else rows.transpose(0, 2, 1)).reshape(-1, 2 * size)


def ground_orbitals(hamiltonian: Any, particles: Any, *, two_spins: bool) -> list[np.ndarray]:
    """The occupied orbitals, or with `two_spins` the spatial ones of each spin."""
    matrix = _one_body_matrix(hamiltonian)
    if not two_spins:
        return [_lowest_orbitals(matrix, particles)]
    is_operator = hasattr(hamiltonian, "terms") or hasattr(hamiltonian, "n_body_tensors")
    coupled = len(matrix) % 2 or matrix[::2, 1::2].any() or matrix[1::2, ::2].any()
    spins = (matrix[::2, ::2], matrix[1::2, 1::2]) if is_operator and not coupled else [matrix] * 2
    return list(map(_lowest_orbitals, spins, particles))


def _lowest_orbitals(matrix: np.ndarray, particles: Any) -> np.ndarray:
    size, scale = len(matrix), np.abs(matrix).max() or 1.0
    if isinstance(particles, bool) or not isinstance(particles, Integral):
        raise TargetError(
            f"The number of particles must be a whole number, not {shown(particles)}. For a pair "
            "of them, one for each spin, also give the spin order."
        )
    if not 0 <= (count := int(particles)) <= size:
        raise TargetError(f"{size} modes hold 0 to {size} particles, not {shown(count)}.")
    if np.abs(matrix / scale - matrix.conj().T / scale).max() > _NOT_HERMITIAN:
        raise TargetError("The Hamiltonian is not Hermitian. Add each hopping term's conjugate.")
    energies, vectors = np.linalg.eigh(real_if_possible(matrix / scale))
    closed = [0, *(np.flatnonzero(np.diff(energies) > _DEGENERATE) + 1).tolist(), size]
    if count not in closed:
        below, above = max(c for c in closed if c < count), min(c for c in closed if c > count)
        raise TargetError(
            f"The Fermi level is degenerate: {above - below} orbitals share the energy "
            f"{round(energies[count], 9) * scale + 0:.6g}, so {count} particles have no single "
            f"ground state. Take {below} or {above}, add a small term that splits the level, or "
            "give the orbitals."
        )
    return vectors[:, :count].T


def _one_body_matrix(hamiltonian: Any) -> np.ndarray:
    """h of Σ h[p, q] a†_p a_q, from an array or one of OpenFermion's operators."""
    if hasattr(hamiltonian, "n_body_tensors"):
        parts = hamiltonian.n_body_tensors
        if any(np.any(part) for kind, part in parts.items() if kind not in ((), (1, 0))):
            raise _not_quadratic()
        hamiltonian = parts[1, 0]
    elif hasattr(hamiltonian, "terms"):
        terms = {term: value for term, value in hamiltonian.terms.items() if term and value}
        fermionic = any(kind.__name__ == "FermionOperator" for kind in type(hamiltonian).__mro__)
        if not fermionic or any(len(term) != 2 or term[0][1] == term[1][1] for term in terms):
            raise _not_quadratic()
        size = checked_width(1 + max((mode for term in terms for mode, _ in term), default=-1))
        hamiltonian = np.zeros((size, size), complex)
        for ((p, raises), (q, _)), value in terms.items():
            hamiltonian[(p, q) if raises else (q, p)] += value if raises else -value
    elif hasattr(hamiltonian, "toarray"):
        checked_width(max(hamiltonian.shape))
        hamiltonian = hamiltonian.toarray()
    matrix = complex_array(hamiltonian)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise TargetError(f"A quadratic Hamiltonian is a square matrix, not {matrix.shape}.")
    checked_width(len(matrix))
    return matrix


def _not_quadratic() -> TargetError:
    return TargetError(
        "This Hamiltonian has terms other than a†_p a_q, such as pairing or interactions, so its "
        "ground state is no Slater determinant. Leave them out, or give the state itself."
    )
