"""Batches on a Dask cluster."""

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, wait

from prepcirq.errors import JobError, OptionError, PrepcirqError, quoted
from prepcirq.runtime import progress
from prepcirq.study.work import Batch, Outcome
from prepcirq.study.workers import Finished, Workers

_CONNECT_SECONDS = 15
_RECOUNT_SECONDS = 2
# A few batches wait behind each running one, so that no worker idles through a round trip.
_BATCHES_PER_THREAD = 3


class Cluster(Workers):
    """Dask itself reruns the batches of a worker that leaves, and uses workers that join late."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise OptionError(
                "A scheduler needs Dask, the `cluster` extra. Install it: pip install distributed"
            ) from error
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (ValueError, TypeError) as error:
            raise OptionError(
                f"Cannot use the scheduler address {address!r} ({quoted(error)}). "
                "Give the one that `dask scheduler` prints, such as tcp://HOST:8786."
            ) from error
        except OSError as error:
            raise JobError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                "or drop the address to use this machine."
            ) from error
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        self._running: dict[Future[Outcome], Batch] = {}
        self._threads, self._counted_at = 0, -float("inf")

    def capacity(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception as error:  # Dask has several for a connection that has gone.
                raise self._lost() from error
            self._counted_at = time.monotonic()
            if not self._threads:
                progress.note(f"Waiting for workers. Start some: dask worker {self._address}")
        return _BATCHES_PER_THREAD * max(1, self._threads)

    def submit(self, batch: Batch) -> None:
        if self._client.status != "running":
            raise self._lost()
        # Dask gives each task one of a worker's threads, so each batch keeps to one.
        self._running[self._executor.submit(type(batch).run, batch, 1)] = batch

    def finished(self, seconds: float) -> Iterator[Finished]:
        for future in wait(self._running, seconds, "FIRST_COMPLETED").done:
            yield self._running.pop(future), self._outcome(future)

    def _outcome(self, future: Future[Outcome]) -> Outcome | None:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return None
        except CancelledError as error:
            raise self._lost() from error
        except PrepcirqError:
            raise
        except Exception as error:  # A case's own failure is a row, so this is the cluster's.
            raise JobError(
                f"The cluster cannot run prepcirq ({type(error).__name__}: "
                f"{quoted(error)}). Install the same versions on the scheduler "
                "and the workers as here."
            ) from error

    def close(self) -> None:
        self._client.close()

    def _lost(self) -> JobError:
        return JobError(
            f"Lost the scheduler at {self._address}. Once it is back, run the study again: "
            "rows that were saved are kept."
        )
