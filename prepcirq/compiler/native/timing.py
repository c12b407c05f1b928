"""What the operations of a scheduled circuit are to the chip, and how long they take."""

import cirq

from prepcirq.hardware import Device
from prepcirq.hardware.validation import is_virtual_z


def _is_driven(operation: cirq.Operation) -> bool:
    passive = cirq.WaitGate | cirq.IdentityGate | cirq.MeasurementGate | cirq.ResetChannel
    return not isinstance(operation.gate, passive) and not is_virtual_z(operation)


def is_pulse(operation: cirq.Operation) -> bool:
    return len(operation.qubits) == 1 and _is_driven(operation)


def is_entangling(operation: cirq.Operation) -> bool:
    return len(operation.qubits) == 2 and _is_driven(operation)


def moment_ns(moment: cirq.Moment, device: Device) -> float:
    """The duration of the moment's longest gate or wait."""
    waits = [op.gate.duration.total_nanos() for op in moment if isinstance(op.gate, cirq.WaitGate)]
    pulses, pairs = any(map(is_pulse, moment)), any(map(is_entangling, moment))
    return float(max(pulses * device.one_qubit_ns, pairs * device.two_qubit_ns, *waits))
