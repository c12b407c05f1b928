"""The part of a page that is about one target on one device."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes

from prepcirq.errors import TooLargeError
from prepcirq.pipeline import Result
from prepcirq.report import budget, chip, circuit, fidelity, layers, observables
from prepcirq.report import scores as tables
from prepcirq.report.amplitudes import plot_amplitudes
from prepcirq.report.drawings import WIDTH_INCHES, Drawings
from prepcirq.report.qubits import QubitLosses, draw_losses, losses_by_qubit
from prepcirq.report.tradeoff import plot_tradeoff
from prepcirq.runtime import progress

_MAX_DIAGRAM_OPERATIONS = 400
_MAX_DIAGRAM_QUBITS = 24
_MAX_OBSERVABLE_FIGURES = 4


class _Plot(NamedTuple):
    name: str
    draw: Callable[[Axes], Axes]
    height: float
    width: float = WIDTH_INCHES


@dataclasses.dataclass(frozen=True)
class Section:
    """What the template shows. `figures` maps a plot's name to SVG, or to why there is none."""

    target: str
    device: str
    skipped: Mapping[str, str]
    seeds: int = 1
    ranking: list[Any] = dataclasses.field(default_factory=list)
    result: Result | None = None
    advice: list[budget.Advice] = dataclasses.field(default_factory=list)
    qubits: list[QubitLosses] = dataclasses.field(default_factory=list)
    expectations: list[Any] = dataclasses.field(default_factory=list)
    diagram: str = ""
    figures: dict[str, Markup | str] = dataclasses.field(default_factory=dict)


def section(
    scores: tables.Scores,
    result: Result | None,
    *,
    target: str,
    device: str,
    skipped: Mapping[str, str],
    drawings: Drawings,
    asked: Any = (),
    prefix: str = "",
) -> Section:
    """`scores` gives the ranking, `result` the winner's details, and `prefix` the files' names."""
    ranking = tables.ranking(scores)
    plots = list(_ranking_plots(scores, ranking))
    figures: dict[str, Markup | str] = {}
    advice: list[budget.Advice] = []
    try:
        values = observables.expectations(scores, asked)
    except TooLargeError as error:
        values, figures["observables-1"] = pd.DataFrame(), str(error)
    progress.status(f"Drawing the report for {target} on {device}")
    if len(values):
        plots += _observable_plots(values)
        values = observables.at_reference(values)
    if result is not None:
        plots += _winner_plots(result)
        if result.device.noise is not None and result.ideal_fidelity is not None:
            losses = budget.budget_of(result)
            plots.append(_Plot("budget", partial(budget.draw_budget, result, losses), 2.8))
            advice = budget.advice_for(result, losses)
    for name, *drawing in plots:
        try:
            figures[name] = drawings.draw(prefix + name, *drawing)  # type: ignore[arg-type]
        except TooLargeError as error:
            figures[name] = str(error)
    return Section(
        target=target,
        device=device,
        skipped=skipped,
        seeds=tables.rows_of(scores).seed.nunique() or 1,
        ranking=list(ranking.itertuples()),
        result=result,
        advice=advice,
        qubits=[] if result is None else losses_by_qubit(result),
        expectations=list(values.itertuples()),
        diagram="" if result is None else _diagram(result),
        figures=figures,
    )


def _ranking_plots(scores: tables.Scores, ranking: pd.DataFrame) -> Iterator[_Plot]:
    if ranking.noisy_fidelity.isna().all():
        return
    if len(ranking) > 1:
        height = max(3.0, 0.9 + 0.24 * len(ranking))
        yield _Plot("methods", partial(fidelity.plot_methods, scores), height)
        yield _Plot("gates", partial(fidelity.plot_gates, scores), height)
    if not isinstance(scores, pd.DataFrame) or scores.noise_scale.nunique() > 1:
        yield _Plot("noise", partial(fidelity.plot_noise, scores), 3.7)


def _observable_plots(values: pd.DataFrame) -> Iterator[_Plot]:
    groups = observables.by_size(observables.at_reference(values))
    for number, group in enumerate(groups[:_MAX_OBSERVABLE_FIGURES], 1):
        each = 0.1 + 0.12 * group.name.nunique()
        height = 1.4 + min(each * group.observable.nunique(), 0.2 * observables.MAX_LABELS)
        yield _Plot(f"observables-{number}", partial(observables.draw_values, group), height)
    if values.noise_scale.nunique() > 1:
        for number, text in enumerate(values.observable.unique()[:_MAX_OBSERVABLE_FIGURES], 1):
            draw = partial(observables.draw_against_noise, values[values.observable == text])
            yield _Plot(f"observable-noise-{number}", draw, 3.2)


def _winner_plots(result: Result) -> Iterator[_Plot]:
    yield _Plot("chip", partial(chip.plot_chip, result), 5.0)
    if result.two_qubit_gates:
        height = layers.height_for(result, WIDTH_INCHES)
        yield _Plot("layers", partial(layers.plot_layers, result), height)
    yield _Plot("amplitudes", partial(plot_amplitudes, result), 3.7)
    yield _Plot("circuit", partial(circuit.plot_circuit, result), *circuit.size_for(result))
    if result.noise is not None:
        yield _Plot("qubits", partial(draw_losses, result), 3.7)
        if len(result.curve) > 1:
            yield _Plot("tradeoff", partial(plot_tradeoff, result), 3.7)


def _diagram(result: Result) -> str:
    size = result.compiled.one_qubit_gates + result.two_qubit_gates
    small = size <= _MAX_DIAGRAM_OPERATIONS and len(result.qubits) <= _MAX_DIAGRAM_QUBITS
    return result.circuit.to_text_diagram() if small else ""
