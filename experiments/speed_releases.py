"""This source and the first release, each in processes of its own, taking turns."""

import compileall
import functools
import hashlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from experiments import peer_report
from experiments.peer_data import Row, load_target, read_rows, target_names, write_rows
from experiments.publishing import table
from prepcirq.runtime.files import write_whole

FIRST_RELEASE = "538fb00"
_ROOT = Path(__file__).parent.parent
_SCRATCH = _ROOT / "build" / "speed"
_NARROWEST = 6
_REPEATS = 5
# Both releases have this function, which gives a row of experiments/results/prepcirq.jsonl.
_MEASURE = """
import json, sys
from experiments.peers import _measure_prepcirq
print(json.dumps(_measure_prepcirq(sys.argv[1])))
"""
_COMPILE_KERNELS = """
import prepcirq
from experiments.peer_data import load_target, target_names
prepcirq.prepare("dicke:6,3", approximate=True)
for name in target_names():
    prepcirq.prepare(load_target(name), effort="fast").noise
"""
_CZS_AT_HIGH_EFFORT = """
import sys
import prepcirq
from experiments.peer_data import load_target
print(prepcirq.prepare(load_target(sys.argv[1]), effort="high").two_qubit_gates)
"""
# Those of 6 to 8 qubits whose counts move most with the length of the search.
_AT_HIGH_EFFORT = ("dicke_6_3", "digit_6", "random_6", "signs_6", "azuma_8", "gaussian_8", "h4_8")
_SMALL = "prepare dicke:4,2 --effort fast"
_COLD = (_SMALL, "prepare dicke:4,2", "prepare ghz:50", "compare w:3")
_WARM = (*_COLD, "show w:3", "methods", "jobs", "prepare nonsense")


@functools.cache
def _installed(first: bool) -> Path:
    """A copy of one release with its bytecode, as an installation has it, and then its kernels."""
    sources = b"".join(path.read_bytes() for path in sorted(_ROOT.glob("prepcirq/**/*.py")))
    tree = _SCRATCH / (FIRST_RELEASE if first else hashlib.sha256(sources).hexdigest()[:12])
    if not (tree / "ready").exists():
        tree.mkdir(parents=True, exist_ok=True)
        if first:
            archive = ["git", "archive", "-o", tree / "source.tar", FIRST_RELEASE]
            if subprocess.run(archive, cwd=_ROOT, check=False).returncode:
                raise SystemExit(f"This needs a git clone that has commit {FIRST_RELEASE}.")
            shutil.unpack_archive(tree / "source.tar", tree)
        else:
            for folder in ("prepcirq", "experiments"):
                shutil.copytree(_ROOT / folder, tree / folder, dirs_exist_ok=True)
            _python(tree, "-m", "prepcirq", "precompile")
        compileall.compile_dir(tree / "prepcirq", quiet=1)
        _python(tree, "-c", _COMPILE_KERNELS)
        (tree / "ready").touch()
    return tree


def _python(tree: Path, *words: str, cache: Path | None = None, check: bool = True) -> str:
    kernels = str(cache or tree / "cache")
    settings = {"PYTHONPATH": str(tree), "PREPCIRQ_JOBS_DIR": str(tree / "jobs")}
    settings |= {"PREPCIRQ_CACHE_DIR": kernels, "NUMBA_CACHE_DIR": kernels}
    settings["PREPCIRQ_PRECOMPILE"] = "1" if cache else "0"
    command, environment = [sys.executable, *words], os.environ | settings
    done = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True)
    if check and done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def _seconds(tree: Path, *words: str, cache: Path | None = None) -> float:
    start = time.perf_counter()
    _python(tree, *words, cache=cache, check="nonsense" not in words)
    return time.perf_counter() - start


def commands() -> str:
    trees = _installed(True), _installed(False)
    runs: dict[tuple[Path, str], list[float]] = {(t, line): [] for t in trees for line in _WARM}
    imports = []
    for _ in range(_REPEATS):
        imports.append(_seconds(trees[1], "-c", "import cirq_google"))
        for (tree, line), seconds in runs.items():
            seconds.append(_seconds(tree, "-m", "prepcirq", *line.split()))
    base, warm = statistics.median(imports), {k: statistics.median(v) for k, v in runs.items()}
    rows = [
        [
            f"`{line}`",
            *(f"{warm[t, line]:.2f}" for t in trees),
            f"{warm[trees[1], line] / base:.2f}",
        ]
        for line in _WARM
    ]
    cold_rows = []
    for line in _COLD:
        cold = []
        for tree in trees:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
                cold.append(_seconds(tree, "-m", "prepcirq", *line.split(), cache=Path(empty)))
            time.sleep(2)  # The helper notices that its folder has gone.
        ratio = cold[1] / warm[trees[1], line]
        cold_rows.append([f"`{line}`", *(f"{seconds:.1f}" for seconds in cold), f"{ratio:.1f}"])
    return "\n\n".join(
        [
            f'`python -c "import cirq_google"` takes {base:.2f} s.',
            table(["Warm command", "First release, s", "Now, s", "Now ÷ that import"], rows),
            table(["First command", "First release, s", "Now, s", "Now ÷ warm"], cold_rows),
        ]
    )


def default_effort(names: Sequence[str]) -> str:
    """Also renews this source's rows in experiments/results, and the peers' tables with them."""
    first, now = _installed(True), _installed(False)
    for name in names:
        if not (kept := now / f"{name}.json").exists():
            print(f"timing {name}", file=sys.stderr, flush=True)
            wide = load_target(name).num_qubits >= _NARROWEST
            trees = (first, now) if wide else (now,)
            pair = [_row(tree, name) for tree in trees]
            write_whole(kept, json.dumps(pair))
        write_rows("prepcirq", read_rows("prepcirq") | {name: json.loads(kept.read_text())[-1]})
    peer_report.publish_all(target_names(), read_rows("peers"), read_rows("prepcirq"))
    files = {name: now / f"{name}.json" for name in target_names()}
    pairs = {name: json.loads(path.read_text()) for name, path in files.items() if path.exists()}
    compared = {name: pair for name, pair in pairs.items() if len(pair) == 2}
    return "\n\n".join(_side_by_side(compared, run) for run in ("exact", "approximate"))


def high_effort() -> str:
    trees, rows = (_installed(True), _installed(False)), []
    for name in _AT_HIGH_EFFORT:
        for tree in trees:
            if not (kept := tree / f"{name}.high").exists():
                print(f"searching {name} at high effort", file=sys.stderr, flush=True)
                write_whole(kept, _python(tree, "-c", _CZS_AT_HIGH_EFFORT, name))
        rows.append([name, *(int((tree / f"{name}.high").read_text()) for tree in trees)])
    ratio = statistics.geometric_mean(now / then for _, then, now in rows)
    summary = f"CZs, mean of {len(rows)} targets: **{ratio:.3f}** of the first release's."
    return f"{summary}\n\n{table(['Target', 'CZs then', 'Now'], rows)}"


def _row(tree: Path, name: str) -> Row:
    """Measured again if the run had a kernel to compile, which is no part of its time."""
    for _ in range(3):
        kernels = set(tree.glob("cache/**/*"))
        row: Row = json.loads(_python(tree, "-c", _MEASURE, name))
        if kernels == set(tree.glob("cache/**/*")):
            return row
    raise SystemExit(f"The kernels in {tree} are not being kept.")


def _side_by_side(pairs: dict[str, list[Row]], run: str) -> str:
    measure = "CZs" if run == "exact" else "Error"
    rows, speeds, costs = [], [], []
    for name, (first, now) in pairs.items():
        if first[run] and now[run]:
            sides = first[run], now[run]
            seconds = [side["seconds"] for side in sides]
            cost = [side["czs"] if run == "exact" else 1 - side["noisy"] for side in sides]
            speeds.append(seconds[0] / seconds[1])
            costs.append(cost[1] / cost[0])
            times = [f"{each:.2f}" for each in (*seconds, speeds[-1])]
            rows.append([name, *times, *(f"{each:.3g}" for each in cost)])
    if not rows:
        return f"No target was measured for {run} circuits."
    speed, ratio = statistics.geometric_mean(speeds), statistics.geometric_mean(costs)
    header = ["Target", "First release, s", "Now, s", "Speed-up", f"{measure} then", "Now"]
    return (
        f"{run.capitalize()} circuits, mean of {len(rows)} targets: **{speed:.1f}** times "
        f"as fast. {measure}: **{ratio:.3f}** of the first release's.\n\n{table(header, rows)}"
    )
