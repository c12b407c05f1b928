"""Dynamical decoupling: X, Y, X, Y on qubits that wait, by Cirq's transformer.

That transformer fills every gap in a moment of one-qubit gates, and carries what is left of the
sequence through Clifford gates into a later gate. It is shown an outline of the circuit, so that
it lengthens no moment and touches nothing tagged, and its gates are then made native.
"""

from collections.abc import Iterator

import cirq

from prepcirq.compiler.device_circuit import DeviceCircuit
from prepcirq.compiler.ir.writing import one_qubit_gate
from prepcirq.compiler.native.timing import is_entangling, is_pulse, is_virtual_z
from prepcirq.hardware import Device

# The transformer adds nothing to a moment with a two-qubit gate, and carries nothing through a T.
_CLOSED = (cirq.CZ**0.5).on(*cirq.NamedQubit.range(2, prefix="closed"))
_BARRIER = cirq.T
# The gaps around the four pulses in a long wait, which cancel a steady detuning.
_GAPS = (1 / 8, 1 / 4, 1 / 4, 1 / 4, 1 / 8)


def dynamically_decoupled(compiled: DeviceCircuit) -> DeviceCircuit:
    """The same action in the same time, with pulses on waiting qubits, outputs up to the end."""
    outputs = cirq.Moment(cirq.measure_each(*compiled.qubits) if compiled.qubits else ())
    whole = cirq.Circuit.from_moments(*compiled.frozen_circuit, outputs)
    return compiled.with_circuit(decoupled(whole, compiled.device)[:-1])


def decoupled(circuit: cirq.AbstractCircuit, device: Device) -> cirq.Circuit:
    """Decouples each qubit from its first gate to its last gate or its measurement.

    Pulses go into moments that have pulses already, and into long untagged waits, which are split.
    """
    moments = [part for moment in circuit for part in _split_waits(moment, device.one_qubit_ns)]
    started: set[cirq.Qid] = set()
    outlines = []
    last = {qubit: index for index, (moment, _) in enumerate(moments) for qubit in moment.qubits}
    for index, (moment, is_open) in enumerate(moments):
        started.update(q for op in moment if is_pulse(op) or is_entangling(op) for q in op.qubits)
        started.difference_update(q for op in moment if _ends_coherence(op) for q in op.qubits)
        shown = [op for op in moment if op.qubits[0] in started and _may_change(op, is_open)]
        beside_pulses = is_open and not all(map(_is_wait, moment))  # There a wait must survive.
        hidden = {q for op in moment if beside_pulses or not _is_wait(op) for q in op.qubits}
        hidden.update(q for q in last if q not in started or last[q] < index)
        barriers = map(_BARRIER, hidden.difference(*(op.qubits for op in shown)))
        outlines.append(cirq.Moment(shown, barriers, [] if is_open else _CLOSED))
    filled = cirq.add_dynamical_decoupling(cirq.Circuit.from_moments(*outlines))
    return cirq.Circuit.from_moments(
        *map(_merged, (moment for moment, _ in moments), outlines, filled)
    )


def _is_wait(operation: cirq.Operation) -> bool:
    return isinstance(operation.gate, cirq.WaitGate)


def _ends_coherence(operation: cirq.Operation) -> bool:
    return isinstance(operation.gate, cirq.MeasurementGate | cirq.ResetChannel)


def _may_change(operation: cirq.Operation, is_open: bool) -> bool:
    """Whether Paulis may pass through it, or merge with it without lengthening its moment."""
    if operation.tags or cirq.is_parameterized(operation):
        return False
    return is_pulse(operation) or is_entangling(operation) or (is_open and is_virtual_z(operation))


def _split_waits(moment: cirq.Moment, pulse_ns: float) -> Iterator[tuple[cirq.Moment, bool]]:
    """The moment or its parts, each with whether it is open to further pulses."""
    plain = all(type(op.gate) is cirq.WaitGate and not op.tags for op in moment)
    spans = [op.gate.duration for op in moment if isinstance(op.gate, cirq.WaitGate)]
    known = plain and spans and not cirq.is_parameterized(moment)
    spare = max(spans).total_nanos() - 4 * pulse_ns if known else 0
    if spare <= 0:
        others = any(is_entangling(op) or _ends_coherence(op) for op in moment)
        yield moment, any(map(is_pulse, moment)) and not others
        return
    for index, gap in enumerate(_GAPS):
        if index:
            yield cirq.Moment(cirq.wait(q, nanos=pulse_ns) for q in sorted(moment.qubits)), True
        yield cirq.Moment(cirq.wait(q, nanos=gap * spare) for q in sorted(moment.qubits)), False


def _merged(moment: cirq.Moment, outline: cirq.Moment, filled: cirq.Moment) -> cirq.Moment:
    """The moment with what the transformer changed in its outline, in native gates."""
    changed = sorted(set(filled).difference(outline), key=lambda op: op.qubits)
    added = [
        gate.on(*op.qubits)
        for op in changed
        if op.qubits[0] not in _CLOSED.qubits and (gate := one_qubit_gate(cirq.unitary(op)))
    ]
    return moment.without_operations_touching(op.qubits[0] for op in changed).with_operations(added)
