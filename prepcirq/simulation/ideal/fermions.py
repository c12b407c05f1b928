"""Verifies a Slater determinant at any width, by pulling its orbitals back through the circuit.

A block need only be a rotation of two neighbouring modes up to one-qubit gates, which are carried
along, and only on the inputs that it can meet. So it does not matter how it was lowered. It may
also swap its qubits. What is left at the start is a basis state, and the overlap a determinant.
"""

import collections
import graphlib
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.simulation.blocks import Blocks, unitary_blocks
from prepcirq.simulation.line import SWAPPED
from prepcirq.simulation.register import Register

_TOLERANCE = 1e-4
_PARTICLES = np.array([0, 1, 1, 2])


class _Rotation(NamedTuple):
    """A block as one-qubit gates and then a rotation of two modes.

    Attributes:
        orbitals: Its 2 x 2 matrix on one particle.
        frames: For each qubit, the inputs that mean empty and occupied, as columns. For a qubit
            that was still unused, whether it stands for an occupied mode.
        misfit: The distance from the block.
    """

    orbitals: np.ndarray
    frames: list
    misfit: float


def overlap(
    operations: Sequence[cirq.Operation], register: Register, orbitals: np.ndarray
) -> tuple[float, float]:
    """The squared overlap with every other qubit at 0, and the distance that was neglected.

    Raises:
        TooLargeError: If the circuit cannot be read as free fermions.
    """
    try:
        return _overlap(unitary_blocks(operations, register.axes()), register, orbitals)
    except TooLargeError:
        return _overlap(unitary_blocks(_untangled(operations), register.axes()), register, orbitals)


def _untangled(operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """The same circuit, with each rotation's two CZs together again.

    CZs commute, so a compiler may start a rotation before the last one on that qubit has ended.
    """
    # Counted from the end, a pair's CZs end and start rotations in turn. The first may stand alone.
    ends, alone, starts, diagonal = range(4)
    ranks: dict[int, int] = {}
    pairs = collections.defaultdict(list)
    for index, operation in enumerate(operations):
        if operation.gate == cirq.CZ:
            pairs[frozenset(operation.qubits)].append(index)
        elif len(operation.qubits) == 1 and abs(cirq.unitary(operation)[0, 1]) < 1e-14:
            ranks[index] = diagonal
    for indices in pairs.values():
        ranks.update(zip(reversed(indices), itertools.cycle([ends, starts])))
        ranks[indices[0]] = alone if len(indices) % 2 else starts
    wires = collections.defaultdict(list)
    for index, operation in enumerate(operations):
        for qubit in operation.qubits:
            wires[qubit].append(index)
    before = graphlib.TopologicalSorter[int]()
    for wire in wires.values():
        runs = itertools.groupby(wire, ranks.__contains__)
        order = [k for _, run in runs for k in sorted(run, key=lambda k: ranks.get(k, 0))]
        for place, index in enumerate(order):
            before.add(index, *order[max(0, place - 1) : place])
    try:
        return [operations[index] for index in before.static_order()]
    except graphlib.CycleError:
        return list(operations)


def _overlap(blocks: Blocks, register: Register, orbitals: np.ndarray) -> tuple[float, float]:
    width, outputs = register.width, register.outputs
    rows = np.pad(orbitals, ((0, 0), (0, width - outputs))).astype(complex)
    modes, frames = list(range(width)), [np.eye(2)] * width
    first_use = {axis: k for k in reversed(range(len(blocks))) for axis in blocks.pairs[k]}
    occupied, neglected = [], 0.0
    for axis, matrix in blocks.loners.items():
        occupied += [axis] * int(abs(matrix[1, 0]) > abs(matrix[0, 0]))
        neglected += abs(matrix[:, 0]).min()
    for index in reversed(range(len(blocks))):
        a, b = pair = blocks.pairs[index]
        matrix = np.kron(frames[a], frames[b]).conj().T @ blocks.matrices[index]
        unused = [first_use[axis] == index for axis in pair]
        # Between other modes the same gate would need the signs of those that lie between them.
        neighbours = abs(modes[a] - modes[b]) == 1 and max(modes[a], modes[b]) < outputs
        rotation = _as_rotation(matrix, unused, neighbours)
        if rotation.misfit > 1e-12:
            swapped = _as_rotation(matrix[SWAPPED], unused, neighbours)
            if swapped.misfit < rotation.misfit / 2:
                rotation, modes[a], modes[b] = swapped, modes[b], modes[a]
        neglected += rotation.misfit
        if rotation.misfit > _TOLERANCE:
            break
        rows[:, [modes[a], modes[b]]] = rows[:, [modes[a], modes[b]]] @ rotation.orbitals.conj()
        for axis, frame, is_unused in zip(pair, rotation.frames, unused, strict=True):
            frames[axis] = frame
            occupied += [modes[axis]] * int(is_unused and frame)
    if neglected > _TOLERANCE:
        raise TooLargeError("its gates are not rotations of neighbouring modes")
    if len(occupied) != len(rows):
        return 0.0, neglected
    return float(abs(np.linalg.det(rows[:, occupied])) ** 2), neglected


def _as_rotation(matrix: np.ndarray, unused: list[bool], neighbours: bool) -> _Rotation:
    """The nearest rotation to a block whose outputs are occupation numbers."""
    sizes = [1 if is_unused else 2 for is_unused in unused]
    matrix = matrix.reshape(4, 2, 2)[:, : sizes[0], : sizes[1]].reshape(4, -1)
    # The particles that come out must be the sum of what each qubit brings in.
    count = (matrix.conj().T @ (_PARTICLES[:, None] * matrix)).reshape(*sizes, *sizes)
    frames: list = [np.linalg.eigh(count.trace(axis1=k, axis2=k + 2))[1] for k in (1, 0)]
    matrix = matrix @ np.kron(*frames)
    brought = round(float(_PARTICLES @ abs(matrix[:, 0]) ** 2))
    values: list = [[0, 1], [0, 1]]
    for side in np.flatnonzero(unused):
        both = all(unused)
        frames[side] = brought > side if both else brought > 0
        values[side] = [int(frames[side])]
    inputs = [2 * first + second for first, second in itertools.product(*values)]
    known = dict(zip(inputs, matrix.T, strict=True))

    phase = known[0][0] if 0 in known else 1.0
    columns = {k: known[k][[2, 1]] * np.conj(phase) for k in (2, 1) if k in known}
    determinant = known[3][3] * np.conj(phase) if 3 in known else 1.0
    # A column for an input that cannot occur is free, but for the determinant.
    if 2 not in columns:
        other = columns.get(1, np.array([0, 1]))
        columns[2] = determinant * np.array([other[1], -other[0]]).conj()
    if 1 not in columns:
        columns[1] = determinant * np.array([-columns[2][1], columns[2][0]]).conj()
    orbitals = np.column_stack([columns[2], columns[1]]) * (1 if neighbours else np.eye(2))
    model = np.diag([1, 0, 0, np.linalg.det(orbitals)]).astype(complex)
    model[1:3, 1:3] = orbitals[::-1, ::-1]
    return _Rotation(orbitals, frames, float(np.linalg.norm(phase * model[:, inputs] - matrix)))
