"""What the tests of studies share."""

import dataclasses
import time
from collections.abc import Callable

from prepcirq.runtime import progress

TIMINGS = ["synthesis_seconds", "scoring_seconds"]
# Long enough to be interrupted midway, and cheap.
LONG_STUDY = {
    "targets": ["w:3", "|001> - |110> + i|111>"],
    "methods": ["long-sun", "schmidt"],
    "noise_scales": [0.5, 1],
    "seeds": list(range(10)),
    "effort": "fast",
}
LONG_STUDY_CASES = 80


def saved_rows(path):
    return max(0, path.read_bytes().count(b"\n") - 1) if path.exists() else 0


def wait_until(condition, seconds=600):
    """The limit only ends a hang: workers may have every kernel to compile first."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "Gave up waiting."
        time.sleep(0.005)


@dataclasses.dataclass
class Midway(progress.Listener):
    """Does something once, as soon as a study has saved some rows, and keeps its notes."""

    path: object
    action: Callable[[], None]
    rows_then: int = 0
    notes: list = dataclasses.field(default_factory=list)

    def status(self, text):
        if not self.rows_then and (rows := saved_rows(self.path)) >= 6:
            self.rows_then = rows
            self.action()

    def note(self, text):
        self.notes.append(text)
