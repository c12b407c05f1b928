"""Ways to grow a circuit, a layer or a wave of entanglers at a time."""

import abc
import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from prepcirq.methods.layered import trees
from prepcirq.methods.layered.ansatz import Ansatz, Pair
from prepcirq.methods.layered.layouts import Layout
from prepcirq.methods.layered.problem import Problem
from prepcirq.methods.layered.starts import Starts, preceded

# Sites for each shortcut of a tree, and for each root of short staircases.
_SITES_PER_SHORTCUT = (12, 5)
_SITES_PER_ROOT = (4, 8, 16, 32)


@dataclasses.dataclass(frozen=True, eq=False)
class Family(abc.ABC):
    """A sequence of ever deeper circuits on one layout."""

    layout: Layout
    problem: Problem
    starts: Starts

    @abc.abstractmethod
    def guesses(self, step: int, previous: Ansatz | None) -> list[Ansatz]:
        """Starts for the circuit of that step. `previous` is the last step's, fitted."""


@dataclasses.dataclass(frozen=True, eq=False)
class Staircases(Family):
    """Each step puts another wave in front of the circuit so far, where it changes nothing.

    Waves follow each other two layers apart, so only the first makes qubits wait for long.
    """

    wave: trees.Wave

    def guesses(self, step: int, previous: Ansatz | None) -> list[Ansatz]:
        pairs = self.wave.tree + self.wave.seams
        so_far = self.starts.product([]) if previous is None else previous
        return [preceded(so_far, pairs, self.problem)]


@dataclasses.dataclass(frozen=True, eq=False)
class Brickwork(Family):
    """The layers of `opening`, then those of `cycle` over and over; after a GHZ tree, if any.

    Every step starts afresh, since a brickwork that is grown keeps the faults of its first layers.
    """

    opening: tuple[tuple[Pair, ...], ...]
    cycle: tuple[tuple[Pair, ...], ...]
    tree: tuple[Pair, ...] = ()

    def guesses(self, step: int, previous: Ansatz | None) -> list[Ansatz]:
        layers = itertools.chain(self.opening, itertools.islice(itertools.cycle(self.cycle), step))
        pairs = list(itertools.chain(*layers))
        return self.starts.cat(self.tree, pairs) if self.tree else [self.starts.product(pairs)]


def families(
    layout: Layout, problem: Problem, starts: Starts, rng: np.random.Generator
) -> Iterator[Family]:
    """From brickwork through short staircases to one staircase, and brickwork after a GHZ tree."""
    width, colours, common = problem.width, layout.colours, (layout, problem, starts)
    if not colours:
        return
    central = trees.central_wave(layout)
    yield Staircases(*common, central)
    for cycle in dict.fromkeys([colours, colours[::-1]]):
        yield Brickwork(*common, cycle[:-1], (cycle[-1], *cycle[:-1]))
        # Two CZs make any real gate on a pair, and one makes any state of two fresh qubits.
        doubled = tuple(layer for layer in (*cycle[1:], cycle[0]) for _ in range(2))
        yield Brickwork(*common, (cycle[0], doubled[0]), (*doubled[1:], doubled[0]))
    lattice = len(central.seams) > width // 8
    for count in dict.fromkeys(round(width / spacing) for spacing in _SITES_PER_ROOT):
        if count > 1 and not lattice:
            roots = ((np.arange(count) + 0.5) * width / count).astype(int)
            yield Staircases(*common, trees.wave(layout, roots.tolist()))
    if not problem.diagonal:
        return
    counts = [width // spacing for spacing in _SITES_PER_SHORTCUT if layout.shortcuts]
    waves = [trees.wave_with_shortcuts(layout, count, rng) for count in counts if count]
    for wave in dict.fromkeys([central] if lattice else waves):
        yield Brickwork(*common, (), colours, wave.tree)
        if wave.seams:
            along = tuple(edge for edge in wave.tree if tuple(sorted(edge)) not in layout.shortcuts)
            yield Brickwork(*common, (wave.seams,), (along + wave.seams,), wave.tree)
