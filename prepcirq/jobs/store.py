"""The folder of job records: `ID.json` for the request, `ID.samples.json` for what came back.

Samples have a file of their own so that no later change of state, by any process, can lose them.
"""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock
import platformdirs

from prepcirq.errors import OptionError, PrepcirqError
from prepcirq.jobs.status import FORMAT_VERSION, Destination, State
from prepcirq.runtime import progress
from prepcirq.runtime.files import write_whole

if TYPE_CHECKING:  # These need Cirq, and listing jobs does not.
    from prepcirq.jobs.record import Counts, Record

Folder = str | os.PathLike[str] | None

_ID = re.compile(r"[0-9a-f]{16}")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Entry:
    """A job as a listing shows it, read without building its circuit or target."""

    id: str
    created: datetime.datetime
    state: State
    detail: str
    name: str
    destination: Destination
    repetitions: int


def default_folder() -> Path:
    if chosen := os.environ.get("PREPCIRQ_JOBS_DIR"):
        return Path(chosen).expanduser()
    return platformdirs.user_data_path("prepcirq", appauthor=False) / "jobs"


class Store:
    """Reads and writes the records in one folder."""

    def __init__(self, folder: Folder = None) -> None:
        self.folder = default_folder() if folder is None else Path(folder).expanduser()
        self._folders = [self.folder]
        if folder is None and not os.environ.get("PREPCIRQ_JOBS_DIR"):
            # The first release used Linux's folder on every system. Its records stay there.
            data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share"
            self._folders.append(Path(data, "prepcirq", "jobs"))

    def save(self, record: Record) -> None:
        with self._writing():
            write_whole(self._record_path(record.id), json.dumps(record.to_json()) + "\n")

    def save_samples(self, record: Record, samples: Sequence[Counts]) -> None:
        fields = {"format": "prepcirq-samples", "version": record.version, "samples": samples}
        with self._writing():
            write_whole(self._samples_path(record.id), json.dumps(fields) + "\n")
        self.save(record.in_state(State.DONE))
        with contextlib.suppress(OSError):
            self._lock_path(record.id).unlink()

    def load(self, job: str) -> Record:
        """The record whose id is `job` or begins with it."""
        from prepcirq.jobs.record import Record

        matches = [known for known in self._ids() if job and known.startswith(job.lower())]
        if len(matches) != 1:
            problem = f"{len(matches)} jobs begin with" if matches else "There is no job"
            raise OptionError(f"{problem} {job!r} in {self.folder}. `prepcirq jobs` lists the ids.")
        with self._reading(self._record_path(matches[0])) as fields:
            return Record.from_json(self._as_it_stands(matches[0], fields))

    def load_samples(self, record: Record) -> list[Counts] | None:
        from prepcirq.jobs.samples import check_samples

        if not self._samples_path(record.id).exists():
            return None
        with self._reading(self._samples_path(record.id)) as fields:
            check_samples(record, fields["samples"])
            return list(fields["samples"])

    def entries(self) -> list[Entry]:
        """Every job, oldest first. A damaged record is reported, and hides no other."""
        entries = []
        for job in self._ids():
            try:
                with self._reading(self._record_path(job)) as stored:
                    fields = self._as_it_stands(job, stored)
                    entries.append(
                        Entry(
                            id=job,
                            created=datetime.datetime.fromisoformat(fields["created"]).astimezone(),
                            state=State(fields["state"]),
                            detail=fields["detail"],
                            name=fields["name"],
                            destination=Destination(**fields["destination"]),
                            repetitions=int(fields["repetitions"]),
                        )
                    )
            except OptionError as error:
                progress.note(str(error))
        return sorted(entries, key=lambda entry: entry.created)

    @contextlib.contextmanager
    def claimed(self, record: Record) -> Iterator[Record]:
        """Writes `record` and marks it as attended, until the block ends or the process dies."""
        with self._lock(record.id):
            self.save(record)
            yield record

    @contextlib.contextmanager
    def adopted(self, record: Record) -> Iterator[Record | None]:
        """Claims an earlier attempt at the very same request, if one was left unfinished."""

        def same_request(fields: dict[str, Any]) -> bool:
            # Whoever queues one request several times without waiting wants several jobs.
            awaited = fields["awaited"] and record.awaited and fields["state"] != State.CANCELLING
            return (awaited or fields["state"] == State.SUBMITTING) and (
                (record.request and fields.get("request") == record.request)
                or fields["fingerprint"] == record.fingerprint()
            )

        for job in self._unfinished(same_request):
            with self._lock(job) as held:
                if held and not self._samples_path(job).exists():
                    yield self.load(job)
                    return
        yield None

    def unfinished_like(self, record: Record) -> list[str]:
        """The ids of unfinished jobs that have the same name and processor."""
        kind = record.name, str(record.destination)
        return self._unfinished(lambda f: (f["name"], str(Destination(**f["destination"]))) == kind)

    def _unfinished(self, wanted: Callable[[dict[str, Any]], bool]) -> list[str]:
        ids = []
        for job in self._ids():
            if self._samples_path(job).exists():
                continue
            with contextlib.suppress(OptionError), self._reading(self._record_path(job)) as fields:
                if not State(fields["state"]).final and wanted(fields):
                    ids.append(job)
        return ids

    def _as_it_stands(self, job: str, fields: dict[str, Any]) -> dict[str, Any]:
        """The fields, with the state that the files around the record prove."""
        if fields["id"] != job:
            raise ValueError(f"it is the record of {fields['id']!r}")
        if fields["destination"]["kind"] != "engine" and fields["state"] == State.RUNNING:
            with self._lock(job) as abandoned:
                if abandoned:
                    fields = {**fields, "state": State.FAILED, "detail": "its process was stopped"}
        if self._samples_path(job).exists():
            return {**fields, "state": State.DONE, "detail": ""}
        return {**fields, "state": State.READY} if fields["state"] == State.DONE else fields

    @contextlib.contextmanager
    def _lock(self, job: str) -> Iterator[bool]:
        """Takes the job's lock unless a living process has it, and tells which."""
        lock = filelock.FileLock(self._lock_path(job), timeout=0)
        with self._writing(), contextlib.suppress(filelock.Timeout):
            lock.acquire()
        try:
            yield lock.is_locked
        finally:
            lock.release()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            yield
        except (OSError, OptionError) as error:
            cause = error if isinstance(error, OSError) else error.__cause__
            raise OptionError(
                f"Cannot keep job records in {self.folder}: {getattr(cause, 'strerror', cause)}. "
                "Set PREPCIRQ_JOBS_DIR to a folder that you can write to."
            ) from error

    @contextlib.contextmanager
    def _reading(self, path: Path) -> Iterator[dict[str, Any]]:
        """Gives the file's fields; whatever goes wrong with them becomes one message."""
        try:
            fields = json.loads(path.read_bytes())
            if fields["version"] > FORMAT_VERSION:
                raise OptionError(
                    f"{path} has format version {fields['version']}, and this prepcirq reads up "
                    f"to {FORMAT_VERSION}. Upgrade prepcirq."
                )
            yield fields
        except OptionError:
            raise
        except (
            OSError,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            PrepcirqError,
        ) as error:
            reason = f"{error} is missing" if isinstance(error, KeyError) else error
            raise OptionError(f"Cannot read {path} ({reason}). Restore or remove it.") from error

    def _ids(self) -> list[str]:
        stems = {path.stem for folder in self._folders for path in folder.glob("*.json")}
        return sorted(filter(_ID.fullmatch, stems))

    def _record_path(self, job: str) -> Path:
        paths = [folder / f"{job}.json" for folder in self._folders]
        return next(filter(os.path.exists, paths), paths[0])

    def _samples_path(self, job: str) -> Path:
        return self._record_path(job).with_name(f"{job}.samples.json")

    def _lock_path(self, job: str) -> Path:
        return self._record_path(job).with_name(f".{job}.lock")
