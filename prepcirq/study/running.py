"""Runs what is missing of a study."""

import collections
import concurrent.futures
import contextlib
import contextvars
import os
import pickle
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from prepcirq.errors import OptionError
from prepcirq.runtime import progress, threads
from prepcirq.study.cluster import Cluster
from prepcirq.study.loading import StudySource, load_study
from prepcirq.study.plan import Study, cases_of, prepare_arguments
from prepcirq.study.results_file import ResultsFile
from prepcirq.study.rows import Row, to_frame
from prepcirq.study.work import Batch
from prepcirq.study.workers import Processes, ThisProcess, WorkerDiedError, Workers

_DIED = "Its worker died twice, most likely for lack of memory. Try fewer workers."


def run_study(
    study: StudySource,
    *,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Runs every combination in a study, and returns one row for each, in the study's order.

    Args:
        study: The path of a TOML study file, a dict with the same keys, or a `Study`.
        output: A CSV file that gets each row as it finishes. Rows already there are not run again.
        workers: How many processes to use; by default one per core. 1 stays in this process.
        scheduler: The address of a Dask scheduler, to run there instead.

    Raises:
        OptionError, TargetError, DeviceError: Before any work, if the study is badly described.
            A case that fails is a row, with its `status` and `reason`.
        JobError: If the cluster cannot be reached or cannot run this prepcirq.
    """
    if workers is not None and (type(workers) is not int or workers < 1):
        raise OptionError(f"workers is {workers!r}. Give 1 or more, or leave it out for all cores.")
    if workers is not None and scheduler is not None:
        raise OptionError(
            "A scheduler brings its own workers. Give workers or scheduler, not both."
        )
    plan = load_study(study)
    cases = cases_of(plan)
    results = ResultsFile(None if output is None else Path(output), [c["case"] for c in cases])
    missing = [case for case in cases if case["case"] not in results]
    if results:
        progress.note(f"{len(results):,} of {len(cases):,} cases are already in {output}.")
    if missing:
        batches = _batches(plan, missing)
        with contextlib.closing(_workers(workers, scheduler, len(batches))) as pool:
            display = _CaseCounter(len(cases), results)
            with progress.listening(display):
                _work_through(batches, pool, results)
        results.tidy()
    return to_frame(results.ordered())


def _workers(count: int | None, scheduler: str | None, batches: int) -> Workers:
    if scheduler is not None:
        return Cluster(scheduler)
    count = count or min(threads.thread_count(), batches)
    return ThisProcess() if count == 1 else Processes(count)


def _batches(study: Study, cases: Sequence[Row]) -> list[Batch]:
    """Groups the cases that would build the same circuit."""
    targets = {name: pickle.dumps(target) for name, target in study.targets.items()}
    devices = {name: pickle.dumps(device) for name, device in study.devices.items()}
    groups: dict[tuple[object, ...], list[Row]] = collections.defaultdict(list)
    for case in cases:
        options = prepare_arguments(study, case)
        chosen = (options[name] for name in ("method", "seed", "noise_scale"))
        groups[case["target_digest"], case["device"], *chosen].append(case)
    return [
        Batch(
            cases=(first, *others),
            target=targets[first["target"]],
            device=devices[first["device"]],
            options=prepare_arguments(study, first),
        )
        for first, *others in groups.values()
    ]


def _work_through(batches: list[Batch], pool: Workers, results: ResultsFile) -> None:
    waiting = collections.deque(batches)
    running: dict[concurrent.futures.Future, Batch] = {}
    died_once: set[str] = set()
    while waiting or running:
        progress.status("")
        capacity = pool.capacity()
        while waiting and len(running) < capacity:
            batch = waiting.popleft()
            running[pool.submit(batch)] = batch
        finished, _ = concurrent.futures.wait(running, timeout=0.25, return_when="FIRST_COMPLETED")
        for future in finished:
            batch = running.pop(future)
            try:
                outcome = pool.outcome(future)
            except WorkerDiedError:
                # The first death may have had nothing to do with the batch.
                if batch.cases[0]["case"] in died_once:
                    results.add(batch.failed(_DIED))
                else:
                    died_once.add(batch.cases[0]["case"])
                    waiting.appendleft(batch)
            else:
                results.add(outcome.rows)
                waiting.extendleft(reversed(outcome.rest))


class _CaseCounter(progress.Listener):
    """Puts the count of cases before every status, and passes each note on only once."""

    def __init__(self, total: int, results: ResultsFile) -> None:
        self._total, self._results = total, results
        self._outside = contextvars.copy_context()
        self._noted: set[str] = set()

    def status(self, text: str) -> None:
        count = f"{len(self._results):,} of {self._total:,} cases done"
        self._outside.copy().run(progress.status, f"{count}; {text}" if text else count)

    def note(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            self._outside.copy().run(progress.note, text)
