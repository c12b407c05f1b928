"""Phase maps: Karnaugh maps of a state's signs, with its groups, as text and as a picture."""

import dataclasses
import string
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import cirq

from prepcirq.errors import TooLargeError
from prepcirq.papers.squid import search
from prepcirq.papers.squid.groups import PhaseGroup, checked_groups, find_groups
from prepcirq.targets import Target, as_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_TEXT_QUBITS = 8
MAX_FIGURE_QUBITS = 10
_MAX_LEGEND_ENTRIES = 12


@dataclasses.dataclass(frozen=True)
class _Map:
    """Rows are the first half of the qubits and columns the rest, each in Gray-code order."""

    kind: str
    groups: Sequence[PhaseGroup]

    @property
    def width(self) -> int:
        return len(self.groups[0].pattern)

    @property
    def title(self) -> str:
        return f"{self.kind}: {len(self.groups)} group{'s' * (len(self.groups) > 1)}"

    def headings(self) -> tuple[list[str], list[str]]:
        return _gray_code(self.width // 2), _gray_code(self.width - self.width // 2)

    def axis_names(self) -> tuple[str, str]:
        names = [f"x{number}" for number in range(1, self.width + 1)]
        return "".join(names[: self.width // 2]), "".join(names[self.width // 2 :])

    def cells(self) -> dict[str, tuple[int, str]]:
        """For each term's bitstring, its group's position, and its sign and group as text."""
        return {
            f"{index:0{self.width}b}": (position, "+-"[sign < 0] + _letters(position))
            for position, group in enumerate(self.groups)
            for index, sign in group.terms().items()
        }


def phase_map_text(target: Any, *, groups: Sequence[PhaseGroup] | None = None) -> str:
    """The maps of SQUID's and ESQUID's groups, or of your own, each with its list of groups.

    Above 8 qubits there are only the lists.

    Raises:
        PrepcirqError: If the amplitudes are not ±1 up to one factor, or `groups` do not fit.
    """
    return "\n\n".join(_text(each) for each in _maps(as_target(target), groups))


def phase_map_figure(target: Any, *, groups: Sequence[PhaseGroup] | None = None) -> "Figure":
    """`phase_map_text` as a Matplotlib figure, with a colour per group, for up to 10 qubits."""
    from matplotlib.figure import Figure

    state = as_target(target)
    if state.num_qubits > MAX_FIGURE_QUBITS:
        raise TooLargeError(
            f"A phase map of {state.num_qubits} qubits has too many cells to draw: the limit is "
            f"{MAX_FIGURE_QUBITS} qubits. The text form lists the groups at any width."
        )
    maps = _maps(state, groups)
    rows, columns = maps[0].headings()
    entries = min(max(len(each.groups) for each in maps), _MAX_LEGEND_ENTRIES + 1)
    cell = 0.6 if len(columns) <= 8 else 0.4
    size = max(cell * len(columns) + 1.4, 4.2) * len(maps), cell * len(rows) + 1.5 + 0.22 * entries
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(
        2, len(maps), squeeze=False, height_ratios=[cell * len(rows), 0.22 * entries + 0.1]
    )
    for each, axes, below in zip(maps, *grid, strict=True):
        _draw(each, axes, below)
    return figure


def _maps(target: Target, groups: Sequence[PhaseGroup] | None) -> list[_Map]:
    if groups is not None:
        return [_Map("Given", checked_groups(groups, target))]
    generalized = _Map("ESQUID", find_groups(target))
    if search.obstacle(target, generalized=False):
        return [generalized]
    return [_Map("SQUID", find_groups(target, generalized=False)), generalized]


def _text(phase_map: _Map) -> str:
    lines = [phase_map.title]
    if phase_map.width <= MAX_TEXT_QUBITS:
        rows, columns = phase_map.headings()
        cells, corner = phase_map.cells(), "\\".join(phase_map.axis_names())
        pitch = max(len(columns[0]), *(len(text) for _, text in cells.values())) + 1
        lines.append(corner + "".join(column.rjust(pitch) for column in columns))
        for row in rows:
            texts = (cells.get(row + column, (0, "."))[1].rjust(pitch) for column in columns)
            lines.append(row.rjust(len(corner)) + "".join(texts))
    lines += [_description(position, group) for position, group in enumerate(phase_map.groups)]
    return "\n".join(lines)


def _draw(phase_map: _Map, axes: "Axes", below: "Axes") -> None:
    from matplotlib import colormaps
    from matplotlib.patches import Patch, Rectangle

    palette = [colormaps["tab20"](index) for index in [*range(1, 20, 2), *range(0, 20, 2)]]
    rows, columns = phase_map.headings()
    cells, small = phase_map.cells(), len(columns) > 8
    for y, row in enumerate(rows):
        for x, column in enumerate(columns):
            position, text = cells.get(row + column, (0, ""))
            colour = palette[position % len(palette)] if text else "white"
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=colour, ec="0.6", lw=0.6))
            axes.text(
                x, y, text.replace("-", "−"), ha="center", va="center", size=8 if small else 12
            )
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5), aspect="equal")
    axes.set_xticks(range(len(columns)), columns, rotation=90 if small else 0, family="monospace")
    axes.set_yticks(range(len(rows)), rows, family="monospace")
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.xaxis.set_label_position("top")
    row_name, column_name = phase_map.axis_names()
    axes.set(title=phase_map.title, xlabel=column_name, ylabel=row_name)
    entries = [
        Patch(fc=palette[position], label=_shortened(_description(position, group)))
        for position, group in enumerate(phase_map.groups[:_MAX_LEGEND_ENTRIES])
    ]
    if more := len(phase_map.groups) - len(entries):
        entries.append(Patch(fc="none", label=f"and {more} more"))
    below.axis("off")
    below.legend(
        handles=entries, loc="upper center", frameon=False, prop={"family": "monospace", "size": 8}
    )


def _shortened(text: str) -> str:
    return text if len(text) <= 48 else text[:47] + "…"


def _description(position: int, group: PhaseGroup) -> str:
    state = f"{_letters(position)} = {'-' * (group.sign < 0)}"
    if not group.permutation:
        return f"{state}|{group.pattern}>"
    gates = " ".join(map(_gate_text, group.permutation.all_operations()))
    return f"{state}U|{group.pattern}>, U: {gates}"


def _gate_text(operation: cirq.Operation) -> str:
    """Qubits count from 1, as in the paper, and 1→2 is a CNOT."""
    numbers = [str(qubit.x + 1) for qubit in operation.qubits if isinstance(qubit, cirq.LineQubit)]
    if operation.gate == cirq.CNOT:
        return "→".join(numbers)
    return f"{operation.gate or 'circuit'}({','.join(numbers)})"


def _gray_code(bits: int) -> list[str]:
    return [f"{index ^ index >> 1:0{bits}b}" for index in range(2**bits)] if bits else [""]


def _letters(position: int) -> str:
    """A, ..., Z, AA, AB, ..."""
    earlier, last = divmod(position, 26)
    return (_letters(earlier - 1) if earlier else "") + string.ascii_uppercase[last]
