"""A target as a chain of tensors: its Schmidt spectra, and the nearest chains of lower bonds."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from prepcirq.linalg.factorisations import svd
from prepcirq.synthesis.tolerance import ROUNDING
from prepcirq.targets import Target

# One qubit at this bond takes thousands of CZs.
MAX_BOND = 64
_MAX_DECOMPOSED_QUBITS = 14
_MAX_SWEEPS = 12

Tensors = Sequence[np.ndarray]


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
        if target.form != "dense" or target.num_qubits <= _MAX_DECOMPOSED_QUBITS:
            return Chain(target.mps(), _sweep(target.mps(), None)[1])
        tensors, kept = _capped_tensors(target.vector())
        return Chain(tensors, _sweep(tensors, None)[1], max(0.0, 1 - kept), target.vector())

    def truncated(self, bonds: Sequence[int]) -> Tensors:
        """A left-canonical chain that loses at most the weights beyond these bonds."""
        return _sweep(self.tensors, bonds)[0]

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
        if self.vector is not None:
            rest = self.vector
            for tensor in tensors:
                rest = _rows(tensor).conj().T @ rest.reshape(2 * len(tensor), -1)
        else:
            rest = np.ones((1, 1))
            for tensor, own in zip(tensors, self.tensors, strict=True):
                rest = _rows(tensor).conj().T @ _rows(_joined(rest, own))
        return 1 - abs(rest.item()) ** 2


def mirrored(tensors: Tensors) -> list[np.ndarray]:
    """The chain of the same qubits in reverse."""
    return [tensor.T for tensor in reversed(tensors)]


def _rows(tensor: np.ndarray) -> np.ndarray:
    return tensor.reshape(-1, tensor.shape[2])


def _joined(matrix: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    return (matrix @ tensor.reshape(len(tensor), -1)).reshape(len(matrix), 2, -1)


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(shape[0])


def _sweep(tensors: Tensors, bonds: Sequence[int] | None) -> tuple[Tensors, list[np.ndarray]]:
    """Moves the centre of a right-canonical chain to its right end, cutting bonds on the way."""
    result, weights, carried = [], [], np.ones((1, 1))
    for cut, tensor in enumerate(tensors):
        left, values, right = svd(_rows(_joined(carried, tensor)))
        values = values / np.linalg.norm(values)
        bond = int(np.count_nonzero(values**2 > ROUNDING / len(tensors)))
        if bonds is not None and cut < len(bonds):
            bond = min(bond, bonds[cut])
        result.append(left[:, :bond].reshape(len(carried), 2, bond))
        weights.append(values[:bond] ** 2)
        carried = values[:bond, None] * right[:bond]
    return result, weights[:-1]


def _capped_tensors(vector: np.ndarray) -> tuple[Tensors, float]:
    """A wide vector's tensors with bonds up to `MAX_BOND`, and the weight that they keep."""
    tensors, rest = [], vector.reshape(-1, 1)
    while len(rest) > 1:
        block = rest.reshape(len(rest) // 2, -1)
        # The Gram matrix is small, where a singular value decomposition would take seconds.
        weights, bases = np.linalg.eigh(block.conj().T @ block)
        bond = min(MAX_BOND, len(block), int(np.sum(weights > ROUNDING * weights[-1])))
        basis = bases[:, ::-1][:, :bond]
        tensors.append(basis.conj().T.reshape(bond, 2, -1))
        rest = block @ basis
    return tensors[::-1], abs(rest.item()) ** 2


def _improved(start: Tensors, target: Tensors) -> tuple[Tensors, float]:
    """Alternating least squares: each tensor in turn becomes the best one, given the others."""
    tensors, overlaps = [], [np.ones((1, 1))]
    carried = np.ones((1, 1))
    for tensor, own in zip(start, target, strict=True):
        isometry, carried = np.linalg.qr(_rows(_joined(carried, tensor)))
        tensors.append(isometry)
        overlaps.append(isometry.conj().T @ _rows(_joined(overlaps[-1], own)))

    fidelity = 0.0
    for _ in range(_MAX_SWEEPS):
        for _direction in range(2):
            target, ahead = mirrored(target), overlaps[-2::-1]
            tensors, overlaps = [], [np.ones((1, 1))]
            for own, beyond in zip(target, ahead, strict=True):
                seen = _rows(_joined(overlaps[-1], own))
                isometry = np.linalg.qr(seen @ beyond.T)[0]
                tensors.append(isometry.reshape(len(overlaps[-1]), 2, -1))
                overlaps.append(isometry.conj().T @ seen)
        previous, fidelity = fidelity, abs(overlaps[-1].item()) ** 2
        if fidelity - previous < 1e-3 * min(fidelity, 1 - fidelity) + ROUNDING:
            break
    return tensors, fidelity
