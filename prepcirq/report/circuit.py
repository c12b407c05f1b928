"""The circuit as a timetable, where waiting shows."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from prepcirq.compiler.native.timing import is_pulse, moment_ns
from prepcirq.pipeline import Result
from prepcirq.report.chip import role_name, roles_of
from prepcirq.report.drawings import WIDTH_INCHES
from prepcirq.report.style import BLUE, FAINT, MUTED, ORANGE, PALE_BLUE, legend_below, styled

MAX_MOMENTS = 300
MAX_WIRES = 20


class Slot(NamedTuple):
    """One moment. A qubit does not wait before its first gate, since |0> does not decay."""

    start: float
    duration: float
    pairs: list[Any]
    pulsed: list[Any]
    waiting: list[Any]


def timetable(result: Result) -> Iterator[Slot]:
    now, started = 0.0, set[Any]()
    for moment in result.compiled.frozen_circuit:
        pairs = [op.qubits for op in moment if len(op.qubits) == 2]
        pulsed = [op.qubits[0] for op in moment if is_pulse(op)]
        busy, duration = {*pulsed, *itertools.chain(*pairs)}, moment_ns(moment, result.device)
        yield Slot(now, duration, pairs, pulsed, sorted(started - busy))
        now, started = now + duration, started | busy


def plot_circuit(result: Result, ax: Axes | None = None) -> Axes:
    """A wire for each qubit, with boxes for one-qubit gates and links for entanglers, against time.

    A wire is faint while its qubit is still in |0>. Past 20 qubits each is a strip, coloured by
    what it does. A long circuit is cut after 300 moments.
    """
    ax, roles = styled(ax), roles_of(result)
    slots = list(itertools.islice(timetable(result), MAX_MOMENTS))
    end = sum(slot.duration for slot in slots) or result.device.one_qubit_ns
    if len(roles) > MAX_WIRES:
        _draw_strips(ax, slots, roles)
    else:
        _draw_wires(ax, slots, roles, end)
    ax.set(xlim=(0, end), ylim=(len(roles) - 0.4, -0.6), xlabel="time (ns)")
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    return ax


def size_for(result: Result) -> tuple[float, float]:
    """The height and width, in inches, that keep it readable."""
    wires = len(roles_of(result))
    if wires > MAX_WIRES:
        return max(3.7, 1.1 + 0.033 * wires), WIDTH_INCHES
    width = 1.6 + 0.17 * min(result.compiled.depth, MAX_MOMENTS)
    return 0.75 + 0.24 * wires, max(WIDTH_INCHES, width)


def _draw_wires(ax: Axes, slots: list[Slot], roles: dict[Any, str], end: float) -> None:
    wires = {qubit: wire for wire, qubit in enumerate(sorted(roles))}
    boxes, links = [], []
    started: dict[int, float] = {}
    for start, duration, pairs, pulsed, _ in slots:
        started = {wires[q]: start for q in itertools.chain(pulsed, *pairs)} | started
        boxes += [(start + 0.12 * duration, 0.76 * duration, wires[qubit]) for qubit in pulsed]
        spans = sorted(sorted(wires[qubit] for qubit in pair) for pair in pairs)
        tracks = _tracks(spans)
        for span, track in zip(spans, tracks, strict=True):
            links.append([(start + duration * (track + 1) / (max(tracks) + 2), w) for w in span])
    ax.hlines(list(wires.values()), 0, end, color=FAINT, lw=0.6, zorder=0)
    ax.hlines(list(started), list(started.values()), end, color=MUTED, lw=0.6, zorder=1)
    _draw_boxes(ax, boxes, 0.28, PALE_BLUE)
    if links:
        ax.add_collection(LineCollection(links, colors=BLUE, lw=1.3, zorder=3))
        ax.plot(*np.reshape(links, (-1, 2)).T, "o", color=BLUE, markersize=4, zorder=4)
    labels = [f"{role_name(roles[q])}  ({q.row},{q.col})" for q in wires]
    ax.set_yticks(range(len(wires)), labels, fontsize="small")


def _draw_strips(ax: Axes, slots: list[Slot], roles: dict[Any, str]) -> None:
    wires = {qubit: wire for wire, qubit in enumerate(roles)}
    doing: dict[str, list[Iterable[Any]]] = {
        BLUE: [itertools.chain(*slot.pairs) for slot in slots],
        PALE_BLUE: [slot.pulsed for slot in slots],
        ORANGE: [slot.waiting for slot in slots],
    }
    for colour, qubits in doing.items():
        boxes = [
            (slot.start, slot.duration, wires[qubit])
            for slot, each in zip(slots, qubits, strict=True)
            for qubit in each
        ]
        _draw_boxes(ax, boxes, 0.16 if colour == ORANGE else 0.42, colour)
    step = 5 if len(wires) <= 60 else 10
    ax.set_yticks(range(0, len(wires), step), list(roles.values())[::step])
    ax.set_ylabel("bit")
    handles = [Patch(color=colour) for colour in doing]
    legend_below(ax, handles, ["two-qubit gate", "one-qubit gate", "waiting"])


def _draw_boxes(
    ax: Axes, boxes: Iterable[tuple[float, float, int]], half: float, colour: str
) -> None:
    corners = [
        [(x, y - half), (x + width, y - half), (x + width, y + half), (x, y + half)]
        for x, width, y in boxes
    ]
    if corners:  # One path for them all keeps the drawing small.
        outline = Path.make_compound_path_from_polys(np.array(corners))
        ax.add_artist(PathPatch(outline, facecolor=colour, lw=0, zorder=2))


def _tracks(spans: list[list[int]]) -> list[int]:
    """Sets side by side the links of one moment that would otherwise overlap."""
    tracks: list[int] = []
    last_wires: dict[int, int] = {}
    for top, bottom in spans:
        track = next((each for each, last in last_wires.items() if last < top), len(last_wires))
        last_wires[track] = bottom
        tracks.append(track)
    return tracks
