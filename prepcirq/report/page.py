"""One HTML file that needs no network and runs no script."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from prepcirq import __version__
from prepcirq.errors import OptionError
from prepcirq.pipeline import Comparison, Result
from prepcirq.report import scores as tables
from prepcirq.report.budget import percent
from prepcirq.report.circuit import MAX_MOMENTS
from prepcirq.report.sections import Drawings, Section, section
from prepcirq.runtime.files import write_whole

_MAX_SECTIONS = 12
_MAX_FAILURES = 50

Rebuild = Callable[[Mapping[str, Any]], Result]


def write_report(
    results: Comparison | Result | pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    rebuild: Rebuild | None = None,
) -> None:
    """Writes a self-contained page about a comparison, one result, or a study's rows.

    Args:
        rebuild: For a study, its `Study.result`. Rows hold no circuits, so without it the page
            has no chip, amplitudes, circuit or error budget.
    """
    if isinstance(results, pd.DataFrame):
        template, content = "study.html", _study(tables.checked_study(results), rebuild)
    elif isinstance(results, Comparison | Result):
        template, content = "comparison.html", {"section": _comparison(results)}
    else:
        raise OptionError(
            f"Cannot report on a {type(results).__name__}. "
            "Pass what prepare, compare or run_study returns."
        )
    page = _environment().get_template(template).render(content)
    write_whole(path, page.encode(errors="replace"))


def _comparison(scores: Comparison | Result) -> Section:
    results = tables.results_in(scores)
    return section(
        results or None,
        next(iter(results), None),
        target=scores.target.name or f"A {scores.target.num_qubits}-qubit state",
        device=scores.device.name,
        skipped=scores.skipped if isinstance(scores, Comparison) else {},
        drawings=Drawings(),
    )


def _study(rows: pd.DataFrame, rebuild: Rebuild | None) -> dict[str, Any]:
    if rows.empty:
        raise OptionError("The table has no rows to report on. Run the study first.")
    drawings = Drawings()
    overview: list[dict[str, Any]] = []
    sections: list[Section] = []
    for (target, device), pair in rows.groupby(["target", "device"], sort=False):
        done = pair[pair.status == "ok"]
        ranking = [] if done.empty else list(tables.ranking(done).itertuples())
        drawn = bool(ranking) and len(sections) < _MAX_SECTIONS
        if drawn:
            unranked = pair[~pair.method.isin(done.method)]
            sections.append(
                section(
                    done,
                    rebuild(_best_row(done, ranking[0].method)) if rebuild else None,
                    target=target,
                    device=device,
                    skipped=dict(zip(unranked.method, unranked.reason, strict=True)),
                    drawings=drawings,
                )
            )
        overview.append(
            {
                "target": target,
                "device": device,
                "scale": tables.reference_scale(done if ranking else pair),
                "by_method": {line.method: line for line in ranking},
                "statuses": {row.method: row for row in pair.itertuples()},
                "number": len(sections) if drawn else None,
            }
        )
    failed = rows[rows.status == "failed"].groupby(["target", "device", "reason"]).method.unique()
    axes = ("target", "method", "device", "noise_scale", "seed")
    return {
        "axes": {name: list(rows[name].unique()) for name in axes},
        "counts": rows.status.value_counts().to_dict(),
        "overview": overview,
        "sections": sections,
        "undrawn": sum(bool(line["by_method"]) for line in overview) - len(sections),
        "failures": list(failed.items())[:_MAX_FAILURES],
        "unlisted_failures": max(0, len(failed) - _MAX_FAILURES),
        "options": list(rows.options.unique()),
        "versions": list(rows.versions.unique()),
    }


def _best_row(rows: pd.DataFrame, method: str) -> dict[str, Any]:
    """Among the seeds of one method, at the scale that the ranking is for."""
    seeds = rows[(rows.method == method) & (rows.noise_scale == tables.reference_scale(rows))]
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
    environment.globals |= {"version": __version__, "max_moments": MAX_MOMENTS}
    environment.tests |= {"known": pd.notna, "level_with": _level_with}
    environment.filters |= {
        "percent": percent,
        "count": _count,
        "fidelity": _fidelity,
        "with_code": _with_code,
    }
    return environment


def _level_with(line: Any, other: Any) -> bool:
    """Whether two lines of a ranking show the same gates and fidelity."""
    apart = abs(line.noisy_fidelity - other.noisy_fidelity) > 5e-5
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
