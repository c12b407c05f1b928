"""How a study's time and memory grow with its cases, and shrink with its workers.

Run with `python -m experiments.study_scaling [local] [dask]` on an idle machine. It rewrites
docs/benchmarks/studies.md.
"""

import contextlib
import dataclasses
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import distributed
import pandas as pd

from experiments.publishing import publish, table
from prepcirq.study import load_study, read_results, running
from prepcirq.study.cluster import Cluster
from prepcirq.study.plan import cases_of
from prepcirq.study.results_file import ResultsFile
from prepcirq.study.work import Batch, Outcome

TARGETS = Path(__file__).parent / "targets"
STUDY = """
targets = ['{folder}/digit_6.json', '{folder}/random_8.json', '{folder}/h4_8.json',
           '{folder}/ising_10.json', '{folder}/lognormal_10.json']
methods = ["best", "schmidt"]
noise_scales = [0.25, 0.5, 1, 2, 4]
seeds = {seeds}
effort = "fast"
"""
CASES_PER_SEED = 50
PAGE = "benchmarks/studies.md"
WAIT_SECONDS, WAITING_CASES, INSTANT_CASES = 0.1, 30, 160


@dataclasses.dataclass(frozen=True)
class Run:
    seconds: float
    peak_megabytes: float
    rows: pd.DataFrame


def run(folder: Path, cases: int, workers: int) -> Run:
    """The whole command in a process of its own, start-up included, with one thread a worker."""
    study, results = folder / "study.toml", folder / f"{cases}-{workers}.csv"
    study.write_text(STUDY.format(folder=TARGETS, seeds=list(range(cases // CASES_PER_SEED))))
    command = [Path(sys.executable).with_name("prepcirq"), "study", study, "-o", results]
    started = time.perf_counter()
    process = subprocess.Popen(
        [*command, "--workers", str(workers)],
        env=os.environ | {"PREPCIRQ_THREADS": str(workers)},
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise SystemExit("The study failed.")
    rows = read_results(results).drop(columns=["synthesis_seconds", "scoring_seconds"])
    if set(rows.status) != {"ok"}:
        raise SystemExit(f"Some cases did not run: {set(rows.reason)}")
    return Run(seconds, usage.ru_maxrss / 1024, rows)


def local() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(folder, CASES_PER_SEED, 2)  # Compiles whatever kernels are not cached yet.
        runs = {(c, w): run(folder, c, w) for c in (100, 1000) for w in (1, 2)}
        finished = run(folder, 1000, 2)

    lines = []
    for cases in (100, 1000):
        one, two = runs[cases, 1], runs[cases, 2]
        lines.append(
            [
                f"{cases:,}",
                f"{one.seconds:.1f} s",
                f"{two.seconds:.1f} s",
                f"{one.seconds / two.seconds:.2f}×",
                f"{max(one.peak_megabytes, two.peak_megabytes):.0f} MB",
                "yes" if one.rows.equals(two.rows) else "NO",
            ]
        )
    header = ["cases", "1 worker", "2 workers", "speed-up", "largest process", "same rows"]
    each = (runs[1000, 1].seconds - runs[100, 1].seconds) / 900
    growth = runs[1000, 1].seconds / runs[100, 1].seconds
    beyond = (runs[1000, 1].seconds - finished.seconds) / (runs[1000, 2].seconds - finished.seconds)
    publish(
        PAGE,
        "study-scaling",
        f"{table(header, lines)}\n\n"
        f"Ten times the cases take {growth:.1f} times as long on one worker, where each "
        f"further case takes {1000 * each:.0f} ms. Finding the 1,000 cases already done takes "
        f"{finished.seconds:.1f} s, most of it importing Cirq. No number of workers shortens that "
        f"part; without it, two are {beyond:.2f} times as fast on 1,000 cases.",
    )


class Waiting(Batch):
    """A real batch, with its target and device, that sleeps instead of computing."""

    def run(self, thread_count: int) -> Outcome:
        time.sleep(self.options["seconds"])
        return Outcome(self.failed("It only waited.", "skipped"))


def seconds_on(pool: Cluster, cases: int, wait: float) -> float:
    """The study's own loop, from its first case to its last, saving each row to a file."""
    study = load_study({"targets": [TARGETS / "random_8.json"], "seeds": range(cases)})
    batches = [
        Waiting(batch.cases, batch.target, batch.device, {"seconds": wait})
        for batch in running.batches_of(study, cases_of(study))
    ]
    with tempfile.TemporaryDirectory() as folder:
        results = ResultsFile(Path(folder) / "rows.csv", [b.cases[0]["case"] for b in batches])
        started = time.perf_counter()
        running.work_through(batches, pool, results)
        return time.perf_counter() - started


def dask() -> None:
    lines, costs = [], []
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        preload=["prepcirq.study.work"],
        silence_logs=logging.ERROR,
    ) as cluster:
        for workers in (1, 2, 4):
            cluster.scale(workers)
            cluster.wait_for_workers(workers)
            with contextlib.closing(Cluster(cluster.scheduler_address)) as pool:
                seconds_on(pool, 6 * workers, 0.01)
                waiting = seconds_on(pool, WAITING_CASES * workers, WAIT_SECONDS)
                costs.append(seconds_on(pool, INSTANT_CASES, 0) / INSTANT_CASES)
            busy = WAITING_CASES * WAIT_SECONDS / waiting
            rate = WAITING_CASES * workers / waiting
            lines.append([workers, f"{rate:.1f}", f"{busy:.0%}", f"{1000 * costs[-1]:.1f} ms"])
    header = ["workers", "cases a second", "workers busy", "cost of a case that takes no time"]
    rate = 1 / min(costs)
    publish(
        PAGE,
        "study-dask",
        f"{table(header, lines)}\n\nAt best it hands out {rate:.0f} cases a second. That keeps "
        f"about {rate * WAIT_SECONDS:.0f} workers busy on cases of {WAIT_SECONDS} s, and about "
        f"{rate * 10:,.0f} on cases of 10 s. Those two figures are extrapolated.",
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("local", "dask"):
        {"local": local, "dask": dask}[part]()
