"""Where batches run on this machine: in this process, or in one process per core."""

import abc
import contextlib
import dataclasses
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

import loky.backend

from prepcirq.runtime import progress, threads
from prepcirq.study.work import Batch, Outcome

# A batch, and what came of it: None if the process that held it ended without an answer.
Finished = tuple[Batch, Outcome | None]


class Workers(abc.ABC):
    @abc.abstractmethod
    def capacity(self) -> int:
        """How many batches may be out at once. Asked often, for as long as the study runs."""

    @abc.abstractmethod
    def submit(self, batch: Batch) -> None: ...

    @abc.abstractmethod
    def finished(self, seconds: float) -> Iterator[Finished]:
        """The batches that have ended, after waiting up to this long for the first."""

    def close(self) -> None:  # noqa: B027
        """Stops whatever is still running."""


class ThisProcess(Workers):
    def capacity(self) -> int:
        return 1

    def submit(self, batch: Batch) -> None:
        self._batch = batch

    def finished(self, seconds: float) -> Iterator[Finished]:
        yield self._batch, self._batch.run(threads.thread_count())


class Processes(Workers):
    """A pipe to each process, so that a crash is pinned on its own batch and spares the rest."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = max(1, threads.thread_count() // count)
        self._processes: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, Batch] = {}

    def capacity(self) -> int:
        return self._count

    def submit(self, batch: Batch) -> None:
        idle = (pipe for pipe in self._processes if pipe not in self._busy)
        pipe = next(idle, None) or self._start()
        self._busy[pipe] = batch
        with contextlib.suppress(OSError):  # It has died, as `finished` will find.
            pipe.send(batch)

    def finished(self, seconds: float) -> Iterator[Finished]:
        for pipe in wait(self._busy, seconds):
            assert isinstance(pipe, Connection)
            try:
                message = pipe.recv()
            except (EOFError, OSError):
                self._stop(pipe)
                message = None
            if isinstance(message, Exception):
                raise message
            if isinstance(message, str):
                progress.note(message)
            else:
                yield self._busy.pop(pipe), message

    def close(self) -> None:
        for pipe in list(self._processes):
            self._stop(pipe)

    def _start(self) -> Connection:
        """Forks where that is safe, which spares each worker the seconds of importing Cirq.

        Elsewhere loky starts it, which unlike the standard library does not run the user's
        script again.
        """
        fork = _can_fork(self._threads)
        context = multiprocessing.get_context("fork") if fork else loky.backend.get_context("loky")
        ours, theirs = multiprocessing.Pipe()
        process = context.Process(target=_serve, args=(theirs, os.getpid(), self._threads))
        with theirs, _deaf_children(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multi-threaded.*", DeprecationWarning)
            process.start()
        self._processes[ours] = process
        return ours

    def _stop(self, pipe: Connection) -> None:
        process = self._processes.pop(pipe)
        process.terminate()
        process.join()
        pipe.close()


def _can_fork(thread_count: int) -> bool:
    """No unknown thread may hold a lock, and OpenMP's threads do not survive a fork."""
    others = (thread for thread in threading.enumerate() if thread is not threading.main_thread())
    harmless = all(
        thread.name.startswith(("prepcirq_", "prepcirq-log"))
        or type(thread).__module__.startswith("rich.")
        for thread in others
    )
    return sys.platform == "linux" and thread_count == 1 and harmless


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
    pipe: Connection
    lock: threading.Lock = dataclasses.field(default_factory=threading.Lock)

    def note(self, text: str) -> None:
        with self.lock:
            self.pipe.send(text)


def _serve(pipe: Connection, parent: int, thread_count: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    gc.freeze()  # Collections would otherwise walk all of Cirq, and copy the parent's pages.
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    with progress.listening(_NoteSender(pipe)), contextlib.suppress(EOFError, OSError):
        while batch := pipe.recv():
            try:
                pipe.send(batch.run(thread_count))
            except Exception as error:
                pipe.send(error)


def _exit_with(parent: int) -> None:
    """A study that was killed outright must not leave its workers computing."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
