"""Where a job runs and how far it has come. Listing jobs needs no more, and so no Cirq."""

import dataclasses
import enum
from typing import Literal

FORMAT_VERSION = 2


class State(enum.StrEnum):
    PLANNED = "planned"  # A dry run: nothing was written or sent.
    SUBMITTING = "submitting"  # The request may or may not have arrived.
    QUEUED = "queued"
    RUNNING = "running"
    READY = "ready"  # The Engine holds samples that have not been fetched.
    DONE = "done"
    CANCELLING = "cancelling"
    CANCELLED = "cancelled"
    FAILED = "failed"
    REFUSED = "refused"  # The Engine said no, and does not have the job.

    @property
    def final(self) -> bool:
        return self in (State.DONE, State.CANCELLED, State.FAILED, State.REFUSED)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Destination:
    """Where a job runs. `name` is the device's, the sampler's or the processor's."""

    kind: Literal["virtual", "sampler", "engine"]
    name: str
    project: str = ""
    device_config: str = ""
    run_name: str = ""
    snapshot: str = ""

    def __str__(self) -> str:
        if self.kind == "engine":
            return f"{self.project}/{self.name}"
        return f"virtual {self.name}" if self.kind == "virtual" else self.name
