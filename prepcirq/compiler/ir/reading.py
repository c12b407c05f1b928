"""Turns a Cirq circuit into steps, and refuses what is not unitary."""

import cmath
import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import cirq
import cirq_google
import numpy as np

from prepcirq.compiler.ir.matrices import matrix_steps, without_matrices
from prepcirq.compiler.ir.steps import (
    ENTANGLER,
    SWAP,
    Control,
    GateStep,
    phase_steps,
    recognised,
    two_wire_step,
)
from prepcirq.errors import CircuitError, TooLargeError
from prepcirq.gates.base import CustomGate
from prepcirq.gates.network import NetworkGate
from prepcirq.linalg.one_qubit import H, X, Y, Z

MAX_STEPS = 2_000_000
MAX_MATRIX_QUBITS = 8
# Cirq has no class for its no-compile tag, and spells the string in both ways.
_VERBATIM_TAGS = frozenset({"no_compile", "nocompile", cirq_google.PhysicalZTag()})

# At exponent 1, these apply the matrix to their last qubit where all the others are 1.
_PLAIN_GATES = {
    type(cirq.X): X,
    type(cirq.Y): Y,
    type(cirq.Z): Z,
    cirq.HPowGate: H,
    cirq.CXPowGate: X,
    cirq.CZPowGate: Z,
    cirq.CCXPowGate: X,
    cirq.CCZPowGate: Z,
}
_ROTATIONS = {cirq.Rx, cirq.Ry, cirq.Rz, cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate}
_CONTROLLED_POWERS = (cirq.CXPowGate, cirq.CZPowGate, cirq.CCXPowGate, cirq.CCZPowGate)


@dataclasses.dataclass(frozen=True)
class Reading:
    """A circuit on wires.

    Attributes:
        qubits: The circuit's qubits, by wire.
        width: The number of wires. Those past `qubits` were allocated by a decomposition.
        measurements: The terminal measurements, in order.
        has_verbatim: Whether any operation `is_verbatim`. The steps do not show it.
    """

    steps: list[GateStep]
    qubits: tuple[cirq.Qid, ...]
    width: int
    measurements: tuple[cirq.Operation, ...]
    has_verbatim: bool


def is_verbatim(operation: cirq.Operation) -> bool:
    """Whether it is a wait, or is tagged to stay as it was written."""
    if isinstance(operation.gate, cirq.WaitGate):
        return True
    measures = isinstance(operation.gate, cirq.MeasurementGate)
    return not measures and not _VERBATIM_TAGS.isdisjoint(operation.tags)


def read(
    circuit: cirq.AbstractCircuit,
    *,
    first: Iterable[cirq.Qid] = (),
    entangler: cirq.Gate = cirq.CZ,
) -> Reading:
    """The steps of `circuit`. The qubits in `first` take the first wires, the rest sorted."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise CircuitError(f"Expected a cirq.Circuit, not {type(circuit).__name__}.")
    named = dict.fromkeys(first)
    qubits = (*named, *sorted(circuit.all_qubits().difference(named)))
    for qubit in qubits:
        if qubit.dimension != 2:
            raise CircuitError(f"{qubit} has {qubit.dimension} levels. Use qubits only.")
    reader = _Reader(qubits, entangler)
    for moment in circuit:
        for operation in moment.operations:
            reader.operation(operation, ())
    steps = without_matrices(reader.steps)
    return Reading(
        steps, qubits, len(reader.wires), tuple(reader.measurements), reader.has_verbatim
    )


def _refuse(operation: cirq.Operation, problem: str) -> NoReturn:
    text = " ".join(str(operation).split())
    raise CircuitError(
        f"Cannot compile {text if len(text) < 120 else text[:117] + '...'}: {problem}"
    )


def _has_plain_angle(gate: Any) -> bool:
    return type(gate) in _ROTATIONS and isinstance(gate.exponent, float)


def _one_qubit_matrix(gate: Any) -> np.ndarray | None:
    """By formula for the common gates, since `cirq.unitary` takes ten times as long."""
    if _has_plain_angle(gate):
        half = math.pi * gate.exponent / 2 if math.isfinite(gate.exponent) else math.nan
        turn = cmath.exp(2j * half * (gate.global_shift + 0.5))
        cos, sin = turn * math.cos(half), turn * math.sin(half)
        if isinstance(gate, cirq.ZPowGate):
            return np.array([[cos - 1j * sin, 0], [0, cos + 1j * sin]])
        if isinstance(gate, cirq.YPowGate):
            return np.array([[cos, -sin], [sin, cos]])
        return np.array([[cos, -1j * sin], [-1j * sin, cos]])
    matrix = cirq.unitary(gate, None)
    if matrix is None:
        return None
    # Cirq accepts matrices that are unitary only to 1e-5.
    a, b, c, d = matrix.ravel().tolist()
    determinant = cmath.exp(1j * cmath.phase(a * d - b * c))
    a, c = a + determinant * d.conjugate(), c - determinant * b.conjugate()
    norm = math.hypot(abs(a), abs(c))
    a, c = a / norm, c / norm
    return np.array([[a, -determinant * c.conjugate()], [c, determinant * a.conjugate()]])


def _with_numbers(source: cirq.Operation, gate: cirq.Gate) -> cirq.Gate:
    """Works out constant expressions such as sympy.pi / 3, and refuses free symbols."""
    names = ", ".join(sorted(cirq.parameter_names(gate)))
    # Cirq would skip an empty resolver.
    if names or cirq.is_parameterized(gate := cirq.resolve_parameters(gate, {"unused": 0})):
        wanted = names or "its parameters"
        _refuse(source, f"give a value for {wanted} first, with cirq.resolve_parameters.")
    return gate


def _finite(source: cirq.Operation, matrix: np.ndarray) -> np.ndarray:
    if not cmath.isfinite(matrix.sum()):
        _refuse(source, "its angle is not a finite number.")
    return matrix


class _Reader:
    def __init__(self, qubits: Sequence[cirq.Qid], entangler: cirq.Gate) -> None:
        self.wires = {qubit: wire for wire, qubit in enumerate(qubits)}
        self.entangler = entangler
        self.steps: list[GateStep] = []
        self.measurements: list[cirq.Operation] = []
        self.measured: dict[int, cirq.Operation] = {}
        self.has_verbatim = False

    def operation(self, operation: cirq.Operation, controls: tuple[Control, ...]) -> None:
        known, gate = self.wires, operation.gate
        wires = [known.setdefault(qubit, len(known)) for qubit in operation.qubits]
        if operation.tags or isinstance(gate, cirq.WaitGate):
            self.has_verbatim |= is_verbatim(operation)
        if gate is None:
            self._without_gate(operation.untagged, controls)
        elif isinstance(gate, cirq.MeasurementGate):
            self.measurements.append(operation.untagged)
            self.measured.update(dict.fromkeys(wires, operation))
        elif isinstance(gate, cirq.PauliMeasurementGate):
            _refuse(operation, "only Z is measured. Turn the qubits, then use cirq.measure.")
        else:
            for wire in wires if self.measured else ():
                if wire in self.measured:
                    key = cirq.measurement_key_name(self.measured[wire])
                    _refuse(
                        operation,
                        f"it follows the measurement {key!r} of its qubit. "
                        "Measure only at the end.",
                    )
            self._gate(operation, gate, wires, controls)

    def _without_gate(self, operation: cirq.Operation, controls: tuple[Control, ...]) -> None:
        if isinstance(operation, cirq.ClassicallyControlledOperation) or (
            isinstance(operation, cirq.CircuitOperation) and operation.repeat_until
        ):
            _refuse(operation, "it depends on a measurement. Use a quantum control instead.")
        if isinstance(operation, cirq.ControlledOperation):
            wires = [self.wires[qubit] for qubit in operation.controls]
            for added in _conditions(operation.control_values, wires):
                self.operation(operation.sub_operation, controls + added)
        elif isinstance(operation, cirq.CircuitOperation):
            if not isinstance(operation.repetitions, int | np.integer):
                _refuse(operation, "its repetitions are a symbol. Resolve it first.")
            self._subcircuit(operation, int(operation.repetitions), controls)
        else:
            self._composite(operation, [self.wires[q] for q in operation.qubits], controls)

    def _subcircuit(
        self, operation: cirq.CircuitOperation, count: int, controls: tuple[Control, ...]
    ) -> None:
        """Reads a repeated body once, unless it measures: each round may have keys of its own."""
        start, copies = len(self.steps), 0
        if abs(count) > 1 and not cirq.is_measurement(operation):
            once = count // abs(count)
            operation, copies = (
                operation.replace(repetitions=once, repetition_ids=None),
                abs(count) - 1,
            )
        else:
            self._make_room(abs(count) * len(operation.circuit))
        self._all(operation.mapped_circuit().all_operations(), controls)
        if body := self.steps[start:]:
            self._make_room(copies * len(body))
            self.steps += body * copies

    def _gate(
        self, source: cirq.Operation, gate: Any, wires: list[int], controls: tuple[Control, ...]
    ) -> None:
        """Adds `gate` on `wires`, the last wires of `source`."""
        steps, matrix = self.steps, _PLAIN_GATES.get(type(gate))
        if matrix is not None and gate.exponent == 1 and gate.global_shift == 0:
            steps.append(GateStep(wires[-1], matrix, (*controls, *[(w, 1) for w in wires[:-1]])))
        elif isinstance(gate, cirq.ControlledGate):
            count = gate.num_controls()
            for added in _conditions(gate.control_values, wires[:count]):
                self._gate(source, gate.sub_gate, wires[count:], controls + added)
        elif isinstance(gate, NetworkGate) and not controls:
            matrices = iter(gate.matrices)
            steps += [
                GateStep(wires[a], next(matrices))
                if b < 0
                else GateStep(wires[b], Z, ((wires[a], 1),))
                for a, b in gate.steps.tolist()
            ]
        elif not _has_plain_angle(gate) and cirq.is_parameterized(gate):
            self._gate(source, _with_numbers(source, gate), wires, controls)
        elif len(wires) == 1 and (matrix := _one_qubit_matrix(gate)) is not None:
            steps.append(GateStep(wires[0], recognised(_finite(source, matrix)), controls))
        elif isinstance(gate, _CONTROLLED_POWERS):
            unitary = _finite(source, cirq.unitary(gate))
            steps += phase_steps(cmath.phase(unitary[0, 0]), controls)
            matrix = recognised(unitary[-2:, -2:] / unitary[0, 0])
            steps.append(GateStep(wires[-1], matrix, (*controls, *[(w, 1) for w in wires[:-1]])))
        elif isinstance(gate, cirq.CSwapGate):
            self._gate(source, cirq.SWAP, wires[1:], (*controls, (wires[0], 1)))
        elif isinstance(gate, cirq.SwapPowGate) and gate == cirq.SWAP:
            a, b = wires
            outer = GateStep(a, X, ((b, 1),))
            swapped = [outer, GateStep(b, X, (*controls, (a, 1))), outer]
            steps += swapped if controls else [two_wire_step(SWAP, a, b)]
        elif not controls and self.entangler is not cirq.CZ and gate == self.entangler:
            steps.append(two_wire_step(ENTANGLER, wires[0], wires[1]))
        elif not controls and self.entangler is cirq.SQRT_ISWAP and gate == cirq.SQRT_ISWAP_INV:
            a, b = wires
            steps += [GateStep(a, Z), two_wire_step(ENTANGLER, a, b), GateStep(a, Z)]
        elif not isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            bare = gate.on(*source.qubits[len(source.qubits) - len(wires) :])
            self._composite(bare, wires, controls)

    def _composite(
        self, operation: cirq.Operation, wires: list[int], controls: tuple[Control, ...]
    ) -> None:
        """By the matrix where that is small or all there is, else by the decomposition."""
        gate = operation.gate
        # Cirq's own decompositions of matrices round weak entanglement away.
        by_matrix = isinstance(gate, cirq.MatrixGate | cirq.ThreeQubitDiagonalGate) or (
            len(wires) <= 2 and not isinstance(gate, CustomGate) and cirq.has_unitary(operation)
        )
        parts = None if by_matrix else cirq.decompose_once(operation, None)
        if parts is not None:
            self._all(parts, controls)
            if controls and not isinstance(gate, CustomGate) and len(wires) <= MAX_MATRIX_QUBITS:
                self.steps += phase_steps(_dropped_phase(operation, parts), controls)
            return
        if not cirq.has_unitary(operation):
            _refuse(operation, "it is not unitary. Remove noise, resets and other channels.")
        if len(wires) > MAX_MATRIX_QUBITS:
            _refuse(
                operation,
                f"a bare matrix may act on {MAX_MATRIX_QUBITS} qubits at most. "
                "Give the gate a decomposition.",
            )
        unitary = _finite(operation, cirq.unitary(operation).astype(complex))
        if wires:
            self.steps += matrix_steps(unitary, wires, controls)
        else:
            self.steps += phase_steps(cmath.phase(unitary[0, 0]), controls)

    def _all(self, operations: Iterable[cirq.Operation], controls: tuple[Control, ...]) -> None:
        for operation in operations:
            self.operation(operation, controls)
        self._make_room(0)

    def _make_room(self, count: int) -> None:
        if len(self.steps) + count > MAX_STEPS:
            raise TooLargeError(
                f"The circuit unrolls to more than {MAX_STEPS:,} gates. Compile a shorter one."
            )


def _conditions(values: Any, wires: list[int]) -> list[tuple[Control, ...]]:
    """The disjoint settings of the controls under which the gate acts."""
    if isinstance(values, cirq.ProductOfSums):
        pairs = zip(wires, values, strict=True)
        return [tuple((wire, int(sums[0])) for wire, sums in pairs if len(sums) == 1)]
    return [tuple(zip(wires, map(int, product), strict=True)) for product in values.expand()]


def _dropped_phase(operation: cirq.Operation, parts: list[cirq.Operation]) -> float:
    """The global phase by which a decomposition differs from its gate; a control exposes it."""
    circuit = cirq.Circuit(parts)
    if not circuit.all_qubits() <= set(operation.qubits):
        return 0.0
    decomposed = circuit.unitary(qubit_order=operation.qubits)
    return cmath.phase(np.vdot(decomposed, cirq.unitary(operation)))
