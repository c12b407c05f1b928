"""The folder of compiled kernels, which several processes may fill at once. Needs no Numba."""

import contextlib
import functools
import hashlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import platformdirs

from prepcirq.runtime import progress

if sys.platform != "win32":
    import fcntl

# A process that holds a kernel for longer has been suspended, and is no longer waited for.
_LONGEST_WAIT_S = 60
_KEPT_UNUSED_S = 60 * 24 * 3600
# Compilations that will be needed later, to do while another process holds a kernel.
meanwhile: list[Callable[[], object]] = []
_held_here: set[str] = set()


def kernels() -> Path:
    """$PREPCIRQ_CACHE_DIR, else $NUMBA_CACHE_DIR, else the user's cache folder."""
    chosen = os.environ.get("PREPCIRQ_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen or platformdirs.user_cache_dir("prepcirq")).absolute() / "kernels"


def is_writable() -> bool:
    with contextlib.suppress(OSError):
        kernels().mkdir(mode=0o700, parents=True, exist_ok=True)
        return os.access(kernels(), os.W_OK)
    return False


def is_first_use() -> bool:
    """True for one caller only, for each installation of prepcirq and each folder."""
    source = Path(__file__)
    installation = repr((sys.version, sys.prefix, source, source.stat().st_mtime_ns))
    mark = kernels() / f"installation-{hashlib.sha256(installation.encode()).hexdigest()[:16]}"
    try:
        return is_writable() and not mark.touch(exist_ok=False)  # type: ignore[func-returns-value]
    except OSError:
        mark_as_used(mark)
        return False


def mark_as_used(path: Path) -> None:
    with contextlib.suppress(OSError):
        os.utime(path)


def prune() -> None:
    """Deletes the files of ours that nothing has used for two months, such as an old release's."""
    for path in kernels().glob("*-" + "[0-9a-f]" * 16 + "*"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > _KEPT_UNUSED_S:
                path.unlink()


@contextlib.contextmanager
def making(path: Path) -> Iterator[None]:
    """Tells the user of the wait, and lets one process at a time go on to make this file."""
    _announce(kernels(), is_writable())
    lock = path.with_suffix(".lock")
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # Without the lock, work may only be done twice.
            _acquire(held.enter_context(lock.open("w")))
        _held_here.add(str(lock))
        try:
            yield
        finally:
            _held_here.discard(str(lock))
            with contextlib.suppress(OSError):
                lock.unlink()


def _acquire(lock: IO[str]) -> None:
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while sys.platform != "win32" and time.monotonic() < deadline:
        try:
            return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.02)
        if lock.name not in _held_here:  # Another thread's compilation leaves no core idle.
            _do_a_chore()
    return None


def _do_a_chore() -> None:
    try:
        chore = meanwhile.pop()
    except IndexError:
        return
    chore()


@functools.cache
def _announce(folder: Path, kept: bool) -> None:
    if kept:
        outlook = "They are kept for later commands; `prepcirq precompile` compiles all of them."
    else:
        outlook = f"{folder} cannot be written, so set PREPCIRQ_CACHE_DIR to have them kept."
    progress.note(f"Compiling the kernels that this work needs. {outlook}")
