"""Turns a schedule into Cirq moments."""

import dataclasses
import itertools
from collections.abc import Sequence

import cirq
import numpy as np

from prepcirq.compiler.ir.program import ONE
from prepcirq.compiler.native.scheduling import Schedule
from prepcirq.linalg.one_qubit import TOLERANCE


def _exponents(matrices: np.ndarray) -> np.ndarray:
    """The x, z and axis exponents of the PhasedXZ gates that equal the matrices up to phase."""
    a, b, c, d = matrices.reshape(-1, 4).T
    root = np.sqrt(a * d - b * c)
    upper, lower = np.angle(a / root), np.angle(1j * c / root)
    upper[abs(a) < TOLERANCE] = 0
    axis = np.where(abs(c) < TOLERANCE, 0, lower + upper)
    x = np.where(abs(c) < TOLERANCE, 0, 2 * np.arctan2(abs(c), abs(a)))
    half_turns = np.stack([x, -2 * upper, axis], axis=1) / np.pi
    # Rounding lets equal gates be shared, and prints 0.5 as 0.5.
    return (1 - (1 - half_turns.round(13)) % 2).round(13) + 0.0


@dataclasses.dataclass(frozen=True)
class Written:
    """Moments, and how many of their one-qubit gates and moments take time."""

    moments: list[cirq.Moment]
    pulses: int
    pulse_moments: int


def write(schedule: Schedule, qubits: Sequence[cirq.Qid], entangler: cirq.Gate) -> Written:
    """PhasedXZ gates and `entangler`. A Z rotation that ends its wire is a virtual Z."""
    ops = schedule.program.ops
    single = ops[:, 0] == ONE
    exponents = np.zeros((len(ops), 3))
    exponents[single] = _exponents(schedule.program.matrices[single])
    last = np.full(schedule.program.width + 1, -1)
    np.maximum.at(last, ops[:, 1:3], np.arange(len(ops))[:, None])
    virtual = single & (exponents[:, 0] == 0) & (last[ops[:, 1]] == np.arange(len(ops)))
    partners = np.where(virtual, -2, ops[:, 2])

    # Cirq's objects cost more than all the passes, so equal operations are built once.
    rows = np.column_stack([ops[:, 1], partners, exponents])
    _, firsts, copies = np.unique(
        rows.view(np.dtype((np.void, 40))).ravel(), return_index=True, return_inverse=True
    )
    distinct = np.empty(len(firsts), object)
    with cirq.with_debug(False):  # Skips the check of each gate against its qubits.
        distinct[:] = [_operation(row, qubits, entangler) for row in rows[firsts].tolist()]
    operations = distinct[copies].tolist()
    bounds = np.searchsorted(schedule.moments, np.arange(len(schedule.entangling) + 1)).tolist()
    moments = [cirq.Moment.from_ops(*operations[a:b]) for a, b in itertools.pairwise(bounds)]
    pulses = schedule.moments[single & ~virtual]
    return Written(moments, len(pulses), int(np.count_nonzero(np.bincount(pulses))))


def _operation(
    row: list[float], qubits: Sequence[cirq.Qid], entangler: cirq.Gate
) -> cirq.Operation:
    wire, partner, x, z, axis = row
    qubit = qubits[int(wire)]
    if partner >= 0:
        return cirq.GateOperation(entangler, (qubit, qubits[int(partner)]))
    if partner == -2:
        return cirq.GateOperation(cirq.ZPowGate(exponent=z), (qubit,))
    gate = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
    return cirq.GateOperation(gate, (qubit,))


def one_qubit_gate(matrix: np.ndarray) -> cirq.Gate | None:
    """A PhasedXZ gate for the matrix, or a virtual Z, or nothing."""
    x, z, axis = _exponents(matrix.astype(complex))[0].tolist()
    if x:
        return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
    return cirq.ZPowGate(exponent=z) if z else None


def measurement_moments(measurements: Sequence[cirq.Operation]) -> list[cirq.Moment]:
    """One moment, unless a qubit or a key is measured again."""
    return list(cirq.Circuit(measurements))
