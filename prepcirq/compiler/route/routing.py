"""Routes a program on a region of the chip, and writes out the gates of the route."""

import dataclasses
import functools

import numpy as np

from prepcirq.compiler.ir.program import ONE, ZERO, Program
from prepcirq.compiler.route import beam
from prepcirq.compiler.route.moves import PLAIN_CZ, Moves
from prepcirq.compiler.route.regions import Region
from prepcirq.compiler.route.states import state_of


@dataclasses.dataclass(frozen=True)
class BeamSettings:
    """The beam's width, and how it weighs the coming gates (see `beam.Rules`)."""

    width: int
    lookahead_weight: float = 1.6
    decay: float = 0.75


@dataclasses.dataclass(frozen=True)
class Placed:
    """A program on sites, with the sites where the original's wires start and end."""

    program: Program
    initial: np.ndarray
    final: np.ndarray

    def moved(self, sites: np.ndarray, width: int) -> "Placed":
        return Placed(self.program.renamed(sites, width), sites[self.initial], sites[self.final])

    def mirrored(self) -> "Placed":
        return Placed(self.program.mirrored(), self.final, self.initial)


@dataclasses.dataclass(frozen=True)
class RoutedProgram:
    """Layouts give the site in the region of each wire, and then of each spare qubit."""

    cost: float
    region: Region
    start: np.ndarray
    end: np.ndarray
    path: np.ndarray
    sites: np.ndarray


class Router:
    """Routes one program from any layout."""

    def __init__(self, program: Program, moves: Moves) -> None:
        self.program, self.moves = program, moves
        rows = np.flatnonzero(program.kinds != ONE)
        wires = program.ops[rows, 1:].astype(np.int64)
        span = len(program.ops) + 1
        keys = (wires * span + rows[:, None]).ravel()
        by_wire = np.argsort(keys, kind="stable")
        # For each wire in turn, its nodes in time order, as 3 * position in `rows` + slot.
        self._by_wire, self._keys = by_wire, np.append(keys[by_wire], np.iinfo(np.int64).max)
        # A wire is in |0> from its last gate on, so its mark moves up to that gate.
        times = rows.astype(float)
        marks = np.flatnonzero(program.kinds[rows] == ZERO)
        if len(marks):
            earlier = self._keys[np.searchsorted(self._keys, keys[3 * marks]) - 1]
            same_wire = earlier // span == wires[marks, 0]
            after_mark = program.kinds[np.where(same_wire, earlier % span, 0)] == ZERO
            hoisted = np.where(after_mark, rows[marks], earlier % span + 0.5)
            times[marks] = np.where(same_wire, hoisted, -1)
        self._order = np.argsort(times, kind="stable")
        self.nodes = program.ops[rows[self._order]]

    def route(self, region: Region, start: np.ndarray, settings: BeamSettings) -> RoutedProgram:
        """The cheapest route found from the layout `start`."""
        wires = self.program.width
        rules = beam.Rules(
            region.distances,
            region.neighbours,
            region.weights,
            self.moves.table,
            self.moves.prices,
            _layout_keys(len(start), wires),
            settings.lookahead_weight,
            settings.decay,
        )
        cost, end, path, sites = beam.searched(
            self.nodes, state_of(start), wires, rules, settings.width, region.diameter
        )
        return RoutedProgram(cost, region, start, end, path, sites)

    def placed(self, route: RoutedProgram) -> Placed:
        """The gates of a route through all nodes, on the region's sites, without marks of |0>."""
        program, moves, path = self.program, self.moves, route.path
        lengths = np.diff(moves.starts)[path[:, 1]]
        owner = np.repeat(np.arange(len(path)), lengths)
        offsets = moves.starts[path[:, 1]] - (np.cumsum(lengths) - lengths)
        gates = moves.gates.select(offsets[owner] + np.arange(len(owner)))
        slots = gates.ops[:, 1:3]
        slots[:] = np.where(slots < 0, -1, path[owner[:, None], 2 + slots])
        runs_node = path[:, 1] >= PLAIN_CZ
        times = (3 * path[:, 5] + 2 * runs_node)[owner]

        # A one-qubit gate waits for its wire's next node, and so lets the wire travel as |0>.
        rows = np.flatnonzero(program.kinds == ONE)
        singles, span = program.select(rows), len(program.ops) + 1
        wires = singles.ops[:, 1].astype(np.int64)
        found = np.searchsorted(self._keys, wires * span + rows)
        waits = self._keys[found] // span == wires
        position, slot = np.divmod(self._by_wire[found[waits]], 3)
        node = np.argsort(self._order)[position]
        single_times = np.full(len(rows), 3 * len(self.nodes))
        single_times[waits] = 3 * node + 1
        singles.ops[:, 1] = route.end[wires]
        singles.ops[waits, 1] = route.sites[node, slot]

        empty = Program(program.ops[:0], program.matrices[:0], len(route.start))
        joined = empty.spliced(np.zeros(0, bool), [(times, gates), (single_times, singles)])
        return Placed(joined, route.start[: program.width], route.end[: program.width])


@functools.lru_cache(maxsize=32)
def _layout_keys(size: int, wires: int) -> np.ndarray:
    """Spare qubits are interchangeable, so they add nothing to a layout's key."""
    keys = np.random.default_rng(0).integers(1 << 40, size=(size, size)).astype(float)
    keys[wires:] = 0
    return keys
