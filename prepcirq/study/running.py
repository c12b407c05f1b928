"""Runs what is missing of a study."""

import collections
import contextlib
import contextvars
import os
import pickle
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from prepcirq.errors import OptionError
from prepcirq.runtime import progress, threads
from prepcirq.study.best import improved_best_rows
from prepcirq.study.cluster import Cluster
from prepcirq.study.loading import StudySource, load_study
from prepcirq.study.plan import Study, cases_of, prepare_arguments
from prepcirq.study.results_file import ResultsFile
from prepcirq.study.rows import Row, to_frame
from prepcirq.study.work import Batch
from prepcirq.study.workers import Processes, ThisProcess, Workers

_DIED = "Its worker died twice, most likely for lack of memory. Try fewer workers."


def run_study(
    study: StudySource,
    *,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Runs every combination in a study, and returns one row for each, in the study's order.

    The columns are:

    - `target`, `method`, `device`, `noise_scale`, `seed`: the case.
    - `status`, `reason`: `ok`, `skipped` if the method does not apply, or `failed`.
    - `built_by`, `taken_from`: what made the circuit, and the listed method whose better circuit
      `best` has taken over.
    - `two_qubit_gates`, `one_qubit_gates`, `depth`, `two_qubit_depth`, `duration_ns`: after
      routing.
    - `target_qubits`, `circuit_qubits`: the width without and with ancillas.
    - `ideal_fidelity`, `verified_by`, `truncation_error`, `success_probability`: as in `Result`.
    - `noisy_fidelity`, `noisy_fidelity_kind`, `standard_error`, `simulator`,
      `noisy_truncation_error`: the fields of `Result.noise`.
    - `observables`: a JSON list, which `observable_rows` spreads into a DataFrame.
    - `synthesis_seconds`, `scoring_seconds`: the only columns that vary between runs. A shared
      synthesis is counted in one row.
    - `options`, `target_digest`, `device_digest`, `versions`, `format`: what the row depends on.
      `case` is a hash of the case and of all these.

    In the CSV, text that starts with `=`, `+`, `-`, `@` or `'` gets an apostrophe in front, so that
    a spreadsheet does not run it. `read_results` takes that off again.

    A worker that dies is replaced, and a case whose worker dies twice becomes a failed row. Outside
    Linux, and from a notebook, each worker first imports Cirq, so a study of a few seconds is
    quicker with one worker.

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
        batches = batches_of(plan, missing)
        with contextlib.closing(_workers(workers, scheduler, len(batches))) as pool:
            display = _CaseCounter(len(cases), results)
            with progress.listening(display):
                work_through(batches, pool, results)
    if results.replace(improved_best_rows(results.ordered())) or missing:
        results.tidy()
    return to_frame(results.ordered())


def _workers(count: int | None, scheduler: str | None, batches: int) -> Workers:
    if scheduler is not None:
        return Cluster(scheduler)
    count = count or min(threads.thread_count(), batches)
    return ThisProcess() if count == 1 else Processes(count)


def batches_of(study: Study, cases: Sequence[Row]) -> list[Batch]:
    """Groups the cases that would run the same search."""
    targets = {name: pickle.dumps(target) for name, target in study.targets.items()}
    devices = {name: pickle.dumps(device) for name, device in study.devices.items()}
    groups: dict[tuple[object, ...], list[Row]] = collections.defaultdict(list)
    for case in cases:
        shared = (case[name] for name in ("target_digest", "device", "method", "seed"))
        groups[*shared, study._observable_digests[case["target"]]].append(case)
    return [
        Batch(
            cases=(first, *others),
            target=targets[first["target"]],
            device=devices[first["device"]],
            options=prepare_arguments(study, first["method"], first["seed"]),
            observables=study.observables[first["target"]],
        )
        for first, *others in groups.values()
    ]


def work_through(batches: list[Batch], pool: Workers, results: ResultsFile) -> None:
    waiting, running = collections.deque(batches), 0
    died_once: set[str] = set()
    while waiting or running:
        progress.status("")
        for _ in range(min(len(waiting), pool.capacity() - running)):
            pool.submit(waiting.popleft())
            running += 1
        for batch, outcome in pool.finished(0.25):
            running -= 1
            if outcome is not None:
                results.add(outcome.rows)
                waiting.extendleft(reversed(outcome.rest))
            elif batch.cases[0]["case"] in died_once:
                results.add(batch.failed(_DIED))
            else:  # The first death may have had nothing to do with the batch.
                died_once.add(batch.cases[0]["case"])
                waiting.appendleft(batch)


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
