"""The two searches in full: who starts from what, and which circuits come out."""

import dataclasses
import math
import random
from collections.abc import Iterator, Sequence

from prepcirq.methods.fit.budget import Budget
from prepcirq.methods.fit.layouts import Layout
from prepcirq.methods.fit.problem import Ansatz
from prepcirq.methods.fit.race import race
from prepcirq.methods.fit.walker import Walker
from prepcirq.methods.fit.walks import MAX_CHOICES, Balancing, Shrinking, Walk
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import Preparation

Entry = tuple[Layout, Ansatz | int]
_POLISHED = 1e-14


class Contest:
    """Searches that start from given circuits, or from brickwork of a given size.

    Attributes:
        leader: The layout and the circuit that lead, once a round has been run.
    """

    leader: tuple[Layout, Ansatz]

    def __init__(self, entries: Sequence[Entry], limit: float, budget: Budget, seed: int) -> None:
        self._entries, self._limit, self._budget = entries, limit, budget
        self._seeds = random.Random(seed)
        self._layouts = {layout.problem: layout for layout, _ in entries}

    def fewest_gates(self, rival: int | None = None) -> Iterator[Preparation]:
        """Ever shorter circuits within the limit. Gives up if a `rival` count is far ahead."""
        walks = [Shrinking(*self._starter(entry), self._limit) for entry in self._entries]
        shown = math.inf
        for number, walk in enumerate(
            race(walks, self._budget, self._seed(), lambda w: self._layout(w).restoring_gates)
        ):
            layout, best = self.leader = self._layout(walk), walk.best
            gates = best.gates + layout.restoring_gates
            progress.status(f"fit: {gates} gates, infidelity {-math.expm1(-best.loss):.0e}")
            standing = walk.score + layout.restoring_gates
            if best.loss <= self._limit and standing < shown:
                shown = standing
                yield layout.preparation(walk.walker.fitted(best, _POLISHED, rounds=6))
            if rival is not None and standing > rival * (1.1 + 2 / number if number else math.inf):
                return

    def completed(self) -> Iterator[Preparation]:
        """If the leader is still beyond the limit, gets it there with gates added in bulk."""
        layout, ansatz = self.leader
        walker, most = Walker(layout.problem, self._seed()), 2 * layout.problem.generic_gates + 6
        while ansatz.loss > self._limit and ansatz.gates < most and walker.work < self._budget.work:
            for _ in range(1 + ansatz.gates // 10):
                ansatz = walker.with_two_gates(ansatz, MAX_CHOICES)
            ansatz = walker.fitted(ansatz, self._limit)
            progress.status(
                f"fit: {ansatz.gates} gates, infidelity {-math.expm1(-ansatz.loss):.0e}"
            )
            if ansatz.loss <= self._limit:
                self.leader = layout, ansatz
                yield layout.preparation(ansatz)

    def least_error(self) -> Iterator[Preparation]:
        """Ever better circuits under noise, then those around the best with other sizes."""

        def restoring_error(walk: Walk) -> float:
            layout = self._layout(walk)
            return layout.restoring_gates * layout.problem.typical_cost

        walks = [Balancing(*self._starter(entry), self._limit) for entry in self._entries]
        shown = math.inf
        for walk in race(walks, self._budget, self._seed(), restoring_error):
            layout, best = self.leader = self._layout(walk), walk.best
            error = walk.score + restoring_error(walk)
            gates = best.gates + layout.restoring_gates
            progress.status(f"fit: {gates} gates, about {math.exp(-error):.3f} under noise")
            if best.loss <= self._limit and error < shown - walk.worthwhile:
                shown = error
                yield layout.preparation(best)
        if walk.best.loss <= self._limit:
            others = sorted(walk.front.values(), key=walk.energy)[:4]
            for ansatz in others + self._curve(walk):
                if ansatz.loss <= self._limit:
                    yield layout.preparation(ansatz)

    def _curve(self, walk: Balancing) -> list[Ansatz]:
        """A few circuits on each side of the best one, to show what the trade looks like."""
        walker, points = walk.walker, []
        stride = 1 + walk.best.gates // 8
        budget = walker.work + 0.15 * self._budget.work
        ansatz = walk.best
        while ansatz.gates and ansatz.loss < min(self._limit, 2) and walker.work < budget:
            for _ in range(min(stride, ansatz.gates)):
                ansatz = walker.fitted(walker.without_gate(ansatz, MAX_CHOICES), 0.0, rounds=1)
            points.append(ansatz := walker.fitted(ansatz, 0.0, rounds=15))
        ansatz = walk.best
        for _ in range(4):
            if ansatz.loss > 1e-8 and walker.work < budget:
                for _ in range((stride + 1) // 2):
                    ansatz = walker.with_two_gates(ansatz, MAX_CHOICES)
                points.append(ansatz := walker.fitted(ansatz, 0.0, rounds=15))
        return points

    def _starter(self, entry: Entry) -> tuple[Walker, Ansatz]:
        layout, first = entry
        walker = Walker(layout.problem, self._seed())
        return walker, first if isinstance(first, Ansatz) else walker.brickwork(first)

    def _layout(self, walk: Walk) -> Layout:
        return self._layouts[walk.problem]

    def _seed(self) -> int:
        return self._seeds.getrandbits(64)


def in_every_kind_of_gate(layout: Layout) -> list[Layout]:
    """A real layout, and its twin in complex gates if it is narrow: they are slower, but freer."""
    twin = dataclasses.replace(layout, problem=layout.problem.in_complex_gates())
    return [layout, twin] if layout.problem.real and len(twin.problem.sites) <= 7 else [layout]
