"""Putting circuits for the parts of a target together again."""

import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from prepcirq.analysis import Factor
from prepcirq.methods import Preparation
from prepcirq.pipeline.result import Result
from prepcirq.synthesis.tapering import Tapering


def side_by_side(factors: Sequence[Factor], parts: Sequence[Preparation]) -> Preparation:
    """The product state. `parts` are for the factors of two or more qubits, in order."""
    width = sum(len(factor.positions) for factor in factors)
    outputs = cirq.LineQubit.range(width)
    operations: list[cirq.Operation] = []
    entangled = iter(parts)
    for factor in factors:
        ends = [outputs[position] for position in factor.positions]
        if len(ends) == 1:
            zero, one = factor.target.vector()
            turn = np.array([[zero, -np.conj(one)], [one, np.conj(zero)]])
            operations.append(cirq.PhasedXZGate.from_matrix(turn).on(ends[0]))
        else:
            part = next(entangled)
            operations += _moved(part, ends, first_spare=width)
            width += len(part.circuit.all_qubits())
    return Preparation(cirq.FrozenCircuit(operations), tuple(outputs))


def restored(core: Preparation, tapering: Tapering) -> Preparation:
    """The whole target from its core, on logical qubits for the compiler to place."""
    sites = sorted({*tapering.qubits, *tapering.core_qubits, *tapering.restore.all_qubits()})
    line = dict(zip(sites, cirq.LineQubit.range(len(sites)), strict=True))
    operations = _moved(core, [line[site] for site in tapering.core_qubits], len(sites))
    operations += [
        op.transform_qubits(line.__getitem__) for op in tapering.restore.all_operations()
    ]
    return Preparation(cirq.FrozenCircuit(operations), tuple(line[q] for q in tapering.qubits))


def trades(frontiers: Sequence[Sequence[Result]]) -> Iterator[tuple[Result, ...]]:
    """One circuit per factor, from the most accurate on, always giving up the cheapest accuracy."""
    fronts = [list(front) for front in frontiers]

    def price(front: list[Result]) -> float:
        smaller, larger = front[-2:]
        lost = math.log((larger.ideal_fidelity or 1) / max(smaller.ideal_fidelity or 0, 1e-300))
        return lost / (larger.two_qubit_gates - smaller.two_qubit_gates)

    while True:
        yield tuple(front[-1] for front in fronts)
        reducible = [front for front in fronts if len(front) > 1]
        if not reducible:
            return
        min(reducible, key=price).pop()


def _moved(part: Preparation, ends: Sequence[cirq.Qid], first_spare: int) -> list[cirq.Operation]:
    """The part's operations, ending on `ends`, with its ancillas on fresh line qubits."""
    names = dict(zip(part.qubits, ends, strict=True))
    ancillas = sorted(part.circuit.all_qubits() - set(part.qubits))
    names |= {qubit: cirq.LineQubit(first_spare + i) for i, qubit in enumerate(ancillas)}
    return [op.transform_qubits(names.__getitem__) for op in part.circuit.all_operations()]
