"""The chip with its error rates, and where a circuit sits on it."""

import collections
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection

from prepcirq.hardware import Device
from prepcirq.pipeline import Result
from prepcirq.report.style import BLUE, FAINT, INK, MUTED, size_in_points, styled

_CENTRED = {"ha": "center", "va": "center_baseline", "fontweight": "bold"}


def plot_chip(subject: Result | Device, ax: Axes | None = None) -> Axes:
    """Couplers and qubits shaded by their error. A result's qubits are ringed, and marked with the
    bit that they end up holding (0 is leftmost), `h` for a herald or `a` for an ancilla.
    The couplers that it uses are thick."""
    device = subject if isinstance(subject, Device) else subject.device
    roles = {} if isinstance(subject, Device) else roles_of(subject)
    used = {} if isinstance(subject, Device) else gates_by_coupler(subject)
    ax = styled(ax)

    coupler_errors = [device.coupler_error(*pair) for pair in device.couplers]
    gate_errors = [device.gate_error(qubit) for qubit in device.qubits]
    coupler_colours = _shades(ax, device, coupler_errors, "YlOrRd", "two-qubit error", 0.04)
    qubit_colours = _shades(ax, device, gate_errors, "Purples", "one-qubit error", 0.58)

    rows, columns = [q.row for q in device.qubits], [q.col for q in device.qubits]
    span = max(np.ptp(rows), np.ptp(columns), 5) + 1.4
    cell = min(size_in_points(ax)) / span
    weights = [cell * (0.34 if pair in used else 0.1 if roles else 0.2) for pair in device.couplers]
    ax.add_collection(
        LineCollection(_segments(device.couplers), colors=coupler_colours, linewidths=weights)
    )
    sizes = [0.72 if qubit in roles else 0.34 if roles else 0.5 for qubit in device.qubits]
    ax.add_collection(
        EllipseCollection(
            sizes,
            sizes,
            0,
            units="xy",
            offsets=np.column_stack([columns, rows]),
            offset_transform=ax.transData,
            facecolors=qubit_colours,
            edgecolors=[BLUE if qubit in roles else MUTED for qubit in device.qubits],
            linewidths=[0.06 * cell if qubit in roles else 0.4 for qubit in device.qubits],
            zorder=3,
        )
    )
    for qubit, colour in zip(device.qubits, qubit_colours, strict=True):
        if role := roles.get(qubit):
            ink = "white" if np.mean(colour[:3]) < 0.55 else INK
            size = cell * (0.48, 0.42, 0.3)[len(role) - 1]
            ax.text(qubit.col, qubit.row, role, _CENTRED, color=ink, fontsize=size)

    ax.set(xlim=(min(columns) - 0.7, max(columns) + 0.7), ylim=(max(rows) + 0.7, min(rows) - 0.7))
    ax.set(aspect="equal", xlabel="column", ylabel="row", anchor="N")
    ax.xaxis.set(ticks_position="top", label_position="top")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0, labelsize="small")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(integer=True, nbins=16, min_n_ticks=1))
    return ax


def roles_of(result: Result) -> dict[cirq.GridQubit, str]:
    """A short mark for each qubit in use: the state's first, in order."""
    roles = {qubit: str(bit) for bit, qubit in enumerate(result.qubits)}
    roles |= dict.fromkeys(result.herald, "h")
    busy = result.compiled.circuit.all_qubits()
    return roles | {q: "a" for q in result.device.qubits if q in busy and q not in roles}


def role_name(mark: str) -> str:
    return {"a": "ancilla", "h": "herald"}.get(mark, f"bit {mark}")


def gates_by_coupler(result: Result) -> collections.Counter[tuple[Any, ...]]:
    operations = result.compiled.circuit.all_operations()
    return collections.Counter(tuple(sorted(o.qubits)) for o in operations if len(o.qubits) == 2)


def _segments(pairs: Sequence[Sequence[cirq.GridQubit]]) -> list[list[tuple[int, int]]]:
    return [[(qubit.col, qubit.row) for qubit in pair] for pair in pairs]


def _shades(
    ax: Axes, device: Device, errors: list[float], palette: str, label: str, left: float
) -> np.ndarray:
    """A colour for each error, explained by a colour bar under the chip."""
    if device.noise is None or not errors or max(errors) < 1e-9:
        return colors.to_rgba_array([FAINT] * len(errors))
    percent = 100 * np.maximum(errors, max(errors) / 1000)
    # Starting inside the palette keeps the best parts visible on white.
    shades = colors.ListedColormap(colormaps[palette](np.linspace(0.12, 1, 64)))
    scale = ScalarMappable(colors.LogNorm(percent.min() / 1.05, percent.max() * 1.05), shades)
    bar = ax.figure.colorbar(scale, cax=ax.inset_axes((left, -0.05, 0.38, 0.03)), location="bottom")
    marks = np.geomspace(percent.min(), percent.max(), 3)
    bar.set_ticks(list(marks), labels=[f"{mark:.2g}%" for mark in marks], fontsize="small")
    bar.set_label(label, fontsize="small")
    bar.minorticks_off()
    bar.ax.spines[:].set_visible(False)
    return scale.to_rgba(percent)
