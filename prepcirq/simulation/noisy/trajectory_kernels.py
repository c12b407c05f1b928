"""Kernels that follow one set of faults on a matrix product state, and measure the result.

A gate whose two sites no fault has reached gives what it gave in the fault-free run. That is
looked up, so a trajectory costs only its faults' light cones.
"""

from typing import NamedTuple

import numpy as np

from prepcirq.hardware.channels import PAIR_PAULIS
from prepcirq.runtime.kernels import plain_until_compiled, vector_kernel
from prepcirq.simulation.chain_kernels import (
    apply_gate,
    extend_left,
    extend_right,
    gate_ns,
    joined,
    pair_density,
)
from prepcirq.simulation.noisy.faults import DECAY, Faults


class ChainProgram(NamedTuple):
    """A timeline as gates on neighbouring sites, each the product of some steps.

    Attributes:
        sites: The first site of each gate.
        starts: Where each gate's steps begin in `steps`, and where the last end.
        steps: The numbers of the steps, gate by gate. The arrays below go by those numbers.
        gates: The gate that has the step.
        matrices: Its unitary on the gate's two sites.
        bits: 2 if it is on the first site, 1 on the second, 0 on both.
        shrinks: What its wait leaves of the amplitude of |1>.
        axes, drifts: Its axis, and the angle that one standard deviation of detuning adds.
    """

    width: int
    floor: float
    max_bond: int
    sites: np.ndarray
    starts: np.ndarray
    steps: np.ndarray
    gates: np.ndarray
    matrices: np.ndarray
    bits: np.ndarray
    shrinks: np.ndarray
    axes: np.ndarray
    drifts: np.ndarray


class History(NamedTuple):
    """The fault-free run.

    Attributes:
        matrices: Each gate's.
        bonds: The left, middle and right bond after it.
        values, offsets: Its two tensors and their Gram matrix, flat, and where they begin.
    """

    matrices: np.ndarray
    bonds: np.ndarray
    values: np.ndarray
    offsets: np.ndarray


@plain_until_compiled
@vector_kernel
def gate_matrix(
    program: ChainProgram, gate: int, faults: Faults, density: np.ndarray, densities: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The product of a gate's steps with their faults, and whether any of those happened.

    Args:
        density: The pair's state before the gate, by which decays with a threshold are decided.
        densities: Unless empty, receives that state as it is before each step's wait.
    """
    matrix = np.zeros((4, 4), np.complex128)
    for row in range(4):
        matrix[row, row] = 1
    faulty = False
    for step in program.steps[program.starts[gate] : program.starts[gate + 1]]:
        matrix, bit, threshold = _times(program.matrices[step], matrix), program.bits[step], 2.0
        for k in range(len(faults.steps)):
            if faults.steps[k] == step and faults.codes[k] == DECAY:
                threshold = faults.thresholds[k]
            elif faults.steps[k] == step:
                matrix = _times(PAIR_PAULIS[faults.codes[k] * (4 if bit == 2 else 1)], matrix)
                faulty = True
        decays = threshold == 0
        if 0 < threshold < 2 or len(densities):
            half, excited, total = _times(matrix, density), 0.0, 0.0
            for row in range(4):
                for column in range(4):
                    entry = 0j
                    for k in range(4):
                        entry += half[row, k] * matrix[column, k].conjugate()
                    if len(densities):
                        densities[step, row, column] = entry
                    total += entry.real * (row == column)
                    excited += entry.real * (row == column and row & bit > 0)
            decays = excited > threshold * total
        factor = complex(program.shrinks[step])
        if len(faults.detunings) and program.drifts[step]:
            factor *= np.exp(1j * program.drifts[step] * faults.detunings[program.axes[step]])
            faulty = True
        for row in range(4):
            for column in range(4 if row & bit else 0):
                if decays:
                    matrix[row ^ bit, column] = matrix[row, column]
                matrix[row, column] *= 0j if decays else factor
        faulty |= decays
    return matrix, faulty


@vector_kernel
def _times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    result = np.zeros((4, 4), np.complex128)
    for row in range(4):
        for k in range(4):
            for column in range(4):
                result[row, column] += first[row, k] * second[k, column]
    return result


@plain_until_compiled
@vector_kernel
def evolve(program: ChainProgram, history: History, faults: Faults) -> tuple[list, float, float]:
    """The final tensors, the weight that the faults' gates dropped, and the work."""
    unit, zero = np.ones((1, 1), np.complex128), np.zeros((1, 2, 1), np.complex128)
    zero[0, 0, 0] = 1
    tensors = [zero for _ in range(program.width)]
    grams = [unit for _ in range(program.width)]
    reached = np.zeros(program.width, np.bool_)
    # For each gate: 1 if it has a fault, and 2 if one of them depends on the state.
    marks = np.full(len(program.sites), min(1, len(faults.detunings)))
    for k in range(len(faults.steps)):
        gate = program.gates[faults.steps[k]]
        marks[gate] = max(marks[gate], 2 if faults.thresholds[k] else 1)
    dropped, work, no_densities = 0.0, 0.0, np.zeros((0, 4, 4), np.complex128)
    for gate in range(len(program.sites)):
        site, matrix, faulty = program.sites[gate], history.matrices[gate], False
        if marks[gate] and program.starts[gate] < program.starts[gate + 1]:  # Not a swap.
            density = _true_density(tensors, site) if marks[gate] == 2 else unit
            matrix, faulty = gate_matrix(program, gate, faults, density, no_densities)
        if faulty or reached[site] or reached[site + 1]:
            reached[site] = reached[site + 1] = True
            pair = joined(tensors[site], tensors[site + 1])
            first, second, gram, lost = apply_gate(
                grams[site], pair, matrix, program.floor, program.max_bond
            )
            dropped, work = dropped + lost, work + gate_ns(len(first), len(gram), pair.shape[2])
        else:
            bonds, at = history.bonds[gate], history.offsets[3 * gate :]
            first = history.values[at[0] : at[1]].reshape(bonds[0], 2, bonds[1])
            second = history.values[at[1] : at[2]].reshape(bonds[1], 2, bonds[2])
            gram = history.values[at[2] : at[3]].reshape(bonds[1], bonds[1])
        tensors[site], tensors[site + 1], grams[site + 1] = first, second, gram
    return tensors, dropped, work


@vector_kernel
def _true_density(tensors: list, site: int) -> np.ndarray:
    """By contracting the whole chain: waits are not unitary, so the Gram matrices lag behind."""
    before = after = np.ones((1, 1), np.complex128)
    for k in range(site):
        before = extend_left(before, tensors[k])
    for k in range(len(tensors) - 1, site + 1, -1):
        after = extend_right(after, tensors[k])
    return pair_density(before, joined(tensors[site], tensors[site + 1]), after)


@vector_kernel
def sample(
    program: ChainProgram,
    history: History,
    faults: Faults,
    fault_starts: np.ndarray,
    shot_starts: np.ndarray,
    turns: np.ndarray,
    settings: np.ndarray,
    draws: np.ndarray,
) -> tuple[np.ndarray, float]:
    """The bit at every site in each shot, and the sum over shots of the weight dropped.

    Args:
        faults: Those of several trajectories, one after another.
        fault_starts, shot_starts: Where each trajectory's faults and shots begin.
        turns, settings: The unitary before measuring, as [setting, site], and each shot's setting.
        draws: A uniform number for each shot and site.
    """
    bits, dropped = np.empty(draws.shape, np.uint8), 0.0
    count = len(shot_starts) - 1
    axes = len(faults.detunings) // count
    for k in range(count):
        a, b = fault_starts[k], fault_starts[k + 1]
        detunings = faults.detunings[k * axes : (k + 1) * axes]
        own = Faults(faults.steps[a:b], faults.codes[a:b], faults.thresholds[a:b], detunings)
        tensors, lost, _ = evolve(program, history, own)
        edges = [np.ones((1, 1), np.complex128)]
        for site in range(program.width - 1, 0, -1):
            edges.append(extend_right(edges[-1], tensors[site]))
        room = np.empty((3, program.max_bond), np.complex128)
        for shot in range(shot_starts[k], shot_starts[k + 1]):
            _measure(tensors, edges, turns[settings[shot]], draws[shot], bits[shot], room)
            dropped += lost
    return bits, dropped


@vector_kernel
def _measure(
    tensors: list,
    edges: list,
    turns: np.ndarray,
    draws: np.ndarray,
    bits: np.ndarray,
    room: np.ndarray,
) -> None:
    """Reads one site after another. `room[2]` holds the state so far, the others its branches."""
    room[2, 0] = 1
    for site in range(len(tensors)):
        tensor, edge, turn = tensors[site], edges[len(tensors) - 1 - site], turns[site]
        left, _, right = tensor.shape
        for b in range(right):
            zero = one = 0j
            for a in range(left):
                zero += room[2, a] * tensor[a, 0, b]
                one += room[2, a] * tensor[a, 1, b]
            room[0, b] = turn[0, 0] * zero + turn[0, 1] * one
            room[1, b] = turn[1, 0] * zero + turn[1, 1] * one
        zeros = ones = 0.0
        for a in range(right):
            zero = one = 0j
            for b in range(right):
                zero += edge[a, b] * room[0, b].conjugate()
                one += edge[a, b] * room[1, b].conjugate()
            zeros, ones = zeros + (room[0, a] * zero).real, ones + (room[1, a] * one).real
        bit = 1 if draws[site] * (zeros + ones) < ones else 0
        bits[site], scale = bit, (ones if bit else zeros) ** -0.5
        for b in range(right):
            room[2, b] = room[bit, b] * scale
