"""Cheaper stand-ins for two-qubit unitaries whose second wire, or both, start in |0>."""

import numpy as np

from prepcirq.compiler.ir.program import H, X, Y, Z, dagger, rotation
from prepcirq.compiler.optimise.two_qubit import blank_layers, kron

_PAULIS = np.array([X, Y, Z])
_YY = kron(Y, Y)
_ZZ = np.array([1, -1, -1, 1])


def state_layers(unitaries: np.ndarray, count: int) -> np.ndarray:
    """Layers that make each unitary's first column from |00>: with one CZ, or nearly with none."""
    left, weights, right = np.linalg.svd(unitaries[:, :, 0].reshape(-1, 2, 2))
    layers = blank_layers(len(unitaries), count)
    layers[:, -1, 0], layers[:, -1, 1] = left, right.swapaxes(1, 2)
    if count:
        layers[:, 0, 0] = rotation(Y, 2 * np.arctan2(weights[:, 1], weights[:, 0]))
        layers[:, 0, 1] = H
        layers[:, 1, 1] = layers[:, 1, 1] @ H
    return layers


def _eigenbasis(axes: np.ndarray) -> np.ndarray:
    return np.linalg.eigh(np.einsum("bi,ijk->bjk", axes, _PAULIS))[1]


def one_cz_layers(unitaries: np.ndarray) -> np.ndarray:
    """Layers with one CZ that agree with the unitaries on |x0>, where any such layers exist.

    They do when some axis of the first wire passes through undisturbed. The second wire then ends
    in one of two states, and a CZ reflects the one into the other.
    """
    isometries = unitaries[:, :, ::2].reshape(-1, 2, 2, 2)
    transfer = np.einsum(
        "bpsa,ipq,bqsc,jca->bij", isometries.conj(), _PAULIS, isometries, _PAULIS
    ).real
    out_axes, _, in_axes = np.linalg.svd(transfer)
    before, after = _eigenbasis(in_axes[:, 0]), _eigenbasis(out_axes[:, :, 0])
    ends = np.einsum("bpk,bpsa,bak->bks", after.conj(), isometries, before)
    overlap = np.einsum("bs,bs->b", ends[:, 0].conj(), ends[:, 1])
    turn = np.exp(1j * np.angle(overlap))
    ends[:, 1] /= turn[:, None]
    after[:, :, 1] *= turn[:, None]
    mean, half_gap = (ends[:, 0] + ends[:, 1]) / 2, (ends[:, 0] - ends[:, 1]) / 2
    left, _, right = np.linalg.svd(np.stack([mean, half_gap], axis=2))
    angle = np.arctan2(np.linalg.norm(half_gap, axis=1), np.linalg.norm(mean, axis=1))
    layers = blank_layers(len(unitaries), 1)
    layers[:, 0, 0], layers[:, 0, 1] = dagger(before), rotation(Y, 2 * angle)
    layers[:, 1, 0], layers[:, 1, 1] = after, left @ right
    return layers


def two_cz_completion(unitaries: np.ndarray) -> np.ndarray:
    """Unitaries of two CZs that agree with the given ones on |x0>.

    A ZZ rotation beforehand makes the invariant tr(U YY U^T YY) real, which marks the unitaries
    of two CZs (Shende, Markov and Bullock, quant-ph/0308033). On |x0> it is a one-qubit gate.
    """
    special = unitaries * (np.linalg.det(unitaries) ** -0.25)[:, None, None]
    terms = np.einsum("bii->bi", _YY @ special.swapaxes(1, 2) @ _YY @ special)
    angle = np.arctan2(-terms.sum(axis=1).imag, (terms @ _ZZ).real) / 2
    return unitaries * np.exp(1j * angle[:, None] * (_ZZ - np.array([1, 1, -1, -1])))[:, None]
