"""The fidelity that noise leaves, from error rates alone."""

import dataclasses
import math
from collections.abc import Iterable
from typing import NamedTuple

import cirq

from prepcirq.hardware import Device
from prepcirq.simulation.device_gates import GateReader, Kind

# An error rate counts every Pauli error, but some leave the state as it was. These are the shares
# that do harm. That for an entangled qubit lies between 2/3 and 1, and is the mean over the
# circuits of experiments/fidelity_estimates.py.
_UNENTANGLED = 2 / 3
_ENTANGLED = 0.87
# For an entangler, by how many of its qubits are unentangled.
_BY_FRESH_QUBITS = (0.95, 0.9, 0.8)


class Losses(NamedTuple):
    """Minus the logarithm of the fidelity that each source of noise leaves."""

    two_qubit: float
    one_qubit: float
    idle: float


def estimate_fidelity(
    circuit: cirq.AbstractCircuit, device: Device, *, qubits: Iterable[cirq.Qid] | None = None
) -> float:
    """The factor by which noise lowers a native circuit's fidelity, without simulating it.

    On an uncalibrated device it rests on nominal rates and serves only to rank circuits.

    Args:
        qubits: Those that matter at the end; the others stop counting at their last entangler.
    """
    return math.exp(-sum(losses(circuit, device, qubits)))


@dataclasses.dataclass(slots=True)
class _Wire:
    """What a qubit has lost since its last entangler, which counts only if it is needed again."""

    free_since: float
    gate_loss: float
    idle_rate: float
    harmful: float = _UNENTANGLED
    gates: int = 0


def losses(
    circuit: cirq.AbstractCircuit, device: Device, qubits: Iterable[cirq.Qid] | None
) -> Losses:
    two_qubit = one_qubit = idle = now = 0.0
    wires: dict[cirq.Qid, _Wire] = {}
    reader, pulse_ns = GateReader(device), device.one_qubit_ns

    def wire_of(qubit: cirq.Qid) -> _Wire:
        wire = wires.get(qubit)
        if wire is None:  # Until now it was in |0>, which does not decay.
            reader.require(qubit)
            loss = -math.log1p(-device.gate_error(qubit))
            wire = wires[qubit] = _Wire(now, loss, device.idle_error(qubit))
        return wire

    def settle(wire: _Wire) -> None:
        nonlocal one_qubit, idle
        waited = max(0.0, now - wire.free_since - wire.gates * pulse_ns)
        one_qubit += wire.harmful * wire.gates * wire.gate_loss
        idle += wire.harmful * waited * wire.idle_rate

    for moment in circuit:
        longest = 0.0
        for operation in moment.operations:
            if type(operation.gate) is cirq.PhasedXZGate:  # Most gates; this ranks whole searches.
                wire_of(operation.qubits[0]).gates += 1
                longest = longest if longest > pulse_ns else pulse_ns
                continue
            kind, duration, _ = reader.read(operation)
            if kind is Kind.PULSE:
                wire_of(operation.qubits[0]).gates += 1
            elif kind is Kind.ENTANGLER:
                fresh = 0
                for wire in map(wire_of, operation.qubits):
                    settle(wire)
                    fresh += wire.harmful == _UNENTANGLED
                    wire.free_since, wire.harmful, wire.gates = now + duration, _ENTANGLED, 0
                error = device.coupler_error(*operation.qubits)
                two_qubit -= math.log1p(-_BY_FRESH_QUBITS[fresh] * error)
            if duration > longest and kind is not Kind.MEASUREMENT:
                longest = duration
        now += longest
    for qubit in list(wires) if qubits is None else qubits:
        if qubit in wires:
            settle(wires[qubit])
    return Losses(two_qubit, one_qubit, idle)
