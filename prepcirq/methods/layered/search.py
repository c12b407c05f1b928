"""The whole search: families are grown, and the best of their circuits are refined."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from prepcirq.methods.layered.families import families
from prepcirq.methods.layered.growth import NEARLY_EXACT, Lineage, grow
from prepcirq.methods.layered.layouts import Layout
from prepcirq.methods.layered.problem import Candidate, Problem, frontier
from prepcirq.methods.layered.refinement import Refinement
from prepcirq.methods.layered.starts import Starts
from prepcirq.runtime import threads
from prepcirq.runtime.effort import LAYERED_FINALISTS, LAYERED_GROWTH, LAYERED_REFINEMENT
from prepcirq.synthesis.interface import Request

# Narrow lattices cut as many gates as wide chains do.
_LEAST_WIDTH_FOR_WORK = 32
# Refinement is not expected to lower a total, or a loss, by more than these factors.
_TOTAL_GAIN, _LOSS_GAIN = 1.25, 1.6
# Turns that the finalists get beyond their own, while none is within the limit.
_EXTRA_TURNS = 4
# A loss below this share of the noise may be a few faults in an otherwise exact circuit.
_FEW_FAULTS = 0.15


def curve(problem: Problem, layouts: list[Layout], request: Request) -> list[Candidate]:
    """The circuits found that no other matches in both accuracy and noise.

    The search for the least total knows nothing of the limit, so every limit that its winner meets
    gives that same circuit. Only a tighter one starts a second search.
    """
    free = _Search(problem.unlimited(), layouts, request)
    if free.winner().loss < max(_LOSS_GAIN * problem.limit, _FEW_FAULTS * free.winner().noise):
        free.refine()
    winner = dataclasses.replace(free.winner(), loss=problem.true_loss(free.winner().ansatz))
    if winner.loss <= problem.limit:
        return free.found
    limited = _Search(problem, layouts, request)
    if not request.exact or winner.loss < NEARLY_EXACT:
        limited.refine([winner])
    return limited.found


class _Search:
    def __init__(self, problem: Problem, layouts: list[Layout], request: Request) -> None:
        self._problem, self._effort = problem, request.effort
        self._rng = rng = np.random.default_rng(request.seed % 2**64)
        self._width = max(problem.width, _LEAST_WIDTH_FOR_WORK)
        best = request.incumbent
        self._to_beat = _TOTAL_GAIN * -math.log(best.fidelity + 1e-300) if best else math.inf
        starts = Starts(problem, rng)
        self.found = [Candidate(layouts[0], starts.product([]), starts.loss)]
        ways = [family for layout in layouts for family in families(layout, problem, starts, rng)]
        self._lineages: list[Lineage] = []
        self._grow([Lineage(way, not problem.real, rng.spawn(1)[0]) for way in ways], 1.0)
        # Complex gates cost three times the work, and leave minima in which real ones stick.
        leaders = self._leaders(LAYERED_FINALISTS[self._effort])
        self._grow([Lineage(each.family, True, rng.spawn(1)[0]) for each in leaders], 0.5)
        if self.found[-1].loss > problem.limit:
            nearest = sorted(self._lineages, key=lambda each: each.found[-1].loss)
            self._grow(nearest[:2], 2.0)

    def winner(self) -> Candidate:
        return min(self.found, key=lambda each: each.total)

    def refine(self, others: Sequence[Candidate] = ()) -> None:
        """Twice the finalists get a short turn, since it shows which of them pruning suits."""
        count, work = (
            LAYERED_FINALISTS[self._effort],
            self._width * LAYERED_REFINEMENT[self._effort],
        )
        finalists = [*(each.best() for each in self._leaders(2 * count)), *others]
        finalists = sorted(finalists, key=self._prospect)[: 2 * count]
        reach = max(_LOSS_GAIN * self._problem.limit, NEARLY_EXACT)
        near = [each for each in finalists if each.loss < reach]
        runs = [
            Refinement(each, self._problem, self._rng.spawn(1)[0]) for each in near or finalists
        ]
        threads.parallel_map(lambda run: run.run(0.25 * work), runs)
        leading = sorted(runs, key=Refinement.prospect)[:count]
        threads.parallel_map(lambda run: run.run(0.75 * work), leading)
        for _ in range(_EXTRA_TURNS):
            if near and not any(each.within_limit for each in runs):
                threads.parallel_map(lambda run: run.run(0.75 * work), leading)
        self.found = frontier([*self.found, *(each for run in runs for each in run.found)])

    def _grow(self, lineages: list[Lineage], share: float) -> None:
        work = share * self._width * LAYERED_GROWTH[self._effort]
        self._to_beat = min(self._to_beat, 1.1 * grow(lineages, self._problem, work, self._to_beat))
        self._lineages += [each for each in lineages if each.found and each not in self._lineages]
        self.found = frontier([*self.found, *(one for each in lineages for one in each.found)])

    def _prospect(self, candidate: Candidate) -> float:
        return self._problem.prospect(candidate.loss, candidate.noise)

    def _leaders(self, count: int) -> list[Lineage]:
        ranked = sorted(self._lineages, key=lambda each: self._prospect(each.best()))[:count]
        return [each for each in ranked if self._prospect(each.best()) < 1.1 * self._to_beat]
