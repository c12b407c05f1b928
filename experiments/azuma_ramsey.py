"""Counts Azuma's steps and gates, and asks whether the Ramsey advantage survives on Willow.

python -m experiments.azuma_ramsey
"""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import prepcirq
from experiments.publishing import publish, save_figure, table
from experiments.ramsey_advantage import advantage, noisy_state
from prepcirq.compiler import decompose_controlled, decompose_to_cz
from prepcirq.methods import get_method
from prepcirq.papers.azuma import trace
from prepcirq.papers.azuma.classes import classes_of
from prepcirq.papers.azuma.steps import amplification_bound

PAGE = "benchmarks/papers.md"
FAMILIES = {"ramsey": "Ramsey", "ghz": "GHZ"}
COUNTED = range(2, 11)
SCORED = range(2, 9)
# Azuma's ancillas put anything wider beyond a quick exact simulation.
MAX_AZUMA_QUBITS = 5
MAX_SEARCHED_QUBITS = 6
WAYS = {
    "`azuma`": {"method": "azuma", "max_ancillas": 1},
    "Our best, exact": {},
    "Our best, approximate": {"approximate": True},
}
SCALED_QUBITS = 4
NOISE_SCALES = np.logspace(-3, 1.5, 10)


class Count(NamedTuple):
    merges: int
    amplifications: int
    bound: int
    qubits: int
    elementary: int
    unrouted: int
    routed: int


def count(family: str, n: int) -> Count:
    target = prepcirq.as_target(f"{family}:{n}")
    classes = classes_of(target)
    kinds = [step.kind for step in trace(classes.magnitudes, classes.sizes)]
    circuit = get_method("azuma").prepare(target).circuit
    elementary = decompose_controlled(circuit, construction="barenco")
    lowered = decompose_to_cz(circuit, from_zero=True)
    return Count(
        kinds.count("R̃DR"),
        kinds.count("RπD"),
        amplification_bound(classes.magnitudes, classes.sizes),
        len(circuit.all_qubits()),
        sum(1 for _ in elementary.all_operations()),
        sum(len(operation.qubits) == 2 for operation in lowered.all_operations()),
        prepcirq.prepare(target, method="azuma", effort="fast").two_qubit_gates,
    )


def counts_table(counts: dict[str, list[Count]]) -> str:
    header = ["n", "Qubits"]
    for name in FAMILIES.values():
        header += [f"{name}: R̃DR, RπD (Eq. 57)", "Elementary gates", "CZ"]
    rows = []
    for n, *found in zip(COUNTED, *counts.values(), strict=True):
        rows.append([n, found[0].qubits])
        for each in found:
            steps = f"{each.merges}, {each.amplifications} ({each.bound})"
            rows[-1] += [steps, each.elementary, f"{each.unrouted} → {each.routed}"]
    return table(header, rows)


def prepared(options: dict[str, object]) -> dict[int, prepcirq.Result]:
    return {
        n: prepcirq.prepare(
            f"ramsey:{n}", effort="normal" if n <= MAX_SEARCHED_QUBITS else "fast", **options
        )
        for n in SCORED
        if "method" not in options or n <= MAX_AZUMA_QUBITS
    }


def ideal_percent_gain(n: int) -> float:
    vector = prepcirq.as_target(f"ramsey:{n}").vector()
    return 100 * advantage(np.outer(vector, vector.conj()))


def signed(percent: float) -> str:
    return f"{percent:+.1f}%".replace("-", "−")


def break_even(gains: list[float]) -> str:
    """The noise scale at which the gain is 0, interpolated between the scales that were run."""
    lost = next((index for index, gain in enumerate(gains) if gain < 0), None)
    if not lost:
        return "outside the range"
    scale = np.interp(0, [gains[lost], gains[lost - 1]], NOISE_SCALES[[lost, lost - 1]])
    return f"about {float(f'{scale:.1g}'):g} ×"


def plot(
    counts: dict[str, list[Count]],
    ideal: dict[int, float],
    gains: dict[str, dict[int, float]],
    scaled: dict[str, list[float]],
) -> Figure:
    figure = Figure(figsize=(13, 4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    for colour, (family, found) in zip(["C0", "C4"], counts.items(), strict=True):
        gates = [each.elementary for each in found]
        left.semilogy(COUNTED, gates, "o-", color=colour, label=FAMILIES[family])
    bound = [n**3 * math.log2(n) * 2 ** (n / 2) for n in COUNTED]
    left.semilogy(COUNTED, bound, "k--", lw=1, label="n³ log₂n 2^(n/2)")
    left.set(xlabel="qubits n", ylabel="elementary gates of azuma")

    middle.plot(list(ideal), list(ideal.values()), "k--", lw=1, label="prepared without noise")
    right.axhline(ideal[SCALED_QUBITS], color="k", ls="--", lw=1)
    for style, (way, found) in zip(["o-C0", "s-C1", "^-C2"], gains.items(), strict=True):
        middle.plot(list(found), list(found.values()), style, label=way.strip("`").lower())
        right.plot(NOISE_SCALES, scaled[way], style)
    middle.set(xlabel="qubits n", ylabel="advantage on willow_pink, %")
    right.set(xscale="log", xlabel="noise, relative to willow_pink")
    right.set(ylabel=f"advantage at n = {SCALED_QUBITS}, %")
    for axes in (middle, right):
        axes.axhline(0, color="0.5", lw=0.8)
        axes.set_ylim(-25, 12)
    left.legend()
    middle.legend(loc="lower right")
    return figure


def main() -> None:
    counts = {family: [count(family, n) for n in COUNTED] for family in FAMILIES}
    publish(PAGE, "azuma-counts", counts_table(counts))

    results = {way: prepared(options) for way, options in WAYS.items()}
    ideal = {n: ideal_percent_gain(n) for n in SCORED}
    states = {way: {n: noisy_state(r) for n, r in found.items()} for way, found in results.items()}
    gains = {way: {n: 100 * advantage(rho) for n, rho in states[way].items()} for way in WAYS}
    devices = [prepcirq.load_device(noise_scale=float(scale)) for scale in NOISE_SCALES]
    scaled = {
        way: [100 * advantage(noisy_state(found[SCALED_QUBITS].on(device))) for device in devices]
        for way, found in results.items()
    }

    def cell(way: str, n: int) -> str:
        if (result := results[way].get(n)) is None:
            return "–"
        vector = result.target.vector()
        fidelity = (vector.conj() @ states[way][n] @ vector).real
        return f"{signed(gains[way][n])} ({result.two_qubit_gates}, {fidelity:.3f})"

    rows = [[n, signed(ideal[n]), *(cell(way, n) for way in WAYS)] for n in SCORED]
    rows.append([f"Break-even noise at n = {SCALED_QUBITS}", "", *map(break_even, scaled.values())])
    publish(PAGE, "ramsey-advantage", table(["n", "Without noise", *WAYS], rows))
    save_figure(plot(counts, ideal, gains, scaled), "azuma-ramsey")


if __name__ == "__main__":
    main()
