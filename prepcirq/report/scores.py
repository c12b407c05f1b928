"""Comparisons and studies in one tabular form, which the plots and the page read."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import pandas as pd

from prepcirq import simulation
from prepcirq.errors import OptionError
from prepcirq.hardware import Device
from prepcirq.pipeline import Result

Scores: TypeAlias = Result | Sequence[Result] | pd.DataFrame

_MEASURES = [
    "two_qubit_gates",
    "one_qubit_gates",
    "depth",
    "duration_ns",
    "circuit_qubits",
    "ideal_fidelity",
    "success_probability",
    "noisy_fidelity",
]
_STUDY_COLUMNS = [
    *("target", "method", "device", "noise_scale", "seed", "status", "built_by", "reason"),
    *("noisy_fidelity_kind", "standard_error", "target_qubits", "options", "versions", *_MEASURES),
]
_SCALES = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)
# Exact simulation costs about gates x 4^qubits. This much takes a fraction of a second.
_QUICK_WORK = 100 * 4**10


def checked_study(frame: pd.DataFrame) -> pd.DataFrame:
    if missing := [name for name in _STUDY_COLUMNS if name not in frame]:
        raise OptionError(
            f"The table lacks the columns {', '.join(missing)}. "
            "Pass rows from run_study or read_results."
        )
    return frame.astype(dict.fromkeys([*_MEASURES, "standard_error"], float))


def rows_of(scores: Scores) -> pd.DataFrame:
    """The rows that have a circuit, for one target on one device."""
    if isinstance(scores, pd.DataFrame):
        rows = checked_study(scores)
        if rows.groupby(["target", "device"]).ngroups > 1:
            raise OptionError(
                "These rows cover several targets or devices. Plot one pair at a time, such as "
                'each group of rows.groupby(["target", "device"]).'
            )
        rows = rows[rows.status == "ok"]
    else:
        rows = _frame(_row(result) for result in results_in(scores))
    if rows.empty:
        raise OptionError("There is no circuit to plot. See why each method was skipped.")
    return rows


def results_in(scores: Scores) -> list[Result]:
    if isinstance(scores, pd.DataFrame):
        return []
    results = [scores] if isinstance(scores, Result) else scores
    if not isinstance(results, Sequence) or not all(isinstance(r, Result) for r in results):
        raise OptionError(
            f"Cannot plot a {type(scores).__name__}. "
            "Pass what prepare, compare or run_study returns."
        )
    return list(results)


def reference_scale(rows: pd.DataFrame) -> float:
    """The noise scale nearest to the calibration's."""
    return float(min(rows.noise_scale.unique(), key=lambda scale: (abs(scale - 1), scale)))


def ranking(scores: Scores) -> pd.DataFrame:
    """One line for each method, best first, at the reference scale and averaged over seeds."""
    rows = rows_of(scores)
    table = averaged(rows[rows.noise_scale == reference_scale(rows)], "method")
    if isinstance(scores, pd.DataFrame):
        order = ["noisy_fidelity", "two_qubit_gates"]
        return table.sort_values(order, ascending=[False, True], ignore_index=True)
    return table  # A comparison comes ranked.


def averaged(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """Means over seeds. `low` and `high` span the seeds' fidelities and their standard errors."""
    error = rows.standard_error.fillna(0)
    spans = rows.assign(low=rows.noisy_fidelity - error, high=rows.noisy_fidelity + error)
    groups = spans.groupby(by, sort=False)
    table = groups[_MEASURES].mean()
    table["low"], table["high"] = groups.low.min(), groups.high.max()
    table["standard_error"] = groups.standard_error.max()
    table["kind"] = groups.noisy_fidelity_kind.agg(_least_certain)
    table["built_by"] = groups.built_by.agg(lambda names: ", ".join(dict.fromkeys(names)))
    return table.reset_index()


def across_scales(result: Result) -> pd.DataFrame:
    """One circuit under more and less noise: simulated if that is quick, else estimated."""
    own = _row(result)
    quick = result.two_qubit_gates * 4 ** own["circuit_qubits"] <= _QUICK_WORK
    rows = []
    for scale in _SCALES:
        if scale == 1:
            row = own
        elif quick:
            row = _row(result.on(_scaled(result.device, scale)))
        else:
            row = own | {"noisy_fidelity_kind": "estimated", "standard_error": None}
            row["noisy_fidelity"] = _extrapolated(result, scale)
        rows.append(row | {"noise_scale": scale})
    return _frame(rows)


@functools.lru_cache(maxsize=len(_SCALES))
def _scaled(device: Device, scale: float) -> Device:
    return device.scaled(scale)


def _extrapolated(result: Result, scale: float) -> float:
    """A decay from the ideal fidelity to that of pure noise, through the result's own figure."""
    ideal, mixed = result.ideal_fidelity or 1.0, 0.5**result.target.num_qubits
    noisy = result.noisy_fidelity or 0.0
    if min(noisy, ideal) > 1.5 * mixed:
        kept = (noisy - mixed) / (ideal - mixed)
    else:  # So near to pure noise, the figure no longer tells how fast it got there.
        kept = simulation.estimate_fidelity(result.compiled.circuit, result.device)
    return mixed + (ideal - mixed) * kept**scale


def _least_certain(kinds: Iterable[str]) -> str:
    present = set(kinds)
    return next((kind for kind in ("estimated", "sampled", "exact") if kind in present), "")


def _row(result: Result) -> dict[str, Any]:
    summary = result.summary()
    return summary | {
        "built_by": result.method,
        "noise_scale": 1.0,
        "circuit_qubits": summary["qubits_used"],
        "standard_error": summary["noisy_fidelity_standard_error"],
    }


def _frame(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=_STUDY_COLUMNS)
    return checked_study(frame)
