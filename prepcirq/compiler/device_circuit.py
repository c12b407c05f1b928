"""What the compiler returns."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import cirq

from prepcirq.compiler.ir.writing import measurement_moments
from prepcirq.compiler.native.timing import is_entangling, is_pulse, moment_ns
from prepcirq.hardware import Device


class _CopiedCircuit:
    """A field that is kept frozen, and read as a new `cirq.Circuit` of the same moments."""

    def __get__(self, owner: Any, kind: type | None = None) -> cirq.Circuit:
        return owner.frozen_circuit.unfreeze()  # On the class this fails, so it has no default.

    def __set__(self, owner: Any, circuit: cirq.AbstractCircuit) -> None:
        vars(owner)["_circuit"] = circuit.freeze()


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class DeviceCircuit:
    """A native, placed and scheduled circuit.

    Attributes:
        circuit: PhasedXZ gates, final virtual Zs and the device's entangler; no measurements.
            Each access gives a copy, which may be changed. `frozen_circuit` copies nothing.
        qubits: Where the outputs end, in the order that they were asked for.
        herald: Qubits that must be measured as 0.
        initial_map, final_map: Where each qubit of the input starts and ends. Other qubits of
            `circuit` are ancillas, which must start in |0> and end there.
        measurements: The input's terminal measurements, on the qubits where they now belong.
        registers: For an input that declares bits, the qubit that each is read from, or None.
        one_qubit_gates: PhasedXZ gates; a virtual Z is no pulse and is not counted.
        depth, two_qubit_depth: All moments, and those with entanglers.
        duration_ns: The time up to the measurement.
        verified_by: The simulator that checked it against its input circuit. None if it was too
            large, or if it comes straight from `prepcirq.compiler`, which does not check.
    """

    circuit: _CopiedCircuit = _CopiedCircuit()
    device: Device
    qubits: tuple[cirq.GridQubit, ...]
    herald: tuple[cirq.GridQubit, ...] = ()
    initial_map: Mapping[cirq.Qid, cirq.GridQubit]
    final_map: Mapping[cirq.Qid, cirq.GridQubit]
    measurements: tuple[cirq.Operation, ...] = ()
    registers: Mapping[str, tuple[cirq.GridQubit | None, ...]] = dataclasses.field(
        default_factory=dict
    )
    two_qubit_gates: int
    one_qubit_gates: int
    depth: int
    two_qubit_depth: int
    duration_ns: float
    verified_by: str | None = None

    @property
    def frozen_circuit(self) -> cirq.FrozenCircuit:
        """The same as `circuit`, without making a copy."""
        return vars(self)["_circuit"]

    @property
    def ancillas(self) -> tuple[cirq.Qid, ...]:
        """The qubits that the circuit uses and on which none of the input's qubits end."""
        return tuple(sorted(self.frozen_circuit.all_qubits().difference(self.final_map.values())))

    def measured(self) -> cirq.Circuit:
        """The circuit and its measurements: the input's own, else `state` and any `herald`."""
        keyed = (("state", self.qubits), ("herald", self.herald))
        standard = [cirq.measure(*qubits, key=key) for key, qubits in keyed if qubits]
        last = measurement_moments(self.measurements or standard)
        return cirq.Circuit.from_moments(*self.frozen_circuit, *last)

    def with_circuit(self, circuit: cirq.AbstractCircuit) -> "DeviceCircuit":
        """The same qubits and maps with another scheduled circuit, counted anew."""
        pairs = [sum(map(is_entangling, moment)) for moment in circuit]
        return dataclasses.replace(
            self,
            circuit=circuit,
            verified_by=None,
            two_qubit_gates=sum(pairs),
            one_qubit_gates=sum(map(is_pulse, circuit.all_operations())),
            depth=len(circuit),
            two_qubit_depth=sum(map(bool, pairs)),
            duration_ns=sum((moment_ns(moment, self.device) for moment in circuit), 0.0),
        )

    def summary(self) -> dict[str, Any]:
        """The counts and the qubit maps, in JSON's types."""
        counts = ("two_qubit_gates", "one_qubit_gates", "depth", "two_qubit_depth", "duration_ns")
        return {
            "device": self.device.name,
            "entangler": self.device.entangler_name,
            **{name: getattr(self, name) for name in counts},
            "ancillas": len(self.ancillas),
            "verified_by": self.verified_by,
            "initial_map": {str(q): [at.row, at.col] for q, at in self.initial_map.items()},
            "final_map": {str(q): [at.row, at.col] for q, at in self.final_map.items()},
        }

    def __repr__(self) -> str:
        return (
            f"<DeviceCircuit on {self.device.name}: {self.two_qubit_gates} two-qubit gates, "
            f"depth {self.depth}, {len(self.final_map) + len(self.ancillas)} qubits>"
        )
