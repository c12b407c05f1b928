"""Finds the runs of gates on one pair of wires, and puts other gates in their place."""

import dataclasses

import numpy as np

from prepcirq.compiler.ir.program import CCZ, CZ, NATIVE, ONE, ZERO, Program
from prepcirq.linalg.two_qubit import CZ_MATRIX
from prepcirq.runtime.kernels import inplace_kernel, plain_until_compiled

_FIRST, _SECOND, _CZS, _NATIVES, _FRESH, _END = range(6)


@plain_until_compiled
@inplace_kernel
def _group(ops: np.ndarray, wires: np.ndarray, owner: np.ndarray, table: np.ndarray) -> int:
    """Gives each operation its block in `owner`, describes the blocks, and counts them."""
    current, fresh = wires[0], wires[1]
    count = 0
    for index in range(len(ops)):
        kind, a, b = ops[index, 0], ops[index, 1], ops[index, 2]
        if kind == ZERO:
            current[a], fresh[a] = -1, 1
        elif kind == CCZ:
            for slot in range(1, 4):
                current[ops[index, slot]] = fresh[ops[index, slot]] = -1
        elif kind != ONE:
            if current[a] < 0 or current[a] != current[b]:
                if fresh[a] > fresh[b]:
                    a, b = b, a
                table[count, _FIRST], table[count, _SECOND] = a, b
                table[count, _FRESH] = int(fresh[a] > 0) + int(fresh[b] > 0)
                current[a] = current[b] = count
                fresh[a] = fresh[b] = -1
                count += 1
            owner[index] = current[a]
            table[current[a], _CZS if kind == CZ else _NATIVES] += 1
            table[current[a], _END] = index
    for wire in range(len(current)):
        current[wire] = -1
    for index in range(len(ops) - 1, -1, -1):  # A one-qubit gate joins the block after it.
        if ops[index, 0] == ONE:
            owner[index] = current[ops[index, 1]]
        for slot in range(1, 4):
            if ops[index, slot] >= 0:
                current[ops[index, slot]] = owner[index]
    return count


@plain_until_compiled
@inplace_kernel
def _multiply_out(
    ops: np.ndarray,
    matrices: np.ndarray,
    rows: np.ndarray,
    firsts: np.ndarray,
    native: np.ndarray,
    out: np.ndarray,
) -> None:
    """Applies each operation to out[rows[operation]], unless that row is -1."""
    for index in range(len(ops)):
        row = rows[index]
        for j in range(4 if row >= 0 else 0):
            if ops[index, 0] == CZ:
                out[row, 3, j] = -out[row, 3, j]
                continue
            for half in range(2 if ops[index, 0] == ONE else 0):
                low, step = (half, 2) if ops[index, 1] == firsts[row] else (2 * half, 1)
                p, q = out[row, low, j], out[row, low + step, j]
                out[row, low, j] = matrices[index, 0, 0] * p + matrices[index, 0, 1] * q
                out[row, low + step, j] = matrices[index, 1, 0] * p + matrices[index, 1, 1] * q
            if ops[index, 0] == NATIVE:  # Every native entangler is a symmetric fSim gate.
                p, q = out[row, 1, j], out[row, 2, j]
                out[row, 1, j] = native[1, 1] * p + native[1, 2] * q
                out[row, 2, j] = native[2, 1] * p + native[2, 2] * q
                out[row, 3, j] *= native[3, 3]


@dataclasses.dataclass(frozen=True)
class TwoQubitBlocks:
    """The two-qubit blocks of a program.

    Attributes:
        owner: The block of each operation, or -1.
        pairs: The wires of each block. If just one of them enters in |0>, it is the second.
        czs, natives: How many such gates each block holds.
        fresh: How many of its wires enter in |0>.
        ends: The position of its last gate.
    """

    program: Program
    owner: np.ndarray
    pairs: np.ndarray
    czs: np.ndarray
    natives: np.ndarray
    fresh: np.ndarray
    ends: np.ndarray

    @classmethod
    def of(cls, program: Program) -> "TwoQubitBlocks":
        owner = np.full(len(program.ops), -1)
        table = np.zeros((np.count_nonzero(program.kinds >= CZ), 6), np.int64)
        table = table[: _group(program.ops, np.full((2, program.width), -1), owner, table)]
        return cls(program, owner, table[:, :2], *table[:, 2:].T)

    def unitaries(self, chosen: np.ndarray, native: np.ndarray = CZ_MATRIX) -> np.ndarray:
        rows = np.full(len(self.pairs) + 1, -1)
        rows[chosen] = np.arange(len(chosen))
        out = np.tile(np.eye(4, dtype=complex), (len(chosen), 1, 1))
        ops, matrices = self.program.ops, self.program.matrices
        _multiply_out(ops, matrices, rows[self.owner], self.pairs[chosen, 0], native, out)
        return out

    def replaced(self, changes: list[tuple[np.ndarray, np.ndarray]], kind: int) -> Program:
        """The program with (blocks, their new layers) put in, around entanglers of `kind`."""
        gone = np.zeros(len(self.pairs) + 1, bool)
        parts = []
        for chosen, layers in changes:
            gone[chosen] = True
            part = layered(layers, self.pairs[chosen], kind, self.program.width)
            parts.append((np.repeat(self.ends[chosen], 3 * layers.shape[1] - 1), part))
        return self.program.spliced(~gone[self.owner], parts)


def layered(layers: np.ndarray, pairs: np.ndarray, kind: int, width: int) -> Program:
    """The operations of each block's layers on its pair of wires, block after block."""
    count, depth = layers.shape[:2]
    ops = np.full((count, depth, 3, 4), -1, np.int32)
    ops[:, :, :2, 0], ops[:, :, 2, 0] = ONE, kind
    ops[:, :, :2, 1] = ops[:, :, 2, 1:3] = pairs[:, None]
    matrices = np.zeros((count, depth, 3, 2, 2), complex)
    matrices[:, :, :2] = layers
    return Program(
        ops.reshape(count, 3 * depth, 4)[:, :-1].reshape(-1, 4),
        matrices.reshape(count, 3 * depth, 2, 2)[:, :-1].reshape(-1, 2, 2),
        width,
    )
