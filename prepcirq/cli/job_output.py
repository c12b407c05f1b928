"""How `run` and `jobs` show a job, and the options that they share."""

import json
import math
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
_SYMMETRIES = 5
_WIDE_BITS, _ODD_BITS = 40, 6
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
            if summary["twirl"]:
                summary["sweep"] = json.loads(cirq.to_json(job.sweep))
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
    if "stim" in summary.get("simulators", ()):
        place += ", with its noise twirled into Pauli errors"
    circuit = f"{summary['two_qubit_gates']:,} two-qubit gate" + "s" * (
        summary["two_qubit_gates"] != 1
    )
    if summary["bits"] and not job.routes:
        circuit += ", as written"
    if how := summary["verified_by"]:
        circuit += f", verified ({how})"
    fields = [
        (
            "job",
            "dry run: nothing was sent" if summary["id"] is None else f"{job.id} ({job.state})",
        ),
        ("runs", summary["name"]),
        ("on", place),
        ("circuit", f"{summary['method']}, {circuit}" if summary["method"] else circuit),
        ("placement", ", ".join(map(str, job.routes))),
        ("bits", _bits(summary)),
        ("qubits", output.qubits_text(job.qubits)),
        ("with", _practices(summary)),
        ("echoes", ", ".join(map(_echo, summary["placements"]))),
        ("post-selection", _symmetries(summary["post_selection"])),
        ("shots", _shots(summary)),
    ]
    return [(name, text) for name, text in fields if text]


def _bits(summary: dict[str, Any]) -> str:
    """What each bit is, from the left."""
    if not summary["bits"]:
        return ""
    text = " ".join(summary["bits"])
    if summary["bits"][0].endswith("[0]"):
        keys = summary["keys"].items()
        text = " ".join(f"{key}[0]" + f"..{key}[{size - 1}]" * (size > 1) for key, size in keys)
    unwritten = " ".join(summary["unwritten_bits"])
    return f"{text}, from the left" + f"; never written, and so 0: {unwritten}" * bool(unwritten)


def _practices(summary: dict[str, Any]) -> str:
    used = {
        "dynamical decoupling": summary["dynamical_decoupling"],
        f"{summary['twirl']} twirled circuits": summary["twirl"],
        "random readout states": summary["random_readout"],
    }
    return ", ".join(name for name, on in used.items() if on)


def _echo(echo: dict[str, Any]) -> str:
    return f"{echo['score']:.3f} ± {echo['standard_error']:.3f}" + " (used)" * echo["chosen"]


def _symmetries(selection: dict[str, Any] | None) -> str:
    if not selection:
        return ""
    used, (_, *others) = selection["symmetries"], selection["by_basis"].values()
    text = "; ".join(used[:_SYMMETRIES]) + f"; and {len(used) - _SYMMETRIES} more" * (
        len(used) > _SYMMETRIES
    )
    if others:
        text += f". {sum(map(bool, others))} of the {len(others)} other bases can test some"
    return text


def _shots(summary: dict[str, Any]) -> str:
    shots = f"{summary['repetitions']:,}"
    tests = {"the herald": summary["herald"], "post-selection": summary["post_selection"]}
    if (passed := " and ".join(name for name, on in tests.items() if on)) and "accepted" in summary:
        shots += f", of which {summary['accepted']:,} passed {passed}"
    if len(summary["parts"]) > 1:
        others = ", ".join(part["purpose"] for part in summary["parts"][1:])
        shots += (
            f"; {summary['total_shots']:,} with those for {' and '.join(others.rsplit(', ', 1))}"
        )
    return shots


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
            [
                _outcome(row.bits),
                f"{row.count:,}",
                *(_share(getattr(row, name)) for name in columns),
            ]
            for row in rows
        ]
        if others := len(job.probabilities) - len(rows):
            rest = summary["accepted"] - sum(row.count for row in rows)
            shares = [1 - sum(getattr(row, name) or 0 for row in rows) for name in columns]
            table.append(["others", f"{rest:,}", *(_share(max(0, share)) for share in shares)])
        output.print_table(["outcome", "count", *columns], table)
        output.print_text("--json lists the others.\n" if others else "")

    if job.observables:
        output.print_table(
            ["observable", "value", "error", "ideal"],
            [
                [output.brief(o.observable, 60), *map(_share, (o.value, o.standard_error, o.ideal))]
                for o in job.observables
            ],
        )
        output.print_text("")

    verdict = []
    if (distance := summary["total_variation_distance"]) is not None:
        corrected = summary["corrected_total_variation_distance"]
        after = "" if corrected is None else f", {corrected:.4f} after readout correction"
        verdict.append(("total variation distance", f"{distance:.4f}{after}"))
    if (fidelity := job.fidelity) is not None:
        how = f"from {fidelity.bases} bases; {fidelity.uncorrected:.4f} without readout correction"
        verdict.append(("fidelity", f"{fidelity} ({how})"))
        if fidelity.kind == "lower bound":
            rough = math.exp(min(fidelity.value - 1, 0))
            verdict.append(("", f"roughly {rough:.2f} or more, if errors strike independently"))
    output.print_fields(verdict)


def _outcome(bits: str) -> str:
    """In a long bitstring, a few odd bits are easier to read by their positions."""
    rare, common = sorted("10", key=bits.count)
    if len(bits) <= _WIDE_BITS or bits.count(rare) > _ODD_BITS:
        return bits
    positions = ", ".join(str(position) for position, bit in enumerate(bits) if bit == rare)
    return f"all {common}" + f" but bit{'s' * (',' in positions)} {positions}" * bool(positions)


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.4f}"


def _save_plot(job: "Job", path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    job.plot(figure.add_subplot())
    output.save_figure(figure, path)
