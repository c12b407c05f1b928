"""`prepcirq compare`: every method side by side."""

from typing import TYPE_CHECKING, Annotated

import typer

from prepcirq.cli import output
from prepcirq.cli.options import (
    AccuracyOptions,
    DeviceOptions,
    DynamicalDecoupling,
    Json,
    Observables,
    ReadingOptions,
    SearchOptions,
    TargetArgument,
    with_groups,
)
from prepcirq.cli.reporting import ReportOptions
from prepcirq.errors import NotApplicableError

if TYPE_CHECKING:
    from prepcirq.pipeline import Comparison

_HEADER = ("", "method", "qubits", "2q gates", "depth", "ideal", "noisy", "obtained")


@with_groups
def command(
    target: TargetArgument,
    *,
    methods: Annotated[
        list[str] | None, typer.Option("--methods", metavar="A,B", help="Compare only these.")
    ] = None,
    reporting: ReportOptions,
    observable: Observables = None,
    as_json: Json = False,
    dynamical_decoupling: DynamicalDecoupling = False,
    accuracy: AccuracyOptions,
    search: SearchOptions,
    chip: DeviceOptions,
    reading: ReadingOptions,
) -> None:
    """Rank every method on a state, after routing and under noise."""
    reporting.check()
    state, device = reading.target(target), chip.load()
    from prepcirq.pipeline import compare
    from prepcirq.pipeline.advice import advice
    from prepcirq.simulation import as_observable

    observables = [as_observable(text, state.num_qubits) for text in observable or ()]
    names = " ".join(methods).replace(",", " ").split() if methods else None
    options = accuracy.keywords() | search.keywords()
    options["dynamical_decoupling"] = dynamical_decoupling
    comparison = compare(state, device=device, methods=names, interruptible=True, **options)
    if as_json:
        rows = comparison.summary()
        for row, result in zip(rows, comparison, strict=False):
            row |= output.observed(result, observables)
        output.print_json(rows)
    else:
        _print_ranking(comparison)
        output.print_observables(comparison, observables)
        _print_skipped(comparison)
    if not comparison:
        raise NotApplicableError(
            "None of these methods can take this target. Try others, or --approximate."
        )
    if text := advice(comparison[0]):
        output.note(text)
    reporting.write(comparison, observables=observables)


def _print_ranking(comparison: "Comparison") -> None:
    if not comparison:
        return
    rows = [
        (
            rank,
            result.method,
            result.summary()["qubits_used"],
            f"{result.two_qubit_gates:,}",
            f"{result.compiled.depth:,}",
            output.fidelity_text(result.ideal_fidelity),
            "-" if result.noise is None else f"{result.noise.value:.4f}",
            output.how_obtained(result.noise),
        )
        for rank, result in enumerate(comparison, 1)
    ]
    title = f"{output.target_text(comparison.target)} on {comparison.device.name}"
    output.print_table(_HEADER, rows, title)
    output.print_text("ideal, noisy: fidelity without noise, and under the calibrated noise", "dim")
    for result in comparison:
        if result.ideal_fidelity is None:
            output.print_text(f"{result.method}: too large to simulate, so not verified")
        elif result.herald:
            chance = f"{result.success_probability:.4g}"
            output.print_text(f"{result.method}: given its herald, which has probability {chance}")


def _print_skipped(comparison: "Comparison") -> None:
    by_reason: dict[str, list[str]] = {}
    for name, reason in comparison.skipped.items():
        by_reason.setdefault(reason, []).append(name)
    if by_reason:
        output.print_text("\nSkipped" if comparison else "Skipped", "bold")
    for reason, names in by_reason.items():
        output.print_wrapped(f"{', '.join(names)}: {reason}")
