"""`prepcirq prepare`: the best circuit for a state."""

from typing import TYPE_CHECKING

from prepcirq.cli import output
from prepcirq.cli.circuit_output import CircuitFile
from prepcirq.cli.options import (
    AccuracyOptions,
    DeviceOptions,
    DynamicalDecoupling,
    Json,
    MethodName,
    Observables,
    ReadingOptions,
    SearchOptions,
    TargetArgument,
    with_groups,
)
from prepcirq.cli.reporting import ReportOptions

if TYPE_CHECKING:
    from prepcirq.pipeline import Result


@with_groups
def command(
    target: TargetArgument,
    *,
    written: CircuitFile,
    reporting: ReportOptions,
    observable: Observables = None,
    as_json: Json = False,
    method: MethodName = None,
    dynamical_decoupling: DynamicalDecoupling = False,
    accuracy: AccuracyOptions,
    search: SearchOptions,
    chip: DeviceOptions,
    reading: ReadingOptions,
) -> None:
    """Find the best circuit for a state on a device, and verify it."""
    written.check(source=target)
    reporting.check()
    state, device = reading.target(target), chip.load()
    from prepcirq.pipeline import prepare
    from prepcirq.pipeline.advice import advice
    from prepcirq.simulation import as_observable

    observables = [as_observable(text, state.num_qubits) for text in observable or ()]
    options = accuracy.keywords() | search.keywords()
    options["dynamical_decoupling"] = dynamical_decoupling
    result = prepare(state, device=device, method=method, interruptible=True, **options)
    # Before the noisy simulation, so that stopping that loses nothing.
    written.write(result.measured(), result.device)
    if as_json:
        output.print_json(result.summary() | output.observed(result, observables))
    else:
        path = written.output_file
        output.print_fields(_fields(result) + [("written to", str(path))] * bool(path))
        if len(result.curve) > 1:
            _print_curve(result)
        output.print_observables([result], observables)
    if text := advice(result):
        output.note(text)
    reporting.write(result, observables=observables)


def _fields(result: "Result") -> list[tuple[str, str]]:
    compiled, ideal = result.compiled, result.ideal_fidelity
    fields = [
        ("target", output.target_text(result.target)),
        ("device", result.device.name),
        ("method", result.method),
        ("state on", output.qubits_text(result.qubits)),
    ]
    if ancillas := sorted(compiled.frozen_circuit.all_qubits() - {*result.qubits, *result.herald}):
        fields.append(("ancillas", output.qubits_text(ancillas)))
    if result.herald:
        chance = result.success_probability
        rate = f" (reads 0 with probability {chance:.4g})" if chance else ""
        fields.append(("herald on", output.qubits_text(result.herald) + rate))
    cut = (
        "" if result.verified_by == "dense" else f", truncation {result.truncation_error or 0:.1g}"
    )
    verified = f"{output.fidelity_text(ideal)} ({result.verified_by} simulation{cut})"
    return [
        *fields,
        ("two-qubit gates", f"{result.two_qubit_gates:,} {result.device.entangler_name.upper()}"),
        ("one-qubit gates", f"{compiled.one_qubit_gates:,}"),
        ("depth", f"{compiled.depth:,} moments, {compiled.duration_ns:,.0f} ns"),
        ("ideal fidelity", "not verified: too large to simulate" if ideal is None else verified),
        ("noisy fidelity", output.noisy_text(result.noise)),
    ]


def _print_curve(result: "Result") -> None:
    rows = [
        (
            f"{point.two_qubit_gates:,}",
            output.fidelity_text(point.ideal_fidelity),
            "-" if point.noisy_fidelity is None else f"{point.noisy_fidelity:.4f}",
            point.kind or "no calibration",
            point.method,
            "<- chosen" * (point.two_qubit_gates == result.two_qubit_gates),
        )
        for point in result.curve
    ]
    output.print_text("")
    header = ("2q gates", "ideal", "noisy", "obtained", "method", "")
    output.print_table(header, rows, "Gates against fidelity")
