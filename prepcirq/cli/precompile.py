"""`prepcirq precompile`: compiles every kernel ahead, on all cores."""

import atexit
import concurrent.futures
import functools
import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from prepcirq.cli.exercises import EXERCISES, noise, routing
from prepcirq.errors import OptionError
from prepcirq.runtime import cache_folder, progress, threads

# Each takes some 400 MB, which a user who did not ask for them should hardly notice.
_MOST_BACKGROUND_PROCESSES = 3
_LONGEST_IN_BACKGROUND_S = 600
_started: list[subprocess.Popen[bytes]] = []


def command() -> None:
    """Compile all numerical kernels now, so that no later command waits for them."""
    if not cache_folder.is_writable():
        raise OptionError(
            f"Cannot write to {cache_folder.kernels()}. Set PREPCIRQ_CACHE_DIR to a folder that "
            "you can write to."
        )
    cache_folder.is_first_use()  # So that no later command starts this again.
    count = min(threads.thread_count(), len(EXERCISES))
    if count == 1:
        _report(map(_exercise, EXERCISES))
    else:
        spawning = multiprocessing.get_context("spawn")
        with concurrent.futures.ProcessPoolExecutor(
            count, spawning, collect_garbage_seldom
        ) as pool:
            _report(pool.map(_exercise, EXERCISES))
    cache_folder.prune()
    print(f"The kernels are compiled, in {cache_folder.kernels()}")


def collect_garbage_seldom() -> None:
    """Cirq and Numba make millions of lasting objects, which the collector would keep visiting."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def start_after_installing(name: str) -> None:
    """Lets the idle cores compile beside an installation's first command, and for a while after."""
    spare = min(threads.thread_count() - 1, _MOST_BACKGROUND_PROCESSES)
    wanted = spare and os.name == "posix" and os.environ.get("PREPCIRQ_PRECOMPILE") != "0"
    if not (wanted and cache_folder.is_first_use()):
        return
    settings = {"PREPCIRQ_THREADS": spare, "PREPCIRQ_CACHE_DIR": cache_folder.kernels().parent}
    helper = subprocess.Popen(
        [sys.executable, "-m", __name__],
        cwd=Path(__file__).parents[2],  # Where it finds this very copy of the package.
        env=os.environ | {name: str(value) for name, value in settings.items()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    _started.append(helper)
    later = (routing, noise) if name == "compare" else (noise,)  # The papers' circuits are routed.
    cache_folder.meanwhile[:] = [functools.partial(_quietly, exercise) for exercise in later]


def _in_background() -> None:
    """Ends, with its workers, when it is done, when its time is up, or when the folder goes."""

    def watch() -> None:
        for _ in range(_LONGEST_IN_BACKGROUND_S):
            time.sleep(1)
            if not any(cache_folder.kernels().glob("installation-*")):
                break
        os.killpg(os.getpid(), signal.SIGTERM)

    os.nice(5)
    collect_garbage_seldom()
    threading.Thread(target=watch, daemon=True).start()
    command()


def _report(finished: Iterable[None]) -> None:
    progress.status("compiling kernels")
    for number, _ in enumerate(finished, 1):
        progress.status(f"compiling kernels: {number} of {len(EXERCISES)} groups done")


def _exercise(exercise: Callable[[], object]) -> None:
    from prepcirq.runtime import uncompiled

    with uncompiled.forbidden():
        _quietly(exercise)


def _quietly(exercise: Callable[[], object]) -> None:
    with threads.limited(1), progress.listening(progress.Listener()):
        exercise()


if __name__ == "__main__":
    _in_background()
