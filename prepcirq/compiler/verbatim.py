"""Compiles around waits and around operations that are tagged to stay as written.

A moment that holds any is a barrier across the circuit. The sections between barriers are compiled
one after another, each pinned to where its neighbour leaves the qubits.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import cirq
import networkx as nx

from prepcirq.compiler.decompose.toffolis import plain_program
from prepcirq.compiler.device_circuit import DeviceCircuit
from prepcirq.compiler.ir.reading import is_verbatim
from prepcirq.compiler.ir.steps import SWAP, two_wire_step
from prepcirq.compiler.ir.writing import write
from prepcirq.compiler.native.lowering import lowered
from prepcirq.compiler.native.scheduling import scheduled
from prepcirq.compiler.native.timing import is_entangling
from prepcirq.compiler.optimise.cancellation import cancelled
from prepcirq.hardware import Device
from prepcirq.hardware.entanglers import counts_as

Places = Mapping[cirq.Qid, cirq.GridQubit]
# It commutes with no gate of a real circuit, so nothing cancels through it.
_OBSTACLE = cirq.PhasedXZGate(x_exponent=0.37, z_exponent=0.21, axis_phase_exponent=0.13)


class Stretch(NamedTuple):
    """Operations to compile, or if `verbatim`, one moment to copy."""

    operations: list[cirq.Operation]
    verbatim: bool


def sections_of(circuit: cirq.AbstractCircuit, device: Device) -> list[Stretch]:
    """Without measurements. A tagged gate that the device lacks is compiled, but on its own."""
    sections = [Stretch([], False)]
    for moment in _unrolled(circuit):
        marked = [op for op in moment if is_verbatim(op)]
        sections[-1].operations.extend(
            op for op in moment if op not in marked and not cirq.is_measurement(op)
        )
        accepted = [op for op in marked if _runs_on(op, device)]
        parts = (
            Stretch([op for op in marked if op not in accepted], False),
            Stretch([op for op in accepted if is_entangling(op)], True),
            Stretch([op for op in accepted if not is_entangling(op)], True),
        )
        sections += [*parts, Stretch([], False)] if marked else []
    return [section for section in sections if section.operations]


def stand_in(sections: list[Stretch]) -> cirq.Circuit:
    """An ordinary circuit that needs the same couplers, from which to choose the placement."""
    moments: list[cirq.Moment] = []
    for operations, _ in sections:
        part = cirq.Circuit(operations)
        moments += [*part, cirq.Moment(_OBSTACLE.on_each(part.all_qubits()))]
    return cirq.Circuit.from_moments(*moments)


def joined(
    sections: list[Stretch],
    plan: DeviceCircuit,
    device: Device,
    compile_section: Callable[[cirq.Circuit, Places], DeviceCircuit],
    *,
    forwards: bool,
) -> DeviceCircuit:
    """The whole circuit: forwards from where `plan` starts, or backwards from where it ends."""
    step = 1 if forwards else -1
    known = dict(plan.initial_map if forwards else plan.final_map)
    places, blocks = dict(known), list[cirq.AbstractCircuit]()
    for operations, verbatim in sections[::step]:
        if verbatim:
            blocks += _copied(operations, places, device)
        else:
            part = compile_section(cirq.Circuit(operations), places)
            places = dict(part.final_map if forwards else part.initial_map)
            blocks.append(part.frozen_circuit)
    initial, final = (known, places)[::step]
    moved = {plan.final_map[qubit]: place for qubit, place in final.items()}
    return dataclasses.replace(
        plan,
        qubits=tuple(moved[place] for place in plan.qubits),
        initial_map=initial,
        final_map=final,
    ).with_circuit(cirq.FrozenCircuit.from_moments(*itertools.chain(*blocks[::step])))


def _copied(
    operations: list[cirq.Operation],
    places: dict[cirq.Qid, cirq.GridQubit],
    device: Device,
) -> Iterator[cirq.AbstractCircuit]:
    """One moment, but pairs that do not touch are swapped together, which changes `places`."""
    apart = [
        op
        for op in operations
        if is_entangling(op) and not device.graph.has_edge(*map(places.get, op.qubits))
    ]
    if together := [
        op.transform_qubits(places.__getitem__) for op in operations if op not in apart
    ]:
        yield cirq.Circuit(cirq.Moment(together))
    for operation in apart:
        cnots = cancelled(plain_program([two_wire_step(SWAP, 0, 1)], 2))
        swap = scheduled(lowered(cnots, device.entangler_name))
        path = nx.shortest_path(device.graph, *map(places.get, operation.qubits))
        for a, b in itertools.pairwise(path[:-1]):
            places.update({qubit: {a: b, b: a}.get(at, at) for qubit, at in places.items()})
            yield cirq.Circuit.from_moments(*write(swap, (a, b), device.entangler).moments)
        yield cirq.Circuit(operation.transform_qubits(places.__getitem__))


def _runs_on(operation: cirq.Operation, device: Device) -> bool:
    """Of two-qubit gates only the entangler counts: the others have no calibration."""
    gate = operation.gate
    if cirq.is_parameterized(gate):  # A constant expression, which the compiler works out.
        return isinstance(gate, cirq.WaitGate)
    if is_entangling(operation):
        return counts_as(gate, device.entangler)
    fits = len(operation.qubits) == 1 and operation in device.layout.gates.metadata.gateset
    return fits or isinstance(gate, cirq.WaitGate)


def _unrolled(circuit: cirq.AbstractCircuit) -> Iterator[cirq.Moment]:
    """Subcircuits of one moment run side by side, and hand their tags to their operations."""
    for moment in circuit:
        nested = [op for op in moment if isinstance(op.untagged, cirq.CircuitOperation)]
        if not nested:
            yield moment
            continue
        plain = cirq.Circuit(cirq.Moment(op for op in moment if op not in nested))
        yield from _unrolled(plain.zip(*map(_body, nested)))


def _body(operation: cirq.Operation) -> cirq.Circuit:
    assert isinstance(operation.untagged, cirq.CircuitOperation)
    return cirq.Circuit.from_moments(
        *(
            [op.with_tags(*operation.tags) for op in moment]
            for moment in operation.untagged.mapped_circuit()
        )
    )
