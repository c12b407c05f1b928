"""Where a target's qubits go on the chip, as a line or as a lattice, and what gates cost there."""

import dataclasses
import itertools
from collections.abc import Sequence

import cirq
import networkx as nx
import numpy as np

from prepcirq.hardware.chip import Chip
from prepcirq.hardware.regions import good_line
from prepcirq.methods.layered.ansatz import Pair
from prepcirq.methods.layered.lattices import lattice_places
from prepcirq.runtime.kernels import kernel

# Some Pauli errors leave a state as it was.
_HARMFUL = 0.9
# A lattice must join this much more correlation than a line does, to be worth a search.
_LATTICE_GAIN = 1.2
# A coupler joins correlated sites if it carries this share of the strongest link of either.
_CORRELATED = 0.05


@dataclasses.dataclass(frozen=True, eq=False)
class Layout:
    """Site s of the target lies on site `places[s]` of the chip.

    Attributes:
        colours: The couplers between correlated sites, in sets that can each run at once.
        shortcuts: The other couplers between the sites, such as those between a snake's rows.
        gate_losses: By pair of sites, what an entangler and its rotations lose beyond waiting.
        layer_losses: What each site loses by waiting through an entangler and a rotation.
    """

    places: tuple[int, ...]
    colours: tuple[tuple[Pair, ...], ...]
    shortcuts: tuple[Pair, ...]
    gate_losses: np.ndarray
    layer_losses: np.ndarray

    @property
    def edges(self) -> list[Pair]:
        return sorted(itertools.chain(*self.colours))

    def joined(self, information: np.ndarray) -> float:
        """How much of the correlation lies across its edges."""
        return sum(information[edge] ** 2 for edge in self.edges)

    def dearer(self, factor: float) -> "Layout":
        """For a gate that takes this many entanglers."""
        gates, layers = factor * self.gate_losses, factor * self.layer_losses
        return dataclasses.replace(self, gate_losses=gates, layer_losses=layers)

    def noise(self, pairs: np.ndarray) -> float:
        """Minus the logarithm of what noise leaves, if each qubit starts as late as it can."""
        return _noise(pairs, self.gate_losses, self.layer_losses)


@kernel
def _noise(pairs: np.ndarray, gate_losses: np.ndarray, layer_losses: np.ndarray) -> float:
    layers_to_go, total = np.zeros(len(layer_losses)), 0.0
    for gate in range(len(pairs) - 1, -1, -1):
        a, b = pairs[gate, 0], pairs[gate, 1]
        layers_to_go[a] = layers_to_go[b] = max(layers_to_go[a], layers_to_go[b]) + 1
        total += gate_losses[a, b]
    for site in range(len(layer_losses)):
        total += (layers_to_go[site] + 0.4) * layer_losses[site]
    return total


def layouts(chip: Chip, information: np.ndarray) -> list[Layout]:
    """The layouts worth a search, for a target with this mutual information between its sites."""
    weights = information**2  # Squaring sets neighbours apart from the next nearest.
    found = [line] if (line := _line(chip, len(weights))) else []
    if (places := lattice_places(chip, weights, _LATTICE_GAIN * np.trace(weights, 1))) is not None:
        found.append(on_couplers(chip, places, information))
    return found


def _line(chip: Chip, width: int) -> Layout | None:
    """A line of couplers. If none is long enough, the remaining sites hang off its sides."""
    for length in range(width, width * 3 // 4, -1):
        places = [chip.sites[qubit] for qubit in good_line(chip.device, length) or ()]
        links = list(itertools.pairwise(places))
        while places and len(places) < width:
            errors = chip.coupler_errors[np.ix_(places, range(len(chip.qubits)))]
            errors[:, places] = np.inf
            if np.isinf(errors.min()):
                break
            host, place = divmod(int(errors.argmin()), len(chip.qubits))
            links.append((places[host], place))
            places.insert(host + 1, place)
        if len(places) == width:
            return _layout(chip, places, [(places.index(a), places.index(b)) for a, b in links])
    return None


def on_couplers(chip: Chip, places: Sequence[int], information: np.ndarray) -> Layout:
    """With the couplers that join correlated sites, and whichever others hold them together."""
    weights = information**2
    graph = nx.from_numpy_array((weights + 1e-30) * chip.coupled[np.ix_(places, places)])
    strongest = weights.max(axis=1)
    edges = {e for e in graph.edges if weights[e] >= _CORRELATED * strongest[list(e)].min()}
    return _layout(chip, places, sorted(edges | set(nx.maximum_spanning_tree(graph).edges)))


def _layout(chip: Chip, places: Sequence[int], edges: list[Pair]) -> Layout:
    device, among = chip.device, np.ix_(places, places)
    idle = chip.idle_errors[list(places)]
    # A coupler's error includes its qubits' decay during the gate, which the layers count.
    own = chip.pulse_errors[list(places)] - device.two_qubit_ns * idle
    couplers = {(a, b) for a, b in np.argwhere(np.triu(chip.coupled[among])).tolist()}
    return Layout(
        places=tuple(places),
        colours=_colours(edges, [chip.qubits[place] for place in places]),
        shortcuts=tuple(sorted(couplers - set(edges))),
        gate_losses=_HARMFUL * (chip.coupler_errors[among] + own[:, None] + own),
        layer_losses=_HARMFUL * idle * (device.two_qubit_ns + device.one_qubit_ns),
    )


def _colours(edges: list[Pair], qubits: Sequence[cirq.GridQubit]) -> tuple[tuple[Pair, ...], ...]:
    """Two for a line; for a lattice, the even and odd couplers of each direction."""
    by_direction: dict[tuple[bool, int], list[Pair]] = {}
    greedy: list[list[Pair]] = []
    for edge in sorted(edges):
        low, high = sorted(qubits[site] for site in edge)
        across = low.row == high.row
        by_direction.setdefault((across, (low.col if across else low.row) % 2), []).append(edge)
        free = (c for c in greedy if not any(site in other for other in c for site in edge))
        if (colour := next(free, None)) is None:
            greedy.append(colour := [])
        colour.append(edge)
    regular = [by_direction[key] for key in sorted(by_direction)]
    return tuple(tuple(colour) for colour in (greedy if len(greedy) < len(regular) else regular))
