"""What the noise model charges for each gate that a device accepts.

cirq-google's model goes by a gate's class, and lets X, H or `FSimGate(0, π)` pass without their
error. Here a gate is charged for what it does: every pulse on one qubit as a PhasedXZ, and every
spelling of an entangler as that entangler.
"""

import enum
import functools
from typing import Any

import cirq
from cirq_google import PhysicalZTag

from prepcirq.errors import CircuitError
from prepcirq.hardware import Device
from prepcirq.hardware.channels import Channels, moment_ns
from prepcirq.hardware.entanglers import ENTANGLERS

NO_ROTATION = (0.0, 0.0, 0.0)
_REMEDY = "Compile the circuit for this device first (`prepcirq compile`)."


class Kind(enum.IntEnum):
    """A `WAIT` has no error of its own: it is a wait, an identity or a virtual Z."""

    WAIT = 0
    PULSE = 1
    ENTANGLER = 2
    RESET = 3
    MEASUREMENT = 4


class GateReader:
    """Tells the gates of a circuit apart, and refuses those that the device would."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._neighbours = dict(device.graph.adjacency())
        self._channels = {type(device.entangler): device.channels}

    def require(self, *qubits: cirq.Qid) -> None:
        for qubit in qubits:
            if qubit not in self._neighbours:
                raise CircuitError(f"{self._device.name} has no working qubit {qubit}. {_REMEDY}")

    def read(self, operation: cirq.Operation) -> tuple[Kind, float, Any]:
        """The kind, the nanoseconds, and PhasedXZ exponents or an entangler with its noise."""
        gate, device = operation.gate, self._device
        if gate is device.entangler:
            return self._entangler(operation, gate)
        if isinstance(gate, cirq.PhasedXZGate):
            exponents = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
            return Kind.PULSE, device.one_qubit_ns, exponents
        if isinstance(gate, cirq.ZPowGate) and PhysicalZTag() not in operation.tags:
            return Kind.WAIT, 0.0, (0.0, gate.exponent, 0.0)
        if isinstance(gate, cirq.MeasurementGate):
            return Kind.MEASUREMENT, self._modelled_ns(cirq.MeasurementGate), None
        self._check(operation)
        if isinstance(gate, cirq.WaitGate):
            return Kind.WAIT, float(gate.duration.total_nanos()), NO_ROTATION
        if isinstance(gate, cirq.IdentityGate):
            return Kind.WAIT, device.one_qubit_ns, NO_ROTATION
        if isinstance(gate, cirq.ResetChannel):
            return Kind.RESET, self._modelled_ns(cirq.ResetChannel), NO_ROTATION
        if len(operation.qubits) == 1 and cirq.has_unitary(gate):
            return Kind.PULSE, device.one_qubit_ns, _exponents(gate)
        if len(operation.qubits) == 2 and (entangler := _entangler_equal_to(gate)):
            return self._entangler(operation, entangler)
        raise CircuitError(f"{device.name} has no error rate for {operation}. {_REMEDY}")

    def _check(self, operation: cirq.Operation) -> None:
        if cirq.is_parameterized(operation):
            raise CircuitError(f"{operation} has unresolved symbols. Resolve them first.")
        if operation.gate is None or operation not in self._device.layout.gates.metadata.gateset:
            text = " ".join(str(operation).split())[:80]
            raise CircuitError(f"{text} is not native to {self._device.name}. {_REMEDY}")

    def _entangler(self, operation: cirq.Operation, gate: cirq.Gate) -> tuple[Kind, float, Any]:
        device, pair, kind = self._device, operation.qubits, type(gate)
        if pair[1] not in self._neighbours.get(pair[0], ()):
            self.require(*pair)
            raise CircuitError(f"{device.name} has no working coupler for {operation}. {_REMEDY}")
        if device.noise is None:
            return Kind.ENTANGLER, device.two_qubit_ns, (gate, None)
        if (channels := self._channels.get(kind)) is None:
            channels = self._channels[kind] = Channels(device.noise, gate)
        if (noise := channels.couplers.get(pair)) is None:
            raise CircuitError(f"{device.name} has no error rate for {operation}. {_REMEDY}")
        return Kind.ENTANGLER, channels.two_qubit_ns, (gate, noise)

    def _modelled_ns(self, kind: type) -> float:
        return moment_ns(self._device.noise, kind) if self._device.noise else 0.0


@functools.lru_cache(maxsize=4096)
def _exponents(gate: cirq.Gate) -> tuple[float, ...]:
    same = cirq.PhasedXZGate.from_matrix(cirq.unitary(gate))
    return tuple(map(float, (same.x_exponent, same.z_exponent, same.axis_phase_exponent)))


@functools.lru_cache(maxsize=64)
def _entangler_equal_to(gate: cirq.Gate) -> cirq.Gate | None:
    if (matrix := cirq.unitary(gate, None)) is None:
        return None
    known = (*ENTANGLERS.values(), cirq.SQRT_ISWAP_INV)
    equal = functools.partial(cirq.allclose_up_to_global_phase, matrix, atol=1e-6)
    return next((each for each in known if equal(cirq.unitary(each))), None)
