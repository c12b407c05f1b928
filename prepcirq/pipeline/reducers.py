"""Reducers turn a target into smaller ones, and put the circuits for those together again."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import cirq
import numpy as np

from prepcirq.analysis import Factor, product_factors
from prepcirq.linalg.su2 import with_first_column
from prepcirq.synthesis.interface import Preparation, Request, two_qubit_count
from prepcirq.synthesis.peeling import peeled
from prepcirq.synthesis.tapering import Tapering, taperings
from prepcirq.targets import Target


@dataclasses.dataclass(frozen=True, eq=False)
class Reduced:
    """Smaller states, and `restore`, which makes the target from one circuit for each of them.

    Attributes:
        two_qubit_gates: Those that `restore` adds.
        fidelity: With the target, if the parts are made exactly.
        positions: For a product, the target's bits that each part holds.
    """

    parts: tuple[Target, ...]
    restore: Callable[..., Preparation]
    two_qubit_gates: int = 0
    fidelity: float = 1.0
    positions: tuple[tuple[int, ...], ...] = ()


def factored(target: Target) -> Reduced | None:
    """The entangled factors of a product state. Nothing is lost by preparing them apart."""
    factors = product_factors(target)
    if len(factors) == 1 and target.num_qubits > 1:
        return None
    return _product(factors, 1.0)


def tapered(target: Target, request: Request) -> Reduced | None:
    """What is left once each Pauli symmetry has removed a qubit."""
    tapering = next(iter(taperings(target, request)), None)
    if tapering is None or tapering.core.num_qubits < 2:
        return None
    restore = functools.partial(_untapered, tapering)
    return Reduced((tapering.core,), restore, two_qubit_count(tapering.restore))


def nearly_factored(target: Target, request: Request) -> Reduced | None:
    """What is left once the nearly unentangled qubits are set aside."""
    found = peeled(target, request)
    return None if found is None else _product(*found)


# Each may find one core. The methods that take cores run on it as well as on the whole target.
CORE_REDUCERS = (tapered,)
# Each may find a product near the target. Its parts get a whole search, as the target does.
LOSSY_REDUCERS = (nearly_factored,)


def _product(factors: Sequence[Factor], fidelity: float) -> Reduced:
    entangled = [factor for factor in factors if len(factor.positions) > 1]
    return Reduced(
        tuple(factor.target for factor in entangled),
        functools.partial(_side_by_side, factors),
        fidelity=fidelity,
        positions=tuple(factor.positions for factor in entangled),
    )


def _side_by_side(factors: Sequence[Factor], *parts: Preparation) -> Preparation:
    outputs = cirq.LineQubit.range(sum(len(factor.positions) for factor in factors))
    operations: list[cirq.Operation] = []
    placed: list[tuple[Preparation, Sequence[cirq.Qid]]] = []
    for factor in factors:
        ends = [outputs[position] for position in factor.positions]
        if len(ends) > 1:
            placed.append((parts[len(placed)], ends))
            continue
        vector = factor.target.vector()
        # Without its global phase, a stabilizer state gets a Clifford gate.
        turn = with_first_column(vector * np.exp(-1j * np.angle(vector[np.argmax(np.abs(vector))])))
        operations.append(cirq.PhasedXZGate.from_matrix(turn).on(ends[0]))
    return _assembled(placed, operations, outputs, len(outputs))


def _untapered(tapering: Tapering, core: Preparation) -> Preparation:
    sites = sorted({*tapering.qubits, *tapering.core_qubits, *tapering.restore.all_qubits()})
    line = dict(zip(sites, cirq.LineQubit.range(len(sites)), strict=True))
    restoring = [op.transform_qubits(line.__getitem__) for op in tapering.restore.all_operations()]
    placed = [(core, [line[site] for site in tapering.core_qubits])]
    return _assembled(placed, restoring, [line[site] for site in tapering.qubits], len(sites))


def _assembled(
    placed: Sequence[tuple[Preparation, Sequence[cirq.Qid]]],
    last: Sequence[cirq.Operation],
    outputs: Sequence[cirq.Qid],
    width: int,
) -> Preparation:
    """Each part ending on its line qubits, then `last`. Ancillas and heralds get fresh ones."""
    operations: list[cirq.Operation] = []
    herald: list[cirq.Qid] = []
    for part, ends in placed:
        others = sorted({*part.circuit.all_qubits(), *part.herald} - set(part.qubits))
        fresh = cirq.LineQubit.range(width, width + len(others))
        names = dict(zip((*part.qubits, *others), (*ends, *fresh), strict=True))
        operations += [
            op.transform_qubits(names.__getitem__) for op in part.circuit.all_operations()
        ]
        herald += [names[qubit] for qubit in part.herald]
        width += len(others)
    return Preparation(cirq.FrozenCircuit(operations, last), tuple(outputs), tuple(herald))
