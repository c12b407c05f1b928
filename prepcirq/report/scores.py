"""Comparisons and studies in one tabular form, which the plots and the page read."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from prepcirq import simulation
from prepcirq.errors import OptionError
from prepcirq.hardware import Device
from prepcirq.pipeline import Result
from prepcirq.synthesis.interface import EXACT_INFIDELITY

Scores: TypeAlias = Result | Sequence[Result] | pd.DataFrame

BEST = "best"
PAIR = ["target", "device"]
# Scores that are closer than this print alike.
LEVEL = 5e-5

_MEASURES = [
    "target_qubits",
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
    *("noisy_fidelity_kind", "standard_error", "options", "versions", *_MEASURES),
    *("target_digest", "device_digest"),
]
# The first format of rows has none of these.
_LATER_COLUMNS = {"simulator": "", "noisy_truncation_error": 0.0, "observables": ""}
_KINDS = ["", "exact", "sampled", "estimated"]
_SCALES = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)
# Exact simulation costs about gates x 4^qubits. This much takes a fraction of a second.
_QUICK_WORK = 100 * 4**10


def checked_study(frame: pd.DataFrame) -> pd.DataFrame:
    if missing := [name for name in _STUDY_COLUMNS if name not in frame]:
        raise OptionError(
            f"The table lacks the columns {', '.join(missing)}. "
            "Pass rows from run_study or read_results."
        )
    frame = frame.assign(**{k: v for k, v in _LATER_COLUMNS.items() if k not in frame})
    numbers = dict.fromkeys([*_MEASURES, "standard_error", "noisy_truncation_error"], float)
    texts = ["reason", "built_by", "noisy_fidelity_kind", "simulator", "observables"]
    frame = frame.astype(numbers | dict.fromkeys(texts, object)).reset_index(drop=True)
    return frame.fillna(dict.fromkeys(texts, ""))


def rows_of(scores: Scores) -> pd.DataFrame:
    """The rows that have a circuit, for one target on one device."""
    if isinstance(scores, pd.DataFrame):
        rows = checked_study(scores)
        if rows.groupby(PAIR).ngroups > 1:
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
    if isinstance(scores, pd.DataFrame):
        return rankings(rows)
    table = averaged(rows, ["method", "noise_scale"])  # A comparison comes ranked.
    return table.assign(name=table.method, chosen=False)


def rankings(rows: pd.DataFrame) -> pd.DataFrame:
    """The ranking of every target and device of a study, all at once.

    `best` is a choice and no rival. It marks the line of the method whose circuit it took as
    `chosen`, and has a line of its own, named for what built it, only if there is no such line.
    """
    rows = rows.assign(distance=(rows.noise_scale - 1).abs())
    nearest = rows.sort_values(["distance", "noise_scale"]).groupby(PAIR).noise_scale
    at_reference = rows[rows.noise_scale == nearest.transform("first").loc[rows.index]]
    table = averaged(at_reference, [*PAIR, "method", "noise_scale"])

    table["order"], is_best = -table.score.round(12).fillna(0), table.method == BEST
    circuit = table.groupby([*PAIR, "built_by", "two_qubit_gates", "order"]).ngroup()
    taken = ~is_best & circuit.isin(circuit[is_best])
    own = is_best & ~circuit.isin(circuit[taken])
    table["chosen"], table["unverified"] = taken | own, table.ideal_fidelity.isna()
    builder = table.method.where(~own, table.built_by)
    table["name"] = builder + np.where(table.chosen, f" ({BEST})", "")
    order = ["unverified", "order", "two_qubit_gates", "chosen"]
    return table[own | ~is_best].sort_values(
        order, ascending=[True, True, True, False], ignore_index=True
    )


def averaged(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Means over seeds. `low` and `high` span the seeds' fidelities and their standard errors.

    `score` is what ranks: the noisy fidelity times the herald's pass rate.
    """
    error, fidelity = rows.standard_error.fillna(0), rows.noisy_fidelity
    score = fidelity * rows.success_probability.fillna(1)
    groups = rows.assign(low=fidelity - error, high=fidelity + error, score=score).groupby(
        by, sort=False
    )
    table = groups[[*_MEASURES, "score"]].mean()
    table["low"], table["high"] = groups.low.min(), groups.high.max()
    table["standard_error"] = groups.standard_error.max()
    builders = rows.drop_duplicates([*by, "built_by"]).groupby(by, sort=False).built_by
    table["built_by"] = builders.agg(", ".join)
    certain = certainty(rows, by, "noisy_fidelity_kind", "noisy_truncation_error")
    return table.assign(**certain).reset_index()


def certainty(rows: pd.DataFrame, by: Any, kind: str, truncation: str) -> dict[str, list[str]]:
    """For each group, the least certain `kind` in it, and the `label` that a `Fidelity` has."""
    doubts = rows.assign(rank=rows[kind].map(_KINDS.index), twirled=rows.simulator == "stim")
    columns = ["rank", "standard_error", "twirled", truncation]
    worst = doubts.groupby(by, sort=False)[columns].max().fillna(0)
    figures = [
        simulation.Fidelity(0, _KINDS[rank], error, "stim" * twirled, dropped)  # type: ignore[arg-type]
        for rank, error, twirled, dropped in worst.itertuples(index=False)
    ]
    return {"kind": [f.kind for f in figures], "label": [f.label for f in figures]}


def error_of(fidelities: pd.Series) -> pd.Series:
    """Above zero, for a logarithmic axis."""
    return (1 - fidelities).clip(lower=EXACT_INFIDELITY)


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


def _row(result: Result) -> dict[str, Any]:
    summary = result.summary()
    return summary | {
        "built_by": result.method,
        "noise_scale": 1.0,
        "circuit_qubits": summary["qubits_used"],
        "standard_error": summary["noisy_fidelity_standard_error"],
        "simulator": summary["noisy_fidelity_simulator"],
        "noisy_truncation_error": summary["noisy_fidelity_truncation_error"],
    }


def _frame(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=[*_STUDY_COLUMNS, *_LATER_COLUMNS])
    return checked_study(frame)
