"""Prunes, adds and moves gates one at a time, refitting only the sites around each."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from prepcirq.methods.layered.ansatz import Ansatz, Pair
from prepcirq.methods.layered.fitting import Fitter
from prepcirq.methods.layered.problem import Candidate, Problem, frontier
from prepcirq.methods.layered.starts import preceded
from prepcirq.runtime import progress, threads

# The sites on either side of a gate that are refitted with it.
_MARGIN = 2
_MOVES_PER_EDGE = 4
# No move is expected to take more than the loss of this many sites away.
_SITES_MENDED = 6
# The search ends after this many passes in a row that together gain less than this share.
_IDLE_PASSES, _WORTHWHILE = 2, 3e-3
# It also ends if even this many times the usual price does not bring the loss within the limit.
_HOPELESS_PRICE = 100
# The price changes by a factor of e in one pass; until the limit is first met, in this many edges.
_EDGES_PER_RISE = 25


class Refinement:
    """A local search for the least noise + price × loss.

    The price rises while the loss is over the limit and falls while it is under, so the search
    crosses the limit to and fro. Every circuit on the way is a point of the curve.

    Attributes:
        found: The circuits that no other matches in both accuracy and noise.
    """

    def __init__(self, start: Candidate, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._edges, self._whole = start.layout.edges, problem.fitter(start.ansatz)
        self._price, self._window_work = problem.price(start), 0.0
        self._current = start = Candidate(
            start.layout, start.ansatz, self._whole.loss(start.ansatz)
        )
        # What the cut bonds hide stays nearly the same while the circuit changes.
        self._hidden = max(0, problem.true_loss(start.ansatz) - start.loss)
        self._limit = problem.limit - 1.05 * self._hidden
        self.found = [start]
        self._waiting: list[Pair] = []
        self._history: list[float] = []

    @property
    def within_limit(self) -> bool:
        return self.found[-1].loss <= self._limit

    @property
    def settled(self) -> bool:
        if not self.within_limit:
            return self._price > _HOPELESS_PRICE * self._problem.price(self._current)
        if len(self._history) <= _IDLE_PASSES:
            return False
        return self._history[-1] > self._history[-1 - _IDLE_PASSES] * (1 - _WORTHWHILE)

    def prospect(self) -> float:
        return min(self._problem.prospect(c.loss + self._hidden, c.noise) for c in self.found)

    def run(self, work: float) -> None:
        """Goes on for this much more work, in passes over the edges, unless it settles first."""
        end = self._whole.work + self._window_work + work
        per_evaluation = self._whole.work_per_evaluation(self._current.ansatz)
        self._descend(min(3000, int(0.3 * work / per_evaluation)))
        while not self.settled and self._whole.work + self._window_work < end:
            threads.checkpoint()
            if not self._waiting:
                self._waiting = [self._edges[i] for i in self._rng.permutation(len(self._edges))]
            self._improve(self._waiting.pop())
            if not self._waiting:
                self._descend(min(600, int(0.1 * work / per_evaluation)))
                self._history += [self.prospect()] * self.within_limit
                progress.status(f"layered: pruning, at {len(self._current.ansatz)} gates")

    def _accept(self, ansatz: Ansatz, loss: float) -> None:
        self._current = Candidate(self._current.layout, ansatz, loss)
        self.found = frontier([*self.found, self._current])

    def _descend(self, evaluations: int) -> None:
        fit = self._whole.fit(self._current.ansatz, evaluations + 1, 1e-6 / self._price)
        self._accept(fit.ansatz, fit.loss)

    def _improve(self, edge: Pair) -> None:
        width, rng, least_gain = self._problem.width, self._rng, 1e-6 / self._price
        first, last = max(0, edge[0] - _MARGIN), min(width, edge[1] + 1 + _MARGIN)
        window = self._whole.window(self._current.ansatz, first, last)
        fit = window.fit(self._current.ansatz, 24, least_gain)
        self._accept(fit.ansatz, fit.loss)
        moves = _Moves(edge, self._edges, window, self._problem, rng)
        for move in moves.some():
            now = self._current
            if (trial := move(now.ansatz)) is None:
                continue
            goal = now.loss + (now.noise - now.layout.noise(trial.pairs)) / self._price
            if goal > now.loss * (1 - _SITES_MENDED / width):
                fit = window.fit(trial.shaken(0.03 * moves.near(trial), rng), 300, least_gain, goal)
                if fit.loss < goal:
                    self._accept(fit.ansatz, fit.loss)
        self._window_work += window.work
        excess = np.clip(10 * (self._current.loss / self._limit - 1), -1, 1)
        pace = len(self._edges) if self.within_limit else min(len(self._edges), _EDGES_PER_RISE)
        self._price = max(1.0, self._price * math.exp(excess / pace))


class _Moves:
    """The changes that can be tried on one edge. Each returns None where it does not apply."""

    def __init__(
        self,
        edge: Pair,
        edges: list[Pair],
        window: Fitter,
        problem: Problem,
        rng: np.random.Generator,
    ) -> None:
        self._edge, self._window, self._problem, self._rng = edge, window, problem, rng
        inside = (e for e in edges if window.first <= e[0] and e[1] < window.last)
        self._adjacent = [other for other in inside if set(other) & set(edge)]

    def some(self) -> list[Callable[[Ansatz], Ansatz | None]]:
        others = [
            self._prune,
            self._prune_two,
            self._prepend,
            self._insert,
            self._shift,
            self._kick,
        ]
        chosen = self._rng.choice(len(others), _MOVES_PER_EDGE - 1, replace=False)
        return [self._prune_first, *(others[index] for index in chosen)]

    def near(self, ansatz: Ansatz) -> np.ndarray:
        """Which rotations are on the edge's sites."""
        sites = ansatz.sites()
        return (sites == self._edge[0]) | (sites == self._edge[1])

    def _gates(self, ansatz: Ansatz) -> np.ndarray:
        return np.flatnonzero((ansatz.pairs == self._edge).all(axis=1))

    def _without(self, ansatz: Ansatz, gate: int) -> Ansatz:
        flips = itertools.product((False, True), repeat=2)
        options = (ansatz.without(gate, each) for each in flips)
        return min(options, key=self._window.loss)

    def _prune_first(self, ansatz: Ansatz) -> Ansatz | None:
        """The earliest gate often does least, and without it a qubit may start later."""
        gates = self._gates(ansatz)
        return self._without(ansatz, gates[0]) if len(gates) else None

    def _prune(self, ansatz: Ansatz) -> Ansatz | None:
        gates = self._gates(ansatz)
        return self._without(ansatz, self._rng.choice(gates[1:])) if len(gates) > 1 else None

    def _prune_two(self, ansatz: Ansatz) -> Ansatz | None:
        if len(gates := self._gates(ansatz)) < 2:
            return None
        at = self._rng.integers(len(gates) - 1)
        return self._without(ansatz.without(gates[at + 1]), gates[at])

    def _prepend(self, ansatz: Ansatz) -> Ansatz:
        pair = self._edge if self._rng.random() < 0.5 else self._edge[::-1]
        return preceded(ansatz, (pair,), self._problem)

    def _insert(self, ansatz: Ansatz) -> Ansatz:
        return self._with_gates(ansatz, self._edge, 1 + (self._rng.random() < 0.25))

    def _shift(self, ansatz: Ansatz) -> Ansatz | None:
        if not len(gates := self._gates(ansatz)):
            return None
        edge = self._adjacent[self._rng.integers(len(self._adjacent))]
        return self._with_gates(self._without(ansatz, self._rng.choice(gates)), edge, 1)

    def _kick(self, ansatz: Ansatz) -> Ansatz:
        return ansatz.shaken(self._rng.choice([0.3, 1.0]) * self.near(ansatz), self._rng)

    def _with_gates(self, ansatz: Ansatz, edge: Pair, count: int) -> Ansatz:
        """At a random time and in random bases. Two CZs in a row start as the identity."""
        touching = ((ansatz.pairs == edge[0]) | (ansatz.pairs == edge[1])).any(axis=1)
        time = self._rng.choice(np.append(np.flatnonzero(touching), len(ansatz)))
        bases = Ansatz.product(np.zeros((2, 2), ansatz.rotations.dtype)).shaken(1, self._rng)
        return ansatz.inserted(time, [(edge, bases.rotations[0], bases.rotations[1])] * count)
