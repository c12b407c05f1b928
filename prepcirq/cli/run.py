"""`prepcirq run`: samples a state or a circuit, locally or on Quantum Engine."""

import dataclasses
import functools
from typing import Annotated, Any

import typer

from prepcirq.cli import options
from prepcirq.cli.job_output import NoWait, Plot, Timeout, check_plot, show_job
from prepcirq.cli.options import (
    AccuracyOptions,
    Group,
    Json,
    MethodName,
    ReadingOptions,
    SearchOptions,
    with_groups,
)
from prepcirq.runtime import progress

_judging = functools.partial(typer.Option, rich_help_panel="Judging the state")
_practice = functools.partial(typer.Option, rich_help_panel="Against noise and drift")
_circuit = functools.partial(typer.Option, rich_help_panel="For a circuit")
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
    fidelity_shots: Annotated[
        int | None, _judging(metavar="N", help="How many shots those bases share.")
    ] = None
    observables: Annotated[
        list[str] | None,
        _judging(
            "--observable",
            metavar="TEXT|FILE",
            help='Also measure this, such as "Z0 Z1 + 0.5 X2". Repeatable.',
        ),
    ] = None
    post_select: Annotated[
        bool, _judging("--post-select", help="Drop shots that break a symmetry of the target.")
    ] = False


@dataclasses.dataclass(frozen=True)
class Practices(Group):
    dynamical_decoupling: Annotated[
        bool, _practice("--dynamical-decoupling", help="Put echo pulses on qubits that wait.")
    ] = False
    twirl: Annotated[
        int | None, _practice(metavar="N", help="Share the shots among N equivalent circuits.")
    ] = None
    random_readout: Annotated[
        bool,
        _practice("--random-readout", help="Correct the readout from shuffled random bitstrings."),
    ] = False
    check_placements: Annotated[
        int | None, _practice(metavar="N", help="First try an echo in N places, and use the best.")
    ] = None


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
    allow_long: Annotated[
        bool, _engine("--allow-long", help="Send a circuit of over 40 µs all the same.")
    ] = False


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
        str | None, _circuit("--target", metavar="TARGET", help="What it should prepare.")
    ] = None,
    declared_order: Annotated[
        bool, _circuit("--declared-order", help="Order its registers as declared, not by name.")
    ] = False,
    keep_placement: Annotated[
        bool, _circuit("--keep-placement", help="If it must be compiled, start where it says.")
    ] = False,
    practices: Practices,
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
    search: SearchOptions,
    accuracy: AccuracyOptions,
    method: MethodName = None,
    reading: ReadingOptions,
    as_json: Json = False,
) -> None:
    """Run a state or a circuit on the noisy virtual machine or on Quantum Engine."""
    check_plot(plot)
    progress.status("Loading Cirq")
    from prepcirq.jobs import run
    from prepcirq.jobs.sources import names_circuit

    chosen: dict[str, Any] = {
        **accuracy.keywords(),
        "method": method,
        "keep_placement": keep_placement,
    }
    job = run(
        source if names_circuit(source) else reading.target(source),
        declared_order=declared_order,
        repetitions=repetitions,
        target=None if target is None else reading.target(target),
        device=device,
        noise_scale=noise_scale,
        exclude=options.grid_qubits(exclude, "--exclude"),
        dry_run=dry_run,
        wait=not no_wait,
        timeout=timeout,
        **dataclasses.asdict(judging),
        **dataclasses.asdict(practices),
        **dataclasses.asdict(where),
        **search.keywords(),
        **{key: value for key, value in chosen.items() if value is not None and value is not False},
    )
    show_job(job, as_json=as_json, plot=plot)
