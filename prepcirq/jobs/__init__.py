"""Running circuits on the virtual machine, a sampler or Quantum Engine, and judging the samples."""

from typing import TYPE_CHECKING

from prepcirq.runtime.lazy import lazy_names

if TYPE_CHECKING:
    from prepcirq.jobs.job import Job
    from prepcirq.jobs.listing import list_jobs
    from prepcirq.jobs.running import run
    from prepcirq.jobs.tracking import cancel, fetch
    from prepcirq.simulation import VirtualMachine

__all__ = ["Job", "VirtualMachine", "cancel", "fetch", "list_jobs", "run"]

# Loaded on first use, so that listing jobs does not wait for Cirq.
_HOMES = {
    "Job": "jobs.job",
    "VirtualMachine": "simulation",
    "cancel": "jobs.tracking",
    "fetch": "jobs.tracking",
    "list_jobs": "jobs.listing",
    "run": "jobs.running",
}
__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
