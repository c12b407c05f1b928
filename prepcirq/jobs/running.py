"""`run`: from a target or a circuit to samples, on the virtual machine, a sampler or the Engine."""

import contextlib
import functools
import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cirq
import duet
from cirq_google.engine import AbstractEngine

from prepcirq.compiler import DeviceCircuit
from prepcirq.errors import CircuitError, JobError, OptionError, checked_count, unknown_name
from prepcirq.jobs import limits, tracking, virtual_machine
from prepcirq.jobs.batch import Part, parts, samples_of
from prepcirq.jobs.engine import Connection
from prepcirq.jobs.fidelity import plan_fidelity
from prepcirq.jobs.job import Job
from prepcirq.jobs.places import engine_place, local_place
from prepcirq.jobs.record import Destination, FidelityPlan, Record, State
from prepcirq.jobs.retries import Deadline, one_line
from prepcirq.jobs.sources import Runnable, runnable
from prepcirq.jobs.store import Folder, Store
from prepcirq.pipeline import Result, prepare
from prepcirq.runtime import progress

# Fewer shots than these would leave an error bar, or a correction, too rough to be of use.
MIN_FIDELITY_SHOTS = 10_000
MIN_READOUT_SHOTS = 2000
MIN_BASES, MAX_BASES = 10, 10_000


def run(
    source: Any,
    *,
    repetitions: int = 1000,
    target: Any = None,
    correct_readout: bool = False,
    estimate_fidelity: bool = False,
    bases: int = 100,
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
    dry_run: bool = False,
    wait: bool = True,
    timeout: float | None = None,
    name: str | None = None,
    folder: Folder = None,
    seed: int = 0,
    **options: Any,
) -> Job:
    """Prepares a state or compiles a circuit, runs it, and keeps the job and its samples.

    Args:
        source: Any target that `prepare` takes, a `Result`, a `DeviceCircuit` or a `cirq.Circuit`.
        repetitions: Shots for the counts, before any herald.
        target: For a circuit, the state to compare it with; by default its own, without noise.
        correct_readout: Also measure the readout errors, and undo them in `probabilities`.
        estimate_fidelity: Also measure in `bases` Pauli bases, for `fidelity`.
        device: What to compile for and, by default, to simulate: willow_pink, or the device that
            `source` is already compiled for.
        noise_scale: Multiplies the noise of `device`.
        exclude: Qubits to leave alone.
        sampler: Runs the circuits instead of the virtual machine.
        project: With `processor`, submits to Quantum Engine, compiled for the current calibration.
        engine: Instead of `project`: an `Engine` with your own credentials, or a virtual one.
        device_config: The processor's device configuration, under `run_name` or `snapshot`.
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
    repetitions = checked_count("repetitions", repetitions, least=1)
    seed = checked_count("seed", seed)
    bases = checked_count("bases", bases, least=MIN_BASES, most=MAX_BASES)
    limits.check_shots(repetitions)
    tracking.check_timeout(timeout)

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
        place = local_place(device, sampler, noise_scale, exclude)
    if not wait and place.connection is None:
        raise OptionError("Only an Engine job can be left running. Name a project and a processor.")

    job = runnable(source, place.device, target=target, seed=seed, options=options)
    corrected = correct_readout or estimate_fidelity
    record = Record(
        name=str(name or job.name),
        method=job.method,
        destination=place.destination,
        awaited=wait,
        circuit=job.measured.circuit,
        qubits=job.measured.qubits,
        herald=job.measured.herald,
        keys=job.measured.keys,
        target=job.target,
        repetitions=repetitions,
        readout_repetitions=max(repetitions, MIN_READOUT_SHOTS) if corrected else 0,
        fidelity_plan=_fidelity_plan(job, bases, repetitions, seed) if estimate_fidelity else None,
    )
    batch = parts(record)
    limits.check_device_limits(batch, place.device)
    limits.check_engine_limits(batch)
    if place.destination.kind == "virtual":
        virtual_machine.check_width(batch)
    if dry_run:
        return Job(record)

    store, deadline = Store(folder), Deadline(timeout)
    if place.connection is not None:
        place.connection.deadline = deadline
        return _run_on_engine(record, place.connection, store)
    if place.sampler is not None:
        return _run_here(record, store, functools.partial(_sample, place.sampler, batch, deadline))
    machine = virtual_machine.VirtualMachine(place.device, seed, deadline)
    return _run_here(record, store, functools.partial(machine.run, batch))


def _check_names(options: Iterable[str]) -> None:
    known = {**inspect.signature(run).parameters, **inspect.signature(prepare).parameters}
    for name in options:
        if name not in known:
            raise OptionError(
                unknown_name("option", name, sorted({*known} - {"options", "source"}))
            )


def _fidelity_plan(job: Runnable, bases: int, repetitions: int, seed: int) -> FidelityPlan:
    if job.target is None or job.mixed:
        reason = "is entangled with qubits that are not measured" if job.mixed else "is not known"
        raise CircuitError(
            f"The ideal state {reason}, so there is no fidelity to estimate. Give a target."
        )
    progress.status(f"Drawing {bases} measurement bases")
    each = math.ceil(max(repetitions, MIN_FIDELITY_SHOTS) / bases)
    return plan_fidelity(job.target, bases=bases, repetitions=each, seed=seed)


def _run_on_engine(record: Record, connection: Connection, store: Store) -> Job:
    wait = record.awaited
    with contextlib.ExitStack() as stack:
        if earlier := stack.enter_context(store.adopted(record)):
            progress.note(
                f"Picking up job {earlier.id}, an unfinished attempt at this same request. "
                "Cancel or fetch it first if you want a new one."
            )
        record = earlier or stack.enter_context(store.claimed(record.in_state(State.SUBMITTING)))
        record = tracking.submit(record, connection, store)
        return tracking.follow(record, connection, store, wait=True) if wait else Job(record)


def _run_here(record: Record, store: Store, sample: Callable[[], Sequence[cirq.Result]]) -> Job:
    record = record.in_state(State.RUNNING)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(store.claimed(record))
        except OptionError as error:
            if record.destination.kind != "virtual":  # A sampler may cost money.
                raise
            progress.note(f"{error} This job runs without a record.")
            return Job(record, samples_of(record, sample()))
        try:
            samples = samples_of(record, sample())
        except KeyboardInterrupt:
            store.save(record.in_state(State.CANCELLED))
            raise
        except Exception as error:
            reason = one_line(str(error)) or type(error).__name__
            store.save(record.in_state(State.FAILED, reason))
            raise JobError(f"Job {record.id} on {record.destination} failed: {reason}.") from error
        try:
            store.save_samples(record, samples)
        except OptionError as error:
            progress.note(f"{error} These samples are not kept.")
        return Job(record, samples)


def _sample(sampler: cirq.Sampler, batch: Sequence[Part], deadline: Deadline) -> list[cirq.Result]:
    """A time-out ends an asynchronous sampler at once, and any other between circuits."""

    async def sample(part: Part) -> Sequence[cirq.Result]:
        seconds = deadline.remaining()
        try:
            async with duet.new_scope(timeout=None if seconds == math.inf else seconds):
                circuit = part.circuit.unfreeze()
                return await sampler.run_sweep_async(circuit, part.sweep, part.repetitions)
        except TimeoutError:
            deadline.remaining()
            raise

    results: list[cirq.Result] = []
    for part in batch:
        progress.status(f"Sampling for the {part.purpose}: {part.shots:,} shots")
        results += duet.run(sample, part)
    return results
