"""How a study's time and memory grow with its cases, and shrink with its workers.

Run with `python -m experiments.study_scaling` on an idle machine. It rewrites docs/studies.md.
"""

import dataclasses
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from experiments.publishing import publish, table
from prepcirq.study import read_results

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


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(folder, CASES_PER_SEED, 1)  # Compiles whatever kernels are not cached yet.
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
    publish(
        "studies.md",
        "study-scaling",
        f"{table(header, lines)}\n\n"
        f"Ten times the cases take {growth:.1f} times as long on one worker, where each "
        f"further case takes {1000 * each:.0f} ms. Finding the 1,000 cases already done takes "
        f"{finished.seconds:.1f} s, most of it importing Cirq.",
    )


if __name__ == "__main__":
    main()
