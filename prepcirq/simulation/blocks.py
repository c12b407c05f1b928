"""Circuits as arrays: runs of one- and two-qubit steps, fused into two-qubit blocks."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence

import cirq
import numpy as np

from prepcirq.errors import CircuitError

# The axes of a step; the second is ALONE for a step on one qubit.
Axes = tuple[int, int]
ALONE = -1


@dataclasses.dataclass(frozen=True)
class Blocks:
    """Matrices on pairs of axes, in order, and one matrix for each axis that no pair includes."""

    pairs: list[Axes]
    matrices: np.ndarray
    loners: dict[int, np.ndarray]

    def __len__(self) -> int:
        return len(self.pairs)


def group(steps: Sequence[Axes]) -> tuple[list[Axes], list[int], dict[int, int]]:
    """The axes of each block, the block of each two-axis step, and the last block of each axis."""
    pairs: list[Axes] = []
    owners = []
    latest: dict[int, int] = {}
    for a, b in steps:
        if b != ALONE:
            if latest.get(a, -1) != latest.get(b):
                latest[a] = latest[b] = len(pairs)
                pairs.append((a, b) if a < b else (b, a))
            owners.append(latest[a])
    return pairs, owners, latest


def fuse(steps: Sequence[Axes], singles: np.ndarray, doubles: np.ndarray, width: int) -> Blocks:
    """Multiplies steps together until no two blocks in a row share both axes.

    Args:
        steps: In order of time.
        singles: The matrices of the one-axis steps, in order: unitaries or transfer matrices.
        doubles: Those of the two-axis steps.
        width: The number of axes.
    """
    side = singles.shape[-1]
    identity = np.eye(side, dtype=singles.dtype)
    waiting = [identity] * width
    pairs, owners, latest = group(steps)
    before: list[np.ndarray] = []
    flipped: list[bool] = []
    upcoming = iter(singles)
    for a, b in steps:
        if b == ALONE:
            matrix = next(upcoming)
            waiting[a] = matrix if waiting[a] is identity else matrix.dot(waiting[a])
            continue
        flipped.append(a > b)
        before += (waiting[b], waiting[a]) if a > b else (waiting[a], waiting[b])
        waiting[a] = waiting[b] = identity
    loners = {axis: waiting[axis] for axis in range(width) if axis not in latest}
    if not pairs:
        return Blocks(pairs, doubles, loners)

    swap = np.arange(side**2).reshape(side, side).T.ravel()
    oriented = doubles.copy()
    oriented[flipped] = doubles[flipped][:, swap][:, :, swap]
    products = oriented @ _paired(before)
    matrices = products[np.unique(owners, return_index=True)[1]]
    started = 0
    for step, owner in enumerate(owners):
        if owner == started:
            started += 1
        else:
            matrices[owner] = products[step].dot(matrices[owner])
    last = sorted(set(latest.values()))
    after = [waiting[axis] if latest[axis] == k else identity for k in last for axis in pairs[k]]
    matrices[last] = _paired(after) @ matrices[last]
    return Blocks(pairs, matrices, loners)


def _paired(matrices: list[np.ndarray]) -> np.ndarray:
    """The Kronecker product of each matrix at an even place with the next one."""
    stacked = np.array(matrices)
    size = stacked.shape[-1] ** 2
    product = stacked[::2, :, None, :, None] * stacked[1::2, None, :, None, :]
    return product.reshape(-1, size, size)


def phased_xz_unitaries(exponents: np.ndarray) -> np.ndarray:
    """The unitaries for rows of (x, z, axis phase) exponents."""
    x, z, axis = np.pi * exponents.reshape(-1, 3).T
    cos, sin = (1 + np.exp(1j * x)) / 2, (1 - np.exp(1j * x)) / 2
    tilt, turn = np.exp(1j * axis), np.exp(1j * z)
    return np.stack([cos, sin / tilt, sin * tilt * turn, cos * turn], axis=1).reshape(-1, 2, 2)


def unitary_operations(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """The operations, less terminal measurements."""
    operations: list[cirq.Operation] = []
    measured: set[cirq.Qid] = set()
    for moment in circuit:
        for operation in moment.operations:
            if measured and not measured.isdisjoint(operation.qubits):
                raise CircuitError(f"{operation} follows a measurement. Measure only at the end.")
            if isinstance(operation.gate, cirq.MeasurementGate):
                measured.update(operation.qubits)
            else:
                operations.append(operation)
    return operations


def unitary_blocks(operations: Iterable[cirq.Operation], axes: Mapping[cirq.Qid, int]) -> Blocks:
    """Any unitary operations as blocks, global phase included; wider ones are decomposed."""
    steps: list[Axes] = []
    exponents: list[tuple] = []
    others: dict[int, np.ndarray] = {}
    doubles: list[np.ndarray] = []
    known: dict[int, tuple[cirq.Gate | None, np.ndarray]] = {}

    def unitary(operation: cirq.Operation) -> np.ndarray:
        gate = operation.gate
        if gate is None or id(gate) not in known:  # Holding the gate keeps its id unique.
            matrix = cirq.unitary(operation, None)
            if matrix is None:
                raise not_unitary(operation)
            known[id(gate)] = gate, matrix
        return known[id(gate)][1]

    for operation in _narrowed(operations):
        gate, qubits = operation.gate, operation.qubits
        if len(qubits) == 2:
            steps.append((axes[qubits[0]], axes[qubits[1]]))
            doubles.append(unitary(operation))
        else:
            steps.append((axes[qubits[0]] if qubits else 0, ALONE))
            if type(gate) is cirq.PhasedXZGate:
                exponents.append((gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent))
            else:
                others[len(exponents)] = unitary(operation) * (1 if qubits else np.eye(2))
                exponents.append((0.0, 0.0, 0.0))
    try:
        singles = phased_xz_unitaries(np.array(exponents, float))
    except TypeError as error:
        raise CircuitError("The circuit has unresolved symbols. Resolve them first.") from error
    for index, matrix in others.items():
        singles[index] = matrix
    pairs = np.array(doubles, complex).reshape(-1, 4, 4)
    if not (np.isfinite(singles).all() and np.isfinite(pairs).all()):
        raise CircuitError("A gate of the circuit has an angle that is not finite. Correct it.")
    return fuse(steps, singles, pairs, len(axes))


def _narrowed(operations: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
    for operation in operations:
        if len(operation.qubits) <= 2:
            yield operation
            continue
        parts = cirq.decompose_once(operation, None)
        if parts is None:
            matrix = cirq.unitary(operation, None)
            if matrix is None:
                raise not_unitary(operation)
            parts = list(cirq.quantum_shannon_decomposition(list(operation.qubits), matrix))
        yield from _narrowed(parts)


def not_unitary(operation: cirq.Operation) -> CircuitError:
    text = " ".join(str(operation).split())[:100]
    return CircuitError(f"{text} is not unitary. Remove it, or resolve its symbols.")


class Frontier:
    """Walks blocks in any order that keeps each axis's own."""

    def __init__(self, pairs: Sequence[Axes]) -> None:
        self._followers: list[list[int]] = [[] for _ in pairs]
        self._awaited = [0] * len(pairs)
        latest: dict[int, int] = {}
        for index, pair in enumerate(pairs):
            for axis in pair:
                if axis in latest:
                    self._followers[latest[axis]].append(index)
                    self._awaited[index] += 1
                latest[axis] = index
        self.first = [index for index, count in enumerate(self._awaited) if not count]

    def finish(self, index: int) -> list[int]:
        """Marks a block as done, and returns those that were waiting for it alone."""
        ready = []
        for follower in self._followers[index]:
            self._awaited[follower] -= 1
            if not self._awaited[follower]:
                ready.append(follower)
        return ready
