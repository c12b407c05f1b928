"""Following a job on the Engine, from this process or a later one."""

import contextlib
import dataclasses
import functools
import numbers
from collections.abc import Iterator, Sequence

from cirq_google import Engine

from prepcirq.errors import JobError, OptionError, quoted
from prepcirq.jobs.batch import Part, as_sent, parts
from prepcirq.jobs.engine import Connection
from prepcirq.jobs.job import Job
from prepcirq.jobs.record import Record
from prepcirq.jobs.retries import Deadline, NoAnswerError, NotFoundError
from prepcirq.jobs.samples import samples_of
from prepcirq.jobs.status import State
from prepcirq.jobs.store import Entry, Folder, Store
from prepcirq.runtime import progress

FIRST_POLL_SECONDS = 0.2
LAST_POLL_SECONDS = 10.0
# The detail of a job that was given up on the Engine's word alone, so that `fetch` asks again.
_LOST = "the Engine no longer has it"


def refreshed_entries(store: Store, engine: Engine | None) -> list[Entry]:
    """The listing, after asking the Engine about each unfinished job."""
    entries = store.entries()
    connect = functools.cache(lambda project: Connection(project, engine, Deadline(None)))
    for index, entry in enumerate(entries):
        if entry.destination.kind == "engine" and not entry.state.final:
            connection = connect(entry.destination.project)
            try:
                record = _refreshed(store.load(entry.id), connection, store)
                entries[index] = dataclasses.replace(
                    entry, state=record.state, detail=record.detail
                )
            except NoAnswerError:
                raise
            except JobError as error:  # One project's refusal must not hide the other jobs.
                progress.note(str(error))
    return entries


def fetch(
    job: str,
    *,
    wait: bool = True,
    timeout: float | None = None,
    engine: Engine | None = None,
    folder: Folder = None,
) -> Job:
    """A job with its results, which are kept: fetching again needs no connection.

    Args:
        job: Its id, or enough of the start to tell it from the others.
        wait: Whether to wait for an unfinished job, or return it as it stands.
        timeout: Seconds after which to stop waiting. The job goes on.
        engine: The Engine to ask; by default Google's, with the application default credentials.
        folder: Where the records are; by default $PREPCIRQ_JOBS_DIR or the user's data folder.

    Raises:
        JobError: If the job failed or was cancelled, or the Engine cannot be asked.
    """
    check_timeout(timeout)
    store = Store(folder)
    record = store.load(job)
    if (samples := store.load_samples(record)) is not None:
        return Job(record, samples)
    if record.detail != _LOST:
        _raise_if_ended(record)
    if record.destination.kind != "engine":
        raise JobError(
            f"Job {record.id} has no samples yet. They come from the process running it."
        )
    connection = Connection(record.destination.project, engine, Deadline(timeout))
    return follow(record, connection, store, wait=wait)


def cancel(
    job: str, *, timeout: float | None = None, engine: Engine | None = None, folder: Folder = None
) -> Job:
    """Asks the Engine to stop a job, and returns it as it then stands: it may have finished first.

    The arguments are those of `fetch`.
    """
    check_timeout(timeout)
    store = Store(folder)
    record = store.load(job)
    if record.state.final:
        return Job(record, store.load_samples(record))
    if record.destination.kind != "engine":
        raise JobError(f"Job {record.id} is not on the Engine. Stop the process that runs it.")
    connection = Connection(record.destination.project, engine, Deadline(timeout))
    try:
        connection.cancel(record)
    except NoAnswerError:
        raise
    except NotFoundError:
        record = record.in_state(State.CANCELLED, _LOST)
    except JobError:  # Refused, which is no failure if the job is already over.
        record = connection.status(record)
        if record.state in (State.QUEUED, State.RUNNING):
            raise
    else:
        record = connection.status(record)
    # Even if it finished first, the same request is now to start a new job.
    store.save(record := dataclasses.replace(record, awaited=False))
    return Job(record)


def submit(record: Record, connection: Connection, store: Store) -> Record:
    """Sends a recorded job unless the Engine has already acknowledged it."""
    if record.state is not State.SUBMITTING:
        return record
    progress.status(f"Submitting job {record.id}")
    try:
        with _pointing_back(record):
            connection.submit(record, _sent(record))
    except NoAnswerError:
        raise
    except JobError as error:
        # A refusal may answer a repeat of a request that got through and took the last quota.
        try:
            connection.status(record, doubts=1)
        except NotFoundError:
            store.save(record.in_state(State.REFUSED, str(error)))
            raise error from error.__cause__
        except JobError:  # Still unknown, so the same request will come back to these ids.
            raise error from error.__cause__
    record = record.in_state(State.QUEUED)
    progress.note(f"Submitted job {record.id} to {record.destination}.")
    store.save(record)
    return record


def follow(record: Record, connection: Connection, store: Store, *, wait: bool) -> Job:
    """Polls a job, ever more slowly, and keeps its samples."""
    pause = FIRST_POLL_SECONDS
    with _pointing_back(record):
        while (record := _refreshed(record, connection, store)).state is not State.READY:
            _raise_if_ended(record)
            if not wait:
                return Job(record)
            progress.status(f"Job {record.id} is {record.state}")
            connection.deadline.pause(pause)
            pause = min(1.5 * pause, LAST_POLL_SECONDS)
        progress.status(f"Fetching the samples of job {record.id}")
        try:
            sent = _sent(record)
            with _about_a_held_job(record):
                results = connection.results(record, sent[0].circuit[-1:])
            samples = samples_of(record, sent, results)
        except (ValueError, KeyError) as error:
            raise JobError(
                f"The Engine's results for {record.job_id} do not fit what was sent "
                f"({quoted(error)}). They remain on the Engine, under that id. "
                f"After `prepcirq jobs cancel {record.id}`, the same command starts a new job."
            ) from error
    store.save_samples(record, samples)
    return Job(record, samples)


def check_timeout(timeout: object) -> None:
    if timeout is not None and not (isinstance(timeout, numbers.Real) and float(timeout) > 0):
        raise OptionError(f"The time-out is {timeout!r}. Give a number of seconds above 0.")


def _sent(record: Record) -> Sequence[Part]:
    return as_sent(record, parts(record))


def _refreshed(record: Record, connection: Connection, store: Store) -> Record:
    if record.state is State.SUBMITTING:
        try:
            current = connection.status(record, doubts=1)
        except NotFoundError as error:
            raise JobError(
                f"Job {record.id} has not reached the Engine. Run the same command to send it."
            ) from error
    else:
        with _about_a_held_job(record):
            current = connection.status(record)
    if current.state is not record.state:
        store.save(current)
    return current


def _raise_if_ended(record: Record) -> None:
    if record.state is State.FAILED:
        raise JobError(f"Job {record.id} on {record.destination} failed: {record.detail}.")
    if record.state is State.REFUSED:
        raise JobError(f"Job {record.id} never ran. {record.detail}")
    if record.state is State.CANCELLED:
        raise JobError(f"Job {record.id} on {record.destination} was cancelled.")


def _way_back(record: Record) -> str:
    return (
        f"Job {record.id} may still run: `prepcirq jobs fetch {record.id}` gets it, "
        "and `prepcirq jobs cancel` stops it."
    )


@contextlib.contextmanager
def _pointing_back(record: Record) -> Iterator[None]:
    """Tells whoever loses touch with a job how to find it again."""
    try:
        yield
    except NoAnswerError as error:
        raise NoAnswerError(f"{error} {_way_back(record)}") from error
    except KeyboardInterrupt:
        progress.note(_way_back(record))
        raise


@contextlib.contextmanager
def _about_a_held_job(record: Record) -> Iterator[None]:
    """A refused question says nothing of the job, so its record stays as it is."""
    try:
        yield
    except NoAnswerError:
        raise
    except NotFoundError as error:
        raise JobError(
            f"The Engine does not find job {record.id} at present. Try `prepcirq jobs fetch "
            f"{record.id}` later, or give it up with `prepcirq jobs cancel {record.id}`."
        ) from error
    except JobError as error:
        raise JobError(f"{error} {_way_back(record)}") from error
