"""Steps for gates that are known only by their matrix."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from prepcirq.compiler.ir.steps import (
    MATRIX,
    Control,
    GateStep,
    phase_steps,
    recognised,
    two_wire_step,
)
from prepcirq.gates.multiplexer import changed_bit, gray_code_angles
from prepcirq.linalg import two_qubit
from prepcirq.linalg.factorisations import cosine_sine, split_block_diagonal
from prepcirq.linalg.one_qubit import TOLERANCE, X, Y, Z, rotation
from prepcirq.linalg.two_qubit_cliffords import clifford_layers


def matrix_steps(
    matrix: np.ndarray, wires: Sequence[int], controls: tuple[Control, ...] = ()
) -> list[GateStep]:
    """Steps for a unitary on two or more wires; up to global phase unless there are controls."""
    half = len(matrix) // 2
    if len(wires) == 1:
        return [GateStep(wires[0], recognised(matrix), controls)]
    if abs(matrix[:half, :half] - np.eye(half)).max() < TOLERANCE / 100:
        return matrix_steps(matrix[half:, half:], wires[1:], (*controls, (wires[0], 1)))
    if controls:
        # Only the eigenvalues need the controls.
        triangle, basis = scipy.linalg.schur(matrix, output="complex")
        return [
            *matrix_steps(basis.conj().T, wires),
            *_controlled_diagonal(np.angle(np.diag(triangle)), wires, controls),
            *matrix_steps(basis, wires),
        ]
    if len(wires) == 2:
        return [two_wire_step(MATRIX, wires[0], wires[1], matrix)]
    if abs(matrix - np.diag(np.diag(matrix))).max() < TOLERANCE / 100:
        return _controlled_diagonal(np.angle(np.diag(matrix)), wires, ())
    # The quantum Shannon decomposition (Shende, Bullock and Markov, quant-ph/0406176).
    after, angles, before = cosine_sine(matrix)
    return [
        *_selected(before[0], before[1], wires),
        *multiplexed_rotation(Y, 2 * angles, wires[1:], wires[0]),
        *_selected(after[0], after[1], wires),
    ]


def _selected(first: np.ndarray, second: np.ndarray, wires: Sequence[int]) -> list[GateStep]:
    """`first` or `second` on the other wires, as the first wire is 0 or 1."""
    after, angles, before = split_block_diagonal(first, second)
    return [
        *matrix_steps(before, wires[1:]),
        *multiplexed_rotation(Z, angles, wires[1:], wires[0]),
        *matrix_steps(after, wires[1:]),
    ]


def _controlled_diagonal(
    angles: np.ndarray, wires: Sequence[int], controls: tuple[Control, ...]
) -> list[GateStep]:
    steps = []
    for last in reversed(range(len(wires))):
        turns, angles = angles[1::2] - angles[::2], (angles[1::2] + angles[::2]) / 2
        steps += multiplexed_rotation(Z, turns, wires[:last], wires[last], controls)
    return steps + phase_steps(angles[0], controls)


def multiplexed_rotation(
    axis: np.ndarray,
    angles: np.ndarray,
    selectors: Sequence[int],
    target: int,
    controls: tuple[Control, ...] = (),
) -> list[GateStep]:
    """A rotation about Y or Z by angles[value of the selectors]: 2^k CNOTs along a Gray code."""
    size = len(angles)
    steps = []
    for count, turn in enumerate(gray_code_angles(angles), 1):
        if abs(turn) > TOLERANCE / size:
            steps.append(GateStep(target, rotation(axis, turn), controls))
        if selectors:
            bit = min(changed_bit(count), len(selectors) - 1)  # The last step closes the cycle.
            steps.append(GateStep(target, X, ((selectors[-1 - bit], 1),)))
    return steps


def without_matrices(steps: list[GateStep]) -> list[GateStep]:
    """Replaces each two-qubit matrix by the fewest CZs, and a Clifford one by Clifford gates."""
    found = [step.matrix for step in steps if step.kind == MATRIX]
    if not found:
        return steps
    unitaries = np.array(found, complex)
    left, _, right = np.linalg.svd(unitaries)
    unitaries = left @ right  # Cirq accepts matrices that are unitary only to 1e-5.
    points = two_qubit.coordinates(unitaries)
    counts = two_qubit.cz_counts(points)
    layers: dict[int, np.ndarray] = {}
    for count in np.unique(counts).tolist():
        rows = np.flatnonzero(counts == count)
        made = two_qubit.cz_layers(unitaries[rows], points[rows], count)
        layers.update(zip(rows.tolist(), made, strict=True))
    result, row = [], 0
    for step in steps:
        if step.kind != MATRIX:
            result.append(step)
            continue
        cz = GateStep(step.target, Z, step.controls)
        clifford = clifford_layers(unitaries[row])
        for first, second in layers[row] if clifford is None else clifford:
            result += [GateStep(step.controls[0][0], first), GateStep(step.target, second), cz]
        result.pop()
        row += 1
    return result
