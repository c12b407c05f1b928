"""Holds the direct fidelity estimate against the exact noisy fidelity, and draws a sample plot."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import prepcirq
from experiments.publishing import publish, save_figure, table
from prepcirq.simulation import noisy_fidelity

TARGETS = Path(__file__).parent / "targets"
KET = "|001> - |110> + i|111>"
SEEDS = range(8)


def row(name: str, result: prepcirq.Result, folder: str, target: object = None) -> list[object]:
    """`result` is run once for each seed and judged against `target`, by default its own."""
    wanted = prepcirq.as_target(target or result.target)
    exact = noisy_fidelity(result.circuit, result.qubits, wanted, result.device)
    assert exact is not None and exact.kind == "exact"
    summaries = [
        prepcirq.run(
            result, target=wanted, estimate_fidelity=True, seed=seed, folder=folder
        ).summary()
        for seed in SEEDS
    ]
    values, errors, raw = (
        np.array([summary["fidelity"][key] for summary in summaries])
        for key in ("value", "standard_error", "uncorrected")
    )
    distance = np.mean([summary["total_variation_distance"] for summary in summaries])
    figures = [exact.value, values.mean(), values.std(ddof=1), errors.mean(), raw.mean(), distance]
    return [name, result.two_qubit_gates, *(f"{figure:.3f}" for figure in figures)]


def main() -> None:
    example = prepcirq.prepare(KET, effort="fast")
    others = ["ghz:8", "w:6", TARGETS / "random_4.json", TARGETS / "digit_6.json"]
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            row(f"`{KET}`", example, folder),
            row("the same, judged with its sign flipped", example, folder, KET.replace("-", "+")),
        ]
        for source in others:
            result = prepcirq.prepare(source, effort="fast")
            rows.append(row(f"`{result.target.name}`", result, folder))
        figure = Figure(figsize=(8, 4), layout="constrained")
        job = prepcirq.run(
            KET, device="weber", effort="fast", estimate_fidelity=True, folder=folder
        )
        job.plot(figure.add_subplot())
    save_figure(figure, "probabilities")
    header = ["target", "CZ", "exact", "mean estimate", "spread", "error bar", "uncorrected"]
    publish("jobs.md", "fidelity-from-samples", table([*header, "distance"], rows))


if __name__ == "__main__":
    main()
