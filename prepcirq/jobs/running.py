"""`run`: from a target or a circuit to samples, on the virtual machine, a sampler or the Engine."""

import dataclasses
import hashlib
import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import cirq
from cirq_google.engine import AbstractEngine

from prepcirq.compiler import DeviceCircuit
from prepcirq.errors import OptionError, checked_count, unknown_name
from prepcirq.jobs import limits, tracking
from prepcirq.jobs.execution import Executor
from prepcirq.jobs.job import Job
from prepcirq.jobs.placements import ECHO_SHOTS
from prepcirq.jobs.places import engine_place, local_place
from prepcirq.jobs.planning import Measuring, planned
from prepcirq.jobs.retries import Deadline
from prepcirq.jobs.sources import runnable
from prepcirq.jobs.status import Destination
from prepcirq.jobs.store import Folder, Store
from prepcirq.jobs.twirling import twirled
from prepcirq.pipeline import Result, prepare
from prepcirq.runtime import progress

MAX_PLACEMENTS = 20


def run(
    source: Any,
    *,
    repetitions: int = 1000,
    target: Any = None,
    correct_readout: bool = False,
    estimate_fidelity: bool = False,
    bases: int = 100,
    fidelity_shots: int | None = None,
    observables: Any = (),
    post_select: bool = False,
    dynamical_decoupling: bool = False,
    twirl: int | None = None,
    random_readout: bool = False,
    check_placements: int | None = None,
    declared_order: bool = False,
    device: Any = None,
    noise_scale: float = 1.0,
    exclude: Iterable[cirq.GridQubit] = (),
    sampler: cirq.Sampler | None = None,
    project: str | None = None,
    processor: str | None = None,
    engine: AbstractEngine | None = None,
    device_config: str | None = None,
    run_name: str | None = None,
    snapshot: str | None = None,
    allow_long: bool = False,
    dry_run: bool = False,
    wait: bool = True,
    timeout: float | None = None,
    name: str | None = None,
    folder: Folder = None,
    seed: int = 0,
    **options: Any,
) -> Job:
    """Prepares a state or compiles a circuit, runs it, and keeps the job and its samples.

    With N repetitions, the counts and each basis of the observables get N shots. The fidelity gets
    N too, but at least 10,000, or 50,000 past 14 qubits. Readout correction gets twice the largest
    of N, 2,000 and a fifth of the fidelity's shots. Each placement that is checked gets 3,000.

    A request to the Engine is tried up to 8 times, with pauses that double from 0.25 s. A `sampler`
    is called once for each circuit and never retried, and its job cannot be fetched after this
    process has died. A `ProcessorSampler` brings the device of its own configuration.

    Args:
        source: Any target that `prepare` takes, a `Result`, a `DeviceCircuit`, or a circuit:
            a Cirq, Qiskit or stim object, or the path or text of a circuit file.
        repetitions: Shots for the counts, before any herald.
        target: For a circuit, the state to compare it with; by default its own, without noise.
        correct_readout: Also measure the readout errors, and undo them in `probabilities`.
        estimate_fidelity: Also measure in `bases` Pauli bases, for `fidelity`.
        fidelity_shots: How many shots those bases share, instead of the default.
        observables: What to measure for `Job.observables`: a list of anything that
            `Result.expectation` takes, or one such thing.
        post_select: Drop the shots that break a symmetry of the target.
        dynamical_decoupling: Put echo pulses on qubits that wait.
        twirl: Share the shots among this many gauge-equivalent circuits.
        random_readout: Measure the readout errors on random bitstrings, among the other circuits.
        check_placements: First run a short echo on this many placements, and use the best.
        declared_order: Order a circuit's bits as it declares them, instead of by name.
        device: What to compile for and, by default, to simulate: willow_pink, or the device that
            `source` is already compiled for.
        noise_scale: Multiplies the noise of `device`.
        exclude: Qubits to leave alone.
        sampler: Runs the circuits instead of the virtual machine.
        project: With `processor`, submits to Quantum Engine, compiled for the current calibration.
        engine: Instead of `project`: an `Engine` with your own credentials, or a virtual one.
        device_config: The processor's device configuration, under `run_name` or `snapshot`.
        allow_long: Send a circuit of more than 40 µs to Google's hardware all the same.
        dry_run: Check the limits and return the planned job, without writing or sending it.
        wait: If false, return as soon as the Engine has the job. `fetch` gets the results.
        timeout: Seconds to allow for running, not counting compilation. An Engine job goes on.
        name: What listings call the job; by default the target's name.
        folder: For the job record; by default $PREPCIRQ_JOBS_DIR or the user's data folder.
        seed: Fixes the circuit, the bases and the virtual machine's samples.
        options: For `prepare`, such as `method` and `effort`; for a circuit, for `compile_circuit`.

    Raises:
        JobError: If the job is refused, fails, is cancelled or times out.
        PrepcirqError: If the input or an option is bad, or the job is past a limit.
    """
    _check_names(options)
    measuring = Measuring(
        repetitions=repetitions,
        correct_readout=correct_readout,
        random_readout=random_readout,
        estimate_fidelity=estimate_fidelity,
        bases=bases,
        fidelity_shots=fidelity_shots,
        observables=observables,
        post_select=post_select,
        twirl=twirl,
    ).checked()
    seed, exclude = checked_count("seed", seed), tuple(exclude)
    if check_placements is not None:
        checked_count("check_placements", check_placements, least=2, most=MAX_PLACEMENTS)
        if options.get("pin") is not None or options.get("keep_placement"):
            raise OptionError("Qubits that are pinned or kept cannot move. Leave out the check.")
    tracking.check_timeout(timeout)

    asked = None
    if any(x is not None for x in (project, processor, engine, device_config, run_name, snapshot)):
        if device is not None or noise_scale != 1 or sampler is not None:
            raise OptionError(
                "A processor brings its own device and noise. Leave out the device, the noise "
                "scale and the sampler."
            )
        asked = Destination(
            kind="engine",
            name=processor or "",
            project=project or "",
            device_config=device_config or "",
            run_name=run_name or "",
            snapshot=snapshot or "",
        )
        place = engine_place(asked, engine, exclude, Deadline(timeout))
    else:
        if device is None and isinstance(source, Result | DeviceCircuit):
            device = source.device
        place = local_place(device, sampler, noise_scale, exclude, Deadline(timeout))
    if not wait and place.connection is None:
        raise OptionError("Only an Engine job can be left running. Name a project and a processor.")

    job = runnable(
        source,
        place.device,
        target=target,
        seed=seed,
        declared_order=declared_order,
        decouple=dynamical_decoupling,
        options=options,
    )
    record = planned(job, place, measuring, seed)
    choices = {
        **vars(measuring),
        **options,
        "seed": seed,
        "exclude": sorted(exclude),
        "decoupled": dynamical_decoupling,
        "placements": check_placements,
        "observables": [o.terms for o in record.observables],
    }
    record = dataclasses.replace(
        record,
        name=str(name or job.name),
        awaited=wait,
        request=_request(job.identity, asked, choices) if asked else "",
        decoupled=bool(dynamical_decoupling),
    )
    executor = Executor(place, Store(folder), seed)
    # A twirl adds moments between entanglers that follow each other directly.
    sent = cirq.FrozenCircuit.from_moments(*twirled(record.circuit, record.gauges[:1])[0])
    limits.check_duration(sent, place.device, refuse=place.is_hardware and not allow_long)
    batch = executor.checked(record)
    if dry_run:
        if check_placements:
            progress.note(
                f"Up to {check_placements} echoes of {3 * ECHO_SHOTS:,} shots each would run "
                "first, as jobs of their own, and may move the circuit."
            )
        return Job(record)
    return executor.run(record, batch, Deadline(timeout), placements=check_placements)


def _request(identity: object, asked: Destination, choices: Mapping[str, Any]) -> str:
    """A hash of what the user asked for, and of nothing that follows from today's calibration."""
    given = [(k, getattr(v, "name", v)) for k, v in sorted(choices.items()) if v is not None]
    return hashlib.sha256(repr((identity, asked, given)).encode()).hexdigest()


def _check_names(options: Iterable[str]) -> None:
    known = {*inspect.signature(run).parameters, *inspect.signature(prepare).parameters}
    known = known - {"options", "source"} | {"keep_placement"}
    for name in options:
        if name not in known:
            raise OptionError(unknown_name("option", name, sorted(known)))
