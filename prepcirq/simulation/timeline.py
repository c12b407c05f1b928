"""A native circuit as arrays: what each qubit does, and how long it relaxes afterwards."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import cirq
import numpy as np

from prepcirq.errors import CircuitError
from prepcirq.hardware import Device
from prepcirq.simulation.blocks import ALONE, Axes, phased_xz_unitaries


class Sources(NamedTuple):
    """Which noise is on. Relaxation during a gate belongs to that gate."""

    two_qubit: bool = True
    one_qubit: bool = True
    idle: bool = True


ALL_SOURCES = Sources()


@dataclasses.dataclass(frozen=True)
class Timeline:
    """Steps in order of time. A one-qubit step is a rotation and then a wait until the next step.

    Each entangler is followed by a step without rotation on either qubit, which holds its wait.

    Attributes:
        qubits: The qubit of each axis.
        steps: The axes of every step.
        entanglers: The operation of each two-qubit step.
        axes: The axis of each one-qubit step; the arrays below run alongside.
        exponents: Its PhasedXZ exponents (x, z, axis phase).
        widths: 1 for a physical gate, 2 after an entangler, 0 for a virtual Z.
        gate_ns, idle_ns: The part of the wait that the gate takes, and the rest.
    """

    device: Device
    qubits: tuple[cirq.Qid, ...]
    steps: list[Axes]
    entanglers: list[cirq.Operation]
    axes: np.ndarray
    exponents: np.ndarray
    widths: np.ndarray
    gate_ns: np.ndarray
    idle_ns: np.ndarray

    @classmethod
    def of(
        cls, circuit: cirq.AbstractCircuit, device: Device, axes: Mapping[cirq.Qid, int]
    ) -> "Timeline":
        """Reads a circuit that `device.validate` accepts, up to its measurements."""
        steps: list[Axes] = []
        entanglers = []
        rows: list[tuple] = []
        now = 0.0
        for moment in circuit:
            duration = 0.0
            for operation in moment.operations:
                gate, qubits = operation.gate, operation.qubits
                if isinstance(gate, cirq.PhasedXZGate):
                    axis, duration = axes[qubits[0]], device.one_qubit_ns
                    steps.append((axis, ALONE))
                    rows.append(
                        (axis, 1, now, gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent)
                    )
                elif isinstance(gate, cirq.ZPowGate):
                    steps.append((axes[qubits[0]], ALONE))
                    rows.append((axes[qubits[0]], 0, now, 0, gate.exponent, 0))
                elif not isinstance(gate, cirq.MeasurementGate):
                    a, b, duration = axes[qubits[0]], axes[qubits[1]], device.two_qubit_ns
                    steps += ((a, b), (a, ALONE), (b, ALONE))
                    rows += ((a, 2, now, 0, 0, 0), (b, 2, now, 0, 0, 0))
                    entanglers.append(operation)
            now += duration
        table = np.array(rows, float).reshape(-1, 6)
        if not np.isfinite(table).all():
            raise CircuitError("A gate of the circuit has an angle that is not finite. Correct it.")
        owners, widths, starts = table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]
        by_qubit = np.argsort(owners, kind="stable")
        followed = owners[by_qubit[1:]] == owners[by_qubit[:-1]]
        ends = np.full(len(table), now)
        ends[by_qubit[:-1][followed]] = starts[by_qubit[1:][followed]]
        gate_ns = np.array([0, device.one_qubit_ns, device.two_qubit_ns])[widths]
        idle_ns = np.maximum(0, ends - starts - gate_ns)
        return cls(
            device, tuple(axes), steps, entanglers, owners, table[:, 3:], widths, gate_ns, idle_ns
        )

    def rotations(self) -> np.ndarray:
        return phased_xz_unitaries(self.exponents)

    def noise(self, sources: Sources) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each one-qubit step's Pauli error, and what its wait leaves of Z and of X or Y."""
        assert self.device.channels is not None
        known = [self.device.channels.qubits[qubit] for qubit in self.qubits]
        rates = np.array([(q.depolarizing, q.relaxation_rate, q.coherence_rate) for q in known])
        depolarizing, relaxation, coherence = rates[self.axes].T
        charged = np.array([False, sources.one_qubit, sources.two_qubit])[self.widths]
        wait = self.gate_ns * charged + self.idle_ns * sources.idle
        errors = depolarizing * (charged & (self.widths == 1))
        return errors, np.exp(-wait * relaxation), np.exp(-wait * coherence)
