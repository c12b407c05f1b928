"""The array form of a circuit, on which the passes work."""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from prepcirq.linalg.one_qubit import H

# Kinds of operation. NATIVE is the device's own entangler where that is not CZ, and ZERO is no
# gate but the knowledge that a wire is in |0> at that point.
ONE, ZERO, CZ, NATIVE, CCZ = range(5)


@dataclasses.dataclass(frozen=True)
class Program:
    """Operations in time order on wires 0 ... width - 1.

    Attributes:
        ops: One row per operation: its kind, then three wires, padded with -1.
        matrices: One 2 x 2 matrix per operation, read only where the kind is ONE.
        width: The number of wires.
    """

    ops: np.ndarray
    matrices: np.ndarray
    width: int

    @property
    def kinds(self) -> np.ndarray:
        return self.ops[:, 0]

    @property
    def entanglers(self) -> int:
        """Two-qubit gates, with a CCZ at its all-to-all cost."""
        kinds = self.kinds
        return int(np.count_nonzero(kinds >= CZ) + 5 * np.count_nonzero(kinds == CCZ))

    @property
    def has_ccz(self) -> bool:
        return bool((self.kinds == CCZ).any())

    def used_wires(self) -> np.ndarray:
        wires = self.ops[self.kinds != ZERO, 1:]
        return np.flatnonzero(np.bincount(wires[wires >= 0], minlength=self.width))

    def select(self, rows: np.ndarray) -> "Program":
        return Program(self.ops[rows], self.matrices[rows], self.width)

    def renamed(self, names: np.ndarray, width: int) -> "Program":
        """The same operations with wire w called names[w]."""
        ops = self.ops.copy()
        ops[:, 1:] = np.append(names, -1)[ops[:, 1:]]
        return Program(ops, self.matrices, width)

    def mirrored(self) -> "Program":
        """The transpose: to route it is to route this program from its end backwards."""
        return Program(self.ops[::-1].copy(), self.matrices[::-1].swapaxes(1, 2).copy(), self.width)

    def starting_in_zero(self, wires: Sequence[int] | np.ndarray) -> "Program":
        marks = np.full((len(wires), 4), -1, np.int32)
        marks[:, 0], marks[:, 1] = ZERO, wires
        blank = np.zeros((len(wires), 2, 2), complex)
        return Program(np.vstack([marks, self.ops]), np.vstack([blank, self.matrices]), self.width)

    def spliced(self, keep: np.ndarray, parts: Iterable[tuple[np.ndarray, "Program"]]) -> "Program":
        """Keeps the rows marked in `keep`, and adds each part's rows at the positions with it."""
        pieces = [(np.flatnonzero(keep), self.select(keep)), *parts]
        order = np.argsort(np.concatenate([where for where, _ in pieces]), kind="stable")
        ops = np.concatenate([part.ops for _, part in pieces])
        matrices = np.concatenate([part.matrices for _, part in pieces])
        return Program(ops[order], matrices[order], self.width)


class ProgramBuilder:
    """Collects operations one at a time."""

    def __init__(self) -> None:
        self.ops: list[tuple[int, int, int, int]] = []
        self.matrices: list[np.ndarray] = []

    def one(self, wire: int, matrix: np.ndarray) -> None:
        self.ops.append((ONE, wire, -1, -1))
        self.matrices.append(matrix)

    def add(self, kind: int, a: int, b: int = -1, c: int = -1) -> None:
        self.ops.append((kind, a, b, c))

    def cnot(self, control: int, target: int) -> None:
        self.one(target, H)
        self.add(CZ, control, target)
        self.one(target, H)

    def program(self, width: int) -> Program:
        ops = np.array(self.ops, np.int32).reshape(-1, 4)
        matrices = np.zeros((len(ops), 2, 2), complex)
        if self.matrices:
            matrices[ops[:, 0] == ONE] = self.matrices
        return Program(ops, matrices, width)
