"""`prepcirq simulate`: scores a device circuit against a target."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prepcirq.cli import output
from prepcirq.cli.options import TARGET_HELP, Chip, EffortLevel, Json, Reading, Seed, with_groups
from prepcirq.errors import CircuitError, DeviceError
from prepcirq.runtime.effort import checked_effort

if TYPE_CHECKING:
    import cirq

    from prepcirq.hardware import Device

_CAUSES = {
    "two_qubit": "two-qubit gates",
    "one_qubit": "one-qubit gates",
    "idle": "idling",
    "approximation": "approximation",
}


@with_groups
def command(
    circuit_file: Annotated[
        Path, typer.Argument(metavar="CIRCUIT", help="A device circuit, as `prepare -o` writes.")
    ],
    *,
    target: Annotated[str, typer.Option("--target", metavar="TARGET", help=TARGET_HELP)],
    reading: Reading,
    chip: Chip,
    effort: EffortLevel = "normal",
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Give the ideal and the noisy fidelity of a device circuit, and where fidelity is lost."""
    from prepcirq import simulation
    from prepcirq.compiler.circuit_files import read_circuit

    circuit, wanted = read_circuit(circuit_file), reading.target(target)
    device = _with_entangler_of(circuit, chip.load())
    device.validate(circuit)
    qubits, herald = _state_and_herald(circuit)
    ideal = simulation.verify(circuit, qubits, wanted, herald=herald)
    scored = circuit, qubits, wanted, device
    noisy = simulation.noisy_fidelity(
        *scored,
        herald=herald,
        seed=seed,
        effort=checked_effort(effort),
        ideal_fidelity=ideal.fidelity,
    )
    budget = None
    if noisy:
        shares = simulation.error_budget(
            *scored, herald=herald, noisy=noisy, ideal_fidelity=ideal.fidelity
        )
        budget = dataclasses.asdict(shares)
    summary: dict[str, Any] = {
        "device": device.name,
        "qubits": len(circuit.all_qubits()),
        "two_qubit_gates": sum(
            len(operation.qubits) == 2 and not _is_measurement(operation)
            for operation in circuit.all_operations()
        ),
        "ideal_fidelity": ideal.fidelity,
        "verified_by": ideal.how,
        "success_probability": ideal.success_probability,
        "noisy_fidelity": noisy and noisy.value,
        "noisy_fidelity_kind": noisy and noisy.kind,
        "standard_error": noisy and noisy.standard_error,
        "error_budget": budget,
    }
    if as_json:
        output.print_json(summary)
        return
    fields = [
        ("device", device.name),
        ("state on", output.qubits_text(qubits)),
        ("two-qubit gates", f"{summary['two_qubit_gates']:,}"),
        ("ideal fidelity", output.fidelity_text(ideal.fidelity)),
    ]
    if herald:
        fields.append(("herald reads 0", f"{ideal.success_probability:.4g} of the time"))
    fields.append(("noisy fidelity", output.noisy_text(noisy)))
    fields += [
        (f"lost to {_CAUSES[cause]}", f"{lost:.4f}") for cause, lost in (budget or {}).items()
    ]
    output.print_fields(fields)


def _is_measurement(operation: "cirq.Operation") -> bool:
    import cirq

    return isinstance(operation.gate, cirq.MeasurementGate)


def _with_entangler_of(circuit: "cirq.Circuit", device: "Device") -> "Device":
    """Switches to the circuit's entangler, if the device has a calibration for that one too."""
    from prepcirq.hardware import load_device
    from prepcirq.hardware.entanglers import name_of

    names = (name_of(operation.gate) for operation in circuit.all_operations())
    try:
        return load_device(device, entangler=next(filter(None, names), None))
    except DeviceError:  # Validation names the gate.
        return device


def _state_and_herald(
    circuit: "cirq.Circuit",
) -> "tuple[tuple[cirq.Qid, ...], tuple[cirq.Qid, ...]]":
    """By their keys; else the only measurement's qubits; else, without any, all in order."""
    import cirq

    measurements = [op for op in circuit.all_operations() if _is_measurement(op)]
    if not measurements:
        return tuple(sorted(circuit.all_qubits())), ()
    measured = {cirq.measurement_key_name(op): op.qubits for op in measurements}
    inverted = any(any(getattr(op.gate, "invert_mask", ())) for op in measurements)
    repeated = len(measured) < len(measurements)
    herald = measured.pop("herald", ())
    if inverted or repeated or ("state" not in measured and len(measured) != 1):
        raise CircuitError(
            "The measurements do not say where the state is. Measure its qubits once, leftmost "
            "bit first and not inverted, under the key 'state'."
        )
    return measured.get("state") or next(iter(measured.values())), herald
