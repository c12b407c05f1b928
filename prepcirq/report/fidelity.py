"""Noisy fidelity by method, against gates and against noise.

Each plot takes a result, a comparison, or a study's rows for one target on one device.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation
from scipy.optimize import isotonic_regression

from prepcirq.errors import OptionError
from prepcirq.report import scores as tables
from prepcirq.report.scores import Scores
from prepcirq.report.style import (
    BLUE,
    GREY,
    INK,
    MARKERS,
    PALE_BLUE,
    SERIES,
    error_axis,
    legend_below,
    literal,
    noise_axis,
    size_in_points,
    styled,
)

_LABEL_SIZE = 9.0


def plot_methods(scores: Scores, ax: Axes | None = None) -> Axes:
    """A bar of noisy fidelity for each method, best on top. Whiskers span seeds and sampling.

    Where a herald discards shots, the part of the bar that it discards is hollow.
    """
    table = _calibrated_ranking(scores)
    ax = styled(ax, grid="x")
    colours = [BLUE] + [PALE_BLUE] * (len(table) - 1)
    bars = ax.barh(table.index, table.noisy_fidelity, height=0.68, color=colours)
    for place, (bar, line) in enumerate(zip(bars, table.itertuples(), strict=True)):
        text = f"{'≈ ' * (line.kind == 'estimated')}{line.noisy_fidelity:.3f}"
        if line.kind == "estimated":
            bar.set(hatch="///", edgecolor="white", linewidth=0)
        if line.success_probability < 0.9995:
            span = [(line.score, line.noisy_fidelity - line.score)]
            ax.broken_barh(span, (place - 0.32, 0.64), fc="white", ec=colours[place], lw=0.8)
            text += f" × {line.success_probability:.3f}"
        if line.high - line.low > tables.LEVEL:
            ax.plot([line.low, line.high], [place, place], "|-", color=INK, markersize=4, lw=1)
        beside = ("axes fraction", "data")
        ax.annotate(text, (1, place), (6, 0), beside, "offset points", size="small", va="center")
    ax.set_yticks(table.index, [literal(name, 26) for name in table.name])
    ax.tick_params(axis="y", length=0)
    margin = max(0, 5 - len(table)) / 2  # Two bars should not fill the whole height.
    ax.set_ylim(len(table) - 0.4 + margin, -0.6 - margin)
    ax.set(xlim=(0, 1), xticks=[0, 0.25, 0.5, 0.75, 1], xlabel="noisy fidelity")
    return ax


def plot_gates(scores: Scores, ax: Axes | None = None) -> Axes:
    """One minus the noisy fidelity, on a logarithmic axis, against two-qubit gates."""
    table = _calibrated_ranking(scores)
    ax = styled(ax, grid="x")
    colours = [BLUE] + [PALE_BLUE] * (len(table) - 1)
    faces = ["white" if k == "estimated" else c for k, c in zip(table.kind, colours, strict=True)]
    x, y = table.two_qubit_gates, tables.error_of(table.noisy_fidelity)
    ax.scatter(x[::-1], y[::-1], s=36, c=faces[::-1], edgecolors=BLUE, zorder=3)
    least, most = min(x), max(x)
    if most > 12 * max(least, 1):
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3) if most < 100 * least else (1,)))
        ax.set_xlim(least / 1.5 - 0.3, most * 1.5)
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, nbins=5))
        spare = max(1, 0.08 * (most - least))
        ax.set_xlim(least - spare, most + spare)
    error_axis(ax, "y", y)
    ax.set(xlabel="two-qubit gates, after routing", ylabel="error, 1 − noisy fidelity")
    _label_points(ax, list(table.name), x.to_numpy(), y.to_numpy())
    return ax


def plot_noise(scores: Scores, ax: Axes | None = None) -> Axes:
    """Noisy fidelity against the noise scale, for the best few methods. Dashes mark estimates.

    A study supplies its own scales. Results are scored here, from no noise to four times theirs.
    """
    table, rows = _calibrated_ranking(scores), tables.rows_of(scores)
    ax = styled(ax, grid="xy")
    results = {result.method: result for result in tables.results_in(scores)}
    lines, labels, scales = [], [], set()

    def across(method: str) -> pd.DataFrame:
        own = tables.across_scales(results[method]) if results else rows[rows.method == method]
        scales.update(own.noise_scale)
        return tables.averaged(own, ["noise_scale"]).sort_values("noise_scale")

    if not results and (rows.method == tables.BEST).any() and rows.method.nunique() > 1:
        line, table = across(tables.BEST), table[table.method != tables.BEST]
        lines += ax.plot(line.noise_scale, line.noisy_fidelity, color=PALE_BLUE, lw=7, alpha=0.6)
        labels.append("best choice")
    # Methods that found the same circuit would hide each other's lines.
    alike = table.groupby([table.two_qubit_gates, table.noisy_fidelity.round(6)], sort=False)
    for (_, group), colour, marker in zip(alike, SERIES, MARKERS, strict=False):
        name, *others = group.method
        line = across(name)
        dashes = "--" if (line.kind == "estimated").any() else "-"
        ax.fill_between(line.noise_scale, line.low, line.high, color=colour, alpha=0.15, lw=0)
        style: dict[str, Any] = {"marker": marker, "markersize": 4, "zorder": 9 - len(lines)}
        style |= {"color": colour, "markevery": 1 + len(line) // 16}
        lines += ax.plot(line.noise_scale, line.noisy_fidelity, dashes, **style)
        labels.append(name + f" and {len(others)} alike" * bool(others))
    noise_axis(ax, scales)
    legend_below(ax, lines, labels)
    ax.set_ylabel("noisy fidelity")
    _cap_at_one(ax)
    return ax


def _calibrated_ranking(scores: Scores) -> pd.DataFrame:
    table = tables.ranking(scores).dropna(subset="noisy_fidelity", ignore_index=True)
    if table.empty:
        raise OptionError("There is no noisy fidelity to plot. Use a device with a calibration.")
    return table


def _cap_at_one(ax: Axes) -> None:
    low, high = ax.get_ylim()
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1 + 1e-9])
    ax.set_ylim(low, high)


def _label_points(ax: Axes, names: list[str], x: np.ndarray, y: np.ndarray) -> None:
    """Names every point in a column beside the plot, where no label can cover anything."""
    low, high = np.log(ax.get_ylim())
    order = np.argsort(y, kind="stable")
    gap = min(1.45 * _LABEL_SIZE / size_in_points(ax)[1], 1 / len(names))
    size = min(_LABEL_SIZE, gap * size_in_points(ax)[1] / 1.3)
    # The nearest heights that lie `gap` apart are a rising fit, once the gaps are taken out.
    steps = gap * np.arange(len(names))
    fitted = isotonic_regression((np.log(y[order]) - low) / (high - low) - steps).x
    heights = np.clip(fitted, gap / 2, 1 - gap / 2 - steps[-1]) + steps
    for at, height in zip(order, heights, strict=True):
        ax.annotate(
            literal(names[at], 26),
            (x[at], y[at]),
            (1, height),
            textcoords=ax.transAxes + ScaledTranslation(0.2, 0, ax.figure.dpi_scale_trans),
            fontsize=size,
            fontweight="bold" if at == 0 else "normal",
            va="center",
            zorder=2,
            arrowprops={
                "arrowstyle": "-",
                "color": GREY,
                "lw": 0.6,
                "relpos": (0, 0.5),
                "patchA": None,
            },
        )
