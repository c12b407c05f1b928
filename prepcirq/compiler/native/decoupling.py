"""Dynamical decoupling: X, Y, X, Y on qubits that wait, by Cirq's transformer.

That transformer fills every gap in a moment of one-qubit gates, and carries what is left of the
sequence through Clifford gates into a later gate. It is shown an outline of the circuit, so that
it lengthens no moment and touches nothing tagged, and its gates are then made native.
"""

import functools
import itertools

import cirq

from prepcirq.compiler.device_circuit import DeviceCircuit
from prepcirq.compiler.ir.writing import one_qubit_gate
from prepcirq.compiler.native.timing import is_entangling, is_pulse
from prepcirq.hardware import Device
from prepcirq.hardware.validation import is_virtual_z

# The transformer adds nothing to a moment with a two-qubit gate, and carries nothing through a T.
_CLOSED = (cirq.CZ**0.5).on(*cirq.NamedQubit.range(2, prefix="closed"))
_BARRIER = cirq.T
_PULSES = [cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=a) for a in (0.5, 0)]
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
    last = {qubit: index for index, moment in enumerate(circuit) for qubit in moment.qubits}
    started: set[cirq.Qid] = set()
    outlines, live = [], []
    for index, moment in enumerate(circuit):
        started.update(q for op in moment if is_pulse(op) or is_entangling(op) for q in op.qubits)
        started.difference_update(q for op in moment if _ends_coherence(op) for q in op.qubits)
        live.append({qubit for qubit in started if last[qubit] >= index})
        outlines.append(_outline(moment, live[-1], last.keys() - live[-1]))
    filled = cirq.add_dynamical_decoupling(cirq.Circuit.from_moments(*outlines))
    moments = map(_merged, circuit, outlines, filled)
    echoed = map(functools.partial(_echoed_wait, pulse_ns=device.one_qubit_ns), moments, live)
    return cirq.Circuit.from_moments(*itertools.chain.from_iterable(echoed))


def _outline(moment: cirq.Moment, live: set[cirq.Qid], others: set[cirq.Qid]) -> cirq.Moment:
    """The operations that the transformer may change, and barriers on what it must leave."""
    is_open = any(map(is_pulse, moment))
    is_open &= not any(is_entangling(op) or _ends_coherence(op) for op in moment)
    shown = [op for op in moment if live.issuperset(op.qubits) and _may_change(op, is_open)]
    solid = (op for op in moment if is_open or not isinstance(op.gate, cirq.WaitGate))
    hidden = others.union(*(op.qubits for op in solid)).difference(*(op.qubits for op in shown))
    return cirq.Moment(shown, map(_BARRIER, hidden), [] if is_open else _CLOSED)


def _ends_coherence(operation: cirq.Operation) -> bool:
    return isinstance(operation.gate, cirq.MeasurementGate | cirq.ResetChannel)


def _may_change(operation: cirq.Operation, is_open: bool) -> bool:
    """Whether Paulis may pass through it, or merge with it without lengthening its moment."""
    if operation.tags or cirq.is_parameterized(operation):
        return False
    return is_pulse(operation) or is_entangling(operation) or (is_open and is_virtual_z(operation))


def _echoed_wait(moment: cirq.Moment, live: set[cirq.Qid], pulse_ns: float) -> list[cirq.Moment]:
    """A moment of long untagged waits, split around a whole sequence. Any other stays."""
    gates = [op.gate for op in moment if type(op.gate) is cirq.WaitGate and not op.tags]
    if not live or not gates or len(gates) < len(moment) or cirq.is_parameterized(moment):
        return [moment]
    spare = max(gate.duration.total_nanos() for gate in gates) - 4 * pulse_ns
    if spare <= 0:
        return [moment]
    parts = []
    for index, gap in enumerate(_GAPS):
        parts += [cirq.Moment(_PULSES[index % 2].on_each(sorted(live)))] if index else []
        parts.append(cirq.Moment(cirq.wait(q, nanos=gap * spare) for q in sorted(moment.qubits)))
    return parts


def _merged(moment: cirq.Moment, outline: cirq.Moment, filled: cirq.Moment) -> cirq.Moment:
    """The moment with what the transformer changed in its outline, in native gates."""
    changed = sorted(set(filled).difference(outline), key=lambda op: op.qubits)
    added = [
        gate.on(*op.qubits)
        for op in changed
        if op.qubits[0] not in _CLOSED.qubits and (gate := one_qubit_gate(cirq.unitary(op)))
    ]
    return moment.without_operations_touching(op.qubits[0] for op in changed).with_operations(added)
