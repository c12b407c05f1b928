"""`prepcirq run`: samples a state or a circuit, locally or on Quantum Engine."""

import contextlib
import dataclasses
import functools
import os
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from prepcirq.cli import options
from prepcirq.cli.job_output import NoWait, Plot, Timeout, check_plot, show_job
from prepcirq.cli.options import Accuracy, Group, Json, MethodName, Reading, Search, with_groups
from prepcirq.runtime import progress

_CIRQ_CIRCUIT = re.compile(rb'"cirq_type"\s*:\s*"(Frozen)?Circuit"')

_judging = functools.partial(typer.Option, rich_help_panel="Judging the state")
_engine = functools.partial(typer.Option, rich_help_panel="Quantum Engine")


@dataclasses.dataclass(frozen=True)
class Judging(Group):
    correct_readout: Annotated[
        bool, _judging("--correct-readout", help="Also measure readout errors, and undo them.")
    ] = False
    estimate_fidelity: Annotated[
        bool, _judging("--estimate-fidelity", help="Also measure in other bases, so phases show.")
    ] = False
    bases: Annotated[int, _judging(metavar="N", help="How many bases the estimate uses.")] = 100


@dataclasses.dataclass(frozen=True)
class Processor(Group):
    project: Annotated[str | None, _engine(metavar="ID", help="The Google Cloud project.")] = None
    processor: Annotated[str | None, _engine(metavar="ID", help="The processor to run on.")] = None
    device_config: Annotated[
        str | None, _engine(metavar="NAME", help="Its device configuration, if not the default.")
    ] = None
    run_name: Annotated[
        str | None, _engine("--run-name", "--run", metavar="NAME", help="The configuration's run.")
    ] = None
    snapshot: Annotated[str | None, _engine(metavar="ID", help="Or its snapshot.")] = None


@with_groups
def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="TARGET|CIRCUIT", help="A ket, a family, a target file, or a circuit file."
        ),
    ],
    *,
    repetitions: Annotated[
        int, typer.Option("-n", "--repetitions", metavar="N", help="Shots for the counts.")
    ] = 1000,
    judging: Judging,
    target: Annotated[
        str | None, _judging("--target", metavar="TARGET", help="What a circuit should prepare.")
    ] = None,
    plot: Plot = None,
    where: Processor,
    no_wait: NoWait = False,
    timeout: Timeout = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the limits and show what would be sent.")
    ] = False,
    device: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="The device to simulate; willow_pink by default.",
            rich_help_panel="Device",
        ),
    ] = None,
    noise_scale: options.NoiseScale = 1.0,
    exclude: options.Exclude = None,
    search: Search,
    accuracy: Accuracy,
    method: MethodName = None,
    reading: Reading,
    as_json: Json = False,
) -> None:
    """Run a state or a circuit on the noisy virtual machine or on Quantum Engine."""
    check_plot(plot)
    progress.status("Loading Cirq")
    from prepcirq.jobs import run

    loaded, name = _read(source, reading)
    chosen: dict[str, Any] = {**accuracy.keywords(), "method": method}
    job = run(
        loaded,
        name=name,
        repetitions=repetitions,
        target=None if target is None else reading.target(target),
        device=device,
        noise_scale=noise_scale,
        exclude=options.grid_qubits(exclude, "--exclude"),
        dry_run=dry_run,
        wait=not no_wait,
        timeout=timeout,
        **dataclasses.asdict(judging),
        **dataclasses.asdict(where),
        **search.keywords(),
        **{key: value for key, value in chosen.items() if value is not None and value is not False},
    )
    show_job(job, as_json=as_json, plot=plot)


def _read(source: str, reading: Reading) -> tuple[Any, str]:
    """The circuit or the target, and its name."""
    if not _is_circuit_file(source):
        target = reading.target(source)
        return target, target.name
    from prepcirq.compiler.circuit_files import read_circuit

    return read_circuit(Path(source)), Path(source).name


def _is_circuit_file(source: str) -> bool:
    if source.lower().endswith(".qasm"):
        return True
    # Only a regular file can be looked into without using it up.
    if os.path.isfile(source):
        with contextlib.suppress(OSError), open(source, "rb") as file:
            start = file.read(65536).replace(b"\0", b"")  # Without the zeros, UTF-16 matches too.
            return b"OPENQASM" in start or _CIRQ_CIRCUIT.search(start) is not None
    return False
