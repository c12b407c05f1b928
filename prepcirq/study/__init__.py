"""Every combination of targets, methods, devices, noise scales and seeds, one row each."""

from prepcirq.study.loading import load_study
from prepcirq.study.plan import Study
from prepcirq.study.results_file import read_results
from prepcirq.study.rows import observable_rows
from prepcirq.study.running import run_study

__all__ = ["Study", "load_study", "observable_rows", "read_results", "run_study"]
