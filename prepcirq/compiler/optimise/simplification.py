"""Shortens a program: cancellation and block resynthesis in turn, until neither gains."""

from collections.abc import Callable

import numpy as np

from prepcirq.compiler.ir.program import CZ, ONE, Program
from prepcirq.compiler.optimise.blocks import TwoQubitBlocks
from prepcirq.compiler.optimise.cancellation import cancelled
from prepcirq.linalg import two_qubit
from prepcirq.linalg.one_qubit import TOLERANCE
from prepcirq.linalg.two_qubit_cliffords import are_clifford, clifford_layers

_MAX_ROUNDS = 12
# Blocks that are resynthesised at once, which bounds the memory of the intermediate arrays.
BATCH = 4096

Changes = list[tuple[np.ndarray, np.ndarray]]


def simplified(program: Program) -> Program:
    """The same action, up to global phase, with no more entanglers. Cliffords stay Clifford."""
    program = cancelled(program)
    clifford = are_clifford(program.matrices[program.kinds == ONE])
    resynthesised = _shorter_cliffords if clifford else _shorter_layers
    for _ in range(_MAX_ROUNDS):
        blocks = TwoQubitBlocks.of(program)
        worthwhile = (blocks.czs > 1) | (blocks.fresh == 2)
        chosen = np.flatnonzero(worthwhile & (blocks.natives == 0))
        if not len(chosen):
            break
        unitaries = blocks.unitaries(chosen)
        promising = _may_shrink(unitaries, blocks.czs[chosen], blocks.fresh[chosen])
        chosen, unitaries = chosen[promising], unitaries[promising]
        changes: Changes = []
        for start in range(0, len(chosen), BATCH):
            batch = slice(start, start + BATCH)
            changes += resynthesised(blocks, chosen[batch], unitaries[batch])
        if not changes:
            break
        program = cancelled(blocks.replaced(changes, CZ))
    return program


def _may_shrink(unitaries: np.ndarray, czs: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    """A loose test on invariants, which spares most blocks an eigendecomposition."""
    loose = 1e-7
    flipped = unitaries[:, ::-1, ::-1] * np.outer([1, -1, -1, 1], [1, -1, -1, 1])
    gamma = unitaries @ flipped.swapaxes(1, 2) / np.sqrt(np.linalg.det(unitaries))[:, None, None]
    trace, square = np.einsum("bii->b", gamma), np.einsum("bij,bji->b", gamma, gamma)
    state = unitaries[:, :, 0]
    separable = abs(state[:, 0] * state[:, 3] - state[:, 1] * state[:, 2]) < loose
    at_most_one = (abs(square + 4) < loose) | (abs(trace) > 4 - loose)
    general = (czs > 3) | ((czs == 3) & (abs(trace.imag) < loose)) | at_most_one
    return np.where(czs == 1, separable, general | (fresh > 0))


def _shorter_cliffords(
    blocks: TwoQubitBlocks, chosen: np.ndarray, unitaries: np.ndarray
) -> Changes:
    options = list(map(clifford_layers, unitaries, blocks.fresh[chosen].tolist()))
    counts = np.array([4 if layers is None else len(layers) - 1 for layers in options])
    groups = (np.flatnonzero((counts == n) & (blocks.czs[chosen] > n)) for n in range(4))
    return [(chosen[rows], np.array([options[r] for r in rows])) for rows in groups if len(rows)]


def _shorter_layers(blocks: TwoQubitBlocks, chosen: np.ndarray, unitaries: np.ndarray) -> Changes:
    """Tries the syntheses from the cheapest up, and checks each result before it is accepted."""
    czs, fresh = blocks.czs[chosen], blocks.fresh[chosen]
    waiting = np.ones(len(chosen), bool)
    # Only the columns that the known inputs select have to agree.
    columns = np.array([[1, 1, 1, 1], [1, 0, 1, 0], [1, 0, 0, 0]])[fresh][:, None]
    changes: Changes = []

    def attempt(count: int, suits: np.ndarray, layers_of: Callable[..., np.ndarray]) -> None:
        rows = np.flatnonzero(waiting & suits & (czs > count))
        if len(rows):
            layers = layers_of(rows, count)
            made = two_qubit.product(layers, two_qubit.CZ_MATRIX)
            error = two_qubit.distance(made * columns[rows], unitaries[rows] * columns[rows])
            good = error < 4 * TOLERANCE
            if good.any():
                waiting[rows[good]] = False
                changes.append((chosen[rows[good]], layers[good]))

    def completed(rows: np.ndarray, count: int) -> np.ndarray:
        stand_ins = two_qubit.two_cz_completion(unitaries[rows])
        return two_qubit.cz_layers(stand_ins, two_qubit.coordinates(stand_ins), count)

    for count in range(2):
        attempt(count, fresh == 2, lambda rows, n: two_qubit.state_layers(unitaries[rows, :, 0], n))
    if (fresh < 2).any():
        points = two_qubit.coordinates(unitaries)
        needed = two_qubit.cz_counts(points)
        for count in range(4):
            attempt(
                count,
                needed == count,
                lambda rows, n: two_qubit.cz_layers(unitaries[rows], points[rows], n),
            )
            if count == 1:
                attempt(
                    1, fresh == 1, lambda rows, _: two_qubit.one_cz_layers(unitaries[rows, :, ::2])
                )
            elif count == 2:
                attempt(2, fresh == 1, completed)
    return changes
