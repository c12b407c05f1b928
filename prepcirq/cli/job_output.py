"""How `run` and `jobs` show a job, and the options that they share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prepcirq.cli import output
from prepcirq.cli.options import check_output

if TYPE_CHECKING:
    from prepcirq.jobs import Job

Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Plot measured against ideal: .png, .svg or .pdf."),
]
NoWait = Annotated[bool, typer.Option("--no-wait", help="Do not wait for an Engine job to finish.")]
Timeout = Annotated[
    float | None,
    typer.Option("--timeout", metavar="SECONDS", help="Stop waiting. An Engine job goes on."),
]

_TABLE_ROWS = 16
_DIAGRAM_WIDTH = 160


def check_plot(path: Path | None) -> None:
    check_output(path, *output.PICTURE_SUFFIXES)


def show_job(job: "Job", *, as_json: bool, plot: Path | None = None) -> None:
    """Prints the job, and then saves its plot, so that a failure there loses nothing."""
    summary = job.summary()
    if as_json:
        if job.state == "planned":
            import cirq

            summary["circuit"] = json.loads(cirq.to_json(job.circuit))
        output.print_json(summary)
    elif job.state == "done":
        output.print_fields(_request_fields(job, summary))
        _print_results(job, summary)
    elif job.state == "planned":
        _print_plan(job, summary)
    else:
        later = ("fetch with", f"prepcirq jobs fetch {job.id}")
        output.print_fields([*_request_fields(job, summary), later])
    if plot is not None and job.state == "done":
        _save_plot(job, plot)
    elif plot is not None:
        output.note(f"There are no samples to plot yet, so {plot} was not written.")


def _request_fields(job: "Job", summary: dict[str, Any]) -> list[tuple[str, str]]:
    where = summary["destination"]
    place = where["label"]
    if where["device_config"]:
        revision = (
            f"snapshot {where['snapshot']}" if where["snapshot"] else f"run {where['run_name']}"
        )
        place += f", configuration {where['device_config']}, {revision}"
    circuit = f"{summary['two_qubit_gates']:,} two-qubit gate" + "s" * (
        summary["two_qubit_gates"] != 1
    )
    fields = [
        (
            "job",
            "dry run: nothing was sent" if summary["id"] is None else f"{job.id} ({job.state})",
        ),
        ("runs", summary["name"]),
        ("on", place),
        ("circuit", f"{summary['method']}, {circuit}" if summary["method"] else circuit),
        ("qubits", output.qubits_text(job.qubits)),
    ]
    if list(summary["keys"]) != ["state"]:
        fields.append(("keys", " ".join(summary["keys"])))
    shots = f"{summary['repetitions']:,}"
    if summary["herald"] and "accepted" in summary:
        shots += f", of which {summary['accepted']:,} passed the herald"
    if len(summary["parts"]) > 1:
        others = " and ".join(part["purpose"] for part in summary["parts"][1:])
        shots += f"; {summary['total_shots']:,} with those for {others}"
    return [*fields, ("shots", shots)]


def _print_plan(job: "Job", summary: dict[str, Any]) -> None:
    size = ("request", f"{summary['request_bytes']:,} bytes, within the limits")
    output.print_fields([*_request_fields(job, summary), size])
    output.print_text("")
    output.print_table(
        ["circuit for", "moments", "settings", "shots each"],
        [
            [part["purpose"], *(f"{part[key]:,}" for key in ("moments", "settings", "repetitions"))]
            for part in summary["parts"]
        ],
    )
    output.print_text("")
    circuit = job.circuit
    diagram = str(circuit) if len(circuit) < 20 and len(circuit.all_qubits()) < 12 else None
    if diagram and max(map(len, diagram.splitlines())) <= _DIAGRAM_WIDTH:
        output.print_text(diagram)
    else:
        output.print_text("With --json, the output includes the circuit itself.")


def _print_results(job: "Job", summary: dict[str, Any]) -> None:
    from prepcirq.jobs.probabilities import likeliest

    rows = likeliest(job.probabilities, _TABLE_ROWS)
    columns = [
        name
        for name in ("measured", "corrected", "ideal")
        if any(getattr(row, name) is not None for row in rows)
    ]
    output.print_text("")
    if rows:
        table = [
            [row.bits, f"{row.count:,}", *(_share(getattr(row, name)) for name in columns)]
            for row in rows
        ]
        if others := len(job.probabilities) - len(rows):
            rest = summary["accepted"] - sum(row.count for row in rows)
            shares = [1 - sum(getattr(row, name) or 0 for row in rows) for name in columns]
            table.append(["others", f"{rest:,}", *(_share(max(0, share)) for share in shares)])
        output.print_table(["outcome", "count", *columns], table)
        output.print_text("--json lists the others.\n" if others else "")

    verdict = []
    if (distance := summary["total_variation_distance"]) is not None:
        corrected = summary["corrected_total_variation_distance"]
        after = "" if corrected is None else f", {corrected:.4f} after readout correction"
        verdict.append(("total variation distance", f"{distance:.4f}{after}"))
    if (fidelity := job.fidelity) is not None:
        how = f"from {fidelity.bases} bases; {fidelity.uncorrected:.4f} without readout correction"
        verdict.append(("fidelity", f"{fidelity} ({how})"))
    output.print_fields(verdict)


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.4f}"


def _save_plot(job: "Job", path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    job.plot(figure.add_subplot())
    output.save_figure(figure, path)
