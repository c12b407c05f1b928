"""Refuses what a chip cannot run, and what its noise model would let through for free."""

from typing import TYPE_CHECKING, Any, cast

import cirq
from cirq_google import FSimGateFamily, PhysicalZTag

from prepcirq.errors import CircuitError
from prepcirq.hardware.entanglers import ENTANGLERS, counts_as

if TYPE_CHECKING:
    from prepcirq.hardware.device import Device

_REMEDY = "Compile the circuit for this device first (`prepcirq compile`)."


def why_refused(circuit: cirq.AbstractCircuit, device: "Device") -> str | None:
    """Why the chip cannot run `circuit` as it is written, or None if it can."""
    neighbours, gateset = dict(device.graph.adjacency()), device.layout.gates.metadata.gateset
    if strays := sorted(circuit.all_qubits().difference(neighbours)):
        return f"it has no working qubit {strays[0]}"
    # A chip may accept an entangler that its calibration does not cover, as weber does CZ.
    keys = device.noise.gate_pauli_errors if device.noise else ()
    rated = {(key.gate_type, key.qubits) for key in keys}
    spellings = {
        FSimGateFamily(gates_to_accept=[cast(Any, g)]): type(g)
        for g in (*ENTANGLERS.values(), cirq.SQRT_ISWAP_INV)
    }
    for operation in circuit.all_operations():
        gate, qubits = operation.gate, operation.qubits
        if not _is_plain(gate) and cirq.is_parameterized(operation):
            return f"{_brief(operation)} has unresolved symbols"
        if not (_is_plain(gate) or gate is device.entangler or (gate and operation in gateset)):
            return f"it has no gate {_brief(operation)}"
        if len(qubits) != 2 or isinstance(
            gate, cirq.MeasurementGate | cirq.WaitGate | cirq.IdentityGate
        ):
            continue
        if qubits[1] not in neighbours[qubits[0]]:
            return f"it has no working coupler for {_brief(operation)}"
        kinds = (kind for family, kind in spellings.items() if operation.untagged in family)
        if rated and gate is not device.entangler and any((k, qubits) not in rated for k in kinds):
            return f"its calibration does not cover {_brief(operation)}"
    return None


def validate_native(circuit: cirq.AbstractCircuit, device: "Device") -> None:
    """Allows what the compiler makes.

    That is PhasedXZ, virtual Z, the entangler on couplers and terminal measurements; and what it
    keeps of a user's circuit, which is waits and tagged gates that the chip accepts.
    """
    name, graph, entangler = device.name, device.graph, device.entangler
    measured: set[cirq.Qid] = set()
    neighbours = dict(graph.adjacency())
    for index, moment in enumerate(circuit):
        widths = set()
        for operation in moment.operations:
            gate, qubits = operation.gate, operation.qubits
            for qubit in qubits:
                if qubit not in neighbours:
                    raise CircuitError(f"{name} has no working qubit {qubit}. {_REMEDY}")
            if measured and not measured.isdisjoint(qubits):
                raise CircuitError(
                    f"{_brief(operation)} follows a measurement. Measure only at the end."
                )
            if isinstance(gate, cirq.PhasedXZGate) or is_virtual_z(operation):
                if not _is_plain(gate) and cirq.is_parameterized(gate):
                    raise CircuitError(
                        f"{_brief(operation)} has unresolved symbols. Resolve them first."
                    )
            elif counts_as(gate, entangler):
                if qubits[1] not in neighbours[qubits[0]]:
                    raise CircuitError(
                        f"{name} has no working coupler for {_brief(operation)}. {_REMEDY}"
                    )
            elif isinstance(gate, cirq.MeasurementGate):
                measured.update(qubits)
                continue
            elif operation.tags or isinstance(gate, cirq.WaitGate):
                if reason := why_refused(cirq.Circuit(operation), device):
                    raise CircuitError(f"{name} cannot run this: {reason}. {_REMEDY}")
                continue
            else:
                raise CircuitError(
                    f"{_brief(operation)} is not native to {name}, whose gates are PhasedXZ and "
                    f"{entangler}, so no error rate covers it. {_REMEDY}"
                )
            widths.add(len(qubits))
        if len(widths) > 1:
            raise CircuitError(f"Moment {index} mixes one- and two-qubit gates. {_REMEDY}")


def _is_plain(gate: cirq.Gate | None) -> bool:
    """A quick way to tell most gates from those with symbols."""
    return type(gate) is cirq.PhasedXZGate and isinstance(
        gate.x_exponent + gate.z_exponent + gate.axis_phase_exponent, float
    )


def is_virtual_z(operation: cirq.Operation) -> bool:
    return isinstance(operation.gate, cirq.ZPowGate) and PhysicalZTag() not in operation.tags


def _brief(operation: cirq.Operation) -> str:
    text = " ".join(str(operation).split())
    if len(text) <= 80:
        return text
    kind = type(operation.gate or operation.untagged).__name__
    return f"{kind} on {', '.join(map(str, operation.qubits[:6]))}"
