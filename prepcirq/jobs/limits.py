"""The limits of the device and of the Engine, which the Engine's own client never checks."""

from collections.abc import Sequence

import cirq
from cirq_google import CIRCUIT_SERIALIZER
from cirq_google.api import v2
from cirq_google.engine import engine_validator

from prepcirq.errors import CircuitError, TooLargeError
from prepcirq.hardware import Device
from prepcirq.jobs.batch import Part
from prepcirq.runtime import progress

# Google's guidance for the length of a circuit. It is not an exact limit, so it only warns.
ADVISED_DURATION_NS = 40_000

_SHORTEN = "Try --approximate or --max-infidelity for a shorter circuit."


def check_engine_limits(batch: Sequence[Part]) -> None:
    """Refuses a batch with too many shots, moments or bytes."""
    check_shots(sum(part.shots for part in batch))
    moments = max(len(part.circuit) for part in batch)
    if moments > engine_validator.MAX_MOMENTS:
        raise TooLargeError(
            f"The circuit has {moments:,} moments, and the Engine takes "
            f"{engine_validator.MAX_MOMENTS:,}. {_SHORTEN}"
        )
    if (size := request_bytes(batch)) > engine_validator.MAX_MESSAGE_SIZE:
        raise TooLargeError(
            f"The request has {size:,} bytes, and the Engine takes "
            f"{engine_validator.MAX_MESSAGE_SIZE:,}. {_SHORTEN}"
        )


def check_shots(shots: int) -> None:
    if shots > engine_validator.MAX_TOTAL_REPETITIONS:
        raise TooLargeError(
            f"The job has {shots:,} shots in all, and the Engine takes "
            f"{engine_validator.MAX_TOTAL_REPETITIONS:,}. Ask for fewer repetitions."
        )


def check_device_limits(batch: Sequence[Part], device: Device) -> None:
    """Refuses gates, qubits and couplers that the device lacks, and warns of a long circuit."""
    device.validate(batch[0].circuit)
    try:
        for part in batch:
            device.grid.validate_circuit(part.circuit)
    except ValueError as error:
        reason = " ".join(str(error).split())
        raise CircuitError(f"{device.name} refuses the circuit: {reason}") from error
    if (duration := duration_ns(batch[0].circuit, device)) > ADVISED_DURATION_NS:
        progress.note(
            f"The circuit lasts {duration / 1000:.0f} µs, and Google advises at most about "
            f"{ADVISED_DURATION_NS // 1000}. {_SHORTEN}"
        )


def request_bytes(batch: Sequence[Part]) -> int:
    """The size of the serialised circuits and sweeps."""
    program = CIRCUIT_SERIALIZER.serialize_multi_program([part.circuit for part in batch])
    context = v2.run_context_to_proto(
        [part.sweep for part in batch], [part.repetitions for part in batch]
    )
    return program.ByteSize() + context.ByteSize()


def duration_ns(circuit: cirq.AbstractCircuit, device: Device) -> float:
    """How long the gates of a native circuit take."""
    total = 0.0
    for moment in circuit:
        timed = [
            op for op in moment if not isinstance(op.gate, cirq.MeasurementGate | cirq.ZPowGate)
        ]
        if timed:
            total += device.two_qubit_ns if len(timed[0].qubits) == 2 else device.one_qubit_ns
    return total
