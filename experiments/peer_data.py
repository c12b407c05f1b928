"""The benchmark's targets, and its measurements as one JSON line for each target."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from prepcirq.errors import unknown_name
from prepcirq.runtime.files import write_whole
from prepcirq.targets import Target, as_target

DEVICE = "willow_pink"
FORMAT = 1
# Wider noisy states cannot all be simulated exactly once routing has added qubits.
MAX_NOISY_QUBITS = 10

_TARGETS = Path(__file__).parent / "targets"
_RESULTS = Path(__file__).parent / "results"

Row = dict[str, Any]


def load_target(name: str) -> Target:
    return as_target(_TARGETS / f"{name}.json")


def target_names(chosen: Sequence[str] = ()) -> list[str]:
    """The chosen targets, or all of them, the narrowest first."""
    known = [path.stem for path in _TARGETS.glob("*.json")]
    for name in chosen:
        if name not in known:
            raise SystemExit(unknown_name("target", name, sorted(known)))
    return sorted(chosen or known, key=lambda name: (load_target(name).num_qubits, name))


def read_rows(side: str) -> dict[str, Row]:
    path = _RESULTS / f"{side}.jsonl"
    rows = map(json.loads, path.read_text("utf-8").splitlines()) if path.exists() else ()
    return {row["target"]: row for row in rows if row["format"] == FORMAT}


def write_rows(side: str, rows: dict[str, Row]) -> None:
    _RESULTS.mkdir(exist_ok=True)
    lines = [json.dumps({"format": FORMAT, "target": name} | rows[name]) for name in sorted(rows)]
    write_whole(_RESULTS / f"{side}.jsonl", "".join(f"{line}\n" for line in lines))
