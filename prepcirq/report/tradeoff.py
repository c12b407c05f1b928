"""What accuracy costs: the circuits of an approximate search, and the one that it chose."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from prepcirq.errors import OptionError
from prepcirq.pipeline import CurvePoint, Result
from prepcirq.report.style import (
    BLUE,
    FAINT,
    ORANGE,
    PALE_BLUE,
    legend_below,
    size_in_points,
    styled,
)
from prepcirq.synthesis.interface import EXACT_INFIDELITY

_TICKS = (1, 0.9, 0.99, 0.999, 0.9999, 0.5, 0, 0.8, 0.95, 0.7, 0.98, 0.6, 0.3, 0.85, 0.4, 0.2, 0.1)


def plot_tradeoff(result: Result, ax: Axes | None = None) -> Axes:
    """Noisy fidelity against ideal fidelity along `result.curve`, with the chosen circuit ringed.

    The numbers above count two-qubit gates. Hollow points are estimates.

    Raises:
        OptionError: If the search was exact, or the device has no calibration.
    """
    if not result.curve or result.noise is None:
        raise OptionError(
            "This result has no curve under noise. Prepare it on a calibrated device, with "
            "approximate=True or max_infidelity."
        )
    ax, chosen = styled(ax, grid="y"), chosen_point(result)
    # The chosen circuit may have more gates than a more accurate one, if it is shallower.
    curve = sorted(result.curve, key=lambda point: point.ideal_fidelity)
    ideal = np.array([point.ideal_fidelity for point in curve])
    noisy = np.array([point.noisy_fidelity for point in curve], dtype=float)
    # The axis is logarithmic in the infidelity, and still has a place for an exact circuit.
    least = max(min(1 - ideal[1 - ideal > EXACT_INFIDELITY], default=1.0), 1e-4)

    def place(fidelity: np.ndarray) -> np.ndarray:
        return -np.log(np.maximum(1 - fidelity + least, least / 100))

    ax.set_xscale("function", functions=(place, lambda x: 1 + least - np.exp(-x)))
    low, high = place(ideal.min()), place(ideal.max())
    low, high = low - (spare := max(0.07 * (high - low), 0.1)), high + spare
    ax.set_xlim(*(1 + least - np.exp([-low, -high])))

    faces = ["white" if point.kind == "estimated" else BLUE for point in curve]
    ax.plot(ideal, noisy, color=PALE_BLUE)
    ax.scatter(ideal, noisy, s=30, c=faces, edgecolors=BLUE, zorder=3)
    at = chosen.ideal_fidelity, result.noise.value
    ax.axvline(at[0], color=ORANGE, lw=0.8, ls=":")
    label = f"chosen: {chosen.two_qubit_gates:,} gates, ideal {at[0]:.3f}, noisy {at[1]:.3f}"
    ring = ax.scatter(*at, s=150, facecolors="none", edgecolors=ORANGE, lw=1.8, zorder=4)
    legend_below(ax, [ring], [label], most=60)

    def spaced(marks: Iterable[tuple[float, str]]) -> dict[float, str]:
        scale = size_in_points(ax)[0] / (high - low)
        inside = [(x, text) for x, text in marks if low <= place(np.array(x)) <= high]
        return _apart(inside, lambda x: scale * float(place(np.array(x))))

    ticks = spaced((tick, f"{tick:g}") for tick in _TICKS)
    ax.set_xticks(list(ticks), list(ticks.values()))
    gates = spaced((p.ideal_fidelity, f"{p.two_qubit_gates:,}") for p in (chosen, *curve[::-1]))
    above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "bottom"}
    for x, text in gates.items():
        ax.axvline(x, color=FAINT, lw=0.8, zorder=0)
        ax.annotate(text, (x, 1), (0, 2), ("data", "axes fraction"), size="small", **above)
    ax.annotate("two-qubit gates", (0.5, 1), (0, 15), "axes fraction", **above)
    ax.margins(y=0.12)
    ax.set(xlabel="ideal fidelity", ylabel="noisy fidelity")
    return ax


def chosen_point(result: Result) -> CurvePoint:
    return min(result.curve, key=lambda point: abs(point.two_qubit_gates - result.two_qubit_gates))


def _apart(marks: list[tuple[float, str]], points: Callable[[float], float]) -> dict[float, str]:
    """Each mark in turn, unless its label would touch an earlier one's."""
    kept: dict[float, str] = {}
    for x, text in marks:
        if all(abs(points(x) - points(y)) > 3.5 * len(text + t) + 6 for y, t in kept.items()):
            kept[x] = text
    return dict(sorted(kept.items()))
