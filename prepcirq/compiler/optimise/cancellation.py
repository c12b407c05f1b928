"""Merges one-qubit gates and cancels CZs through the gates that commute with them."""

import numpy as np

from prepcirq.compiler.ir.program import CCZ, CZ, NATIVE, ONE, ZERO, Program
from prepcirq.linalg.one_qubit import IDENTITY, TOLERANCE
from prepcirq.runtime.kernels import as_int, inplace_kernel

# How many commuting gates a CZ looks back through for its twin.
_REACH = 48


@inplace_kernel
def _multiply(left: np.ndarray, i: int, right: np.ndarray, j: int, out: np.ndarray, k: int) -> None:
    """out[k] = left[i] @ right[j] for 2 x 2 matrices; `out` may be one of the others."""
    a, b, c, d = right[j, 0, 0], right[j, 0, 1], right[j, 1, 0], right[j, 1, 1]
    for row in range(2):
        p, q = left[i, row, 0], left[i, row, 1]
        out[k, row, 0], out[k, row, 1] = p * a + q * c, p * b + q * d


@inplace_kernel
def _move_matrix(source: np.ndarray, i: int, out: np.ndarray, k: int) -> None:
    """Sets out[k] to source[i], and source[i] to the identity."""
    for row in range(2):
        for column in range(2):
            out[k, row, column] = source[i, row, column]
            source[i, row, column] = 1.0 if row == column else 0.0


@inplace_kernel
def _reaches(out: np.ndarray, below: np.ndarray, at: int, wire: int, other: int) -> int:
    """The latest CZ with `other` that only diagonal gates follow on `wire`, or -1."""
    for _ in range(_REACH):
        if at < 0 or (out[at, 0] != CZ and out[at, 0] != CCZ and out[at, 0] >= 0):
            break
        slot = 0 if out[at, 1] == wire else (1 if out[at, 2] == wire else 2)
        if out[at, 0] == CZ and out[at, 2 - slot] == other:
            return at
        at = below[at, slot]
    return -1


@inplace_kernel
def _cancel(
    ops: np.ndarray,
    matrices: np.ndarray,
    held: np.ndarray,
    top: np.ndarray,
    out: np.ndarray,
    out_matrices: np.ndarray,
    below: np.ndarray,
) -> int:
    """Writes the result to `out`, with kind -1 in cancelled rows, and returns its length.

    Each wire is a stack of written rows (`top`, `below`) and a gate still `held` back. Phases and
    bit flips stay held while CZs pass, so that they merge into the wire's next general gate.
    """
    size = as_int(0)
    for index in range(len(ops)):
        kind, a, b = ops[index, 0], as_int(ops[index, 1]), as_int(ops[index, 2])
        if kind == ONE:
            _multiply(matrices, index, held, a, held, a)
            continue
        arity = 1 if kind == ZERO else (3 if kind == CCZ else 2)
        dropped = False
        for slot in range(2 if kind == CZ else 0):
            wire, other = (a, b) if slot == 0 else (b, a)
            if not dropped and top[wire] >= 0 and out[top[wire], 0] == ZERO:
                if abs(held[wire, 0, 0]) < TOLERANCE:
                    held[other, 1, 0], held[other, 1, 1] = -held[other, 1, 0], -held[other, 1, 1]
                dropped = min(abs(held[wire, 0, 0]), abs(held[wire, 1, 0])) < TOLERANCE
        if dropped:
            continue
        # Equal phases on both wires commute with a native entangler, so a phase that is alone on
        # its wire can pass, at the price of its inverse in the other wire's gate.
        carried = 1 + 0j
        if kind == NATIVE and (abs(held[a, 1, 0]) < TOLERANCE) != (abs(held[b, 1, 0]) < TOLERANCE):
            wire, other = (a, b) if abs(held[a, 1, 0]) < TOLERANCE else (b, a)
            carried = held[wire, 1, 1] * held[wire, 0, 0].conjugate()
            held[wire, 1, 1] = held[wire, 0, 0]
            held[other, 1, 0] *= carried.conjugate()
            held[other, 1, 1] *= carried.conjugate()
        for slot in range(arity):
            wire = as_int(ops[index, 1 + slot])
            passes = abs(held[wire, 1, 0]) < TOLERANCE
            if passes and (kind == ZERO or (top[wire] >= 0 and out[top[wire], 0] == ZERO)):
                _move_matrix(held, wire, out_matrices, size)  # A phase on |0> is global.
            elif kind == NATIVE:
                passes = passes and abs(held[wire, 0, 0] - held[wire, 1, 1]) < TOLERANCE
            elif kind == CZ and abs(held[wire, 0, 0]) < TOLERANCE:
                passes = True
            if not passes:
                out[size, 0], out[size, 1], below[size, 0] = ONE, wire, top[wire]
                _move_matrix(held, wire, out_matrices, size)
                top[wire] = size
                size += 1
        twin = -1
        if kind == CZ:
            for slot in range(2):
                wire, other = (a, b) if slot == 0 else (b, a)
                if abs(held[wire, 0, 0]) < TOLERANCE:
                    held[other, 1, 0], held[other, 1, 1] = -held[other, 1, 0], -held[other, 1, 1]
            twin = _reaches(out, below, top[a], a, b)
            if twin >= 0 and _reaches(out, below, top[b], b, a) != twin:
                twin = -1
        if twin < 0:
            out[size, 0] = kind
            for slot in range(arity):
                wire = as_int(ops[index, 1 + slot])
                out[size, 1 + slot], below[size, slot] = wire, top[wire]
                top[wire] = size
                held[wire, 1, 1] *= carried
            size += 1
            continue
        out[twin, 0] = -1
        for slot in range(2):
            wire = a if slot == 0 else b
            while top[wire] >= 0 and out[top[wire], 0] <= ONE:
                at = top[wire]
                if out[at, 0] == ONE:
                    _multiply(held, wire, out_matrices, at, held, wire)
                    out[at, 0] = -1
                top[wire] = below[at, 0 if out[at, 1] == wire else 1]
    for wire in range(len(held)):
        at, diagonal = top[wire], abs(held[wire, 1, 0]) < TOLERANCE
        while diagonal and at >= 0 and (out[at, 0] == CZ or out[at, 0] < 0):
            at = below[at, 0 if out[at, 1] == wire else 1]
        if diagonal and at >= 0 and out[at, 0] <= ZERO:
            _multiply(held, wire, out_matrices, at, out_matrices, at)
        elif not diagonal or abs(held[wire, 0, 0] - held[wire, 1, 1]) >= TOLERANCE:
            out[size, 0], out[size, 1] = ONE, wire
            _move_matrix(held, wire, out_matrices, size)
            size += 1
    return size


def cancelled(program: Program) -> Program:
    """The same action with few one-qubit gates, no twin CZs, and no CZ on a known basis state."""
    room = len(program.ops) + 2 * int(np.count_nonzero(program.kinds != ONE)) + program.width + 1
    out, matrices = np.full((room, 4), -1, np.int32), np.zeros((room, 2, 2), complex)
    top, below = np.full(program.width, -1), np.empty((room, 3), np.int64)
    held = np.repeat(IDENTITY[None], program.width, axis=0)
    size = _cancel(program.ops, program.matrices, held, top, out, matrices, below)
    return Program(out, matrices, program.width).select(np.flatnonzero(out[:size, 0] >= 0))
