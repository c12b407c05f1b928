"""Noisy fidelity by method, against gates and against noise.

Each plot takes a result, a comparison, or a study's rows for one target on one device.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, Bbox

from prepcirq.errors import OptionError
from prepcirq.report import scores as tables
from prepcirq.report.scores import Scores
from prepcirq.report.style import BLUE, INK, MUTED, ORANGE, PALE_BLUE, SERIES, literal, styled

Point = tuple[float, float]

_MARKERS = "osD^vP"
_LABEL_SIZE = 8.5


def plot_methods(scores: Scores, ax: Axes | None = None) -> Axes:
    """A bar of noisy fidelity for each method, best on top. Whiskers span seeds and sampling."""
    table = _calibrated_ranking(scores)
    ax = styled(ax, grid="x")
    colours = [BLUE] + [PALE_BLUE] * (len(table) - 1)
    bars = ax.barh(table.index, table.noisy_fidelity, height=0.68, color=colours)
    for place, (bar, line) in enumerate(zip(bars, table.itertuples(), strict=True)):
        if line.kind == "estimated":
            bar.set(hatch="///", edgecolor="white", linewidth=0)
        if line.high > line.low:
            ax.plot([line.low, line.high], [place, place], "|-", color=INK, markersize=4, lw=1)
        text = f"{'≈ ' * (line.kind == 'estimated')}{line.noisy_fidelity:.3f}"
        _annotate(ax, text, (line.high, place), (4, 0))
    ax.set_yticks(table.index, [literal(name) for name in table.method])
    ax.tick_params(axis="y", length=0)
    margin = max(0, 5 - len(table)) / 2  # Two bars should not fill the whole height.
    ax.set_ylim(len(table) - 0.4 + margin, -0.6 - margin)
    ax.set(xlim=(0, 1.2), xticks=[0, 0.25, 0.5, 0.75, 1], xlabel="noisy fidelity")
    ax.spines["bottom"].set_bounds(0, 1)
    return ax


def plot_gates(scores: Scores, ax: Axes | None = None) -> Axes:
    """Noisy fidelity against two-qubit gates, with the winner's trade-off curve if it has one."""
    table = _calibrated_ranking(scores)
    ax = styled(ax, grid="xy")
    curve = next((result.curve for result in tables.results_in(scores)), ())
    sizes = [point.two_qubit_gates for point in curve]
    if len(curve) > 1:
        ideal = [point.ideal_fidelity for point in curve]
        noisy = [point.noisy_fidelity or 0.0 for point in curve]
        ax.plot(
            sizes,
            ideal,
            ":",
            color=MUTED,
            label=literal(f"{table.method[0]} at other sizes, ideal"),
        )
        ax.plot(sizes, noisy, ".-", color=ORANGE, label="and under noise")
        ax.legend(frameon=False, fontsize=_LABEL_SIZE, loc="lower left")

    colours = [BLUE] + [PALE_BLUE] * (len(table) - 1)
    faces = ["white" if k == "estimated" else c for k, c in zip(table.kind, colours, strict=True)]
    x, y = table.two_qubit_gates, table.noisy_fidelity
    ax.scatter(x[::-1], y[::-1], s=42, c=faces[::-1], edgecolors=BLUE, zorder=3)
    least, most = min([*x, *sizes]), max([*x, *sizes])
    if most > 12 * max(least, 1):
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.xaxis.set_major_formatter("{x:,.0f}")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        ax.set_xlim(least / 1.5, most * 2)
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        spare = max(1, 0.12 * (most - least))
        ax.set_xlim(least - spare, most + spare)
    ax.margins(y=0.1)
    ax.set(xlabel="two-qubit gates, after routing", ylabel="noisy fidelity")
    _cap_at_one(ax)
    _label_points(ax, dict(zip(table.method, zip(x, y, strict=True), strict=True)))
    return ax


def plot_noise(scores: Scores, ax: Axes | None = None) -> Axes:
    """Noisy fidelity against the noise scale, for the best few methods. Dashes mark estimates.

    A study supplies its own scales. Results are scored here, from no noise to four times theirs.
    """
    table = _calibrated_ranking(scores)
    ax = styled(ax, grid="xy")
    results = {result.method: result for result in tables.results_in(scores)}
    # Methods that found the same circuit would hide each other's lines.
    alike = table.groupby([table.two_qubit_gates, table.noisy_fidelity.round(6)], sort=False)
    lines: list[Line2D] = []
    labels = []
    for (_, group), colour, marker in zip(alike, SERIES, _MARKERS, strict=False):
        name, *others = group.method
        rows = tables.across_scales(results[name]) if results else tables.rows_of(scores)
        line = tables.averaged(rows[rows.method == name], "noise_scale").sort_values("noise_scale")
        dashes = "--" if (line.kind == "estimated").any() else "-"
        ax.fill_between(line.noise_scale, line.low, line.high, color=colour, alpha=0.15, lw=0)
        style: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "markersize": 4,
            "zorder": 9 - len(lines),
        }
        lines += ax.plot(line.noise_scale, line.noisy_fidelity, dashes, **style)
        same = f" and {len(others)} alike" if len(others) > 1 else "".join(f", {o}" for o in others)
        labels.append(literal(name + same))
    scales = line.noise_scale
    if scales.min() > 0 and scales.max() > 20 * scales.min():
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
    ax.legend(lines, labels, fontsize=_LABEL_SIZE, edgecolor="none")
    ax.set(xlabel="noise scale", ylabel="noisy fidelity")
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


def _annotate(ax: Axes, text: str, point: Point, shift: Point) -> None:
    side = "left" if shift[0] > 0 else "right" if shift[0] < 0 else "center"
    ax.annotate(
        literal(text),
        point,
        shift,
        textcoords="offset points",
        fontsize=_LABEL_SIZE,
        color=INK,
        horizontalalignment=side,
        verticalalignment="center",
    )


def _label_points(ax: Axes, points: dict[str, Point]) -> None:
    """Names points in the order given, each where it covers nothing; the crowded go unnamed."""
    to_points = Affine2D().scale(72 / ax.figure.dpi)
    frame, place = ax.bbox.transformed(to_points), (ax.transData + to_points).transform
    drawn = np.vstack([list(points.values()), *(line.get_xydata() for line in ax.lines)])
    taken = [Bbox.from_bounds(x - 3, y - 3, 6, 6) for x, y in place(drawn)]
    for name, point in points.items():
        (x, y), width = place(point), 0.62 * _LABEL_SIZE * len(name)
        for shift in ((6, 0), (-6, 0), (0, 10), (0, -10), (5, 10), (5, -10), (-5, -10), (-5, 10)):
            left = x + shift[0] - width * (1 - np.sign(shift[0])) / 2
            box = Bbox.from_bounds(left, y + shift[1] - 4.5, width, 9)
            if frame.x0 < box.x0 and box.x1 < frame.x1 and not box.count_overlaps(taken):
                _annotate(ax, name, point, shift)
                taken.append(box)
                break
