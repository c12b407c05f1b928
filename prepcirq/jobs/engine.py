"""Quantum Engine, through cirq-google's client.

Requests are made one at a time, never over the client's stream, which ignores time-outs and
retries without pause or end. Programs and jobs are created under the record's ids, so a request
that is repeated finds its own earlier work instead of paying for it again.
"""

import contextlib
import copy
import dataclasses
import functools
import re
import warnings
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar, cast

import cirq
import google.auth
from cirq_google import Calibration, Engine, GridDevice, Run, Snapshot
from cirq_google.api import v2
from cirq_google.cloud import quantum
from cirq_google.engine import EngineProcessor
from cirq_google.engine.engine import EngineContext
from cirq_google.engine.engine_client import EngineClient
from google.auth.exceptions import GoogleAuthError
from google.protobuf.message import DecodeError

from prepcirq.errors import DeviceError, JobError, OptionError, quoted
from prepcirq.hardware import Device, device_from_calibration, load_device
from prepcirq.hardware.metrics import measured_pairs
from prepcirq.jobs import retries
from prepcirq.jobs.batch import Part
from prepcirq.jobs.record import Record
from prepcirq.jobs.retries import AlreadyExistsError, Deadline
from prepcirq.jobs.status import Destination, State
from prepcirq.runtime import progress

Reply = TypeVar("Reply")

_Status = quantum.ExecutionStatus.State
_STATES = {
    _Status.RUNNING: State.RUNNING,
    _Status.CANCELLING: State.CANCELLING,
    _Status.CANCELLED: State.CANCELLED,
    _Status.SUCCESS: State.READY,
    _Status.FAILURE: State.FAILED,
}
_Health = quantum.QuantumProcessor.Health
_DEFAULT_RUNS = ("default", "current")  # Today's name, and the one that Cirq 1.7 knows.


def default_client() -> EngineClient:
    """A client for Google's service with the application default credentials, held in memory."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It warns of every user account without a project.
            credentials, _ = google.auth.default()
    except GoogleAuthError as error:
        raise JobError(f"No usable Google credentials were found. {retries.LOG_IN}") from error
    return EngineClient(service_args={"credentials": credentials})


def check_ids(destination: Destination) -> None:
    """Refuses ids that would address something else once inside a resource name."""
    if destination.run_name and destination.snapshot:
        raise OptionError("Both a run name and a snapshot were given. Give one of them.")
    if not destination.project or not destination.name:
        raise OptionError("Quantum Engine needs both a project and a processor. Give both ids.")
    for field, value in dataclasses.asdict(destination).items():
        if not isinstance(value, str) or re.search(r"[/\s]", value) or not value.isprintable():
            kind = "processor" if field == "name" else field.replace("_", " ")
            raise OptionError(f"{value!r} is not a {kind} id. Give the bare id, without slashes.")


class Connection:
    """One project on the Engine.

    Attributes:
        deadline: Bounds every request.
    """

    def __init__(self, project: str, engine: Engine | None, deadline: Deadline) -> None:
        client = default_client() if engine is None else copy.copy(engine.context.client)
        client.max_retry_delay_seconds, client.verbose = 0, False  # `retries` does that instead.
        self._client = client
        self._project = project
        self._engine = Engine(project, context=EngineContext(client=client, enable_streaming=False))
        self.deadline = deadline

    def current_device(self, asked: Destination) -> tuple[Device, Destination]:
        """The processor as it is now, and the destination with its configuration spelt out."""
        about = f"processor {asked}"
        progress.status(f"Reading the device and calibration of {asked}")
        found = self._ask(
            lambda: self._client.get_processor_async(self._project, asked.name), about
        )
        if found.health in (_Health.DOWN, _Health.INACTIVE, _Health.UNAVAILABLE):
            progress.note(f"{asked} is {found.health.name.lower()}, so a job may wait long.")
        default = found.default_device_config_key
        chosen = dataclasses.replace(
            asked, device_config=asked.device_config or default.config_alias
        )
        if not (asked.run_name or asked.snapshot):
            chosen = dataclasses.replace(chosen, run_name=default.run, snapshot=default.snapshot_id)
        named = chosen.run_name or chosen.snapshot
        for run in [chosen.run_name] if named else _DEFAULT_RUNS:
            if configured := self._configured_device(dataclasses.replace(chosen, run_name=run)):
                return configured
        if asked.device_config or asked.run_name or asked.snapshot:
            raise JobError(
                f"{asked} has no device configuration {chosen.device_config or 'default'!r} in "
                f"{named or 'default'!r}. "
                "Check the names, or leave them out to use the processor's default."
            )
        processor = EngineProcessor(self._project, asked.name, self._engine.context, found)
        if processor.get_device_specification() is None:
            raise JobError(f"{asked} does not describe its device. Choose another processor.")
        return calibrated_device(processor.get_device(), None, asked.name), asked

    def _configured_device(self, chosen: Destination) -> tuple[Device, Destination] | None:
        name, run = chosen.device_config or "default", chosen.run_name
        revision = Snapshot(chosen.snapshot) if chosen.snapshot else Run(run)
        config = self._ask(
            lambda: self._engine.get_processor_config_async(chosen.name, revision, name),
            f"processor {chosen}",
        )
        if config is None:
            return None
        # A run moves on to new calibrations; its snapshot stays the one that we compile for.
        snapshot = chosen.snapshot or config.snapshot_id
        pinned = dataclasses.replace(
            chosen, device_config=name, snapshot=snapshot, run_name="" if snapshot else run
        )
        return calibrated_device(config.effective_device, config.calibration, chosen.name), pinned

    def submit(self, record: Record, batch: Sequence[Part]) -> None:
        """Makes sure that the Engine has this job, exactly once."""
        where = record.destination
        circuits = [part.circuit for part in batch]
        single = len(batch) == 1
        with contextlib.suppress(AlreadyExistsError):
            self._ask(
                lambda: self._engine.create_program_async(
                    circuits[0] if single else circuits, record.program_id
                ),
                f"project {self._project}",
            )
        # The client passes on one sweep and one count per circuit, though it declares an int.
        repetitions: Any = batch[0].repetitions if single else [part.repetitions for part in batch]
        with contextlib.suppress(AlreadyExistsError):
            self._ask(
                lambda: self._engine.get_program(record.program_id).run_sweep_async(
                    where.name,
                    job_id=record.job_id,
                    params=[part.sweep for part in batch],
                    repetitions=repetitions,
                    labels={"client": "prepcirq"},
                    device_config_name=where.device_config,
                    run_name=where.run_name,
                    snapshot_id=where.snapshot,
                ),
                f"processor {where}",
            )

    def status(self, record: Record, *, doubts: int = retries.ATTEMPTS - 1) -> Record:
        """`record` in the state that the Engine reports.

        Raises:
            NotFoundError: If the Engine says, and repeats `doubts` times, that it has no such job.
        """
        job = self._ask(
            lambda: self._client.get_job_async(
                self._project, record.program_id, record.job_id, False
            ),
            f"job {record.id}",
            doubts=doubts,
        )
        state, failure = job.execution_status.state, job.execution_status.failure
        code = getattr(failure.error_code, "name", failure.error_code)
        detail = quoted(f"{code}: {failure.error_message}") if state == _Status.FAILURE else ""
        return record.in_state(_STATES.get(state, State.QUEUED), detail)

    def results(self, record: Record, measured: cirq.AbstractCircuit) -> list[cirq.Result]:
        """Raises ValueError or KeyError if they are not those of the measurements in `measured`."""
        # The client's own method for this cannot lift gRPC's limit of 60 s.
        download = functools.partial(self._client.grpc_client.get_quantum_result, timeout=None)
        job = f"projects/{self._project}/programs/{record.program_id}/jobs/{record.job_id}"
        request = quantum.GetQuantumResultRequest(parent=job)
        reply = self._ask(
            lambda: self._client._send_request_async(download, request),
            f"job {record.id}",
            doubts=retries.ATTEMPTS - 1,
            download=True,
        )
        try:
            parsed = v2.result_pb2.Result.FromString(reply.result.value)
        except DecodeError as error:
            raise ValueError("they cannot be decoded") from error
        sweeps = v2.results_from_proto(parsed, v2.find_measurements(measured))
        return [result for sweep in sweeps for result in sweep]

    def cancel(self, record: Record) -> None:
        self._ask(
            lambda: self._client.cancel_job_async(self._project, record.program_id, record.job_id),
            f"job {record.id}",
            doubts=1 if record.state is State.SUBMITTING else retries.ATTEMPTS - 1,
        )

    def _ask(self, request: Callable[[], Awaitable[Reply]], about: str, **patience: Any) -> Reply:
        return retries.ask(request, about, self.deadline, **patience)


def calibrated_device(grid: cirq.Device, calibration: Calibration | None, name: str) -> Device:
    """A processor's device. One whose calibration cannot be modelled still runs, with a note."""
    try:
        if not calibration:
            raise DeviceError(f"{name} reports no calibration.")
        device = device_from_calibration(cast(GridDevice, grid), calibration, name=name)
    except DeviceError as error:
        cause = str(error).partition(". ")[0].rstrip(".")
        notes = [f"{cause}. Qubits are chosen without regard to their error rates."]
        device = load_device(cast(GridDevice, grid))
        # A pair without metrics has no calibrated gate, whatever the metrics are called.
        measured = measured_pairs(calibration) if calibration else None
        gaps = [p for p in device.couplers if measured is not None and frozenset(p) not in measured]
        if gaps:
            notes.append(f"Couplers without any metric will not be used: {len(gaps)} of them.")
        layout = device.layout.without(couplers=gaps)
        device = dataclasses.replace(device, name=name, layout=layout, notes=tuple(notes))
    for note in device.notes:
        progress.note(note)
    return device
