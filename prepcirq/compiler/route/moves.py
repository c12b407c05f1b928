"""The moves that the router chooses from: short circuits on two or three sites in a row."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import numpy as np

from prepcirq.compiler.ir.program import CZ, NATIVE, Program, ProgramBuilder
from prepcirq.linalg.one_qubit import H, phase

# The moves, by number. SHIFT and COPY_BRIDGE need |0> in their second slot. The CCZs come last.
(
    RELABEL,
    SWAP,
    SHIFT,
    PLAIN_CZ,
    CZ_SWAP,
    BRIDGE,
    COPY_BRIDGE,
    PLAIN_NATIVE,
    NATIVE_SWAP,
    FIRST_CCZ,
) = range(10)
# Columns of `Moves.table`. A move's first and last blocks act on the slots (pair, pair + 1) and
# hold that many CZs. Afterwards slot i holds what was in slot table[move, SOURCE + i].
# SAME_SOURCES marks a CCZ that leaves the wires where the one before it does.
ARITY, PRICE, FIRST_PAIR, FIRST_CZS, LAST_PAIR, LAST_CZS, SAME_SOURCES, SOURCE = range(8)

# Entanglers for a block of 0 to 3 CZs, and what a SWAP adds to such a block.
_PRICES = {
    "cz": ((0, 1, 2, 3), (3, 1, 1, 0)),
    "syc": ((0, 2, 2, 3), (3, 1, 1, 0)),
    "sqrt_iswap": ((0, 2, 2, 3), (3, 0, 1, 0)),
}
_LONGEST_CCZ = 9

Cnots = Sequence[tuple[int, int]]
# Of a CNOT network: the parity on each slot, a bit for each parity seen, its first and last pair.
_Progress = tuple[tuple[int, ...], int, int, int]


@dataclasses.dataclass(frozen=True)
class Moves:
    """Move m is the rows starts[m]:starts[m + 1] of `gates`, whose wires are slots."""

    table: np.ndarray
    prices: np.ndarray
    gates: Program
    starts: np.ndarray


@functools.cache
def _ccz_networks() -> list[tuple[tuple[int, ...], Cnots]]:
    """The shortest CNOT networks on a line that show all seven parities and end in a permutation.

    There is one for each permutation, first pair and last pair, so that the router can pick the
    one that suits the gates around it.
    """
    start: _Progress = ((1, 2, 4), 0b10110, -1, -1)
    paths: dict[_Progress, Cnots] = {start: ()}
    queue, found = [start], []
    for state in queue:
        parities, seen, first, _ = state
        if seen == 0b11111110 and sorted(parities) == [1, 2, 4]:
            found.append((tuple(p.bit_length() - 1 for p in parities), paths[state]))
        elif len(paths[state]) < _LONGEST_CCZ:
            for control, target in ((0, 1), (1, 0), (1, 2), (2, 1)):
                changed = list(parities)
                changed[target] ^= changed[control]
                pair = min(control, target)
                following = (
                    tuple(changed),
                    seen | 1 << changed[target],
                    pair if first < 0 else first,
                    pair,
                )
                if following not in paths:
                    paths[following] = (*paths[state], (control, target))
                    queue.append(following)
    return sorted(found)


def _add_ccz(builder: ProgramBuilder, network: Cnots) -> None:
    """4abc is the sum of the parities of odd weight less those of even weight."""
    parities, seen = [1, 2, 4], {1, 2, 4}
    for slot in range(3):
        builder.one(slot, phase(np.pi / 4))
    for control, target in network:
        builder.cnot(control, target)
        parities[target] ^= parities[control]
        if parities[target] not in seen:
            seen.add(parities[target])
            builder.one(target, phase(np.pi / 4 if parities[target] == 7 else -np.pi / 4))


@functools.cache
def moves_for(entangler: str, with_ccz: bool) -> Moves:
    block_prices, swap_prices = _PRICES[entangler]
    builder, starts = ProgramBuilder(), [0]
    table: list[list[int]] = []

    def cnots(network: Cnots) -> None:
        for control, target in network:
            builder.cnot(control, target)

    def finish(sources: Sequence[int], pairs: Sequence[int], price: int | None = None) -> None:
        blocks = [(pair, min(3, len(list(run)))) for pair, run in itertools.groupby(pairs)]
        if price is None:
            price = sum(block_prices[czs] for _, czs in blocks)
        ends = (*blocks[0], *blocks[-1]) if blocks else (0, 0, 0, 0)
        same = len(table) > FIRST_CCZ and table[-1][SOURCE:] == list(sources)
        table.append([len(sources), price, *ends, int(same), *(*sources, 2)[:3]])
        starts.append(len(builder.ops))

    swap = ((0, 1), (1, 0), (0, 1))
    finish((1, 0), [])
    cnots(swap)
    finish((1, 0), [0] * 3)
    if entangler == "syc":  # SYC swaps |10> and |01>, with the phase -i.
        builder.add(NATIVE, 0, 1)
        builder.one(1, phase(np.pi / 2))
        finish((1, 0), [0], 1)
    else:
        cnots(swap[:2])
        finish((1, 0), [0] * 2)
    builder.add(CZ, 0, 1)
    finish((0, 1), [0])
    builder.one(1, H)  # The CZ, as a CNOT, cancels the first of the SWAP's three.
    cnots(swap[1:])
    builder.one(0, H)
    finish((1, 0), [0] * 2, block_prices[1] + swap_prices[1])
    for _ in range(2):
        builder.cnot(0, 1)
        builder.add(CZ, 1, 2)
    finish((0, 1, 2), [0, 1, 0, 1])
    builder.cnot(0, 1)
    builder.add(CZ, 1, 2)
    builder.cnot(0, 1)
    finish((0, 1, 2), [0, 1, 0])
    builder.add(NATIVE, 0, 1)
    finish((0, 1), [0], 1)
    builder.add(NATIVE, 0, 1)
    cnots(swap)
    finish((1, 0), [0] * 3, 2 if entangler == "syc" else 3)
    for sources, network in _ccz_networks() if with_ccz else []:
        _add_ccz(builder, network)
        finish(sources, [min(cnot) for cnot in network])
    prices = np.array([block_prices, swap_prices])
    return Moves(np.array(table), prices, builder.program(3), np.array(starts))
