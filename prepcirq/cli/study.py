"""`prepcirq study`: every combination in a study file, one row each."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prepcirq.cli import output
from prepcirq.cli.options import Json, check_output
from prepcirq.runtime import progress

if TYPE_CHECKING:
    import pandas as pd

_MAX_PRINTED_ROWS = 40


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
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with plots.")
    ] = None,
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
    check_output(report, ".html", ".htm")
    progress.status("Reading the study")
    from prepcirq.study import load_study, run_study

    study = load_study(file)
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
    if report:
        from prepcirq.report import write_report

        write_report(rows, report, rebuild=study.result)
        output.note(f"Wrote {report}")


def _print_rows(rows: "pd.DataFrame") -> None:
    axes = ["target", "device", "method", "seed", "noise_scale"]
    shown = [name for name in axes if name in ("target", "method") or rows[name].nunique() > 1]
    lines = []
    for row in rows.head(_MAX_PRINTED_ROWS).itertuples():
        case = [getattr(row, name) for name in shown]
        if row.status != "ok":
            lines.append([*case, "-", "-", f"{row.status}: {row.reason}"])
        elif row.noisy_fidelity_kind:
            fidelity = output.fidelity_text(row.noisy_fidelity)
            lines.append([*case, row.two_qubit_gates, fidelity, row.noisy_fidelity_kind])
        else:
            lines.append([*case, row.two_qubit_gates, "-", "no calibration"])
    header = [name.replace("_", " ") for name in shown]
    output.print_table([*header, "2q gates", "noisy fidelity", "obtained"], lines)
    if len(rows) > len(lines):
        output.print_text(f"... and {len(rows) - len(lines):,} more rows")
