"""Parts a circuit from its measurements, and puts the bits of its results in order."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import cirq

from prepcirq.compiler.circuit_files import DeclaredCircuit
from prepcirq.errors import CircuitError, TooLargeError
from prepcirq.runtime import progress

_MAX_UNROLLED = 10**6


@dataclasses.dataclass(frozen=True)
class Measured:
    """A circuit apart from its measurements. The fields mean what they do in `Record`."""

    circuit: cirq.FrozenCircuit
    measurements: cirq.Moment | None
    qubits: tuple[Any, ...]
    herald: tuple[Any, ...]
    keys: tuple[tuple[str, int], ...]
    labels: tuple[str, ...] = ()
    unwritten: tuple[int, ...] = ()

    def as_written(self) -> cirq.Circuit:
        last = self.measurements or standard_measurements(self.qubits, self.herald)
        return cirq.Circuit.from_moments(*self.circuit, last)

    def gates(self) -> cirq.Circuit:
        """The circuit, with an X for each measurement that is inverted."""
        flips = sorted(inverted_qubits(self.measurements or cirq.Moment()))
        return cirq.Circuit.from_moments(*self.circuit, *filter(None, [cirq.X.on_each(flips)]))


def standard_measurements(qubits: Sequence[cirq.Qid], herald: Sequence[cirq.Qid]) -> cirq.Moment:
    groups = {"state": qubits, "herald": herald}
    return cirq.Moment(cirq.measure(*group, key=key) for key, group in groups.items() if group)


def inverted_qubits(measurements: cirq.Moment) -> set[cirq.Qid]:
    masks: Any = [zip(op.qubits, op.gate.invert_mask, strict=False) for op in measurements]  # type: ignore[union-attr]
    return {qubit for mask in masks for qubit, inverted in mask if inverted}


def split(
    source: DeclaredCircuit | cirq.AbstractCircuit, *, declared_order: bool = False
) -> Measured:
    """Bits follow the keys in natural order (c_2 before c_10); without any, the sorted qubits."""
    if not isinstance(source, DeclaredCircuit):
        source = DeclaredCircuit(source.unfreeze(copy=False), tuple(sorted(source.all_qubits())))
    if not source.qubits:
        raise CircuitError("The circuit is empty. Give one with at least one qubit.")
    gates, last = _parted(_unrolled(source.circuit))
    if not last:
        qubits = _ordered("qubits", {q: q for q in source.qubits}, declared_order)
        keys = (("state", len(qubits)),)
        return Measured(gates, None, tuple(qubits), (), keys, tuple(map(str, qubits)))

    groups: dict[str, Any] = {cirq.measurement_key_name(op): op.qubits for op in last}
    herald = groups.pop("herald", ()) if len(groups) > 1 else ()
    if source.registers:
        groups = {k: bits for k, bits in source.registers.items() if not (herald and k == "herald")}
    names = {key: cirq.NamedQubit(key) for key in groups}
    if source.registers or declared_order:
        order = _ordered("registers", names, declared_order)
    else:
        order = sorted(names, key=names.__getitem__)
    bits = [qubit for key in order for qubit in groups[key]]
    return Measured(
        gates,
        last,
        tuple(qubit for qubit in bits if qubit is not None),
        herald,
        tuple((key, len(groups[key])) for key in order),
        tuple(f"{key}[{index}]" for key in order for index in range(len(groups[key]))),
        tuple(position for position, qubit in enumerate(bits) if qubit is None),
    )


def _ordered(what: str, sort_keys: Mapping[Any, cirq.Qid], declared_order: bool) -> list[Any]:
    declared, by_name = list(sort_keys), sorted(sort_keys, key=sort_keys.__getitem__)
    if declared != by_name and not declared_order:
        ours, theirs = (
            " ".join(map(str, names[:8])) + " ..." * (len(names) > 8)
            for names in (by_name, declared)
        )
        progress.note(
            f"Bits follow the {what} sorted by name ({ours}), but they are declared in another "
            f"order ({theirs}). --declared-order keeps that one."
        )
    return declared if declared_order else by_name


def _parted(circuit: cirq.AbstractCircuit) -> tuple[cirq.FrozenCircuit, cirq.Moment]:
    """Every moment but those that only measure, and all measurements in one moment."""
    last: dict[str, cirq.Operation] = {}
    measured: set[cirq.Qid] = set()
    moments = []
    for moment in circuit:
        gates = []
        for operation in moment:
            if cirq.control_keys(operation) or not measured.isdisjoint(operation.qubits):
                raise CircuitError(f"{operation} follows a measurement. Measure only at the end.")
            if not isinstance(gate := operation.gate, cirq.MeasurementGate):
                gates.append(operation)
                continue
            if gate.key in last:
                raise CircuitError(f"The key {gate.key!r} is measured twice. Use another key.")
            if gate.confusion_map:
                raise CircuitError("A device cannot apply a confusion map. Remove it.")
            last[gate.key] = operation
            measured.update(operation.qubits)
        if len(gates) == len(moment):
            moments.append(moment)
        elif gates:
            moments.append(cirq.Moment(gates))
    return cirq.FrozenCircuit.from_moments(*moments), cirq.Moment(last.values())


def _unrolled(circuit: cirq.AbstractCircuit) -> cirq.AbstractCircuit:
    """A subcircuit with tags stays whole for the compiler, unless it measures."""

    def opens(operation: cirq.Operation) -> bool:
        nested = isinstance(operation.untagged, cirq.CircuitOperation)
        return nested and (not operation.tags or cirq.is_measurement(operation))

    def size(inner: cirq.AbstractCircuit) -> int:
        nested: Any = [op.untagged for op in inner.all_operations() if opens(op)]
        counted = [op for op in nested if isinstance(op.repetitions, int)]
        return len(inner) + sum(abs(op.repetitions) * size(op.circuit) for op in counted)

    if not any(map(opens, circuit.all_operations())):
        return circuit
    if size(circuit) > _MAX_UNROLLED:
        raise TooLargeError(f"The circuit unrolls to over {_MAX_UNROLLED:,} moments. Shorten it.")
    marked = cirq.map_operations(
        circuit, lambda op, _: op.untagged.with_tags("unroll") if opens(op) else op, deep=True
    )
    return cirq.unroll_circuit_op(marked, deep=True, tags_to_check=["unroll"])
