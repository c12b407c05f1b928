"""How much memory a simulation may take, worked out before anything is allocated."""

import os
from pathlib import Path

MAX_BYTES = 4 * 2**30
_ALWAYS_FITS = 2**26
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def fits(size: int) -> bool:
    """Whether `size` bytes are within the fixed limit and half of what this machine has."""
    return size <= _ALWAYS_FITS or size <= min(MAX_BYTES, _machine_bytes() // 2)


def _machine_bytes() -> int:
    limits = [2 * MAX_BYTES]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):  # No container, or one without a limit.
            continue
    return min(limits)
