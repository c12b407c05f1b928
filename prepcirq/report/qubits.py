"""What each qubit adds to the error, by the calibration's rates alone."""

import dataclasses

import numpy as np
from matplotlib.axes import Axes

from prepcirq.hardware.layout import qubit_label
from prepcirq.pipeline import Result
from prepcirq.report.chip import roles_of
from prepcirq.report.circuit import timetable
from prepcirq.report.style import BLUE, GREY, ORANGE, PALE_BLUE, legend_below, styled

_SOURCES = {
    "two_qubit": ("two-qubit gates", BLUE),
    "one_qubit": ("one-qubit gates", PALE_BLUE),
    "waiting": ("waiting", ORANGE),
    "readout": ("readout", GREY),
}
_MAX_LABELS = 12


@dataclasses.dataclass
class QubitLosses:
    """Sums of error rates. An entangler's error is shared equally between its two qubits."""

    mark: str
    place: str
    gates: int = 0
    two_qubit: float = 0.0
    one_qubit: float = 0.0
    waiting: float = 0.0
    readout: float = 0.0


def losses_by_qubit(result: Result) -> list[QubitLosses]:
    device, roles = result.device, roles_of(result)
    lines = {qubit: QubitLosses(mark, qubit_label(qubit)) for qubit, mark in roles.items()}
    for slot in timetable(result):
        for pair in slot.pairs:
            for qubit in pair:
                lines[qubit].gates += 1
                lines[qubit].two_qubit += device.coupler_error(*pair) / 2
        for qubit in slot.pulsed:
            lines[qubit].one_qubit += device.gate_error(qubit)
        for qubit in slot.waiting:
            lines[qubit].waiting += slot.duration * device.idle_error(qubit)
    for qubit in (*result.qubits, *result.herald):
        lines[qubit].readout = device.readout_error(qubit)
    return list(lines.values())


def draw_losses(result: Result, ax: Axes) -> Axes:
    ax, lines = styled(ax, grid="y"), losses_by_qubit(result)
    bottom, handles = np.zeros(len(lines)), []
    # Steps, with a gap after each qubit if they are few: one shape for each source, not hundreds.
    width = 0.8 if len(lines) <= 60 else 1.0
    edges = np.add.outer(np.arange(len(lines)), [-width / 2, width / 2]).ravel()
    for source, (_, colour) in _SOURCES.items():
        top = bottom + [100 * getattr(line, source) for line in lines]
        upper, lower = (np.column_stack([y, 0 * y]).ravel()[:-1] for y in (top, bottom))
        handles.append(ax.stairs(upper, edges, baseline=lower, fill=True, color=colour, lw=0))
        bottom = top
    step = next(step for step in (1, 2, 5, 10, 20, 100) if len(lines) <= _MAX_LABELS * step)
    ax.set_xticks(range(0, len(lines), step), [line.mark for line in lines[::step]])
    ax.set(xlabel="bit", ylabel="error (%)", xlim=(-0.7, len(lines) - 0.3), ylim=(0, None))
    legend_below(ax, handles, [label for label, _ in _SOURCES.values()])
    return ax
