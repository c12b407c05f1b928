"""A circuit together with what its source declares, and the builder that every reader fills."""

import dataclasses
from collections.abc import Mapping, Sequence

import cirq

from prepcirq.errors import CircuitError
from prepcirq.runtime import progress
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.limits import MAX_NESTING, MAX_QUBITS

MAX_OPERATIONS = 2_000_000
CLASSICAL_CONTROL = "classical control cannot be compiled. Remove it, or use a controlled gate"
_NANOSECONDS = {"ps": 1e-3, "ns": 1, "us": 1e3, "µs": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9}

# Gates on numbered wires. A global phase is a gate on none.
Gates = list[tuple[cirq.Gate, tuple[int, ...]]]


@dataclasses.dataclass(frozen=True)
class DeclaredCircuit:
    """What a reader returns.

    Attributes:
        circuit: The gates, and one terminal measurement for each register with a written bit.
        qubits: Every declared qubit in declared order, idle ones too.
        registers: The qubit measured into each declared bit, or None, in declared order.
        readout: The last gates of `circuit`, which only turn another measurement into one of Z.
    """

    circuit: cirq.Circuit
    qubits: tuple[cirq.Qid, ...]
    registers: Mapping[str, tuple[cirq.Qid | None, ...]] = dataclasses.field(default_factory=dict)
    readout: tuple[cirq.Operation, ...] = ()

    def preparation(self) -> tuple[cirq.Circuit, Sequence[cirq.Qid]]:
        """The circuit for the state before it is measured, and the order of that state's qubits."""
        if self.readout:  # The last moment holds the measurements.
            undone = cirq.Circuit(cirq.inverse(self.readout))
            return self.circuit[:-1] + undone + self.circuit[-1:], self.qubits
        if not self.registers and "state" in self.circuit.all_measurement_key_names():
            return self.circuit, terminal_order(self.circuit)[1]
        return self.circuit, self.qubits


def check_length(count: int) -> None:
    if count > MAX_OPERATIONS:
        raise CircuitError(f"the circuit is past the limit of {MAX_OPERATIONS:,} operations")


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise CircuitError(f"this is nested past the limit of {MAX_NESTING} levels")


def rewired(gates: Gates, wires: Sequence[int]) -> Gates:
    return [(gate, tuple([wires[wire] for wire in own])) for gate, own in gates]


def located(place: str, text: str, error: Exception) -> CircuitError:
    """`error` as a whole sentence that says where it arose."""
    cause = str(error).rstrip(".")
    return CircuitError(f"{place}, in {shown(text)}: {cause}{'.' * (not cause.endswith('?'))}")


def terminal_order(circuit: cirq.AbstractCircuit) -> tuple[list[cirq.Operation], list[cirq.Qid]]:
    """The measurements and qubits as files list them: the state's first, the unmeasured last."""
    measurements = [op for op in circuit.all_operations() if cirq.is_measurement(op)]
    measurements.sort(key=lambda op: cirq.measurement_key_name(op) != "state")
    order = [qubit for op in measurements for qubit in op.qubits] + sorted(circuit.all_qubits())
    return measurements, list(dict.fromkeys(order))


def delay(duration: float, unit: str) -> Gates:
    """A wait on one wire. Nothing for a unit such as `dt`, which belongs to another machine."""
    if unit not in _NANOSECONDS:
        progress.note("A delay without a time in seconds, such as one in dt, is dropped.")
        return []
    if not 0 <= (nanoseconds := duration * _NANOSECONDS[unit]) <= 1e9:
        raise CircuitError("a delay must last between 0 and 1 s")
    return [(cirq.WaitGate(cirq.Duration(nanos=round(nanoseconds, 3))), (0,))]


class CircuitBuilder:
    """Collects gates and terminal measurements, and refuses what cannot be compiled.

    Attributes:
        qubits: The qubit of each wire.
        registers: The wire that is measured into each bit of each register.
    """

    def __init__(self) -> None:
        self.qubits: list[cirq.Qid] = []
        self.registers: dict[str, list[int | None]] = {}
        self._stretches: list[list[cirq.Operation]] = [[]]
        self._started: set[int] = set()
        self._measured: set[int] = set()
        self._readout: list[cirq.Operation] = []
        self._count = 0

    def spend(self, count: int) -> None:
        self._count += count
        check_length(self._count)

    def add_qubits(self, qubits: Sequence[cirq.Qid]) -> range:
        self.spend(len(qubits))
        self.qubits += qubits
        return range(len(self.qubits) - len(qubits), len(self.qubits))

    @staticmethod
    def check_size(size: int) -> None:
        if not 1 <= size <= MAX_QUBITS:
            raise CircuitError(f"a register needs a size from 1 to {MAX_QUBITS}")

    def add_register(self, key: str, size: int) -> None:
        self.spend(size)
        self.registers[key] = [None] * size

    def end_moment(self) -> None:
        self._stretches.append([])

    def add(self, gates: Gates) -> None:
        self.spend(len(gates) or 1)
        for gate, wires in gates:
            if len(set(wires)) < len(wires):
                raise CircuitError("a qubit is named twice")
            waits = type(gate) is cirq.WaitGate
            if not self._measured.isdisjoint(wires):
                if waits:
                    continue
                raise CircuitError(
                    "this follows a measurement of its qubit, and a mid-circuit measurement "
                    "cannot be compiled. Measure only at the end"
                )
            if type(gate) is cirq.ResetChannel:
                if wires[0] in self._started:
                    raise CircuitError(
                        "a reset after its qubit's first gate is not unitary. Use a fresh qubit"
                    )
            elif wires:
                self._started.update(() if waits else wires)
                self._stretches[-1].append(gate.on(*[self.qubits[wire] for wire in wires]))

    def measure(self, wire: int, key: str, bit: int) -> None:
        if wire in self._measured or self.registers[key][bit] is not None:
            raise CircuitError("this qubit or bit was measured before. Measure each once")
        self.registers[key][bit] = wire
        self._measured.add(wire)

    def turn_to_measure(self, gates: Gates) -> None:
        """Adds one-qubit gates that are part of the measurement that follows them."""
        self.add(gates)
        self._readout += [gate.on(self.qubits[wire]) for gate, (wire,) in gates]

    def finish(self) -> DeclaredCircuit:
        if len(set(self.qubits)) < len(self.qubits):
            raise CircuitError("Two qubits have the same name or place. Rename one.")
        registers = {
            key: tuple(None if wire is None else self.qubits[wire] for wire in bits)
            for key, bits in self.registers.items()
        }
        moments = [moment for stretch in self._stretches for moment in cirq.Circuit(stretch)]
        measurements = [
            cirq.measure(*qubits, key=key)
            for key, bits in registers.items()
            if (qubits := [qubit for qubit in bits if qubit is not None])
        ]
        circuit = cirq.Circuit(moments + [cirq.Moment(measurements)] * bool(measurements))
        return DeclaredCircuit(circuit, tuple(self.qubits), registers, tuple(self._readout))
