"""The circuit's layers of two-qubit gates, each on a small picture of the chip."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from prepcirq.pipeline import Result
from prepcirq.report.chip import roles_of
from prepcirq.report.style import BLUE, FAINT, MUTED, PALE_BLUE, size_in_points, styled

MAX_PANELS = 20
_TITLE_SIZE = 8.5


def plot_layers(result: Result, ax: Axes | None = None) -> Axes:
    """The chip once for each layer, with that layer's gates dark and the earlier ones pale.

    Past 20 layers, each picture holds several in a row.
    """
    ax = styled(ax)
    used, panels = roles_of(result), _panels(result)
    corner, size = _extent(result)

    def places(qubits: Any) -> np.ndarray:
        return np.array([(qubit.col, qubit.row) for qubit in qubits]).reshape(-1, 2) - corner

    def segments(pairs: Any) -> np.ndarray:
        return places(qubit for pair in pairs for qubit in pair).reshape(-1, 2, 2)

    chip = segments(result.device.couplers)
    chip = chip[((chip >= 0) & (chip <= size)).all(axis=(1, 2))]
    room = size_in_points(ax)
    columns = max(range(1, len(panels) + 1), key=lambda n: _cell(room, size, n, len(panels)))
    cell = max(_cell(room, size, columns, len(panels)), 0.5)
    pitch = _pitch(size, cell) / cell

    lines: dict[str, list[np.ndarray]] = {FAINT: [], PALE_BLUE: [], BLUE: []}
    dots, earlier = [], set[Any]()
    for number, (title, pairs) in enumerate(panels):
        origin = pitch * (number % columns, number // columns)
        for colour, drawn in zip(
            lines, (chip, segments(sorted(earlier)), segments(pairs)), strict=True
        ):
            lines[colour] += list(drawn + origin)
        dots.append(places(used) + origin)
        earlier |= set(pairs)
        x, y = np.add(origin, (size[0] / 2, -0.3 - 2 / cell))
        ax.text(x, y, title, fontsize=_TITLE_SIZE, ha="center", va="bottom")
    for (colour, drawn_lines), weight in zip(lines.items(), (0.06, 0.22, 0.38), strict=True):
        ax.add_collection(LineCollection(drawn_lines, colors=colour, lw=weight * min(cell + 2, 14)))
    dot = min(0.3 * cell, 8)
    ax.plot(*np.vstack(dots).T, "o", color=MUTED, markersize=dot, markeredgewidth=0)

    across, down = pitch * (columns, math.ceil(len(panels) / columns))
    left, bottom = (size[0] - pitch[0]) / 2, down - pitch[1] + size[1] + 0.4
    ax.set(xlim=(left, left + across), ylim=(bottom, bottom - down), aspect="equal", anchor="N")
    ax.set_axis_off()
    return ax


def height_for(result: Result, width: float) -> float:
    """In inches: enough for the pictures to fill that width, and at most a third more than it."""
    size, count = _extent(result)[1], len(_panels(result))
    room = 72 * np.array([width, 1.3 * width])
    columns = max(range(1, count + 1), key=lambda n: _cell(room, size, n, count))
    pitch = _pitch(size, _cell(room, size, columns, count))
    return 0.15 + math.ceil(count / columns) * pitch[1] / 72


def _panels(result: Result) -> list[tuple[str, list[Any]]]:
    moments = result.compiled.frozen_circuit
    pairs = ([op.qubits for op in moment if len(op.qubits) == 2] for moment in moments)
    layers = [layer for layer in pairs if layer]
    step = max(1, math.ceil(len(layers) / MAX_PANELS))
    panels = []
    for start in range(0, len(layers), step):
        group = layers[start : start + step]
        title = f"layer {start + 1}" if len(group) == 1 else f"{start + 1}–{start + len(group)}"
        panels.append((title, sorted({pair for layer in group for pair in layer})))
    return panels or [("no two-qubit gates", [])]


def _extent(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """The corner and the size of the part of the chip that is in use, as (column, row)."""
    places = np.array([(qubit.col, qubit.row) for qubit in roles_of(result)])
    return places.min(axis=0), np.ptp(places, axis=0)


def _pitch(size: np.ndarray, cell: float) -> np.ndarray:
    """From one picture to the next, in points, with room for a title."""
    return np.maximum((size + 1) * cell + (6, 1.8 * _TITLE_SIZE), (6 * _TITLE_SIZE, 0))


def _cell(room: np.ndarray, size: np.ndarray, columns: int, count: int) -> float:
    """The distance between neighbouring qubits, in points, that so many columns leave."""
    each = room / (columns, math.ceil(count / columns))
    if each[0] < 6 * _TITLE_SIZE:
        return 0.0
    # Among arrangements that reach the largest useful size, the widest wins.
    return min(*(each - (6, 1.8 * _TITLE_SIZE)) / (size + 1), 34 + columns / 100)
