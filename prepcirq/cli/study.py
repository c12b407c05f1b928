"""`prepcirq study`: every combination in a study file, one row each."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prepcirq.cli import output
from prepcirq.cli.options import Json, check_output, with_groups
from prepcirq.cli.reporting import ReportOptions
from prepcirq.errors import OptionError
from prepcirq.runtime import progress, tables

if TYPE_CHECKING:
    import pandas as pd

_MAX_PRINTED = 40


@with_groups
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The study, in TOML.")],
    *,
    results: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE.csv",
            help="Where rows are saved, and resumed from. By default, the study's name with .csv.",
        ),
    ] = None,
    reporting: ReportOptions,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes; by default one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run every combination of targets, methods, devices, noise scales and seeds.

    Rows are saved as they finish; the same command again does only what is missing.
    """
    results = results or Path(f"{file.stem}.csv")
    check_output(results, ".csv")
    reporting.check()
    progress.status("Reading the study")
    from prepcirq.study import load_study, run_study

    study, text = load_study(file), tables.read_text(file, OptionError)
    try:
        rows = run_study(study, output=results, workers=workers, scheduler=scheduler)
    except KeyboardInterrupt:
        output.note(f"Interrupted. Finished rows are in {results}; the same command does the rest.")
        raise

    if as_json:
        output.print_json(rows.astype(object).where(rows.notna(), None).to_dict("records"))
    else:
        _print_rows(rows)
    counts = ", ".join(
        f"{count:,} {status}" for status, count in rows.status.value_counts().items()
    )
    output.note(f"{results} has every case: {counts}.")
    reporting.write(rows, rebuild=study.result, inputs={file.name: text})


def _print_rows(rows: "pd.DataFrame") -> None:
    axes = ["target", "device", "method", "seed", "noise_scale"]
    shown = [name for name in axes if name in ("target", "method") or rows[name].nunique() > 1]
    scored, lines = rows[rows.status == "ok"], []
    for row in scored.head(_MAX_PRINTED).itertuples():
        kind = row.noisy_fidelity_kind + ", twirled noise" * (row.simulator == "stim")
        figures = [
            output.fidelity_text(row.noisy_fidelity if kind else None),
            kind or "no calibration",
        ]
        lines.append([*(getattr(row, name) for name in shown), row.two_qubit_gates, *figures])
    header = [name.replace("_", " ") for name in shown]
    if lines:
        output.print_table([*header, "2q gates", "noisy fidelity", "obtained"], lines)

    from prepcirq.study import observable_rows

    observed = observable_rows(scored)
    if len(observed):
        lines = [
            [*(found[name] for name in shown), *output.observable_cells(found)]
            for found in observed.head(_MAX_PRINTED).to_dict("records")
        ]
        output.print_text("")
        output.print_table([*header, *output.OBSERVABLE_HEADER], lines)

    lacks_observable = rows.reason.str.startswith("No value of")
    others = rows[(rows.status != "ok") | lacks_observable].sort_values("status", kind="stable")
    reasons = others.drop_duplicates(["target", "device", "reason"])
    for row in reasons.head(_MAX_PRINTED).itertuples():
        output.print_text(f"{row.target} on {row.device}, {row.status}: {row.reason}")
    if max(len(scored), len(observed), len(reasons)) > _MAX_PRINTED:
        output.print_text("The results file has the rest.")
