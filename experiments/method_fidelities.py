"""Scores every method under noise, on each kind of state and each calibrated chip.

python -m experiments.method_fidelities
"""

import math
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import prepcirq
from experiments.publishing import save_figure
from prepcirq.methods import all_methods
from prepcirq.simulation import Fidelity

DEVICES = ("willow_pink", "weber", "rainbow")
STATES = {
    "GHZ": "ghz:4",
    "W": "w:4",
    "Ramsey": "ramsey:4",
    "signs": Path(__file__).parent / "targets" / "esquid_eq26_4.json",
    "phases": {"0001": 1, "0110": 1j, "1011": -1, "1100": np.exp(0.7j), "1111": -1j},
    "sparse": "random:4,terms=5",
    "smooth": "normal:4",
    "dense": "random:4",
}
WINNER = "ranked first"
MARKS = {"exact": "", "sampled": "*", "estimated": "†"}

Scores = dict[tuple[str, str], Fidelity]


def scores(device: str) -> Scores:
    found = {}
    for kind, target in STATES.items():
        comparison = prepcirq.compare(target, device=device)
        found |= {(result.method, kind): result.noise for result in comparison}
        found[WINNER, kind] = comparison[0].noise
    return found


def cell(score: Fidelity) -> str:
    return f"{score.value:.2f}{MARKS[score.kind]}"


def plot(methods: list[str], found: dict[str, Scores]) -> Figure:
    figure = Figure(figsize=(14, 6.4), layout="constrained")
    for axes, device in zip(figure.subplots(1, len(found), sharey=True), found, strict=True):
        grid = [[found[device].get((method, kind)) for kind in STATES] for method in methods]
        values = np.array([[score.value if score else math.nan for score in row] for row in grid])
        axes.imshow(values, cmap=colormaps["viridis"], vmin=0, vmax=1, aspect="auto")
        for y, x in np.argwhere(~np.isnan(values)):
            colour = "black" if values[y, x] > 0.6 else "white"
            axes.text(x, y, cell(grid[y][x]), ha="center", va="center", size=8, color=colour)
        axes.set_title(device)
        axes.set_xticks(range(len(STATES)), STATES, rotation=40, ha="right")
        axes.set_yticks(range(len(methods)), methods)
    return figure


def main() -> None:
    methods = [*(method.name for method in all_methods()), WINNER]
    found = {device: scores(device) for device in DEVICES}
    save_figure(plot(methods, found), "method-fidelities")


if __name__ == "__main__":
    main()
