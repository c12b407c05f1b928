"""Choosing a patch, a layout and entanglers that free one qubit per Pauli symmetry."""

import dataclasses
import itertools
from collections.abc import Sequence

import cirq
import numpy as np

from prepcirq.linalg.assignment import annealed_layouts
from prepcirq.linalg.gf2 import joined_groups, to_bits
from prepcirq.linalg.paulis import Paulis, lightened
from prepcirq.runtime.threads import parallel_map
from prepcirq.synthesis.bitboard import MAX_SITES
from prepcirq.synthesis.clifford import gates as cliffords
from prepcirq.synthesis.clifford.beam import beam_search
from prepcirq.synthesis.clifford.elimination import eliminations
from prepcirq.synthesis.clifford.gates import Move
from prepcirq.synthesis.patch import Patch


@dataclasses.dataclass(frozen=True)
class DecouplingLimits:
    """How hard to search on each patch.

    Attributes:
        patches: How many shapes to try.
        layouts: How many annealed layouts the beam starts from, if it is that wide.
        eliminations: How many of the best layouts the greedy elimination tries.
        roots: How many sites the greedy elimination tries at each step.
        work: Generators times moves that the beam may look at.
    """

    patches: int
    layouts: int
    eliminations: int
    roots: int
    work: float


@dataclasses.dataclass(frozen=True)
class Decoupling:
    """With qubit `layout[s]` of the target on site s, `moves` leave each symmetry on one site."""

    patch: Patch
    layout: tuple[int, ...]
    moves: tuple[Move, ...]
    freed: dict[int, tuple[int, bool]]

    @property
    def core(self) -> list[int]:
        return [site for site in range(len(self.patch)) if site not in self.freed]

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """Where the target's qubits are."""
        return tuple(self.patch.qubits[site] for site in np.argsort(self.layout))

    def restore(self) -> cirq.FrozenCircuit:
        gates = list(cliffords.steps_of(self.moves))
        return cliffords.restoring_circuit(self.freed, gates, self.patch.qubits)

    def cost(self) -> tuple[int, int, int]:
        """Fewest entanglers first, then the best connected core, then the least depth."""
        core_couplers = sum(
            not (a in self.freed or b in self.freed) for a, b in self.patch.couplers
        )
        return len(self.moves), -core_couplers, _depth(self.moves, len(self.patch))


def _depth(moves: Sequence[Move], size: int) -> int:
    depths = [0] * size
    for _, a, b in moves:
        depths[a] = depths[b] = max(depths[a], depths[b]) + 1
    return max(depths)


def decouplings(
    symmetries: Paulis, patches: Sequence[Patch], *, kinds: int, budget: DecouplingLimits, seed: int
) -> list[Decoupling]:
    """The best found on each patch, cheapest first. The patch's own order is one layout tried."""
    rows = lightened(symmetries.rows())
    if not any(x and z for x, z in rows):
        kinds = cliffords.CNOTS
    decoupler = _Decoupler(symmetries, rows, kinds, budget, seed)
    return sorted(parallel_map(decoupler.on, patches), key=Decoupling.cost)


@dataclasses.dataclass(frozen=True)
class _Decoupler:
    symmetries: Paulis
    rows: list[tuple[int, int]]
    kinds: int
    limits: DecouplingLimits
    seed: int

    def on(self, patch: Patch) -> Decoupling:
        size = len(patch)
        count = max(1, min(self.limits.layouts, self.limits.layouts * 256 // size**2))
        layouts = annealed_layouts(
            self._attraction(),
            patch.distances,
            count=count,
            sweeps=min(4 * size, 400),
            seed=self.seed,
        )
        layouts = np.vstack([layouts, np.arange(size)])
        # Qubits that symmetries tie together need at least a tree of entanglers.
        least = sum(len(group) - 1 for group in joined_groups(x | z for x, z in self.rows))
        found = []
        for index, layout in enumerate(layouts[: self.limits.eliminations]):
            # Fewer roots keep to the rim, which leaves a more compact rest and often does better.
            roots = self.limits.roots // (1 + 3 * (index % 2))
            steps = eliminations(self.symmetries.on(layout), patch, kinds=self.kinds, roots=roots)
            found.append((index, [move for moves, _ in steps for move in moves]))
            if len(found[-1][1]) <= least:
                break
        limit = min(len(moves) for _, moves in found)
        if limit > least and size <= MAX_SITES:
            found += self._beam(patch, layouts, limit)
        fewest = min(len(moves) for _, moves in found)
        options = (self._decoupling(patch, layouts[i], m) for i, m in found if len(m) == fewest)
        return min(itertools.islice(options, 4 * self.limits.patches), key=Decoupling.cost)

    def _attraction(self) -> np.ndarray:
        """Qubits belong together when they share light symmetries."""
        supports = to_bits([x | z for x, z in self.rows], self.symmetries.width).astype(float)
        pull = np.rint(4096 / np.maximum(supports.sum(1) - 1, 1) ** 2)
        weights = supports.T * pull @ supports
        np.fill_diagonal(weights, 0)
        return weights

    def _beam(self, patch: Patch, layouts: np.ndarray, limit: int) -> list[tuple[int, list[Move]]]:
        per_state = len(self.rows) * len(patch.couplers) * self.kinds
        width = min(int(self.limits.work / (per_state * limit)), 100 * self.limits.layouts)
        if not width:
            return []
        bits = to_bits(itertools.chain(*self.rows), len(patch)).astype(np.int64)
        starts = ((1 << np.argsort(layouts)) @ bits.T).reshape(len(layouts), -1, 2)
        return beam_search(starts, patch, kinds=self.kinds, width=width, limit=limit)

    def _decoupling(self, patch: Patch, layout: np.ndarray, moves: list[Move]) -> Decoupling:
        moved = self.symmetries.on(layout.tolist())
        moved.conjugate(cliffords.steps_of(moves))
        freed = cliffords.freed_sites(moved)
        return Decoupling(patch, tuple(layout.tolist()), tuple(moves), freed)
