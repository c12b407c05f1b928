"""A target as a chain of tensors: its Schmidt spectra, and the nearest chains of lower bonds."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from prepcirq.linalg import mps
from prepcirq.linalg.mps import Tensors, absorbed, as_matrix, mirrored
from prepcirq.synthesis.tolerance import ROUNDING
from prepcirq.targets import Target

# One qubit at this bond takes thousands of CZs.
MAX_BOND = 64
_MAX_DECOMPOSED_QUBITS = 14
_MAX_SWEEPS = 12


@dataclasses.dataclass(frozen=True, eq=False)
class Chain:
    """A target's tensors, right-canonical, each of shape (left bond, 2, right bond).

    Attributes:
        weights: The squared Schmidt coefficients at each of the n - 1 cuts, largest first.
        lost: The infidelity of the tensors, where bonds had to be cut to `MAX_BOND`.
        vector: The target's amplitudes, if the tensors may have lost some of it.
    """

    tensors: Tensors
    weights: Sequence[np.ndarray]
    lost: float = 0.0
    vector: np.ndarray | None = None

    @staticmethod
    def of(target: Target) -> "Chain":
        if not target.holds_vector or target.num_qubits <= _MAX_DECOMPOSED_QUBITS:
            return Chain(target.mps(), _weights(target.mps()))
        tensors, kept = mps.from_vector(target.vector(), MAX_BOND, negligible=ROUNDING**0.5)
        return Chain(tensors, _weights(tensors), max(0.0, 1 - kept), target.vector())

    def truncated(self, bonds: Sequence[int]) -> Tensors:
        """A left-canonical chain that loses at most the weights beyond these bonds."""
        return mps.truncated(self.tensors, bonds, negligible=_negligible(self.tensors))[0]

    def nearest(self, bonds: Sequence[int], rng: np.random.Generator) -> Tensors:
        """The truncated chain, improved one tensor at a time."""
        start = self.truncated(bonds)
        best, fidelity = _improved(start, self.tensors)
        if fidelity < 0.9:
            # Truncating a symmetric state gives a saddle point, such as one term of a W state.
            shaken = [tensor + 0.2 * _noise(tensor.shape, rng) for tensor in start]
            other, other_fidelity = _improved(shaken, self.tensors)
            if other_fidelity > fidelity * (1 + 1e-6):
                return other
        return best

    def infidelity(self, tensors: Tensors) -> float:
        """Of a normalised chain, against the target itself."""
        if self.vector is None:
            return 1 - abs(mps.overlap(tensors, self.tensors)) ** 2
        rest = self.vector
        for tensor in tensors:
            rest = as_matrix(tensor).conj().T @ rest.reshape(2 * len(tensor), -1)
        return 1 - abs(rest.item()) ** 2


def _negligible(tensors: Tensors) -> float:
    return (ROUNDING / len(tensors)) ** 0.5


def _weights(tensors: Tensors) -> list[np.ndarray]:
    return [values**2 for values in mps.schmidt_values(tensors, negligible=_negligible(tensors))]


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(shape[0])


def _improved(start: Tensors, target: Tensors) -> tuple[Tensors, float]:
    """Alternating least squares: each tensor in turn becomes the best one, given the others."""
    tensors, overlaps = mps.left_canonical(start), [np.ones((1, 1))]
    for tensor, own in zip(tensors, target, strict=True):
        overlaps.append(as_matrix(tensor).conj().T @ as_matrix(absorbed(overlaps[-1], own)))

    fidelity = 0.0
    for _ in range(_MAX_SWEEPS):
        for _direction in range(2):
            target, ahead = mirrored(target), overlaps[-2::-1]
            tensors, overlaps = [], [np.ones((1, 1))]
            for own, beyond in zip(target, ahead, strict=True):
                seen = as_matrix(absorbed(overlaps[-1], own))
                isometry = np.linalg.qr(seen @ beyond.T)[0]
                tensors.append(isometry.reshape(len(overlaps[-1]), 2, -1))
                overlaps.append(isometry.conj().T @ seen)
        previous, fidelity = fidelity, abs(overlaps[-1].item()) ** 2
        if fidelity - previous < 1e-3 * min(fidelity, 1 - fidelity) + ROUNDING:
            break
    return tensors, fidelity
