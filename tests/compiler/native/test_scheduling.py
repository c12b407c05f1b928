"""The scheduling kernels against plain twins, which look at all the gates of a wire anew."""

import itertools

import numpy as np
import pytest

from prepcirq.compiler.ir.program import CZ, NATIVE
from prepcirq.compiler.native import scheduling
from prepcirq.compiler.optimise.cancellation import cancelled
from tests.support.programs import random_program, wires_of

WIDTH = 6


def commute(ops, wire, first, last):
    """Whether the wire has only CZs from one gate to another, both included."""
    return all(op[0] == CZ for op in ops[first : last + 1] if wire in wires_of(op))


def plain_heights(ops):
    """A lower bound on the two-qubit layers up to each gate: a wire takes its CZs one by one."""
    heights, reached = [], [[] for _ in range(WIDTH)]
    for index, op in enumerate(ops):
        wires = wires_of(op)
        layers = len(wires) - 1
        floors = [h for w in wires for at, h in reached[w] if not commute(ops, w, at, index)]
        heights.append(max(floors, default=0) + layers)
        for wire in wires:
            before = reached[wire][-1][1] if reached[wire] else 0
            reached[wire].append((index, max(before + layers, heights[-1])))
    return heights


def plain_slots(ops, order, closed):
    """Each gate takes the first free slot of its kind beyond later gates that it cannot pass."""
    slots = {}
    for index in order:
        wires = wires_of(ops[index])
        placed = [(w, at) for w in wires for at in slots if w in wires_of(ops[at])]
        barriers = [slots[at] for w, at in placed if not commute(ops, w, *sorted((index, at)))]
        taken = {slots[at] for _, at in placed}
        slots[index] = next(
            slot
            for slot in itertools.count(len(wires) - 1, 2)
            if slot > max(barriers, default=-1) and slot not in taken and not closed[slot]
        )
    return [slots[index] for index in range(len(ops))]


@pytest.mark.parametrize("seed", range(10))
def test_the_kernels_pack_as_their_twins_do(seed):
    ops = cancelled(random_program(WIDTH, 70, (CZ, CZ, CZ, NATIVE), seed)).ops
    size = len(ops)
    runs, heights = np.zeros((size, 2), np.int64), np.zeros(size, np.int64)
    scheduling._runs(ops, np.zeros((4, WIDTH), np.int64), runs, heights)
    assert heights.tolist() == plain_heights(ops)

    closed, backwards = np.zeros(4 * size + 4, bool), np.arange(size - 1, -1, -1)
    closed[2 : 2 * seed : 4] = True
    by_chain = np.argsort(-(2 * heights + (ops[:, 2] < 0))[backwards], kind="stable")
    for order in backwards, backwards[by_chain]:
        slots = np.zeros(size, np.int64)
        scheduling._pack(ops, runs, order, closed, np.zeros((3 + 64, WIDTH), np.int64), slots)
        assert slots.tolist() == plain_slots(ops, order.tolist(), closed)
