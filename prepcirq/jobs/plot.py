"""The plot of measured against ideal probabilities."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from prepcirq.jobs.probabilities import Probability, likeliest

_MAX_BARS = 32
_MAX_PROFILE_QUBITS = 12
_MAX_LABEL = 24
_MEASURED, _CORRECTED, _IDEAL = "#3b75af", "#ef8636", "#222222"


def draw_probabilities(axis: Axes, rows: Sequence[Probability], title: str) -> None:
    """Bars for the likeliest outcomes or, if the weight is spread wider, a profile of all."""
    shown = likeliest(rows, _MAX_BARS)
    left_out = sum(row.ideal if row.ideal is not None else row.measured for row in rows)
    left_out -= sum(row.ideal if row.ideal is not None else row.measured for row in shown)
    if left_out > 0.01 and len(rows[0].bits) <= _MAX_PROFILE_QUBITS:
        _profile(axis, rows)
    else:
        _bars(axis, shown)
        some = f" (the {len(shown)} likeliest)" if len(shown) < len(rows) else ""
        axis.set_xlabel(f"outcome{some}")
    axis.set_ylabel("probability")
    axis.set_ylim(0, axis.get_ylim()[1] * 1.12)
    axis.set_title(textwrap.fill(title, 90, max_lines=3), parse_math=False, fontsize="medium")
    axis.spines[["top", "right"]].set_visible(False)
    axis.legend(loc="upper right", ncols=3, frameon=False)


def _bars(axis: Axes, rows: Sequence[Probability]) -> None:
    places = np.arange(len(rows))
    both = any(row.corrected is not None for row in rows)
    width, shift = (0.4, 0.2) if both else (0.8, 0.0)
    axis.bar(
        places - shift,
        [row.measured for row in rows],
        width,
        yerr=[row.standard_error for row in rows],
        color=_MEASURED,
        error_kw={"ecolor": "#1c3a58", "linewidth": 1},
        label="measured",
    )
    if both:
        heights = [row.corrected or 0 for row in rows]
        axis.bar(places + shift, heights, width, color=_CORRECTED, label="readout corrected")
    if any(row.ideal is not None for row in rows):
        ideal = [row.ideal or 0 for row in rows]
        axis.hlines(ideal, places - 0.45, places + 0.45, _IDEAL, label="ideal", clip_on=False)
    labels = [_shortened(row.bits) for row in rows]
    crowded = sum(len(label) + 1 for label in labels) > 80
    axis.set_xticks(places, labels, rotation=90 if crowded else 0, family="monospace")


def _profile(axis: Axes, rows: Sequence[Probability]) -> None:
    size = 2 ** len(rows[0].bits)
    indices, edges = [int(row.bits, 2) for row in rows], np.arange(size + 1) - 0.5

    def heights(values: list[float | None]) -> np.ndarray:
        return np.bincount(indices, [value or 0 for value in values], size)

    measured = heights([row.measured for row in rows])
    axis.stairs(measured, edges, fill=True, color=_MEASURED, alpha=0.7, label="measured")
    if any(row.corrected is not None for row in rows):
        corrected = heights([row.corrected for row in rows])
        axis.stairs(corrected, edges, color=_CORRECTED, label="readout corrected")
    if any(row.ideal is not None for row in rows):
        axis.stairs(heights([row.ideal for row in rows]), edges, color=_IDEAL, label="ideal")
    axis.set_xlim(edges[0], edges[-1])
    axis.set_xlabel("outcome, as a number")


def _shortened(bits: str) -> str:
    half = _MAX_LABEL // 2
    return bits if len(bits) <= _MAX_LABEL else f"{bits[:half]}…{bits[1 - half :]}"
