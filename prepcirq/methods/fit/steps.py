"""Between an ansatz and Cirq, by way of a plain list of gates on named qubits."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from prepcirq.methods.fit.problem import Ansatz, Problem

_IDENTITY = np.eye(2, dtype=complex)


class Step(NamedTuple):
    """A turn on one qubit, or the entangler (with no matrix) on two."""

    qubits: tuple[cirq.Qid, ...]
    turn: np.ndarray | None = None


def gate_count(steps: Iterable[Step]) -> int:
    return sum(step.turn is None for step in steps)


def applied(
    steps: Iterable[Step], sites: Sequence[cirq.Qid], columns: np.ndarray, entangler: np.ndarray
) -> np.ndarray:
    """Each column, a state of `sites` with the first one leftmost, after the steps."""
    tensor = columns.reshape((2,) * len(sites) + (-1,)).astype(complex)
    for qubits, turn in steps:
        matrix = entangler.reshape(2, 2, 2, 2) if turn is None else turn
        tensor = cirq.targeted_left_multiply(matrix, tensor, [sites.index(q) for q in qubits])
    return tensor.reshape(columns.shape)


def steps_of(ansatz: Ansatz, sites: Sequence[cirq.Qid]) -> list[Step]:
    steps = []
    for index, ((a, b), turns) in enumerate(zip(ansatz.pairs.tolist(), ansatz.turns, strict=True)):
        steps += [Step((sites[a],), turns[0]), Step((sites[b],), turns[1])]
        if index < ansatz.gates:
            steps.append(Step((sites[a], sites[b])))
    return steps


def ansatz_of(steps: Iterable[Step], problem: Problem) -> Ansatz:
    index = {site: place for place, site in enumerate(problem.sites)}
    waiting: dict[int, np.ndarray] = {}
    pairs, turns = [], []
    for qubits, turn in steps:
        a, b = index[qubits[0]], index[qubits[-1]]
        if turn is not None:
            waiting[a] = turn @ waiting.get(a, _IDENTITY)
        else:
            pairs.append((a, b))
            turns.append([waiting.pop(a, _IDENTITY), waiting.pop(b, _IDENTITY)])
    every_pair = problem.with_closing(pairs)
    for pair in every_pair[len(pairs) :].tolist():
        turns.append([waiting.pop(site, _IDENTITY) for site in pair])
    return Ansatz(every_pair, np.array(turns, complex), len(pairs))


def native_steps(circuit: cirq.AbstractCircuit) -> list[Step]:
    """Of a compiled circuit, whose two-qubit gates are all its device's entangler."""
    return [
        Step(op.qubits, cirq.unitary(op) if len(op.qubits) == 1 else None)
        for op in circuit.all_operations()
    ]


def circuit_of(steps: Iterable[Step], entangler: cirq.Gate) -> list[cirq.Operation]:
    return [
        (entangler if turn is None else _native_turn(turn)).on(*qubits) for qubits, turn in steps
    ]


def in_real_gates(ansatz: Ansatz) -> Ansatz:
    """The same CZ circuit on |0...0> with real turns, if only Z rotations made it complex."""
    turns = np.empty_like(ansatz.turns)
    phases: dict[int, np.ndarray] = {}
    for step, side in np.ndindex(len(turns), 2):
        site, turn = int(ansatz.pairs[step, side]), ansatz.turns[step, side]
        if site in phases:
            turn = turn * phases[site]
            leading = turn[(0, 1), np.argmax(abs(turn), axis=1)]
            phases[site] = leading / abs(leading)
            left, _, right = np.linalg.svd((turn / phases[site][:, None]).real)
            turns[step, side] = left @ right
        else:
            cosine, sine = abs(turn[:, 0])
            phases[site] = np.exp(1j * np.angle(turn[:, 0]))
            turns[step, side] = [[cosine, -sine], [sine, cosine]]
    return Ansatz(ansatz.pairs, turns, ansatz.gates)


def _native_turn(turn: np.ndarray) -> cirq.Gate:
    """Cirq's `from_matrix` does the same, far more slowly."""
    (a, b), (c, d) = turn.tolist()
    root = (a * d - b * c) ** 0.5
    a, c = a / root, c / root
    total, difference = -2 * np.angle(a) / np.pi, 2 * np.angle(c) / np.pi
    return cirq.PhasedXZGate(
        x_exponent=float(2 * np.arctan2(abs(c), abs(a)) / np.pi),
        z_exponent=float(total),
        axis_phase_exponent=float(0.5 - (total - difference) / 2),
    )
