"""Holds the direct fidelity estimate against the exact noisy fidelity, and draws a sample plot."""

import tempfile
import time
from pathlib import Path

import networkx
import numpy as np
from matplotlib.figure import Figure

import prepcirq
from experiments.publishing import publish, save_figure, table
from prepcirq.simulation import noisy_fidelity

TARGETS = Path(__file__).parent / "targets"
KET = "|001> - |110> + i|111>"
SEEDS = range(8)
PAGE = "benchmarks/fidelity-from-samples.md"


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


def slater(hopping: np.ndarray) -> prepcirq.Target:
    """The half-filled ground state."""
    orbitals = np.linalg.eigh(-hopping - hopping.T)[1].T
    return prepcirq.Target.from_orbitals(orbitals[: len(hopping) // 2])


def wide_row(name: str, result: prepcirq.Result, folder: str) -> list[object]:
    started = time.process_time()
    estimate = prepcirq.run(result, estimate_fidelity=True, folder=folder).fidelity
    seconds = f"{time.process_time() - started:.0f}"
    noise = result.noise
    assert estimate is not None and noise is not None
    measured = f"{estimate.value:.3f} ± {estimate.standard_error:.3f}"
    if estimate.upper_bound is not None:
        measured = f"from {measured} to {estimate.upper_bound:.3f}"
    return [name, result.two_qubit_gates, f"{noise.value:.3f} ({noise.label})", measured, seconds]


def wide_table(folder: str) -> str:
    targets: dict[str, object] = {f"`{name}`": name for name in ("ghz:100", "w:50")}
    targets["cluster state, 7 × 7"] = prepcirq.Target.from_graph(networkx.grid_2d_graph(7, 7))
    for width, weak in ((16, 1.0), (24, 1.0), (24, 0.3), (40, 0.3)):
        kind = "uniform" if weak == 1 else "dimerised"
        hopping = np.diag(np.resize([1.0, weak], width - 1), k=1)
        targets[f"fermions on a {kind} chain of {width}"] = slater(hopping)
    rows = []
    for name, target in targets.items():
        allowed = 0.02 if "fermions" in name else None
        result = prepcirq.prepare(target, effort="fast", max_infidelity=allowed)
        rows.append(wide_row(name, result, folder))
    return table(["target", "CZ", "simulated", "from samples", "CPU seconds"], rows)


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
        publish(PAGE, "wide", wide_table(folder))
    save_figure(figure, "probabilities")
    header = ["target", "CZ", "exact", "mean estimate", "spread", "error bar", "uncorrected"]
    publish(PAGE, "narrow", table([*header, "distance"], rows))


if __name__ == "__main__":
    main()
