"""Two searches over circuit structures: for the fewest gates, and for the least error in all."""

import math
from typing import Self

import numpy as np

from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.local_search import LocalSearch
from prepcirq.methods.fit.problem import Ansatz
from prepcirq.methods.fit.subcircuits import Subcircuit

MAX_CHOICES = 64
_BEYOND_THE_LIMIT = 1e3
# While growing: the places tried for a gate, and the factor, as a logarithm, by which each new gate
# must cut the loss. The demand falls with every failure.
_GROWTH_CHOICES = 30
_GAIN_PER_GATE = 0.5
# Annealing starts over from a fresh circuit after this many moves without a clear gain.
_STALE = 30
# The model of the noise is rough, so a simulation gets this many circuits to choose from.
_ELITE = 4
# The first is in the logarithm of the loss, and the second in gates' errors.
_COUNT_TEMPERATURE = 0.4
_FIDELITY_TEMPERATURE = 0.15
# In gates' errors, how much less noise a circuit may feel than its gates suggest.
_LUCK = 0.4
# A shorter subcircuit that misses the limit by less than this factor earns a refit of the whole.
_NEAR_MISS = 30


class GateCountSearch(LocalSearch):
    """Grows a circuit until its loss is within the limit, then takes gates out of it.

    When no gate will simply go, two things alternate: rearranging the circuit while it stays
    within the limit, and annealing a circuit with one gate fewer towards the limit.
    """

    def _begin(self) -> None:
        self.best = self._current = self.editor.fitted(self.best, self.limit, rounds=100)
        self._shorter: Ansatz | None = None
        self._batch, self._failures, self._stale = 1, 0, 0

    @property
    def score(self) -> float:
        best = self.best
        if best.loss <= self.limit:
            return best.gates + 0.5 * min(self.problem.noise(best) / (best.gates + 1) * 50, 1)
        if best.loss < 1e-3 and best.gates >= self.problem.generic_gates:  # A little is missing.
            return best.gates + 2 + best.gates / 50 * math.log(best.loss / self.limit) / 10
        # Extrapolated, as if each factor of loss took as many gates as those before it.
        progress = max(math.log(min(best.loss, 0.5)) / math.log(min(self.limit, 0.5)), 0.02)
        return 1.3 * (best.gates + 2) / progress

    @property
    def worthwhile(self) -> float:
        return 0.5

    def _step(self) -> None:
        editor = self.editor
        if self.best.loss > self.limit:
            self._grow()
        elif self.best.gates == 0:
            self._finished = True
        elif self._failures < 3 or editor.random.random() < 0.3:
            self._remove()
        elif self._shorter is not None and editor.random.random() < 0.6:
            self._anneal_shorter(self._shorter)
        else:
            self._keep(editor.fitted(self._varied(self._current), self.limit, self.limit))

    def _step_within(self, part: Subcircuit, editor: AnsatzEditor, work: float) -> None:
        search = GateCountSearch(editor, part.ansatz, max(self.limit - part.floor, 1e-14))
        search.advance(work, nested=True)
        refitted, shorter, reached = self.editor.fitted, search._shorter, search._current
        near = shorter is not None and shorter.loss < _NEAR_MISS * self.limit
        if (
            shorter
            and near
            and self._keep(refitted(part.replaced_by(shorter), self.limit, self.limit))
        ):
            return
        if reached.loss <= search.limit:  # After a gain, the whole wins back some accuracy.
            rounds = 2 if reached.gates < part.ansatz.gates else 0
            self._keep(refitted(part.replaced_by(reached), 0.0, rounds=rounds))

    def _varied(self, ansatz: Ansatz) -> Ansatz:
        editor = self.editor
        if editor.random.random() < 0.3:
            added = editor.random.randint(1, 2)
            grow = editor.with_gate if added == 1 else editor.with_two_gates
            ansatz = editor.fitted(grow(ansatz, editor.random.randint(1, 6)), self.limit, rounds=4)
            for _ in range(added):
                ansatz = editor.without_gate(ansatz, editor.random.randint(1, 6))
            return ansatz
        return editor.rearranged(ansatz)

    def _grow(self) -> None:
        editor, best = self.editor, self.best
        draw = editor.random.random()
        if best.gates > 1.5 * self.problem.generic_gates + 6:
            self.best = editor.fitted(editor.brickwork(self.problem.generic_gates), self.limit)
            return
        grown = best
        if draw < 0.3 and best.gates > 1:
            grown = editor.rearranged(best)
        else:
            batch = 1 + best.gates // 50
            while grown.gates < best.gates + batch:
                if editor.random.random() < 0.5:
                    grown = editor.with_two_gates(grown, _GROWTH_CHOICES)
                else:
                    grown = editor.with_gate(grown, _GROWTH_CHOICES)
        grown = editor.fitted(grown, self.limit, best.loss, rounds=30)
        needed = _GAIN_PER_GATE * (grown.gates - best.gates) / (1 + self._failures)
        if grown.loss <= self.limit or grown.loss < best.loss * math.exp(-needed):
            self.best = self._current = grown
            self._failures = 0
        else:
            self._failures += 1
            if self._failures > 20 and grown.gates > best.gates:  # A plateau: cross it.
                self.best, self._failures = grown, 10

    def _remove(self) -> None:
        editor, smaller = self.editor, self._current
        choices = MAX_CHOICES >> min(2 * self._failures, 4)
        for _ in range(min(self._batch, smaller.gates)):
            smaller = editor.without_gate(smaller, editor.random.randint(1 + choices // 4, choices))
        rival = None if self._stale > _STALE else self._shorter
        smaller = editor.fitted(smaller, self.limit, self.limit if rival is None else rival.loss)
        if self._keep(smaller):
            self._batch = min(self._batch + 1, 1 + smaller.gates // 24)
        elif self._batch > 1:
            self._batch //= 2
        else:
            self._failures += 1
            if rival is None or smaller.loss < rival.loss:
                self._shorter, self._stale = smaller, 0

    def _anneal_shorter(self, shorter: Ansatz) -> None:
        editor = self.editor
        to_beat = shorter.loss * math.exp(editor.random.expovariate(1 / _COUNT_TEMPERATURE))
        varied = editor.fitted(self._varied(shorter), self.limit, to_beat)
        self._stale = 0 if varied.loss < 0.7 * shorter.loss else self._stale + 1
        if not self._keep(varied) and varied.loss < to_beat:
            self._shorter = varied

    def _keep(self, ansatz: Ansatz) -> bool:
        if ansatz.loss > self.limit:
            return False
        self._current = ansatz
        if ansatz.gates < self.best.gates:
            self.best, self._shorter, self._failures = ansatz, None, 0
        elif self.problem.noise(ansatz) < self.problem.noise(self.best):
            self.best = ansatz
        return True


class FidelitySearch(LocalSearch):
    """Anneals the sum of a circuit's loss and the noise that its gates and layers bring.

    Attributes:
        elite: The best few circuits seen, each with another pattern of gates.
    """

    elite: dict[bytes, Ansatz]

    def _begin(self) -> None:
        self.best = self._current = self.editor.assessed(self.editor.fitted(self.best, self._goal))
        self.elite = {self.best.pairs.tobytes(): self.best}
        self._trend = 0

    @property
    def _goal(self) -> float:
        return min(self.limit, 1e-3 * self.problem.typical_cost)

    @property
    def score(self) -> float:
        return self.energy(self.best)

    @property
    def worthwhile(self) -> float:
        return 0.015 * (self.best.loss + self.best.noise)

    def energy(self, ansatz: Ansatz) -> float:
        """Any circuit beyond the limit is worse than all within it."""
        beyond = _BEYOND_THE_LIMIT if ansatz.loss > self.limit else 0.0
        return ansatz.loss + ansatz.noise + beyond

    def fork(self, seed: int) -> Self:
        twin = super().fork(seed)
        twin.elite = dict(self.elite)
        return twin

    def _step(self) -> None:
        self._consider(self._varied(self._current))

    def _step_within(self, part: Subcircuit, editor: AnsatzEditor, work: float) -> None:
        search = FidelitySearch(editor, part.ansatz, math.inf)
        search.advance(work, nested=True)
        if not np.array_equal(search._current.pairs, part.ansatz.pairs):
            trend = self._trend
            self._consider(part.replaced_by(search._current))
            self._trend = trend

    def _consider(self, varied: Ansatz) -> None:
        editor, current, problem = self.editor, self._current, self.problem
        slack = editor.random.expovariate(1 / (_FIDELITY_TEMPERATURE * problem.typical_cost))
        # Until the fit is done, only its gates tell of its noise, which may yet turn out lower.
        hope = problem.noise(current) - problem.noise(varied) + _LUCK * problem.typical_cost
        to_beat = current.loss + slack + hope
        if current.loss <= self.limit:
            to_beat = min(to_beat, self.limit)
        self._trend = 0
        if to_beat <= 0:
            return
        varied = editor.fitted(varied, self._goal, to_beat, rounds=25)
        if varied.loss >= to_beat:
            return
        varied = editor.assessed(varied)
        known = self.elite.setdefault(pattern := varied.pairs.tobytes(), varied)
        self.elite[pattern] = min(known, varied, key=self.energy)
        if len(self.elite) > _ELITE:
            del self.elite[max(self.elite, key=lambda each: self.energy(self.elite[each]))]
        if self.energy(varied) < self.energy(current) + slack:
            self._current, self._trend = varied, varied.gates - current.gates
            self.best = min(self.best, varied, key=self.energy)

    def _varied(self, ansatz: Ansatz) -> Ansatz:
        """A move of the kind that has just worked, or else any."""
        editor, draw = self.editor, self.editor.random.random()
        choices = editor.random.randint(1, 10)
        if ansatz.gates and (self._trend < 0 or (self._trend == 0 and draw < 0.2)):
            for _ in range(min(1 - self._trend, 1 + ansatz.gates // 24)):
                ansatz = editor.without_gate(ansatz, choices * (1 + ansatz.gates // 24))
            return ansatz
        if self._trend > 0 or draw < 0.45 or not ansatz.gates:
            if editor.random.random() < 0.3:
                return editor.with_two_gates(ansatz, choices)
            return editor.with_gate(ansatz, choices)
        return editor.rearranged(ansatz)
