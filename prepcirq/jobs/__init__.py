"""Running circuits on the virtual machine, a sampler or Quantum Engine, and judging the samples."""

from prepcirq.jobs.job import Job
from prepcirq.jobs.running import run
from prepcirq.jobs.tracking import cancel, fetch, list_jobs

__all__ = ["Job", "cancel", "fetch", "list_jobs", "run"]
