"""The circuit of a chain: isometries that start in the middle of the line and run to both ends.

It is found backwards. Where the bond at a cut fits into fewer qubits than are still in use on one
side of it, an isometry on those qubits returns the outermost to |0>. What it does to the others
does not matter, since the next isometry starts from whatever it leaves. Source of the sequential
scheme: Schön et al., quant-ph/0501096.
"""

import dataclasses
from collections.abc import Sequence
from typing import cast

import cirq
import numpy as np

from prepcirq.gates.network import NetworkGate
from prepcirq.linalg.mps import Tensors, mirrored
from prepcirq.runtime import progress
from prepcirq.synthesis.isometries import Synthesis, Writer

# What one CZ on the longer arm adds in idle time, counted in CZs.
_DEPTH_WEIGHT = 0.1
_MAX_REPEATED_CZS = 130


@dataclasses.dataclass(frozen=True)
class Schedule:
    """Where the two arms meet, as the number of qubits to the left, and the CZs expected."""

    meeting: int
    czs: int


def schedule(bonds: Sequence[int], synthesis: Synthesis) -> Schedule:
    """The meeting point with the fewest CZs, and among near ties the shortest arms."""
    width, cuts = len(bonds) + 1, [1, *bonds, 1]
    left, right = _arm(cuts[1:], 0, synthesis), _arm(cuts[-2::-1], 0, synthesis)
    options = []
    for meeting in range(width + 1):
        (left_czs, held), (right_czs, others) = left[meeting], right[width - meeting]
        core = _arm([2**rest for rest in reversed(range(others))], held, synthesis)[-1][0]
        czs = left_czs + right_czs + core
        options.append((czs + _DEPTH_WEIGHT * (max(left_czs, right_czs) + core), meeting, czs))
    return Schedule(*min(options)[1:])


def _arm(bonds: Sequence[int], held: int, synthesis: Synthesis) -> list[tuple[int, int]]:
    """After each further qubit, the CZs so far and how many qubits hold the bond."""
    czs, states = 0, [(0, held)]
    for bond in bonds:
        held += 1
        while 2 * bond <= 2**held:
            czs += synthesis.subspace_czs(held, bond)
            held -= 1
        states.append((czs, held))
    return states


def sequential_circuit(
    tensors: Tensors,
    qubits: Sequence[cirq.Qid],
    synthesis: Synthesis,
    rng: np.random.Generator,
    *,
    attempts: int = 1,
) -> cirq.FrozenCircuit:
    """Prepares a chain, up to global phase, with CZs between consecutive `qubits` only.

    A chain whose fits do not take a generic one's CZs has structure, and how much of it they
    find is luck. If it is short, it is then built up to `attempts` times.
    """
    bonds = [len(tensor) for tensor in tensors[1:]]
    expected = schedule(bonds, synthesis)
    best = _isometries(tensors, qubits, expected.meeting, synthesis, rng)
    if max(bonds, default=1) > 2 and _czs(best) != expected.czs <= _MAX_REPEATED_CZS:
        for _ in range(attempts - 1):
            other = _isometries(tensors, qubits, expected.meeting, synthesis, rng)
            best = min(best, other, key=_czs)
    return cirq.FrozenCircuit(best)


def _czs(operations: Sequence[cirq.Operation]) -> int:
    return sum(cast(NetworkGate, operation.gate).two_qubit_gates for operation in operations)


def _isometries(
    tensors: Tensors,
    qubits: Sequence[cirq.Qid],
    meeting: int,
    synthesis: Synthesis,
    rng: np.random.Generator,
) -> list[cirq.Operation]:
    right, held = _unwind(mirrored(tensors[meeting:]), qubits[::-1], synthesis, rng)

    # The qubits that still hold the right arm's bond continue the left arm.
    count = len(held).bit_length() - 1
    rest = held.reshape(*[2] * count, -1).T.reshape(-1, 2**count)
    core = []
    for _ in range(count):
        core.append(rest.reshape(len(rest), 2, -1))
        rest = np.eye(core[-1].shape[2])
    left, _ = _unwind([*tensors[:meeting], *core], qubits, synthesis, rng)
    return (right + left)[::-1]


def _unwind(
    tensors: Tensors, qubits: Sequence[cirq.Qid], synthesis: Synthesis, rng: np.random.Generator
) -> tuple[list[cirq.Operation], np.ndarray]:
    """One arm's isometries, outermost first, and the matrix from its last qubits to its bond."""
    operations: list[cirq.Operation] = []
    held = np.ones((1, 1), dtype=complex)
    for end, tensor in enumerate(tensors, start=1):
        held = (held @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
        while 2 * held.shape[1] <= len(held):
            width = len(held).bit_length() - 1
            if width > 4:
                progress.status(f"mps: an isometry on {width} qubits")
            basis, factor = np.linalg.qr(held)
            writer = Writer(synthesis, rng)
            held = writer.subspace(basis, range(width)) @ factor
            operations.append(writer.network.gate("Site", width).on(*qubits[end - width : end]))
    return operations, held
