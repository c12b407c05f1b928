"""The fidelity that noise leaves, from error rates alone."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import cirq

from prepcirq.errors import CircuitError
from prepcirq.hardware import Device
from prepcirq.hardware.entanglers import counts_as

# An error rate counts every Pauli error, but some leave the state as it was. These are the shares
# that do harm: on a qubit that is still unentangled, and at a pair's or a qubit's first entangler.
_UNENTANGLED = 2 / 3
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


def losses(
    circuit: cirq.AbstractCircuit, device: Device, qubits: Iterable[cirq.Qid] | None
) -> Losses:
    two_qubit = one_qubit = idle = now = 0.0
    free_since: dict[cirq.Qid, float] = {}
    # For each entangled qubit, what it has lost to gates and waiting since its last entangler.
    owed: dict[cirq.Qid, tuple[float, float]] = {}
    try:
        for moment in circuit:
            duration = 0.0
            for operation in moment.operations:
                gate, on = operation.gate, operation.qubits
                if isinstance(gate, cirq.PhasedXZGate):
                    (qubit,), duration = on, device.one_qubit_ns
                    error = -math.log1p(-device.gate_error(qubit))
                    waited = (now - free_since.get(qubit, now)) * device.idle_error(qubit)
                    free_since[qubit] = now + duration
                    if qubit in owed:
                        owed[qubit] = owed[qubit][0] + error, owed[qubit][1] + waited
                    else:
                        one_qubit += _UNENTANGLED * error
                        idle += _UNENTANGLED * waited
                elif counts_as(gate, device.entangler):
                    duration, fresh = device.two_qubit_ns, 0
                    for qubit in on:
                        waited = (now - free_since.get(qubit, now)) * device.idle_error(qubit)
                        if qubit in owed:
                            one_qubit += owed[qubit][0]
                            idle += owed[qubit][1] + waited
                        else:
                            idle += _UNENTANGLED * waited
                            fresh += 1
                        free_since[qubit], owed[qubit] = now + duration, (0.0, 0.0)
                    two_qubit -= math.log1p(-_BY_FRESH_QUBITS[fresh] * device.coupler_error(*on))
                elif not isinstance(gate, cirq.ZPowGate | cirq.MeasurementGate):
                    raise KeyError(operation)
            now += duration
    except KeyError as error:
        device.validate(circuit)
        raise CircuitError(f"{device.name} has no error rate for {error}.") from error
    for qubit in free_since if qubits is None else qubits:
        waited = (now - free_since.get(qubit, now)) * device.idle_error(qubit)
        if qubit in owed:
            one_qubit += owed[qubit][0]
            idle += owed[qubit][1] + waited
        else:
            idle += _UNENTANGLED * waited
    return Losses(two_qubit, one_qubit, idle)
