"""Observables without noise and under it, for results and for a study's rows."""

import contextlib
import dataclasses
import json
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from prepcirq import simulation
from prepcirq.errors import OptionError, TooLargeError
from prepcirq.report import scores as tables
from prepcirq.report.scores import Scores
from prepcirq.report.style import INK, MARKERS, SERIES, legend_below, literal, noise_axis, styled
from prepcirq.runtime import progress

MAX_LABELS = 25
_MAX_METHODS = 3


def plot_observables(scores: Scores, ax: Axes | None = None, *, observables: Any = ()) -> Axes:
    """Each observable under noise, joined to its value without noise, for the best three methods.

    Args:
        observables: For results, one or a list of what `Result.expectation` takes. A study's rows
            bring their own.
    """
    lines = expectations(scores, observables)
    if lines.empty:
        raise OptionError(
            "There is no observable to plot. Pass observables=, or list some in the study."
        )
    return draw_values(at_reference(lines), ax)


def expectations(scores: Scores, observables: Any) -> pd.DataFrame:
    """A line for each of the best methods, noise scale and observable, averaged over seeds."""
    asked = observables if isinstance(observables, list | tuple) else [observables]
    ranking = tables.ranking(scores).head(_MAX_METHODS)
    found: list[dict[str, Any]] = []
    if isinstance(scores, pd.DataFrame):
        if asked:
            raise OptionError("Rows hold no circuits to evaluate. List observables in the study.")
        rows = tables.rows_of(scores)
        for line in ranking.itertuples():
            for row in rows[rows.method == line.method].itertuples():
                case = {"name": line.name, "noise_scale": row.noise_scale}
                found += [case | each for each in json.loads(row.observables or "[]")]
    for result in tables.results_in(scores)[:_MAX_METHODS]:
        # A runner-up that is too large to simulate is left out; the winner is not.
        with contextlib.suppress(*[TooLargeError] * bool(found)):
            for each in [simulation.as_observable(o, len(result.qubits)) for o in asked]:
                progress.status(f"{result.method}: evaluating {each.text[:40]}")
                case = {"name": result.method, "noise_scale": 1.0, "observable": each.text}
                found.append(case | dataclasses.asdict(result.expectation(each)))
    if not found:
        return pd.DataFrame()
    frame = pd.DataFrame(found).astype({"value": float})
    frame["low"], frame["high"] = (frame.value + sign * frame.standard_error for sign in (-1, 1))
    groups = frame.groupby(["name", "noise_scale", "observable"], sort=False)
    spans = {"low": "min", "high": "max", "standard_error": "max", "truncation_error": "max"}
    table = groups.agg({"ideal": "mean", "value": "mean", **spans})
    return table.assign(
        **tables.certainty(frame, groups.keys, "kind", "truncation_error")
    ).reset_index()


def at_reference(lines: pd.DataFrame) -> pd.DataFrame:
    return lines[lines.noise_scale == tables.reference_scale(lines)]


def by_size(lines: pd.DataFrame) -> list[pd.DataFrame]:
    """Sets of observables that can share an axis, as an energy and a correlation cannot."""
    size = lines.ideal.abs().groupby(lines.observable).transform("max").clip(lower=1)
    return [group for _, group in lines.groupby(np.ceil(np.log10(size / 2)), sort=False)]


def draw_values(lines: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = styled(ax, grid="x")
    places = {text: place for place, text in enumerate(lines.observable.unique())}
    methods = lines.groupby("name", sort=False)
    size = 6 if len(places) <= MAX_LABELS else 3
    handles = [Line2D([], [], color=INK, marker="|", ls="", markersize=8, mew=1.5)]
    for number, (_, line) in enumerate(methods):
        y = line.observable.map(places) + 0.26 * (number - (methods.ngroups - 1) / 2)
        colour = SERIES[number]
        ax.hlines(y, line.ideal, line.value, color=colour, alpha=0.35, lw=1)
        ax.hlines(y, line.low, line.high, color=colour, lw=2.2)
        ax.plot(line.ideal, y, "|", color=INK, markersize=1.4 * size, mew=1.5, zorder=3)
        handles += ax.plot(line.value, y, MARKERS[number], color=colour, markersize=size)
    shown = list(places)[:: math.ceil(len(places) / MAX_LABELS)]
    ax.set_yticks([places[text] for text in shown], [literal(text, 22) for text in shown])
    ax.tick_params(axis="y", length=0, labelsize="small")
    ax.locator_params(axis="x", nbins=5)
    ax.set(ylim=(len(places) - 0.4, -0.6), xlabel="expectation value")
    legend_below(ax, handles, ["without noise", *lines.name.unique()])
    return ax


def draw_against_noise(lines: pd.DataFrame, ax: Axes) -> Axes:
    """For one observable of a study."""
    ax, handles = styled(ax, grid="xy"), []
    for number, (_, unsorted) in enumerate(lines.groupby("name", sort=False)):
        line, colour = unsorted.sort_values("noise_scale"), SERIES[number]
        ax.plot(line.noise_scale, line.ideal, ":", color=colour)
        ax.fill_between(line.noise_scale, line.low, line.high, color=colour, alpha=0.15, lw=0)
        style: dict[str, Any] = {"marker": MARKERS[number], "markevery": 1 + len(line) // 16}
        handles += ax.plot(line.noise_scale, line.value, color=colour, markersize=4, **style)
    noise_axis(ax, lines.noise_scale)
    ax.set_ylabel(literal(lines.observable.iloc[0], 24))
    legend_below(ax, handles, list(lines.name.unique()))
    return ax
