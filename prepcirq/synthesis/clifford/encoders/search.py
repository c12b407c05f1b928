"""Choosing layout and gates together: rival searches that each tear up and rebuild their circuit.

This is large neighbourhood search under successive halving.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from prepcirq.linalg.paulis import Paulis
from prepcirq.runtime import progress
from prepcirq.runtime.threads import parallel_map, serial_blas
from prepcirq.synthesis.clifford.encoders.beam import HEURISTICS, Beam, Encoding
from prepcirq.synthesis.clifford.encoders.costs import UNIT, Costs
from prepcirq.synthesis.clifford.encoders.geometry import Geometry
from prepcirq.synthesis.clifford.encoders.steps import Step

# The share of the work that goes into layouts, and of the later changes that are to a layout.
_LAYOUT_WORK, _LAYOUT_CHANGES = 0.3, 0.25
# A rival's beam is so wide that its work in one round would pay for this many whole circuits.
_RUNS, _FIRST_WIDTH, _WIDEST = 12, 3, 64
# By how much a circuit may be worse than the one before at the start of a round.
_SLACK, _SLACK_SHARE = 3 * UNIT, 0.025


def encodings(
    generators: Paulis,
    costs: Costs,
    *,
    rivals: int,
    work: float,
    seed: int,
    layout: Sequence[int] | None = None,
    pinned: bool = False,
) -> list[Encoding]:
    """The best of each of the last rivals, best first.

    Args:
        rivals: How many searches start. The worse half drops out after each round, down to two.
        work: For all of them together; a second is about 1e8.
        layout: A site for each qubit that is worth a try, or that must be kept if `pinned`.
    """
    rng = np.random.default_rng(seed % 2**64)
    rounds = max(1, round(math.log2(rivals)))

    def started(numbered: tuple[int, np.random.Generator]) -> _Rival:
        number, own = numbered
        beam = Beam(geometry.basis, costs, own)
        if layout is not None and (pinned or number == 0):
            start = np.array(layout)
        else:
            start = geometry.layout(costs, beam.metric, _LAYOUT_WORK * work / rivals, own)
        return _Rival.starting(beam, start, pinned=pinned)

    with serial_blas():
        geometry = Geometry.of(generators, rng)
        field = parallel_map(started, enumerate(rng.spawn(rivals)))
    for done in range(rounds):
        progress.status(f"affine: improving {len(field)} circuits")
        share = (1 - _LAYOUT_WORK) * work / rounds / len(field)
        parallel_map(functools.partial(_Rival.improve, work=share), field)
        field = sorted(field, key=lambda rival: rival.best.error)[: max(2, rivals >> done + 1)]
    return [rival.best for rival in field]


@dataclasses.dataclass
class _Rival:
    """One search. `whole` is the work of a whole circuit for each place in the beam."""

    beam: Beam
    best: Encoding
    whole: float
    pinned: bool

    @classmethod
    def starting(cls, beam: Beam, layout: np.ndarray, *, pinned: bool) -> "_Rival":
        before = beam.work
        found = [beam.run(layout, heuristic, width=_FIRST_WIDTH) for heuristic in HEURISTICS]
        best = min(filter(None, found), key=lambda encoding: encoding.error)
        return cls(beam, best, (beam.work - before) / _FIRST_WIDTH / len(found), pinned)

    def improve(self, work: float) -> None:
        """Accepts a slightly worse circuit too, less so as the work runs out."""
        beam, rng, current = self.beam, self.beam.rng, self.best
        width = int(np.clip(work / self.whole / _RUNS, _FIRST_WIDTH, _WIDEST))
        end = beam.work + work
        while beam.work < end and current.steps:
            layout, begun = self._torn_up(current)
            slack = min(_SLACK, _SLACK_SHARE * current.error) * rng.random()
            heuristic = HEURISTICS[rng.integers(len(HEURISTICS))]
            limit = current.error + 1 + int(slack * (end - beam.work) / work)
            current = beam.run(layout, heuristic, width=width, begun=begun, limit=limit) or current
            if current.error < self.best.error:
                self.best = current

    def _torn_up(self, encoding: Encoding) -> tuple[np.ndarray, list[Step]]:
        """Without one step and all that depend on it, or with two sites' contents exchanged."""
        (_, layout, steps), rng = encoding, self.beam.rng
        first = int(rng.integers(len(steps)))
        _, a, b = steps[first]
        if not self.pinned and rng.random() < _LAYOUT_CHANGES:
            first, a = 0, int(rng.choice(layout))
            distances = self.beam.costs.distances[a]
            reach = rng.uniform(1.1, 2.4)  # Mostly a neighbour.
            b = int(rng.choice(np.flatnonzero((distances > 0) & (distances < reach))))
            layout = np.where(layout == a, b, np.where(layout == b, a, layout))
        torn, kept = {a, b}, steps[:first]
        for step in steps[first:]:
            if step.source in torn or step.sink in torn:
                torn |= {step.source, step.sink}
            else:
                kept.append(step)
        return layout, kept
