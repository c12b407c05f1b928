"""From the terms of a state to its circuit on one patch."""

import dataclasses
import itertools

import numpy as np
from scipy.special import entr

from prepcirq.analysis.terms import Terms
from prepcirq.linalg.assignment import annealed_layouts
from prepcirq.linalg.gf2 import dependencies, to_masks
from prepcirq.linalg.paulis import Paulis
from prepcirq.methods.sparse.beam import Path, beam_search
from prepcirq.methods.sparse.merging import merge_a_pair
from prepcirq.methods.sparse.multiplexers import multiplex
from prepcirq.methods.sparse.reduction import Reduction
from prepcirq.methods.sparse.scoring import MAX_TERMS
from prepcirq.runtime import progress
from prepcirq.runtime.threads import checkpoint
from prepcirq.synthesis.bitboard import MAX_SITES
from prepcirq.synthesis.clifford import gates as cliffords
from prepcirq.synthesis.clifford.elimination import eliminations
from prepcirq.synthesis.patch import Patch

_NARROWER = (64, 32, 32, 16, 16, 16, 8, 8, 4, 2)


@dataclasses.dataclass(frozen=True)
class Attempt:
    """One search.

    Attributes:
        patch: As many sites as the state has qubits.
        seed: Fixes its random choices.
        width: Of the beam.
        tries: How many pairs to try at each merge that is too large for the beam.
    """

    patch: Patch
    seed: int
    width: int
    tries: int

    def run(self, terms: Terms) -> Reduction:
        """The reduction of `terms`, none of whose qubits is constant, down to one."""
        rng = np.random.default_rng(self.seed)
        state, sites = Reduction(terms, self.patch), list(range(len(self.patch)))
        # The beam starts from a few layouts for each of its places, or fewer if they are dear.
        count = max(2, min(4 * self.width, 512, 200_000 // len(sites) ** 2))
        sweeps = min(len(sites), 100)
        annealed = annealed_layouts(
            _attraction(terms), self.patch.distances, count=count, sweeps=sweeps, seed=self.seed
        )
        layouts: np.ndarray | None = annealed
        if state.num_terms > MAX_TERMS or len(sites) > MAX_SITES:
            state, layouts = state.laid_out(annealed[0]), None
            sites = self._shrink(state)
        if finished := self._finish(state, sites, layouts, rng, together=True):
            return finished
        # The widest beam finds the paths that lean hardest on equal magnitudes, whose phases align
        # least often. Merging one pair at a time always leaves enough freedom to align them.
        endings = [self._finish(state, sites, layouts, rng, together=False)]
        for width in (width for width in _NARROWER if width < self.width):
            narrower = dataclasses.replace(self, width=width)
            endings.append(narrower._finish(state, sites, layouts, rng, together=True))
        return min(filter(None, endings), key=lambda ending: ending.cost)

    def _shrink(self, state: Reduction) -> list[int]:
        """Merges terms and clears sites until the beam can hold the rest; returns those sites."""
        sites = list(range(len(self.patch)))
        while state.num_terms > MAX_TERMS or len(sites) - _parities(state).count > MAX_SITES:
            checkpoint()
            if state.num_terms % 16 == 0:
                progress.status(f"sparse: {state.num_terms} terms left")
            merge_a_pair(state, self.patch.everything, tries=self.tries)
            state.align_phases()
        clearing = eliminations(
            _parities(state), self.patch, kinds=cliffords.CNOTS, roots=4 * self.tries
        )
        for moves, site in itertools.islice(clearing, max(len(sites) - MAX_SITES, 0)):
            for _, (control, target) in cliffords.steps_of(moves):
                state.cnot(control, target)
            sites.remove(site)
        return sites

    def _finish(
        self,
        state: Reduction,
        sites: list[int],
        layouts: np.ndarray | None,
        rng: np.random.Generator,
        *,
        together: bool,
    ) -> Reduction | None:
        """The cheapest ending whose phases align. `layouts` are open to a state without gates."""
        part = self.patch.part(sites)
        while True:
            terms, bits = state.bits()
            starts = np.array(to_masks(bits))[np.array([sites]) if layouts is None else layouts]
            paths = beam_search(
                starts, state.magnitudes[terms], part, width=self.width, together=together, rng=rng
            )
            for path in paths:
                ended = state.copy() if layouts is None else state.laid_out(layouts[path.start])
                _follow(ended, path, sites, terms)
                if ended.num_terms > 1:
                    break
                if ended.align_phases():
                    return ended
            else:
                return None
            merge_a_pair(ended, sum(1 << site for site in sites), tries=self.tries)
            state, layouts = ended, None


def _follow(state: Reduction, path: Path, sites: list[int], terms: list[int]) -> None:
    """Runs a path of the beam, which knew only these sites and terms."""

    def spread(mask: int) -> int:
        return sum(1 << term for place, term in enumerate(terms) if mask >> place & 1)

    for site in sites:
        state.offer_phase(site)
    for cnots, site, controls, column, alive in path.merges:
        for control, target in cnots:
            state.cnot(sites[control], sites[target])
            state.offer_phase(sites[target])
        multiplex(state, sites[site], [sites[c] for c in controls], spread(column), spread(alive))
        state.offer_phase(sites[site])


def _parities(state: Reduction) -> Paulis:
    """The sets of sites whose parity is the same in all terms."""
    constant = dependencies(min(column, column ^ state.alive) for column in state.columns)
    return Paulis.from_rows([(0, subset) for subset in constant], len(state.patch))


def _attraction(terms: Terms) -> np.ndarray:
    """Qubits belong together when their bits are alike, and when close terms differ on both."""
    # A sample of the terms will do, and whole weights add up alike on any processor.
    bits = terms.bits[:, :256].astype(float)
    qubits, size = bits.shape

    def entropy(share: np.ndarray) -> np.ndarray:
        return (entr(share) + entr(1 - share)) / np.log(2)

    own, unlike = entropy(bits.mean(1)), bits @ (1 - bits).T
    saving = np.maximum(own[:, None], own) - entropy((unlike + unlike.T) / size)
    apart = bits.T @ (1 - bits)
    nearest = (apart + apart.T + 2 * qubits * np.eye(size)).argmin(1)
    differences = np.abs(bits - bits[:, nearest])
    pull = np.rint(4096 * qubits / size / np.maximum(differences.sum(0) - 1, 1) ** 2)
    weights = np.rint(4096 * saving.clip(0) ** 2) + differences * pull @ differences.T
    np.fill_diagonal(weights, 0)
    return weights
