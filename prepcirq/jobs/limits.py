"""The limits of the device and of the Engine, which the Engine's own client never checks."""

from collections.abc import Sequence

import cirq
from cirq_google import CIRCUIT_SERIALIZER
from cirq_google.api import v2
from cirq_google.engine import engine_validator

from prepcirq.compiler.native.timing import moment_ns
from prepcirq.errors import CircuitError, TooLargeError, quoted
from prepcirq.hardware import Device
from prepcirq.jobs.batch import Part
from prepcirq.runtime import progress

# Google's estimate of the length at which its service answers "Program too long".
MAX_DURATION_NS = 40_000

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


def check_duration(circuit: cirq.AbstractCircuit, device: Device, *, refuse: bool) -> None:
    """Refuses a circuit that is too long for Google's hardware, or only says so."""
    if (duration := duration_ns(circuit, device)) <= MAX_DURATION_NS:
        return
    problem = (
        f"The circuit lasts {duration / 1000:.3g} µs, and Google's processors take at most about "
        f"{MAX_DURATION_NS // 1000}."
    )
    if refuse:
        raise TooLargeError(f"{problem} {_SHORTEN} --allow-long sends it all the same.")
    progress.note(f"{problem} {_SHORTEN}")


def request_bytes(batch: Sequence[Part]) -> int:
    """The size of the serialised circuits and sweeps."""
    try:
        program = CIRCUIT_SERIALIZER.serialize_multi_program([part.circuit for part in batch])
    except (ValueError, TypeError) as error:
        raise CircuitError(
            f"Cirq cannot put the circuit into the Engine's format: {quoted(error)}. "
            "Remove that tag or gate."
        ) from error
    context = v2.run_context_to_proto(
        [part.sweep for part in batch], [part.repetitions for part in batch]
    )
    return program.ByteSize() + context.ByteSize()


def duration_ns(circuit: cirq.AbstractCircuit, device: Device) -> float:
    """How long the circuit takes before its measurements. A moment lasts as its longest gate."""
    reset_ns = device.layout.duration_ns(cirq.ResetChannel())
    resets = (any(isinstance(op.gate, cirq.ResetChannel) for op in moment) for moment in circuit)
    return sum(
        max(moment_ns(m, device), r * reset_ns) for m, r in zip(circuit, resets, strict=True)
    )
