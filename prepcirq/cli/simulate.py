"""`prepcirq simulate`: scores a device circuit against a target, and gives its observables."""

import dataclasses
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prepcirq.cli import output
from prepcirq.cli.options import (
    TARGET_HELP,
    DeviceOptions,
    EffortLevel,
    Json,
    Observables,
    ReadingOptions,
    Seed,
    with_groups,
)
from prepcirq.errors import CircuitError, DeviceError, OptionError
from prepcirq.runtime.effort import checked_effort

if TYPE_CHECKING:
    import cirq

    from prepcirq.hardware import Device

_Fields = list[tuple[str, object]]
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
    target: Annotated[
        str | None, typer.Option("--target", metavar="TARGET", help=TARGET_HELP)
    ] = None,
    observables: Observables = None,
    reading: ReadingOptions,
    chip: DeviceOptions,
    effort: EffortLevel = "normal",
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Give a device circuit's fidelity and observables without noise and with it."""
    if target is None and not observables:
        raise OptionError("There is nothing to report. Give --target, --observable or both.")
    from prepcirq import simulation
    from prepcirq.compiler.circuit_files import read_circuit

    circuit, wanted = read_circuit(circuit_file), None if target is None else reading.target(target)
    device = _with_entangler_of(circuit, chip.load())
    simulation.estimate_fidelity(circuit, device)  # It refuses gates that the device lacks.
    qubits, herald = _state_and_herald(circuit)
    asked = [simulation.as_observable(text, len(qubits)) for text in observables or ()]
    options: dict[str, Any] = {"herald": herald, "seed": seed, "effort": checked_effort(effort)}
    gates = sum(map(_is_entangler, circuit.all_operations()))
    summary = {"device": device.name, "qubits": len(circuit.all_qubits()), "two_qubit_gates": gates}
    fields: _Fields = [
        ("device", device.name),
        ("state on", output.qubits_text(qubits)),
        ("two-qubit gates", f"{gates:,}"),
    ]
    if wanted is not None:
        figures, lines = _fidelities((circuit, qubits, wanted, device), options)
        summary, fields = summary | figures, fields + lines
    found = [simulation.expectation(circuit, qubits, each, device, **options) for each in asked]
    if asked:
        summary["observables"] = [
            {"observable": observable.text, **dataclasses.asdict(value)}
            for observable, value in zip(asked, found, strict=True)
        ]
    if as_json:
        output.print_json(summary)
        return
    names = (textwrap.shorten(observable.text, 40, placeholder=" ...") for observable in asked)
    output.print_fields([*fields, *zip(names, found, strict=True)])


def _fidelities(scored: tuple, options: dict[str, Any]) -> tuple[dict[str, Any], _Fields]:
    """The figures of a circuit, its qubits, a target and a device, as data and as lines."""
    from prepcirq import simulation

    herald, budget = options["herald"], None
    ideal = simulation.verify(*scored[:3], herald=herald)
    noisy = simulation.noisy_fidelity(*scored, ideal_fidelity=ideal.fidelity, **options)
    if noisy:
        shares = simulation.error_budget(
            *scored, herald=herald, noisy=noisy, ideal_fidelity=ideal.fidelity
        )
        budget = dataclasses.asdict(shares)
    figures = {
        "ideal_fidelity": ideal.fidelity,
        "verified_by": ideal.how,
        "truncation_error": ideal.truncation_error,
        "success_probability": ideal.success_probability,
        "noisy_fidelity": noisy and noisy.value,
        "noisy_fidelity_kind": noisy and noisy.kind,
        "standard_error": noisy and noisy.standard_error,
        "noisy_fidelity_simulator": noisy and noisy.simulator,
        "noisy_fidelity_truncation_error": noisy and noisy.truncation_error,
        "error_budget": budget,
    }
    fields: _Fields = [("ideal fidelity", output.fidelity_text(ideal.fidelity))]
    if ideal.truncation_error > 1e-9:
        fields.append(("truncated in the check", f"{ideal.truncation_error:.1e}"))
    if herald:
        fields.append(("herald reads 0", f"{ideal.success_probability:.4g} of the time"))
    fields.append(("noisy fidelity", output.noisy_text(noisy)))
    fields += [
        (f"lost to {_CAUSES[cause]}", f"{lost:.4f}") for cause, lost in (budget or {}).items()
    ]
    return figures, fields


def _is_entangler(operation: "cirq.Operation") -> bool:
    import cirq

    others = cirq.MeasurementGate, cirq.WaitGate, cirq.IdentityGate
    return len(operation.qubits) == 2 and not isinstance(operation.gate, others)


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

    measurements = [
        op for op in circuit.all_operations() if isinstance(op.gate, cirq.MeasurementGate)
    ]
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
