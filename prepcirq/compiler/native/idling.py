"""Keeps each qubit of a preparation as near |0> as it can be while it waits.

A preparation's state is known at every moment, and a qubit decays less the nearer its Bloch
vector is to |0>. Three changes use that, and none alters the final state: a one-qubit gate goes
before or after a wait, whichever is safer; a qubit is turned to |0> for a wait that is worth the
extra gate; and a run of CZs acts on the flipped qubit where that is more often 0. They depend on
typical decay rates only, not on any error that drifts.
"""

import dataclasses

import numpy as np

from prepcirq.compiler.ir.program import CZ, ONE, Program
from prepcirq.compiler.native.scheduling import Schedule
from prepcirq.hardware.chip import Chip
from prepcirq.linalg.one_qubit import IDENTITY, X, Z, dagger, turn_to_zero
from prepcirq.runtime.kernels import inplace_kernel, plain_until_compiled


@dataclasses.dataclass(frozen=True)
class Exposure:
    """For each wire, the infidelity per unit of relaxation rate, dephasing rate and gate error."""

    relaxation: np.ndarray
    dephasing: np.ndarray
    pulses: np.ndarray


@plain_until_compiled
@inplace_kernel
def _follow(
    ops: np.ndarray, matrices: np.ndarray, native: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    """Simulates the program, and writes the Bloch vector of each wire after each of its gates."""
    for index in range(len(ops)):
        single = ops[index, 0] == ONE
        a = 1 << ops[index, 1]
        b = 0 if single else 1 << ops[index, 2]
        p, q, r, s = native[1, 1], native[1, 2], native[2, 1], native[2, 2]
        if single:
            p, q = matrices[index, 0, 0], matrices[index, 0, 1]
            r, s = matrices[index, 1, 0], matrices[index, 1, 1]
        for half in range(len(state) // 2):
            low = (half & (a - 1)) | (half & -a) << 1
            if low & b == b:
                high = low ^ a ^ b
                state[low], state[high] = (
                    p * state[low] + q * state[high],
                    r * state[low] + s * state[high],
                )
                if not single:
                    state[low | a] *= native[3, 3]
        for slot in range(1 if single else 2):
            bit, coherence, excited = (b if slot else a), 0j, 0.0
            for half in range(len(state) // 2):
                low = (half & (bit - 1)) | (half & -bit) << 1
                one = state[low | bit]
                coherence += state[low].conjugate() * one
                excited += one.real * one.real + one.imag * one.imag
            out[index, slot, 0], out[index, slot, 1] = 2 * coherence.real, 2 * coherence.imag
            out[index, slot, 2] = 1 - 2 * excited


def _visits(ops: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, slot and wire of each gate's visit to a wire, by wire and then by time."""
    wires = ops[:, 1:3].ravel()
    order = np.argsort(wires, kind="stable")[np.count_nonzero(wires < 0) :]
    return order // 2, order % 2, wires[order]


def _weights(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first-order harm of relaxation, of dephasing and of a depolarising gate."""
    x, y, z = vectors.T
    sideways = x * x + y * y
    return (1 - z) / 2 - sideways / 4, 1 - z * z, 1 - (sideways + z * z) / 3


def _starts(schedule: Schedule, chip: Chip) -> np.ndarray:
    """When each moment starts, and then when the last one ends."""
    durations = np.where(schedule.entangling, chip.device.two_qubit_ns, chip.device.one_qubit_ns)
    return np.concatenate([[0], np.cumsum(durations)])


def exposure(
    schedule: Schedule, chip: Chip, vectors: np.ndarray | None, awake: np.ndarray
) -> Exposure:
    """Without Bloch `vectors`, every Pauli error counts. Wires in `awake` do not start in |0>."""
    ops, width = schedule.program.ops, schedule.program.width
    rows, slots, wires = _visits(ops)
    starts = _starts(schedule, chip)
    times = starts[schedule.moments[rows]]
    last = np.diff(wires, append=-1) != 0
    spans = np.where(last, starts[-1], np.roll(times, -1)) - times
    decay, blur, pulse = _weights(
        np.zeros((len(rows), 3)) if vectors is None else vectors[rows, slots]
    )
    early = np.zeros(width)
    early[awake] = starts[-1] - np.bincount(wires, spans, width)[awake]
    return Exposure(
        relaxation=np.bincount(wires, spans * decay, width) + early / 2,
        dephasing=np.bincount(wires, spans * blur, width) + early,
        pulses=np.bincount(wires, pulse * (ops[rows, 0] == ONE), width),
    )


def protected_from_decay(schedule: Schedule, chip: Chip) -> tuple[Schedule, np.ndarray]:
    """A schedule for the same state, and Bloch vectors that are right up to turns about z."""
    program = schedule.program
    state, vectors = np.zeros(1 << program.width, complex), np.zeros((len(program.ops), 2, 3))
    state[0] = 1
    _follow(program.ops, program.matrices, chip.entangler_matrix, state, vectors)
    # Rounding settles interactions, such as a vector on the equator, the same way on every machine.
    vectors = vectors.round(9) + 0.0
    can_flip = bool((program.kinds == CZ).any())
    schedule, vectors = _with_safer_waits(schedule, vectors, chip, can_flip)
    return _with_flipped_runs(schedule, vectors) if can_flip else (schedule, vectors)


def _with_safer_waits(
    schedule: Schedule, vectors: np.ndarray, chip: Chip, can_flip: bool
) -> tuple[Schedule, np.ndarray]:
    program, moments, end = schedule.program, schedule.moments.copy(), len(schedule.entangling)
    rows, slots, wires = _visits(program.ops)
    # A wait follows each entangler. It lasts until the wire's next one, and may hold one gate.
    at = np.flatnonzero(program.kinds[rows] != ONE)
    later_rows, later_wires = np.append(rows, [0, 0]), np.append(wires, [-1, -1])
    gated = (later_wires[at + 1] == wires[at]) & (program.kinds[later_rows[at + 1]] == ONE)
    final = later_wires[at + 1 + gated] != wires[at]
    until = np.where(final, end, moments[later_rows[at + 1 + gated]])
    openings = np.concatenate([[-1], np.flatnonzero(~schedule.entangling), [end]])
    first = openings[np.searchsorted(openings, moments[rows[at]])]
    last = openings[np.searchsorted(openings, until) - 1]
    long = first < last
    if not long.any():
        return schedule, vectors
    at, gated, final, first, last = (array[long] for array in (at, gated, final, first, last))
    gate, before = later_rows[at + 1], vectors[rows[at], slots[at]]
    after = np.where(gated[:, None], vectors[gate, 0], before)
    upright = np.linalg.norm(before, axis=1, keepdims=True) * [0, 0, 1]
    starts, (decay_rate, blur_rate, pulse_error) = _starts(schedule, chip), chip.typical_rates

    def loss(held: np.ndarray, flippable: np.ndarray) -> np.ndarray:
        decay, blur, _ = _weights(np.where(can_flip & flippable[:, None], abs(held), held))
        return (starts[last] - starts[first]) * (decay * decay_rate + blur * blur_rate)

    late, early = loss(before, gated | ~final), loss(after, ~final)
    extra = (2 - gated) * _weights(upright)[2] * pulse_error
    parks = loss(upright, final) + extra < np.minimum(late, early)
    moments[gate[gated]] = np.where(parks | (late <= early), last, first)[gated]

    turns = turn_to_zero(before[parks])
    merged, matrices = gated[parks], program.matrices.copy()
    matrices[gate[parks & gated]] @= dagger(turns[merged])
    added = np.full((len(turns) + np.count_nonzero(~merged), 4), -1, np.int32)
    added[:, 0], added[:, 1] = ONE, np.concatenate([wires[at[parks]], wires[at[parks & ~gated]]])
    new_vectors = np.concatenate([upright[parks], before[parks & ~gated]])[:, None].repeat(2, 1)
    moments = np.concatenate([moments, first[parks], last[parks & ~gated]])
    longer = Program(
        np.concatenate([program.ops, added]),
        np.concatenate([matrices, turns, dagger(turns[~merged])]),
        program.width,
    )
    order, taken = np.argsort(moments, kind="stable"), np.unique(moments)
    result = Schedule(
        longer.select(order), np.searchsorted(taken, moments[order]), schedule.entangling[taken]
    )
    return result, np.concatenate([vectors, new_vectors])[order]


def _with_flipped_runs(schedule: Schedule, vectors: np.ndarray) -> tuple[Schedule, np.ndarray]:
    """A run lasts from a one-qubit gate to the wire's next. A CZ turns an X into a Z beside it."""
    program = schedule.program
    rows, slots, wires = _visits(program.ops)
    single = program.kinds[rows] == ONE
    opens = single | (np.diff(wires, prepend=-1) != 0)
    heads, run = np.flatnonzero(opens), np.cumsum(opens) - 1
    closed = np.diff(wires[heads], append=-1) == 0
    flips = single[heads] & closed & (vectors[rows[heads], slots[heads], 2] < 0)
    if not flips.any():
        return schedule, vectors
    flipped = np.zeros((len(program.ops), 2), bool)
    flipped[rows, slots] = flips[run]
    signs = np.bincount(run, flipped[rows, 1 - slots] & ~single) % 2 == 1

    def paulis(where: np.ndarray, pauli: np.ndarray) -> np.ndarray:
        return np.where(where[single[heads], None, None], pauli, IDENTITY)

    gates, matrices = rows[heads[single[heads]]], program.matrices.copy()
    matrices[gates] = (
        paulis(signs, Z) @ paulis(flips, X) @ matrices[gates] @ paulis(np.roll(flips, 1), X)
    )
    program = Program(program.ops, matrices, program.width)
    return dataclasses.replace(schedule, program=program), np.where(
        flipped[:, :, None], -vectors, vectors
    )
