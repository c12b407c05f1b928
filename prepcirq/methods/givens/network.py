"""Rotations of neighbouring modes, applied to a basis state."""

import dataclasses

import numpy as np

from prepcirq.runtime.kernels import inplace_kernel


@dataclasses.dataclass(frozen=True, eq=False)
class Network:
    """Orbitals are columns here, so that a rotation mixes two rows.

    Attributes:
        filled: The modes that hold a particle at the start.
        bonds: In order of time. Bond k joins the modes k and k + 1.
        rotations: One for each bond; real or complex, as the orbitals are.
    """

    filled: np.ndarray
    bonds: np.ndarray
    rotations: np.ndarray

    def __len__(self) -> int:
        return len(self.bonds)

    def orbitals(self) -> np.ndarray:
        columns = np.eye(len(self.filled), dtype=self.rotations.dtype)[:, self.filled].copy()
        for bond, (a, b) in zip(self.bonds, self.rotations, strict=True):
            rotate(columns, bond, a, b)
        return columns

    def pulled_back(self, orbitals: np.ndarray) -> np.ndarray:
        """What these orbitals would have to be at the start."""
        columns = orbitals.copy()
        undo(columns, self.bonds, self.rotations)
        return columns

    def loss(self, orbitals: np.ndarray) -> float:
        """Minus the logarithm of the fidelity."""
        overlaps = self.pulled_back(orbitals)[self.filled]
        return max(0.0, -2 * float(np.linalg.slogdet(overlaps)[1]))

    def with_rotations(self, rotations: np.ndarray) -> "Network":
        """Moves each rotation's diagonal phases to the start, where they do nothing."""
        rotations = rotations / np.linalg.norm(rotations, axis=1, keepdims=True)
        _move_phases(self.bonds, rotations, np.ones(len(self.filled), rotations.dtype))
        return Network(self.filled, self.bonds, rotations)

    def mirrored(self) -> "Network":
        """The same, with the modes in reverse order."""
        rotations = self.rotations.conj() * [1, -1]
        return Network(self.filled[::-1].copy(), len(self.filled) - 2 - self.bonds, rotations)

    def without(self, index: int) -> "Network":
        kept = np.arange(len(self)) != index
        return Network(self.filled, self.bonds[kept], self.rotations[kept])

    def inserted(self, index: int, bond: int) -> "Network":
        """With an identity before the rotation at `index`."""
        return Network(
            self.filled,
            np.concatenate([self.bonds[:index], [bond], self.bonds[index:]]),
            np.concatenate([self.rotations[:index], [[1, 0]], self.rotations[index:]]),
        )


@inplace_kernel
def rotate(columns: np.ndarray, bond: int, a: complex, b: complex) -> None:
    upper, lower = columns[bond], columns[bond + 1]
    for i in range(len(upper)):
        x, y = upper[i], lower[i]
        upper[i], lower[i] = a * x - np.conj(b) * y, b * x + np.conj(a) * y


@inplace_kernel
def undo(columns: np.ndarray, bonds: np.ndarray, rotations: np.ndarray) -> None:
    for index in range(len(bonds) - 1, -1, -1):
        rotate(columns, bonds[index], np.conj(rotations[index, 0]), -rotations[index, 1])


@inplace_kernel
def _move_phases(bonds: np.ndarray, rotations: np.ndarray, phases: np.ndarray) -> None:
    for index in range(len(bonds) - 1, -1, -1):
        k, a, b = bonds[index], rotations[index, 0], rotations[index, 1]
        own = a / abs(a) if abs(a) > 0 else a + 1
        rotations[index, 0] = abs(a)
        rotations[index, 1] = b * phases[k + 1] * np.conj(phases[k] * own)
        phases[k], phases[k + 1] = phases[k] * own, phases[k + 1] * np.conj(own)
