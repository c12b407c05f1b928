"""The qubits that a circuit is built on, as numbered sites with trees between them."""

import dataclasses
import functools
from collections.abc import Sequence

import cirq
import numpy as np
from scipy.sparse.csgraph import shortest_path

from prepcirq.hardware import Device
from prepcirq.hardware.regions import good_patches
from prepcirq.linalg.gf2 import lowest, ones, to_bits

# (child, parent) pairs. A site is a child only after all of its own children have been.
Tree = list[tuple[int, int]]


@dataclasses.dataclass(frozen=True)
class Patch:
    """Connected qubits. Sets of sites are masks, and `adjacent[s]` holds the neighbours of s."""

    qubits: tuple[cirq.Qid, ...]
    adjacent: tuple[int, ...]

    @classmethod
    def on(cls, device: Device | None, qubits: Sequence[cirq.Qid]) -> "Patch":
        """These qubits with the device's couplers, or all coupled if there is no device."""
        if device is None:
            everything = (1 << len(qubits)) - 1
            return cls(tuple(qubits), tuple(everything ^ 1 << s for s in range(len(qubits))))
        bits = {qubit: 1 << site for site, qubit in enumerate(qubits)}
        adjacent = (sum(bits.get(other, 0) for other in device.graph[qubit]) for qubit in qubits)
        return cls(tuple(qubits), tuple(adjacent))

    def __len__(self) -> int:
        return len(self.qubits)

    @property
    def everything(self) -> int:
        return (1 << len(self)) - 1

    @functools.cached_property
    def couplers(self) -> list[tuple[int, int]]:
        return [(a, b) for a in range(len(self)) for b in ones(self.adjacent[a]) if a < b]

    @functools.cached_property
    def distances(self) -> np.ndarray:
        return shortest_path(to_bits(self.adjacent, len(self)).astype(float), method="FW")

    def part(self, sites: Sequence[int]) -> "Patch":
        """The patch of these sites alone, numbered afresh."""
        bits = {site: 1 << place for place, site in enumerate(sites)}
        adjacent = (sum(bits.get(other, 0) for other in ones(self.adjacent[s])) for s in sites)
        return Patch(tuple(self.qubits[site] for site in sites), tuple(adjacent))

    def around(self, sites: int) -> int:
        reached, adjacent = 0, self.adjacent
        while sites:
            site = sites.bit_length() - 1
            reached |= adjacent[site]
            sites ^= 1 << site
        return reached

    def rings(self, start: int, within: int) -> list[int]:
        """The sites at distance 0, 1, 2, ... from the set `start`."""
        rings = []
        while start:
            rings.append(start)
            within &= ~start
            start = self.around(start) & within
        return rings

    def can_remove(self, site: int, within: int) -> bool:
        """Whether the rest of the connected set `within` stays connected without `site`."""
        within &= ~(1 << site)
        missing = self.adjacent[site] & within
        front = missing & -missing
        while front and (missing := missing & ~front):
            within &= ~front
            front = self.around(front) & within
        return not missing

    def tree(self, terminals: int, root: int, within: int) -> Tree:
        """A small, shallow tree through `within` that joins `terminals` to `root`."""
        joined, edges = 1 << root, []
        near = self.adjacent[root]
        while missing := terminals & ~joined:
            rings = [joined, near & within & ~joined]
            seen = joined | rings[1]
            while not rings[-1] & missing:
                rings.append(self.around(rings[-1]) & within & ~seen)
                seen |= rings[-1]
            if len(rings) == 2:
                added = [(s, lowest(self.adjacent[s] & joined)) for s in ones(rings[1] & missing)]
            else:
                added = self._bridge(rings, missing)
            for site, _ in added:
                joined |= 1 << site
                near |= self.adjacent[site]
            edges += added
        return edges[::-1]

    def _bridge(self, rings: list[int], missing: int) -> Tree:
        """A shortest path, outwards, to the site that touches the most missing terminals."""
        path = [max(ones(rings[-2]), key=lambda site: (self.adjacent[site] & missing).bit_count())]
        for ring in reversed(rings[:-2]):
            path.append(lowest(self.adjacent[path[-1]] & ring))
        return [(path[step], path[step + 1]) for step in reversed(range(len(path) - 1))]


def gathering_cost(tree: Tree, terminals: int) -> int:
    """The CNOTs that fold a parity into the root: one per edge, one per site that it lacks."""
    return 2 * len(tree) + 1 - terminals.bit_count()


@functools.lru_cache(maxsize=256)
def patches_of(device: Device | None, size: int, count: int) -> tuple[Patch, ...]:
    """`good_patches`, or without a device one patch of fully coupled `LineQubit`s."""
    if device is None:
        return (Patch.on(None, cirq.LineQubit.range(size)),)
    return tuple(Patch.on(device, qubits) for qubits in good_patches(device, size, count))


def missing_room(device: Device | None, size: int) -> str | None:
    """Why a device with enough qubits still has no patch of this size, if that is so."""
    if device is None or size > len(device.qubits) or good_patches(device, size, 1):
        return None
    return f"needs {size} connected qubits, and {device.name} has no part that large"
