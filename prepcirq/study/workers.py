"""Where batches run on this machine: in this process, or in one process per core."""

import abc
import contextlib
import dataclasses
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from multiprocessing.connection import Connection

import loky

from prepcirq.runtime import progress, threads
from prepcirq.study.work import Batch, Outcome, run_batch


class WorkerDiedError(Exception):
    """The process that held a batch ended without an answer."""


class Workers(abc.ABC):
    @abc.abstractmethod
    def capacity(self) -> int:
        """How many batches may be out at once. Asked often, for as long as the study runs."""

    @abc.abstractmethod
    def submit(self, batch: Batch) -> Future[Outcome]: ...

    def outcome(self, future: Future[Outcome]) -> Outcome:
        """What a finished future holds. Raises `WorkerDiedError` if its worker died."""
        return future.result()

    def close(self) -> None:  # noqa: B027
        """Stops whatever is still running."""


class ThisProcess(Workers):
    def capacity(self) -> int:
        return 1

    def submit(self, batch: Batch) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(run_batch(batch, threads.thread_count()))
        return future


class Processes(Workers):
    """One executor per process, so that a crash is pinned on its own batch and spares the rest.

    Unlike the standard library's, loky's processes neither fork a threaded parent nor run the
    user's script again.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = max(1, threads.thread_count() // count)
        self._idle: list[loky.ProcessPoolExecutor] = []
        self._busy: dict[Future[Outcome], loky.ProcessPoolExecutor] = {}
        self._notes, self._note_sender = multiprocessing.Pipe(duplex=False)

    def capacity(self) -> int:
        while self._notes.poll():
            progress.note(self._notes.recv())
        return self._count

    def submit(self, batch: Batch) -> Future[Outcome]:
        if self._idle:
            executor = self._idle.pop()
            try:
                future = executor.submit(_run_telling, batch, self._threads)
            except BrokenExecutor:  # It died while it had nothing to do.
                executor.shutdown()
                return self.submit(batch)
        else:
            with _deaf_children():
                executor = self._new_executor()
                future = executor.submit(_run_telling, batch, self._threads)
        self._busy[future] = executor
        return future

    def outcome(self, future: Future[Outcome]) -> Outcome:
        executor = self._busy.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            executor.shutdown()
            raise WorkerDiedError
        self._idle.append(executor)
        return future.result()

    def close(self) -> None:
        for executor in [*self._idle, *self._busy.values()]:
            executor.shutdown(kill_workers=True)
        self._notes.close()
        self._note_sender.close()

    def _new_executor(self) -> loky.ProcessPoolExecutor:
        libraries = ("OMP", "OPENBLAS", "MKL")
        return loky.ProcessPoolExecutor(
            max_workers=1,
            initializer=_start_worker,
            initargs=(os.getpid(), self._note_sender),
            env={f"{library}_NUM_THREADS": str(self._threads) for library in libraries},
        )


@contextlib.contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started here never see Ctrl-C, even while they import. The parent stops them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL if before is None else before)


@dataclasses.dataclass
class _NoteSender(progress.Listener):
    connection: Connection | None = None

    def note(self, text: str) -> None:
        if self.connection:
            self.connection.send(text[:500])  # Short writes to a shared pipe do not interleave.


_to_parent = _NoteSender()


def _start_worker(parent: int, notes: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _to_parent.connection = notes
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A study that was killed outright must not leave its workers computing."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _run_telling(batch: Batch, thread_count: int) -> Outcome:
    with progress.listening(_to_parent):
        return run_batch(batch, thread_count)
