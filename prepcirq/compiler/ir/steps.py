"""A circuit as controlled one-qubit gates: the form in which constructions are chosen."""

import cmath
from typing import NamedTuple

import numpy as np

from prepcirq.linalg.one_qubit import IDENTITY, TOLERANCE, X, Z, phase

# Kinds of step. All but GATE act on two wires: the one in `controls`, then `target`.
GATE, SWAP, ENTANGLER, MATRIX = range(4)

# A wire, and the value on which it lets a gate act.
Control = tuple[int, int]


class GateStep(NamedTuple):
    """`matrix` on `target` where all `controls` hold. X and Z are recognised by identity."""

    target: int
    matrix: np.ndarray
    controls: tuple[Control, ...] = ()
    kind: int = GATE


def two_wire_step(kind: int, a: int, b: int, matrix: np.ndarray = IDENTITY) -> GateStep:
    return GateStep(b, matrix, ((a, 1),), kind)


def is_diagonal(matrix: np.ndarray) -> bool:
    return matrix is Z or (matrix is not X and abs(matrix[1, 0]) < TOLERANCE)


def is_flip(matrix: np.ndarray) -> bool:
    """Whether it exchanges |0> and |1>, with any phases."""
    return matrix is X or abs(matrix[0, 0]) < TOLERANCE


def recognised(matrix: np.ndarray) -> np.ndarray:
    """The constant X, Z or IDENTITY if the matrix equals it, else the matrix."""
    a, b, c, d = matrix.ravel().tolist()
    if abs(b - 1) + abs(c - 1) < TOLERANCE:
        return X
    if abs(a - 1) + abs(b) < TOLERANCE and min(abs(d - 1), abs(d + 1)) < TOLERANCE:
        return IDENTITY if d.real > 0 else Z
    return matrix


def phase_steps(angle: float, controls: tuple[Control, ...]) -> list[GateStep]:
    """The phase exp(i angle) where all controls hold."""
    if not controls or abs(cmath.exp(1j * angle) - 1) < TOLERANCE:
        return []
    wire, value = controls[-1]
    gate = GateStep(wire, recognised(phase(angle)), controls[:-1])
    return [gate] if value else [GateStep(wire, X), gate, GateStep(wire, X)]


def eigensystem(matrix: np.ndarray) -> tuple[np.ndarray, float, float]:
    """(V, a, b) with matrix = V diag(exp(ia), exp(ib)) V†; V is IDENTITY if it is diagonal."""
    p, q, r, s = matrix.ravel().tolist()
    if abs(r) < TOLERANCE:
        return IDENTITY, cmath.phase(p), cmath.phase(s)
    root = cmath.sqrt(p * s - q * r)
    cosine, height, side = (p / root).real, -(p / root).imag, 1j * r / root
    turn, tilt = np.arctan2(np.hypot(height, abs(side)), cosine), np.arctan2(abs(side), height) / 2
    lower = np.sin(tilt) * side / abs(side)
    basis = np.array([[np.cos(tilt), -lower.conjugate()], [lower, np.cos(tilt)]])
    first, second = (cmath.phase(root * cmath.exp(sign * turn)) for sign in (-1j, 1j))
    if abs(second) < TOLERANCE:  # An eigenvalue of 1 goes first, which makes a phase gate.
        return basis[:, ::-1], second, first
    return basis, first, second
