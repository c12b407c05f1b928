"""One HTML file that needs no network and runs no script."""

import os
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from prepcirq.errors import OptionError
from prepcirq.pipeline import Comparison, Result
from prepcirq.report import circuit, layers, provenance
from prepcirq.report import scores as tables
from prepcirq.report.budget import percent
from prepcirq.report.chip import role_name
from prepcirq.report.drawings import Drawings
from prepcirq.report.overview import overview_figures, overview_lines
from prepcirq.report.sections import Section, section
from prepcirq.report.tradeoff import chosen_point
from prepcirq.runtime.files import write_whole

_MAX_SECTIONS = 12

Rebuild = Callable[[Mapping[str, Any]], Result]


def write_report(
    results: Comparison | Result | pd.DataFrame,
    path: str | os.PathLike[str] | None,
    *,
    rebuild: Rebuild | None = None,
    observables: Any = (),
    figures: str | os.PathLike[str] | None = None,
    command: Sequence[str] | str | None = None,
    inputs: Mapping[str, str] | None = None,
) -> None:
    """Writes a self-contained page about a comparison, one result, or a study's rows.

    A study is ranked at the noise scale nearest to 1, averaged over seeds. Its opening plots cover
    every pair of target and device, its table the first 500, and the first 12 are drawn in full.

    Args:
        path: The HTML file, or None to save only the figures.
        rebuild: For a study, its `Study.result`. Rows hold no circuits, so without it the page
            has no chip, amplitudes, circuit or error budget.
        observables: For results, one or a list of what `Result.expectation` takes. A study's rows
            bring their own.
        figures: A folder that gets every figure as SVG and as PDF.
        command: The command that made the results, as its words, for the page to show.
        inputs: Files for the page to show, such as a study's, from their names to their text.
    """
    if not isinstance(results, Comparison | Result | pd.DataFrame):
        raise OptionError(
            f"Cannot report on a {type(results).__name__}. "
            "Pass what prepare, compare or run_study returns."
        )
    if path is None and figures is None:
        raise OptionError("There is nothing to write. Name an HTML file, or a folder for figures.")
    if isinstance(results, pd.DataFrame):
        template, content = "study.html", _study(results, rebuild, observables, Drawings(figures))
    else:
        template, content = "comparison.html", _comparison(results, observables, Drawings(figures))
    if path is not None:
        line = command if isinstance(command, str) else shlex.join(map(str, command or ()))
        page = _environment().get_template(template).render(content, command=line, inputs=inputs)
        write_whole(path, page.encode(errors="replace"))


def _comparison(scores: Comparison | Result, asked: Any, drawings: Drawings) -> dict[str, Any]:
    about: dict[str, Any] = {
        "target": scores.target.name or f"A {scores.target.num_qubits}-qubit state",
        "device": scores.device.name,
        "skipped": scores.skipped if isinstance(scores, Comparison) else {},
    }
    if results := tables.results_in(scores):
        part = section(results, results[0], drawings=drawings, asked=asked, **about)
    else:
        part = Section(**about)
    return {"section": part, "origin": provenance.of_results(scores)}


def _study(
    frame: pd.DataFrame, rebuild: Rebuild | None, asked: Any, drawings: Drawings
) -> dict[str, Any]:
    rows = tables.checked_study(frame)
    if rows.empty:
        raise OptionError("The table has no rows to report on. Run the study first.")
    scored = rows[rows.status == "ok"]
    ranked = tables.rankings(scored)
    overview = overview_lines(rows, ranked)
    figures = overview_figures(ranked, drawings)
    drawable = [line for line in overview if line["ranking"]]
    sections = []
    for number, line in enumerate(drawable[:_MAX_SECTIONS], 1):
        target, device, line["number"] = line["target"], line["device"], number
        pair = scored[(scored.target == target) & (scored.device == device)]
        winner = next(iter(line["ranking"].values()))
        sections.append(
            section(
                pair,
                rebuild(_best_row(pair, winner)) if rebuild else None,
                target=target,
                device=device,
                skipped={method: row.reason for method, row in line["unranked"].items()},
                drawings=drawings,
                asked=asked,
                prefix=re.sub(r"[^A-Za-z0-9_]+", "-", f"{number:02}-{target[:30]}-"),
            )
        )
    failed = rows[rows.status == "failed"].drop_duplicates([*tables.PAIR, "method", "reason"])
    axes = ("target", "method", "device", "noise_scale", "seed")
    devices = [part.result.device for part in sections if part.result]
    return {
        "axes": {name: [*rows[name].unique()] for name in axes},
        "counts": rows.status.value_counts().to_dict(),
        "overview": overview,
        "scales": list(ranked.noise_scale.unique()),
        "figures": figures,
        "sections": sections,
        "undrawn": len(drawable) - len(sections),
        "failures": list(failed.groupby([*tables.PAIR, "reason"]).method.agg(", ".join).items()),
        "origin": provenance.of_study(rows, devices),
    }


def _best_row(rows: pd.DataFrame, winner: Any) -> dict[str, Any]:
    """Among the seeds of the winning method, at the scale that the ranking is for."""
    seeds = rows[(rows.method == winner.method) & (rows.noise_scale == winner.noise_scale)]
    order = seeds.sort_values(["noisy_fidelity", "two_qubit_gates"], ascending=[False, True])
    return order.iloc[0].to_dict()


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("prepcirq.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "BEST": tables.BEST,
        "MAX_MOMENTS": circuit.MAX_MOMENTS,
        "MAX_WIRES": circuit.MAX_WIRES,
        "MAX_PANELS": layers.MAX_PANELS,
    }
    environment.tests |= {"known": pd.notna, "level_with": _level_with}
    environment.filters |= {
        "percent": percent,
        "count": _count,
        "fidelity": _fidelity,
        "role": role_name,
        "chosen_point": chosen_point,
        "with_code": _with_code,
    }
    return environment


def _level_with(line: Any, other: Any) -> bool:
    """Whether two lines of a ranking show the same gates and score."""
    apart = abs(line.score - other.score) > tables.LEVEL
    return line.two_qubit_gates == other.two_qubit_gates and not apart


def _count(value: float) -> str:
    """A whole number, or a mean of them."""
    return f"{value:,.1f}".removesuffix(".0")


def _fidelity(value: float) -> str:
    """Four decimals, and never 1.0000 for a state that is measurably not the target."""
    if value < 5e-5:
        return "< 0.0001"
    return f"1 − {1 - value:.0e}" if 1e-9 < 1 - value < 5e-5 else f"{value:.4f}"


def _with_code(text: str) -> Markup:
    parts = enumerate(text.split("`"))
    return Markup().join(Markup("<code>{}</code>").format(p) if i % 2 else p for i, p in parts)
