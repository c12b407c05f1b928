"""Gauge compiling: random Paulis around each entangler, which turn coherent errors into noise.

The gauges of a CZ are those of `cirq.transformers.CZGaugeTransformer`. Its `as_sweep` adds two
moments of gates around every layer; here they merge into the rotations that stand there anyway.

A gauge is one hexadecimal digit for each entangler: the Paulis before it, as 4 × first + second.
"""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

import cirq
import numpy as np
import sympy

from prepcirq.linalg.paulis import MATRICES, X, Z

_PAIRS = np.array([np.kron(a, b) for a, b in itertools.product(MATRICES, repeat=2)])


@dataclasses.dataclass
class _Layer:
    """A moment of rotations, and each gauge's Pauli before and after the gate on a qubit."""

    moment: cirq.Moment
    before: dict[cirq.Qid, np.ndarray]
    after: dict[cirq.Qid, np.ndarray] = dataclasses.field(default_factory=dict)


def draw_gauges(
    circuit: cirq.AbstractCircuit, count: int, random: np.random.Generator
) -> tuple[str, ...]:
    """Empty if the circuit has no entangler."""
    gates = [op.gate for moment in circuit for op in entanglers_of(moment)]
    digits = [random.choice(np.flatnonzero(_images(gate) >= 0), count) for gate in gates]
    return tuple("".join(map("{:x}".format, gauge)) for gauge in zip(*digits, strict=True))


def twirled(
    circuit: cirq.AbstractCircuit, gauges: Sequence[str]
) -> tuple[Sequence[cirq.Moment], dict[str, np.ndarray]]:
    """The moments with symbols around the entanglers, and each symbol's value in each gauge."""
    if not gauges:
        return circuit.moments, {}
    digits = iter(np.array([[int(digit, 16) for digit in gauge] for gauge in gauges]).T)
    steps: list[_Layer | cirq.Moment] = []
    owed: dict[cirq.Qid, np.ndarray] = {}
    for moment in circuit:
        if moment and all(map(_is_rotation, moment)):
            steps.append(_Layer(moment, owed))
            owed = {}
            continue
        entanglers = entanglers_of(moment)
        if owed or (entanglers and not (steps and isinstance(steps[-1], _Layer))):
            steps.append(_Layer(cirq.Moment(), owed))
            owed = {}
        for operation, pairs in zip(entanglers, digits, strict=False):
            assert isinstance(steps[-1], _Layer)
            steps[-1].after |= zip(operation.qubits, divmod(pairs, 4), strict=True)
            owed |= zip(operation.qubits, divmod(_images(operation.gate)[pairs], 4), strict=True)
        steps.append(moment)
    if owed:
        steps.append(_Layer(cirq.Moment(), owed))
    values: dict[str, np.ndarray] = {}
    return [_swept(step, values) if isinstance(step, _Layer) else step for step in steps], values


def _swept(layer: _Layer, values: dict[str, np.ndarray]) -> cirq.Moment:
    """The layer's gates, with their symbols added to `values`."""
    operations = {operation.qubits[0]: operation for operation in layer.moment}
    for qubit in sorted({*layer.before, *layer.after}):
        gate = operations.get(qubit, cirq.I(qubit)).gate
        if not isinstance(gate, cirq.PhasedXZGate):
            gate = cirq.PhasedXZGate.from_matrix(cirq.unitary(gate))
        before, after = layer.before.get(qubit, 0), layer.after.get(qubit, 0)
        # The gate is Z^last X^x Z^first. A Z adds to the turn beside it, and an X reverses it.
        axis = gate.axis_phase_exponent
        first = np.where(before & X, axis, -axis) + (before & Z) // Z
        last = np.where(after & X, -1, 1) * (gate.z_exponent + axis) + (after & Z) // Z
        x = gate.x_exponent + (before & X) + (after & X)
        names = [f"g_{letter}{len(values) // 3}" for letter in "xza"]
        for name, angle in zip(names, np.broadcast_arrays(x, last + first, -first), strict=True):
            values[name] = 1 - (1 - angle.astype(float)) % 2
        x, z, axis = map(sympy.Symbol, names)
        swept = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        operations[qubit] = swept.on(qubit)
    return cirq.Moment(operations.values())


def _is_rotation(operation: cirq.Operation) -> bool:
    return len(operation.qubits) == 1 and not operation.tags and _is_gate(operation)


def entanglers_of(moment: cirq.Moment) -> list[cirq.Operation]:
    return [op for op in moment if len(op.qubits) == 2 and _is_gate(op)]


def _is_gate(operation: cirq.Operation) -> bool:
    return not isinstance(operation.gate, cirq.WaitGate) and cirq.has_unitary(operation)


@functools.cache
def _images(gate: cirq.Gate) -> np.ndarray:
    """The pair of Paulis after the gate that undoes each pair before it; -1 if none does."""
    unitary = cirq.unitary(gate)
    overlaps = abs(np.einsum("pab,qba->pq", unitary @ _PAIRS @ unitary.conj().T, _PAIRS)) / 4
    return np.where(overlaps.max(axis=1) > 1 - 1e-12, overlaps.argmax(axis=1), -1)
