"""`prepcirq jobs`: lists, fetches and cancels the jobs that `run` has recorded."""

import dataclasses
from typing import Annotated

import typer

from prepcirq.cli import output
from prepcirq.cli.job_output import NoWait, Plot, Timeout, check_plot, show_job
from prepcirq.cli.options import Json

app = typer.Typer()

JobId = Annotated[str, typer.Argument(metavar="ID", help="A job's id, or the start of it.")]
Refresh = Annotated[bool, typer.Option("--refresh", help="Ask the Engine about unfinished jobs.")]

_NAME_WIDTH = 32


@app.callback(invoke_without_command=True)
def overview(context: typer.Context, refresh: Refresh = False, as_json: Json = False) -> None:
    """List, fetch and cancel jobs. Without a command, list them."""
    context.obj = {"refresh": refresh, "json": as_json}
    if context.invoked_subcommand is None:
        listing(context)


@app.command("list")
def listing(context: typer.Context, refresh: Refresh = False, as_json: Json = False) -> None:
    """List the recorded jobs, oldest first."""
    from prepcirq.jobs import list_jobs
    from prepcirq.jobs.store import default_folder

    entries = list_jobs(refresh=refresh or context.obj["refresh"])
    if as_json or context.obj["json"]:
        output.print_json(
            [
                dataclasses.asdict(entry) | {"created": entry.created.isoformat()}
                for entry in entries
            ]
        )
    elif not entries:
        output.print_text(f"No jobs in {default_folder()}. `prepcirq run` starts one.")
    else:
        rows = []
        for e in entries:
            created, name = f"{e.created:%Y-%m-%d %H:%M}", output.brief(e.name, _NAME_WIDTH)
            rows.append([e.id, created, e.state, name, e.destination, f"{e.repetitions:,}"])
        output.print_table(["id", "created", "state", "runs", "on", "shots"], rows)


@app.command()
def fetch(
    context: typer.Context,
    job: JobId,
    plot: Plot = None,
    no_wait: NoWait = False,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Wait for a job, keep its samples, and show its results."""
    check_plot(plot)
    from prepcirq import jobs

    fetched = jobs.fetch(job, wait=not no_wait, timeout=timeout)
    show_job(fetched, as_json=as_json or context.obj["json"], plot=plot)


@app.command()
def cancel(
    context: typer.Context, job: JobId, timeout: Timeout = None, as_json: Json = False
) -> None:
    """Ask the Engine to stop a job."""
    from prepcirq import jobs

    stopped = jobs.cancel(job, timeout=timeout)
    if as_json or context.obj["json"]:
        output.print_json({"id": stopped.id, "state": stopped.state})
    elif stopped.state in ("ready", "done"):
        output.print_text(
            f"Job {stopped.id} had already finished. `prepcirq jobs fetch {stopped.id}` shows it."
        )
    elif stopped.state in ("queued", "running", "cancelling"):
        output.print_text(f"Job {stopped.id} is being cancelled.")
    else:
        endings = {"failed": "had already failed", "refused": "never ran"}
        ending = endings.get(stopped.state, "is cancelled")
        output.print_text(f"Job {stopped.id} {ending}.")
