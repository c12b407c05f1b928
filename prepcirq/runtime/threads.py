"""Threads for kernels that release the GIL. Results never depend on how many there are."""

import contextlib
import contextvars
import functools
import importlib
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

import threadpoolctl

from prepcirq.errors import OptionError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_limit: contextvars.ContextVar[int | None] = contextvars.ContextVar("threads", default=None)
_abandoned: contextvars.ContextVar[threading.Event] = contextvars.ContextVar("abandoned")


def thread_count() -> int:
    """The enclosing `limited` count, else $PREPCIRQ_THREADS, else the cores we may run on."""
    if limit := _limit.get():
        return limit
    if setting := os.environ.get("PREPCIRQ_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise OptionError(f"PREPCIRQ_THREADS is {setting!r}. Set it to 1 or more, or unset it.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def limited(count: int) -> Iterator[None]:
    """Runs the enclosed work on at most `count` threads."""
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


@functools.cache
def _blas(scipy: bool) -> threadpoolctl.ThreadpoolController:
    # Each of the two brings a BLAS of its own, which must be loaded by now.
    importlib.import_module("scipy.linalg" if scipy else "numpy")
    return threadpoolctl.ThreadpoolController()


@contextlib.contextmanager
def serial_blas(*, scipy: bool = True) -> Iterator[None]:
    """Holds BLAS to one thread, since its rounding depends on how it splits the work."""
    with _blas(scipy).limit(limits=1, user_api="blas"):
        yield


@functools.cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """One pool per size and process: a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(count, thread_name_prefix="prepcirq")


def checkpoint() -> None:
    """Ends a thread's item once nobody waits for it, as after Ctrl-C. Long loops call this."""
    if (abandoned := _abandoned.get(None)) and abandoned.is_set():
        raise CancelledError


def parallel_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`function` of each item, in order. Calls nested inside it run on their caller's thread."""
    work = list(items)
    count = thread_count()
    if count == 1 or len(work) < 2:
        return [function(item) for item in work]

    def alone(item: Item) -> Outcome:
        _abandoned.set(abandoned)
        checkpoint()
        with limited(1):
            return function(item)

    pool, abandoned = _pool(count, os.getpid()), threading.Event()
    try:
        futures = [pool.submit(contextvars.copy_context().run, alone, item) for item in work]
        return [future.result() for future in futures]
    finally:
        abandoned.set()
