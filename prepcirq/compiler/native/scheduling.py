"""Packs a program into moments that never mix one- and two-qubit gates.

The schedule is built from the end backwards, so that each qubit leaves |0>, where it does not
decay, as late as it can.
"""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from prepcirq.compiler.ir.program import CZ, ONE, ZERO, Program
from prepcirq.compiler.optimise.cancellation import cancelled
from prepcirq.runtime.kernels import inplace_kernel, plain_until_compiled

# About how long moments of one- and two-qubit gates last on Google's chips, relative to each other.
_DURATIONS = np.array([3, 5])
# The most gates that are packed, over all attempts, to save moments of one-qubit gates.
_MAX_REPACKED = 1_000_000


@plain_until_compiled
@inplace_kernel
def _runs(ops: np.ndarray, wires: np.ndarray, runs: np.ndarray, height: np.ndarray) -> None:
    """Numbers each wire's runs of commuting gates, and finds each gate's longest chain back."""
    run, is_open, floor, ceiling = wires[0], wires[1], wires[2], wires[3]
    count = 0
    for index in range(len(ops)):
        arity = 1 if ops[index, 0] == ONE else 2
        for slot in range(arity):
            wire = ops[index, 1 + slot]
            if ops[index, 0] != CZ or not is_open[wire]:
                count += 1
                run[wire], floor[wire] = count, ceiling[wire]
            is_open[wire] = ops[index, 0] == CZ
            runs[index, slot] = run[wire]
            height[index] = max(height[index], floor[wire] + arity - 1)
        for slot in range(arity):
            wire = ops[index, 1 + slot]
            ceiling[wire] = max(ceiling[wire] + arity - 1, height[index])


@plain_until_compiled
@inplace_kernel
def _pack(
    ops: np.ndarray,
    runs: np.ndarray,
    order: np.ndarray,
    closed: np.ndarray,
    wires: np.ndarray,
    slots: np.ndarray,
) -> None:
    """Gives each gate a slot counted from the end: odd for two qubits, even for one.

    Gates come in `order`, longest chain first. Each two-qubit gate takes the first layer that is
    free on both wires and lies beyond their finished runs. A one-qubit gate gets the first slot
    that it could take and that is not `closed`.
    """
    run, floor, ceiling = wires[0], wires[1], wires[2]
    busy = wires[3:].T  # Each wire's layers that are taken, modulo 64, each plus one.
    for index in order:
        a, b = ops[index, 1], ops[index, 2]
        for slot in range(1 if b < 0 else 2):
            wire = ops[index, 1 + slot]
            if run[wire] != runs[index, slot]:
                run[wire], floor[wire] = runs[index, slot], ceiling[wire]
        if b < 0:
            while closed[2 * ceiling[a]]:
                ceiling[a] += 1
            slots[index] = 2 * ceiling[a]
            continue
        layer = max(floor[a], floor[b], ceiling[a] - 63, ceiling[b] - 63)
        while busy[a, layer % 64] == layer + 1 or busy[b, layer % 64] == layer + 1:
            layer += 1
        busy[a, layer % 64] = busy[b, layer % 64] = layer + 1
        ceiling[a], ceiling[b] = max(ceiling[a], layer + 1), max(ceiling[b], layer + 1)
        slots[index] = 2 * layer + 1


@dataclasses.dataclass(frozen=True)
class Schedule:
    """A program in the order of its moments.

    Attributes:
        program: One- and two-qubit gates only.
        moments: The moment of each operation, ascending from 0.
        entangling: For each moment, whether its gates act on two qubits.
    """

    program: Program
    moments: np.ndarray
    entangling: np.ndarray


def scheduled(program: Program, *, from_zero: bool = False) -> Schedule:
    """Schedules a program that has been through `cancelled`.

    Its two-qubit layers are never more than the order of its gates needs. With `from_zero` the
    qubits' lives, each from its first gate to the end, are shortened further.
    """
    marks = program.kinds == ZERO
    program = program.select(~marks)
    if marks[np.count_nonzero(marks) :].any():  # Gates on either side of a mark can now merge.
        program = cancelled(program)
    ops, size = program.ops, len(program.ops)
    if not size:
        return Schedule(program, np.zeros(0, int), np.zeros(0, bool))
    runs, height = np.zeros((size, 2), np.int64), np.zeros(size, np.int64)
    _runs(ops, np.zeros((4, program.width), np.int64), runs, height)
    backwards = np.arange(size - 1, -1, -1)
    by_chain = np.argsort(-(2 * height + (ops[:, 0] == ONE))[backwards], kind="stable")
    orders, closed = (backwards[by_chain], backwards), np.zeros(4 * size + 4, bool)

    def pack(order: np.ndarray, closed: np.ndarray) -> np.ndarray:
        slots = np.zeros(size, np.int64)
        _pack(ops, runs, order, closed, np.zeros((3 + 64, program.width), np.int64), slots)
        return slots

    packings = [pack(order, closed) for order in orders]
    if from_zero:
        layers = (packings[1].max() + 1) // 2
        cost = functools.partial(_cost, firsts=_first_gates(ops), layers=layers)
        options = [_share_slots(ops, slots.copy()) for slots in packings]
        # A moment costs as many waits as there are wires, so wide programs get the wide search.
        if beam := min(program.width // 8, _MAX_REPACKED // (size * (packings[0].max() + 1))):
            options += [
                _with_slots_closed(functools.partial(pack, order), cost, slots, beam)
                for order, slots in zip(orders, packings, strict=True)
            ]
        slots = min(options, key=cost)
    else:
        slots = _share_slots(ops, min(packings, key=lambda slots: (slots.max(), slots.sum())))
    taken = np.flatnonzero(np.bincount(slots))
    moments = len(taken) - 1 - np.searchsorted(taken, slots)
    order = np.argsort(moments, kind="stable")
    return Schedule(program.select(order), moments[order], taken[::-1] % 2 == 1)


def _first_gates(ops: np.ndarray) -> np.ndarray:
    wires, positions = np.unique(ops[:, 1:3], return_index=True)
    return positions[wires >= 0] // 2


def _cost(slots: np.ndarray, firsts: np.ndarray, layers: int) -> tuple[int, int]:
    """The two-qubit layers if more than `layers`, and the sum of the wires' times in use."""
    taken = np.bincount(slots) > 0
    times = np.cumsum(taken * _DURATIONS[np.arange(len(taken)) % 2])
    return max(layers, int(taken[1::2].sum())), int(times[slots[firsts]].sum())


def _with_slots_closed(
    pack: Callable[[np.ndarray], np.ndarray],
    cost: Callable[[np.ndarray], tuple[int, int]],
    slots: np.ndarray,
    width: int,
) -> np.ndarray:
    """A beam search, from the end, over which moments of one-qubit gates to do without.

    Their gates then go earlier and push the entanglers before them, as far as those have slack.
    """
    beam = [(cost(slots), slots, np.zeros(4 * len(slots) + 4, bool))]
    for slot in range(2, slots.max(), 2):
        for _, _, closed in beam[:]:
            closed = closed.copy()
            closed[slot] = True
            packed = pack(closed)
            beam.append((cost(packed), packed, closed))
        beam = sorted(beam, key=lambda entry: entry[0])[:width]
    return beam[0][1]


def _share_slots(ops: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Moves one-qubit gates within their slack so that they fill the fewest moments."""
    single = ops[:, 0] == ONE
    if not single.any():
        return slots
    span = int(slots.max()) + 2
    keys = (ops[~single, 1:3] * np.int64(span) + slots[~single, None]).ravel()
    base = ops[single, 1] * np.int64(span)
    keys = np.append(np.sort(keys), np.iinfo(np.int64).max)
    first = slots[single]
    last = np.minimum(keys[np.searchsorted(keys, base + first)] - base - 1, (span - 1) // 2 * 2)
    # The classic greedy cover of intervals by points.
    latest_first = np.full(span, -1)
    np.maximum.at(latest_first, last, first)
    opened = [-1]
    for slot, needed_from in enumerate(latest_first.tolist()):
        if needed_from > opened[-1]:
            opened.append(slot)
    slots[single] = np.array(opened)[np.searchsorted(opened, first)]
    return slots
