"""A whole study at a glance, however many rows it has."""

import functools
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib import ticker
from matplotlib.axes import Axes

from prepcirq.report import scores as tables
from prepcirq.report.drawings import Drawings
from prepcirq.report.style import (
    BLUE,
    MARKERS,
    PALE_BLUE,
    SERIES,
    error_axis,
    legend_below,
    literal,
    styled,
)

# With fewer pairs of target and device, the table says it all.
_WORTH_PLOTTING = 4


def overview_lines(rows: pd.DataFrame, ranked: pd.DataFrame) -> list[dict[str, Any]]:
    """For each target and device: its ranking, and why the other methods are not in it."""
    pairs = rows[tables.PAIR].drop_duplicates().itertuples(index=False)
    lines = {
        (target, device): {"target": target, "device": device, "ranking": {}, "unranked": {}}
        for target, device in pairs
    }
    for line in ranked.itertuples():
        lines[line.target, line.device]["ranking"][line.method] = line
    others = rows.loc[rows.status != "ok", [*tables.PAIR, "method", "status", "reason"]]
    for row in others.itertuples():
        entry = lines[row.target, row.device]
        if row.method not in entry["ranking"]:
            entry["unranked"][row.method] = row
    return list(lines.values())


def overview_figures(ranked: pd.DataFrame, drawings: Drawings) -> dict[str, Markup]:
    scored = ranked.dropna(subset="score")
    pairs = scored.groupby(tables.PAIR)
    if pairs.ngroups < _WORTH_PLOTTING:
        return {}
    scored = scored.assign(error=tables.error_of(scored.score))
    winners = scored.drop_duplicates(tables.PAIR)
    listed = scored[scored.method != tables.BEST]
    height = max(3.4, 1.1 + 0.36 * listed.method.nunique())
    figures = {}
    if len(listed):
        plot = functools.partial(_draw_spread, listed)
        figures["spread"] = drawings.draw("spread", plot, height)
    if scored.target_qubits.nunique() > 2:
        plot = functools.partial(_draw_widths, listed, winners)
        figures["widths"] = drawings.draw("widths", plot, height)
    return figures


def _draw_spread(listed: pd.DataFrame, ax: Axes) -> None:
    styled(ax, grid="x")
    leads = listed.score >= listed.groupby(tables.PAIR).score.transform("max") - tables.LEVEL
    groups = listed.assign(leads=leads).groupby("method")
    table = groups.agg(leads=("leads", "sum"), count=("leads", "size"), median=("error", "median"))
    table = table.sort_values(["leads", "median"], ascending=[False, True])
    spans = groups.error.quantile(np.linspace(0, 1, 5)).unstack().loc[table.index].to_numpy().T
    places = range(len(table))
    ax.hlines(places, spans[0], spans[4], color=PALE_BLUE, lw=1.5)
    ax.hlines(places, spans[1], spans[3], color=PALE_BLUE, lw=10)
    ax.plot(spans[2], places, "|", color=BLUE, markersize=14, mew=2.5)
    labels = [f"{literal(m, 26)}\nleads in {w:,} of {n:,}" for m, w, n, _ in table.itertuples()]
    ax.set_yticks(places, labels, fontsize="small")
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(table) - 0.4, -0.6), xlabel="error, 1 − score")
    error_axis(ax, "x", listed.error)


def _draw_widths(listed: pd.DataFrame, winners: pd.DataFrame, ax: Axes) -> None:
    styled(ax, grid="xy")
    best = winners.groupby("target_qubits").error.median()
    handles = ax.plot(best, color=PALE_BLUE, lw=7, alpha=0.6, solid_capstyle="round")
    methods = list(listed.groupby("method").error.median().nsmallest(len(SERIES)).index)
    errors = [best]
    for method, colour, marker in zip(methods, SERIES, MARKERS, strict=False):
        errors.append(listed[listed.method == method].groupby("target_qubits").error.median())
        every = 1 + len(errors[-1]) // 16
        handles += ax.plot(errors[-1], color=colour, marker=marker, markersize=4, markevery=every)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, nbins=7))
    ax.set(xlabel="qubits of the target", ylabel="error, 1 − score")
    error_axis(ax, "y", pd.concat(errors))
    legend_below(ax, handles, ["best choice", *methods])
