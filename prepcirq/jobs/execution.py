"""Carries out a planned job, and keeps its record true whatever happens."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence

import cirq
import duet

from prepcirq.errors import JobError, OptionError, quoted
from prepcirq.jobs import limits, tracking
from prepcirq.jobs.batch import Part, as_sent, parts
from prepcirq.jobs.engine import Connection
from prepcirq.jobs.job import Job
from prepcirq.jobs.placements import on_best_placement
from prepcirq.jobs.places import Place
from prepcirq.jobs.record import Counts, Record
from prepcirq.jobs.retries import Deadline
from prepcirq.jobs.samples import samples_of
from prepcirq.jobs.status import State
from prepcirq.jobs.store import Store
from prepcirq.runtime import progress
from prepcirq.simulation import VirtualMachine


class Executor:
    """Runs one job, and any echoes before it, in one place."""

    def __init__(self, place: Place, store: Store, seed: int) -> None:
        self._place, self._store, self._seed = place, store, seed
        self._deadline = Deadline(None)
        self._machine = VirtualMachine(place.device, seed=seed, on_progress=self._check_time)

    def checked(self, record: Record) -> list[Part]:
        """What would be sent, if it is within the limits."""
        batch = parts(record)
        if record.destination.kind == "virtual":
            limits.check_engine_limits(batch)
            longest = max(batch, key=lambda part: part.shots * (part.purpose != "readout"))
            self._machine.check(longest.circuit, longest.sweep, longest.repetitions)
            return batch  # Nothing drifts here, so taking turns would only cost time.
        limits.check_engine_limits(batch := as_sent(record, batch))
        return batch

    def run(
        self, record: Record, batch: Sequence[Part], deadline: Deadline, *, placements: int | None
    ) -> Job:
        self._deadline, connection = deadline, self._place.connection
        if connection:
            connection.deadline = deadline
            with self._store.adopted(record) as earlier:
                if earlier:
                    _note_adoption(earlier, record)
                    earlier = tracking.submit(earlier, connection, self._store)
                    return self._finish(earlier, connection, wait=record.awaited)
            if others := self._store.unfinished_like(record):
                progress.note(
                    f"{record.name} already has an unfinished job on {record.destination}: "
                    f"{', '.join(others[:5])}{', ...' * (len(others) > 5)}. This is another one."
                )
        if placements:
            device = self._place.device
            record = on_best_placement(record, device, placements, self._seed, self._run_all)
            batch = self.checked(record)
        return self._run_all([record])[0] if connection else self._run_here(record, batch)

    def _run_all(self, records: Sequence[Record]) -> list[Job]:
        """On the Engine, all join the queue before any is waited for."""
        if (connection := self._place.connection) is None:
            return [self._run_here(record, self.checked(record)) for record in records]
        with contextlib.ExitStack() as stack:
            submitted = []
            for record in records:
                held = stack.enter_context(self._store.adopted(record))
                held = held or stack.enter_context(
                    self._store.claimed(record.in_state(State.SUBMITTING))
                )
                submitted.append(tracking.submit(held, connection, self._store))
            return [self._finish(each, connection, wait=records[0].awaited) for each in submitted]

    def _check_time(self) -> None:
        self._deadline.remaining()

    def _finish(self, record: Record, connection: Connection, *, wait: bool) -> Job:
        return tracking.follow(record, connection, self._store, wait=True) if wait else Job(record)

    def _run_here(self, record: Record, batch: Sequence[Part]) -> Job:
        record, store = record.in_state(State.RUNNING), self._store
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(store.claimed(record))
            except OptionError as error:
                if record.destination.kind != "virtual":  # A sampler may cost money.
                    raise
                progress.note(f"{error} This job runs without a record.")
                return Job(*self._sample(record, batch))
            try:
                record, samples = self._sample(record, batch)
            except KeyboardInterrupt:
                store.save(record.in_state(State.CANCELLED))
                raise
            except Exception as error:
                reason = quoted(error) or type(error).__name__
                store.save(record.in_state(State.FAILED, reason))
                message = f"Job {record.id} on {record.destination} failed: {reason}."
                raise JobError(message) from error
            try:
                store.save_samples(record, samples)
            except OptionError as error:
                progress.note(f"{error} These samples are not kept.")
            return Job(record, samples)

    def _sample(self, record: Record, batch: Sequence[Part]) -> tuple[Record, list[Counts]]:
        """A time-out ends an asynchronous sampler at once, and any other between circuits."""
        sampler, machine = self._place.sampler, self._machine
        machine.simulators, machine.truncation_error = (), 0.0  # Those of the echoes.

        async def sample(sampler: cirq.Sampler, part: Part) -> Sequence[cirq.Result]:
            seconds = self._deadline.remaining()
            try:
                async with duet.new_scope(timeout=None if seconds == math.inf else seconds):
                    circuit = part.circuit.unfreeze()
                    return await sampler.run_sweep_async(circuit, part.sweep, part.repetitions)
            except TimeoutError:
                self._deadline.remaining()
                raise

        results: list[cirq.Result] = []
        for part in batch:
            progress.status(f"Sampling for the {part.purpose}: {part.shots:,} shots")
            if sampler is None:
                results += machine.run_sweep(part.circuit, part.sweep, part.repetitions)
            else:
                results += duet.run(sample, sampler, part)
        record = dataclasses.replace(
            record, simulators=machine.simulators, truncation_error=machine.truncation_error
        )
        return record, samples_of(record, batch, results)


def _note_adoption(earlier: Record, record: Record) -> None:
    snapshot = earlier.destination.snapshot
    stale = f", compiled for snapshot {snapshot}" * (snapshot != record.destination.snapshot)
    progress.note(
        f"Picking up job {earlier.id}, an unfinished attempt at this same request{stale}. "
        "Cancel or fetch it first if you want a new one."
    )
