"""Merges one-qubit gates and cancels CZs through the gates that commute with them."""

import numpy as np

from prepcirq.compiler.ir.program import CCZ, CZ, NATIVE, ONE, ZERO, Program
from prepcirq.linalg.one_qubit import IDENTITY, TOLERANCE
from prepcirq.runtime.kernels import as_int, inplace_kernel, plain_until_compiled

# How many commuting gates a CZ looks back through for its twin.
_REACH = 48
_NEGLIGIBLE = TOLERANCE**2
# What a held gate is, in the order of how much it may pass: a flip passes a CZ, but not a CCZ.
_GENERAL, _FLIP, _PHASE, _NOTHING = range(4)
# A written row is an operation, and for each of its wires the row before it on that wire.
_BELOW = 4


def cancelled(program: Program) -> Program:
    """The same action with few one-qubit gates, no twin CZs, and no CZ on a known basis state."""
    room = len(program.ops) + 2 * int(np.count_nonzero(program.kinds != ONE)) + program.width + 1
    out, matrices = np.full((room, 7), -1), np.zeros((room, 4), complex)
    held, top = np.tile(IDENTITY.ravel(), (program.width, 1)), np.full(program.width, -1)
    size = _cancel(program.ops, program.matrices.reshape(-1, 4), held, top, out, matrices)
    rows = np.flatnonzero(out[:size, 0] >= 0)
    return Program(out[rows, :4].astype(np.int32), matrices[rows].reshape(-1, 2, 2), program.width)


@plain_until_compiled
@inplace_kernel
def _cancel(
    ops: np.ndarray,
    matrices: np.ndarray,
    held: np.ndarray,
    top: np.ndarray,
    out: np.ndarray,
    out_matrices: np.ndarray,
) -> int:
    """Writes the result to `out`, with kind -1 in cancelled rows, and returns its length.

    Each wire is a stack of written rows, from `top`, and a gate still `held` back. Phases and bit
    flips stay held while CZs pass, so that they merge into the wire's next general gate. Row -1 of
    `out` is never written, so an empty stack reads as a cancelled row.
    """
    size = 0
    for index in range(len(ops)):
        kind, a, b = ops[index, 0], as_int(ops[index, 1]), as_int(ops[index, 2])
        if kind == ONE:
            _multiply(matrices[index], held[a], held[a])
            continue
        if kind == CZ and (_is_known(held, top, out, a, b) or _is_known(held, top, out, b, a)):
            continue
        carried = _carry_phase(held, a, b) if kind == NATIVE else 1 + 0j
        arity = 1 if kind == ZERO else (3 if kind == CCZ else 2)
        for slot in range(arity):
            wire = as_int(ops[index, 1 + slot])
            form = _form(held[wire])
            if form >= _PHASE and (kind == ZERO or out[top[wire], 0] == ZERO):
                held[wire, 0] = held[wire, 3] = 1  # A phase on |0> is global.
            elif form < (_FLIP if kind == CZ else _NOTHING if kind == NATIVE else _PHASE):
                size = _release(held, top, out, out_matrices, wire, size)
        if kind == CZ:
            if _form(held[a]) == _FLIP:
                _add_phase(held[b], -1 + 0j)
            if _form(held[b]) == _FLIP:
                _add_phase(held[a], -1 + 0j)
            twin = _twin(out, top[a], a, b)
            if twin >= 0 and _twin(out, top[b], b, a) == twin:
                out[twin, 0] = -1
                _take_back(held, top, out, out_matrices, a)
                _take_back(held, top, out, out_matrices, b)
                continue
        out[size, 0] = kind
        for slot in range(arity):
            wire = as_int(ops[index, 1 + slot])
            out[size, 1 + slot], out[size, _BELOW + slot], top[wire] = wire, top[wire], size
            _add_phase(held[wire], carried)
        size += 1
    for wire in range(len(held)):  # A last phase joins an earlier gate, if only CZs lie between.
        at, form = top[wire], _form(held[wire])
        while at >= 0 and (out[at, 0] == CZ or out[at, 0] < 0):
            at = out[at, _BELOW + (out[at, 1] != wire)]
        if form >= _PHASE and at >= 0 and out[at, 0] <= ZERO:
            _multiply(held[wire], out_matrices[at], out_matrices[at])
        elif form != _NOTHING:
            size = _release(held, top, out, out_matrices, wire, size)
    return size


@inplace_kernel
def _multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """For flat 2 x 2 matrices; `out` may be one of the others."""
    a, b, c, d = right[0], right[1], right[2], right[3]
    for row in range(2):
        p, q = left[2 * row], left[2 * row + 1]
        out[2 * row], out[2 * row + 1] = p * a + q * c, p * b + q * d


@inplace_kernel
def _add_phase(gate: np.ndarray, phase: complex) -> None:
    gate[2], gate[3] = gate[2] * phase, gate[3] * phase


@inplace_kernel
def _form(gate: np.ndarray) -> int:
    upper, lower, gap = gate[0], gate[2], gate[0] - gate[3]
    if lower.real * lower.real + lower.imag * lower.imag < _NEGLIGIBLE:
        return _PHASE + (gap.real * gap.real + gap.imag * gap.imag < _NEGLIGIBLE)
    return _GENERAL + (upper.real * upper.real + upper.imag * upper.imag < _NEGLIGIBLE)


@inplace_kernel
def _is_known(held: np.ndarray, top: np.ndarray, out: np.ndarray, wire: int, other: int) -> bool:
    """Whether `wire` is |0> or |1>. If so, applies what a CZ does to the other wire."""
    form = _form(held[wire]) if out[top[wire], 0] == ZERO else _GENERAL
    if form == _FLIP:
        _add_phase(held[other], -1 + 0j)
    return form != _GENERAL


@inplace_kernel
def _carry_phase(held: np.ndarray, a: int, b: int) -> complex:
    """Takes a phase off both wires, which commutes with a native entangler, if it saves a pulse."""
    first, second = _form(held[a]) >= _PHASE, _form(held[b]) >= _PHASE
    if first == second:
        return 1 + 0j
    wire = a if first else b
    inverse = held[wire, 0] * held[wire, 3].conjugate()
    _add_phase(held[a], inverse)
    _add_phase(held[b], inverse)
    return inverse.conjugate()


@inplace_kernel
def _release(
    held: np.ndarray, top: np.ndarray, out: np.ndarray, matrices: np.ndarray, wire: int, row: int
) -> int:
    """Writes a wire's held gate to `row`, and returns the next row."""
    out[row, 0], out[row, 1], out[row, _BELOW], top[wire] = ONE, wire, top[wire], row
    for entry in range(4):
        matrices[row, entry], held[wire, entry] = held[wire, entry], 0
    held[wire, 0] = held[wire, 3] = 1
    return row + 1


@inplace_kernel
def _twin(out: np.ndarray, at: int, wire: int, other: int) -> int:
    """The latest CZ with `other` that only diagonal gates follow on `wire`, or -1."""
    for _ in range(_REACH):
        if at < 0 or (out[at, 0] != CZ and out[at, 0] != CCZ and out[at, 0] >= 0):
            break
        slot = 0 if out[at, 1] == wire else (1 if out[at, 2] == wire else 2)
        if out[at, 0] == CZ and out[at, 2 - slot] == other:
            return at
        at = out[at, _BELOW + slot]
    return -1


@inplace_kernel
def _take_back(
    held: np.ndarray, top: np.ndarray, out: np.ndarray, matrices: np.ndarray, wire: int
) -> None:
    """Holds again the one-qubit gates that a cancelled CZ leaves at the end of a wire."""
    while top[wire] >= 0 and out[top[wire], 0] <= ONE:
        at = top[wire]
        if out[at, 0] == ONE:
            _multiply(held[wire], matrices[at], held[wire])
            out[at, 0] = -1
        top[wire] = out[at, _BELOW + (out[at, 1] != wire)]
