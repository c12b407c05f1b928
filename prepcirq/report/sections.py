"""The part of a page that is about one target on one device."""

import dataclasses
import functools
import io
import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import matplotlib.style
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from prepcirq.errors import TooLargeError
from prepcirq.pipeline import Result
from prepcirq.report import budget, chip, circuit, fidelity
from prepcirq.report import scores as tables
from prepcirq.report.amplitudes import plot_amplitudes
from prepcirq.report.style import INK
from prepcirq.runtime import progress

_WIDTH_INCHES = 4.9
_MAX_DIAGRAM_OPERATIONS = 400
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "font.size": 10,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], INK),
}


@dataclasses.dataclass(frozen=True)
class Section:
    """What the template shows. `figures` maps a plot's name to SVG, or to why there is none."""

    target: str
    device: str
    scale: float
    seeds: int
    ranking: list[Any]
    skipped: Mapping[str, str]
    result: Result | None
    advice: list[budget.Advice]
    qubits: list[dict[str, Any]]
    diagram: str
    figures: dict[str, Markup | str]


class Drawings:
    """Turns plots into SVG for one page, on which every element's id must be unique."""

    def __init__(self) -> None:
        self._numbers = itertools.count()

    def svg(
        self, plot: Callable[[Axes], Axes], height: float, width: float = _WIDTH_INCHES
    ) -> Markup:
        number, text = next(self._numbers), io.StringIO()
        # The page looks the same whatever style the user has set for their own plots.
        with matplotlib.style.context(["default", _SETTINGS | {"svg.hashsalt": str(number)}]):
            figure = Figure((width, height), layout="constrained")
            plot(figure.subplots())
            blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
            figure.savefig(text, format="svg", metadata=blank, transparent=True, dpi=100)
        # Matplotlib has escaped all text, so `<` and `>` can only belong to its own tags.
        drawing = text.getvalue()[text.getvalue().index("<svg") :]
        drawing = re.sub(r'<g id="[^"<]*"', "<g", drawing)
        return Markup(re.sub(r"\s*\n\s*", " ", drawing))


def section(
    scores: tables.Scores | None,
    result: Result | None,
    *,
    target: str,
    device: str,
    skipped: Mapping[str, str],
    drawings: Drawings,
) -> Section:
    """`scores` gives the ranking, and `result` the winner's details. Either may be missing."""
    progress.status(f"Drawing the report for {target} on {device}")
    ranking = pd.DataFrame() if scores is None else tables.ranking(scores)
    rows = scores if isinstance(scores, pd.DataFrame) else None
    figures: dict[str, Markup | str] = {}
    advice: list[budget.Advice] = []

    if scores is not None and ranking.noisy_fidelity.notna().any():
        height = max(3.3, 0.9 + 0.24 * len(ranking))
        plots = {"methods": fidelity.plot_methods, "gates": fidelity.plot_gates}
        for name, plot in plots.items():
            figures[name] = drawings.svg(functools.partial(plot, scores), height)
        if rows is None or rows.noise_scale.nunique() > 1:
            figures["noise"] = drawings.svg(functools.partial(fidelity.plot_noise, scores), 3.5)
        else:
            figures["noise"] = "List several noise_scales in the study to see this."

    if result is not None:
        figures |= _winner_figures(result, drawings)
        if result.device.noise is not None and result.ideal_fidelity is not None:
            losses = budget.budget_of(result)
            figures["budget"] = drawings.svg(functools.partial(budget.draw_budget, losses), 2.5)
            advice = budget.advice_for(result, losses)

    return Section(
        target=target,
        device=device,
        scale=1.0 if rows is None else tables.reference_scale(tables.rows_of(rows)),
        seeds=1 if rows is None else rows.seed.nunique(),
        ranking=list(ranking.itertuples()),
        skipped=skipped,
        result=result,
        advice=advice,
        qubits=[] if result is None else list(_qubit_lines(result)),
        diagram="" if result is None else _diagram(result),
        figures=figures,
    )


def _winner_figures(result: Result, drawings: Drawings) -> Iterator[tuple[str, Markup | str]]:
    yield "chip", drawings.svg(functools.partial(chip.plot_chip, result), 3.9)
    try:
        yield "amplitudes", drawings.svg(functools.partial(plot_amplitudes, result), 3.5)
    except TooLargeError as error:
        yield "amplitudes", str(error)
    width = max(_WIDTH_INCHES, 1.6 + 0.17 * min(result.compiled.depth, circuit.MAX_MOMENTS))
    height = 0.75 + 0.24 * len(chip.roles_of(result))
    yield "circuit", drawings.svg(functools.partial(circuit.plot_circuit, result), height, width)


def _qubit_lines(result: Result) -> Iterator[dict[str, Any]]:
    device, uses = result.device, chip.gates_by_coupler(result)
    for qubit, role in chip.roles_of(result).items():
        yield {
            "role": chip.role_name(role),
            "place": f"{qubit.row},{qubit.col}",
            "gates": sum(count for pair, count in uses.items() if qubit in pair),
            "gate_error": device.gate_error(qubit),
            "idle_error": 1000 * device.idle_error(qubit),
            "readout_error": device.readout_error(qubit),
        }


def _diagram(result: Result) -> str:
    size = result.compiled.one_qubit_gates + result.two_qubit_gates
    return result.circuit.to_text_diagram() if size <= _MAX_DIAGRAM_OPERATIONS else ""
