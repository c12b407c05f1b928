"""The steps of which an encoder is made: each clears a stabilizer from one site into a neighbour.

A step takes one entangler if the stabilizer acts on the neighbour already, and otherwise two.
"""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from prepcirq.linalg.paulis import CliffordGate, Paulis, X, Y, Z
from prepcirq.synthesis.clifford import gates as cliffords
from prepcirq.synthesis.clifford.gates import Move

# The kind of step that moves a qubit onto a site that is not entangled.
SHIFT = 0
_TOWARDS_Z = {X: ["H"], Y: ["S", "H"], Z: []}


class Step(NamedTuple):
    kind: int
    source: int
    sink: int


class Kinds(NamedTuple):
    """What the kernels know of each kind of step.

    Attributes:
        images: `[kind, p + 4q]` is what it makes of the Paulis p and q on source and sink.
        doubled: Whether it takes two entanglers.
        clearing: `[p + 4q]` is the range of the kinds that clear p.
    """

    images: np.ndarray
    doubled: np.ndarray
    clearing: np.ndarray


@functools.cache
def _catalogue() -> list[tuple[int, tuple[int, ...], np.ndarray]]:
    """For each kind, the Paulis that it is for, its entanglers and their effect; CNOTs first."""
    table, pairs = cliffords.pair_table(), np.arange(16)
    swap = pairs >> 2 | (pairs & 3) << 2
    kinds: list[tuple[int, tuple[int, ...], np.ndarray]] = [(0, (0, 1), swap)]
    for pair in (pair for pair in range(16) if pair & 3):
        effects = set()
        for sequence in itertools.product(range(cliffords.ALL), repeat=1 if pair > 3 else 2):
            images = functools.reduce(lambda before, kind: table[kind, before], sequence, pairs)
            # One-qubit gates afterwards make no difference.
            effect = (images & 3 > 0).tobytes(), (images > 3).tobytes()
            if not images[pair] & 3 and effect not in effects:
                effects.add(effect)
                kinds.append((pair, sequence, images))
    return kinds


@functools.cache
def kinds_of_step(*, cnots_only: bool) -> Kinds:
    pairs, sequences, images = zip(*_catalogue(), strict=True)
    starts = np.searchsorted(pairs, np.arange(17))
    stops = starts[:-1] + 1 if cnots_only else starts[1:]
    doubled = np.array([len(sequence) - 1 for sequence in sequences])
    return Kinds(np.array(images), doubled, np.column_stack([starts[:-1], stops]))


def encoder(
    generators: Paulis, layout: Sequence[int], steps: Iterable[Step], qubits: Sequence[cirq.Qid]
) -> cirq.FrozenCircuit:
    """The circuit that undoes `steps`, which disentangle the state with qubit q on `layout[q]`."""
    steps = list(steps)
    bridges = sorted({step.sink for step in steps} - set(layout))
    columns = dict(zip(layout, zip(generators.x, generators.z, strict=True), strict=True))
    columns |= {site: (0, 1 << row) for row, site in enumerate(bridges, generators.count)}
    x, z = zip(*(columns.get(site, (0, 0)) for site in range(len(qubits))), strict=True)
    state = Paulis(list(x), list(z), len(columns), generators.signs)
    gates: list[CliffordGate] = []
    for kind, source, sink in steps:
        more: list[CliffordGate] = []
        if kind == SHIFT:  # Two CNOTs are a swap if one qubit is in a basis state.
            pauli = X * bool(state.x[sink]) + Z * bool(state.z[sink])
            more += [(name, (sink,)) for name in _TOWARDS_Z[pauli]]
        more += cliffords.steps_of(Move(each, source, sink) for each in _catalogue()[kind][1])
        state.conjugate(more)
        gates += more
    return cliffords.restoring_circuit(cliffords.freed_sites(state), gates, qubits)
