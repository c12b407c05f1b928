"""A circuit together with what its source declares, which a `cirq.Circuit` cannot hold."""

import dataclasses
from collections.abc import Mapping

import cirq


@dataclasses.dataclass(frozen=True)
class DeclaredCircuit:
    """What a reader returns.

    Attributes:
        circuit: The gates, and one terminal measurement for each register with a written bit.
        qubits: Every declared qubit in declared order, idle ones too.
        registers: The qubit measured into each declared bit, or None, in declared order.
    """

    circuit: cirq.Circuit
    qubits: tuple[cirq.Qid, ...]
    registers: Mapping[str, tuple[cirq.Qid | None, ...]] = dataclasses.field(default_factory=dict)
