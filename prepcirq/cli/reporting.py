"""The options with which `prepare`, `compare` and `study` write a report and figures."""

import dataclasses
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from prepcirq.cli import output
from prepcirq.cli.options import Group, check_output
from prepcirq.errors import OptionError
from prepcirq.runtime import progress


@dataclasses.dataclass(frozen=True)
class ReportOptions(Group):
    context: typer.Context
    report: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE.html", help="Also write a page with plots."),
    ] = None
    figures: Annotated[
        Path | None,
        typer.Option("--figures", metavar="FOLDER", help="Save its plots there, as SVG and PDF."),
    ] = None

    def check(self) -> None:
        """Refuses now what would fail after the work."""
        check_output(self.report, ".html", ".htm")
        if self.figures and os.path.exists(self.figures) and not os.path.isdir(self.figures):
            raise OptionError(f"Cannot save figures in {self.figures}: it is not a folder.")

    def write(self, results: Any, **more: Any) -> None:
        if not (self.report or self.figures):
            return
        progress.status("Writing the report")
        from prepcirq.report import write_report

        command = self.context.obj and ["prepcirq", *self.context.obj]
        write_report(results, self.report, figures=self.figures, command=command, **more)
        for path in filter(None, (self.report, self.figures)):
            output.note(f"Wrote {path}.")
