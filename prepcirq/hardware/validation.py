"""Refuses what a chip cannot run, and what its noise model would let through for free."""

import cirq
import networkx as nx
from cirq_google import PhysicalZTag

from prepcirq.errors import CircuitError
from prepcirq.hardware.entanglers import counts_as

_REMEDY = "Compile the circuit for this device first (`prepcirq compile`)."


def validate_native(
    circuit: cirq.AbstractCircuit, name: str, graph: nx.Graph, entangler: cirq.Gate
) -> None:
    """Allows PhasedXZ, virtual Z, the entangler on couplers, and terminal measurements."""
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
            if isinstance(gate, cirq.PhasedXZGate) or _is_virtual_z(operation):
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


def _is_virtual_z(operation: cirq.Operation) -> bool:
    return isinstance(operation.gate, cirq.ZPowGate) and PhysicalZTag() not in operation.tags


def _brief(operation: cirq.Operation) -> str:
    text = " ".join(str(operation).split())
    if len(text) <= 80:
        return text
    kind = type(operation.gate or operation.untagged).__name__
    return f"{kind} on {', '.join(map(str, operation.qubits[:6]))}"
