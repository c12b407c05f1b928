"""The circuit as a timetable, where waiting shows as bare wire."""

import cirq
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from prepcirq.pipeline import Result
from prepcirq.report.chip import role_name, roles_of
from prepcirq.report.style import BLUE, FAINT, MUTED, PALE_BLUE, styled

MAX_MOMENTS = 300


def plot_circuit(result: Result, ax: Axes | None = None) -> Axes:
    """A wire for each qubit, with boxes for one-qubit gates and links for entanglers, against time.

    A wire is faint while its qubit is still in |0>. A long circuit is cut after 300 moments.
    """
    ax = styled(ax)
    roles, device = roles_of(result), result.device
    wires: dict[cirq.Qid, int] = {qubit: wire for wire, qubit in enumerate(sorted(roles))}
    boxes, links, now = [], [], 0.0
    started: dict[int, float] = {}
    for moment in result.compiled.circuit[:MAX_MOMENTS]:
        spans = sorted(sorted(wires[qubit] for qubit in op.qubits) for op in moment)
        started = {wire: now for span in spans for wire in span} | started
        if pairs := [span for span in spans if len(span) == 2]:
            lanes = _lanes(pairs)
            step = device.two_qubit_ns / (max(lanes) + 2)
            for pair, lane in zip(pairs, lanes, strict=True):
                links.append([(now + (lane + 1) * step, wire) for wire in pair])
            now += device.two_qubit_ns
        else:
            left, right = now + 0.12 * device.one_qubit_ns, now + 0.88 * device.one_qubit_ns
            for (wire,) in spans:
                top, bottom = wire - 0.28, wire + 0.28
                boxes.append([(left, top), (right, top), (right, bottom), (left, bottom)])
            now += device.one_qubit_ns

    end = max(now, device.one_qubit_ns)
    ax.hlines(list(wires.values()), 0, end, color=FAINT, lw=0.6, zorder=0)
    ax.hlines(list(started), list(started.values()), end, color=MUTED, lw=0.6, zorder=1)
    if boxes:  # One path for them all keeps the drawing small.
        outline = Path.make_compound_path_from_polys(np.array(boxes))
        ax.add_artist(PathPatch(outline, facecolor=PALE_BLUE, lw=0, zorder=2))
    if links:
        ax.add_collection(LineCollection(links, colors=BLUE, lw=1.3, zorder=3))
        ax.plot(*np.reshape(links, (-1, 2)).T, "o", color=BLUE, markersize=4, zorder=4)

    labels = [f"{role_name(roles[q])}  ({q.row},{q.col})" for q in sorted(roles)]
    ax.set_yticks(range(len(wires)), labels, fontsize="small")
    ax.set(xlim=(0, end), ylim=(len(wires) - 0.4, -0.6), xlabel="time (ns)")
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    return ax


def _lanes(pairs: list[list[int]]) -> list[int]:
    """Sets side by side the links of one moment that would otherwise overlap."""
    lanes: list[int] = []
    last_wires: dict[int, int] = {}
    for top, bottom in pairs:
        lane = next((lane for lane, last in last_wires.items() if last < top), len(last_wires))
        last_wires[lane] = bottom
        lanes.append(lane)
    return lanes
