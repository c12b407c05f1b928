"""The target's amplitudes against those that the circuit prepares."""

from typing import Any

import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from prepcirq import simulation
from prepcirq.pipeline import Result
from prepcirq.report.style import INK, MUTED, PALE_BLUE, styled
from prepcirq.targets import Target

_ALL_UP_TO_QUBITS = 8
_MAX_SHOWN = 32
_MAX_LISTED_TERMS = 2**16
_MAX_LABEL = 14
# A cycle of even lightness, so that dark dots show on every phase. Positive amplitudes stay blue.
_PHASE_COLOURS = colors.LinearSegmentedColormap.from_list(
    "phase", ["#f0a35e", "#dc8fc0", "#7fb1de", "#6cc6a4", "#f0a35e"]
)


def plot_amplitudes(result: Result, ax: Axes | None = None) -> Axes:
    """Bars for the target and dots for the circuit without noise, up to global phase.

    A complex state shows magnitudes, coloured by phase. Past 8 qubits it shows 32 terms: the
    largest, or a sample if there are too many to list.

    Raises:
        TooLargeError: If the circuit is too large to simulate.
    """
    target = result.target
    indices, selection = _shown(target)
    # Bitstrings that must be cut short no longer tell many terms apart.
    if by_size := target.num_qubits > _MAX_LABEL and len(indices) > 8:
        indices.sort(key=lambda index: -abs(target.amplitude(index)))
    wanted = np.array([target.amplitude(index) for index in indices])
    made = simulation.prepared_amplitudes(
        result.compiled.circuit, result.qubits, indices, herald=result.herald
    )
    made = made * np.exp(-1j * np.angle(np.vdot(wanted, made)))

    ax = styled(ax, grid="y")
    places, crowded = np.arange(len(indices)), len(indices) > _MAX_SHOWN
    width, size = (1.0, 600 / len(indices)) if crowded else (0.7, 24)
    dots: dict[str, Any] = {"s": size, "zorder": 3, "label": "prepared"}
    if np.abs(wanted.imag).max() < 1e-9:
        ax.bar(places, wanted.real, width, color=PALE_BLUE, label="target")
        ax.scatter(places, made.real, color=INK, linewidths=0, **dots)
        ax.axhline(0, color=MUTED, lw=0.6)
        ax.set_ylabel("amplitude")
    else:
        phases = ScalarMappable(colors.Normalize(-np.pi, np.pi), _PHASE_COLOURS)
        bar_colours, dot_colours = (phases.to_rgba(_phases(a)) for a in (wanted, made))
        dot_colours[np.abs(made) < 1e-6] = 1  # White: zero has no phase.
        ax.bar(places, np.abs(wanted), width, color=bar_colours, label="target")
        ax.scatter(
            places,
            np.abs(made),
            c=dot_colours,
            edgecolors=INK,
            linewidths=0.4 if crowded else 1,
            **dots,
        )
        bar = ax.figure.colorbar(phases, cax=ax.inset_axes((1.02, 0, 0.025, 1)), label="phase")
        bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
        ax.set_ylabel("magnitude")

    if by_size:
        ax.set(xticks=[], xlabel=f"{selection}, by size")
    else:
        step = len(indices) // 16 if crowded else 1
        labels = [_label(index, target.num_qubits) for index in indices[::step]]
        turn = 0 if sum(len(label) + 1 for label in labels) <= 40 else 90
        ax.set_xticks(places[::step], labels, rotation=turn, family="monospace", size="small")
        ax.set_xlabel(selection)
    ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98), fontsize="small")
    return ax


def _phases(amplitudes: np.ndarray) -> np.ndarray:
    """In (-π, π], whichever side of the cut rounding has put a negative number."""
    return np.angle(amplitudes * np.exp(-1e-7j))


def _shown(target: Target) -> tuple[list[int], str]:
    width, count = target.num_qubits, target.num_terms
    if width <= 4 or (width <= _ALL_UP_TO_QUBITS and count > _MAX_SHOWN):
        return list(range(2**width)), "basis state"
    if count > _MAX_LISTED_TERMS:
        drawn = sorted(set(target.sample(_MAX_SHOWN)))
        return drawn, "terms of the target, drawn at random"
    terms = target.terms()
    largest = sorted(terms, key=lambda index: -abs(terms[index]))[:_MAX_SHOWN]
    if len(terms) <= _MAX_SHOWN:
        return sorted(largest), "basis states in the target"
    return sorted(largest), f"the {_MAX_SHOWN} largest of {len(terms):,} terms"


def _label(index: int, width: int) -> str:
    bits = f"{index:0{width}b}"
    return bits if width <= _MAX_LABEL else f"{bits[:7]}…{bits[-6:]}"
