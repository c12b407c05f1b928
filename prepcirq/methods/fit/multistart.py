"""The two searches in full: who starts from what, and which circuits come out."""

import dataclasses
import math
import random
from collections.abc import Iterator, Sequence

from prepcirq.methods.fit.annealing import MAX_CHOICES, FidelitySearch, GateCountSearch
from prepcirq.methods.fit.editing import AnsatzEditor
from prepcirq.methods.fit.halving import successive_halving
from prepcirq.methods.fit.layouts import Layout
from prepcirq.methods.fit.local_search import LocalSearch
from prepcirq.methods.fit.problem import Ansatz
from prepcirq.methods.fit.work import WorkLimit
from prepcirq.runtime import progress
from prepcirq.synthesis.interface import Preparation

Start = tuple[Layout, Ansatz | int]
_POLISHED = 1e-14
# A long search hands over its best circuit after this much work, so that Ctrl-C loses little.
_BETWEEN_REPORTS = 8e9
# Without a circuit there is no answer, so getting one may take several times the work limit.
_COMPLETING = 8


class MultiStart:
    """Searches that start from given circuits, or from brickwork of a given size.

    Attributes:
        leader: The layout and the circuit that lead, once a round has been run.
        error: Its loss and its noise together, in a search for the least error.
    """

    leader: tuple[Layout, Ansatz]
    error: float

    def __init__(self, starts: Sequence[Start], limit: float, budget: WorkLimit, seed: int) -> None:
        self._starts, self._limit, self._budget = starts, limit, budget
        self._seeds = random.Random(seed)
        self._layouts = {layout.problem: layout for layout, _ in starts}

    def fewest_gates(self, rival: float = math.inf) -> Iterator[Preparation]:
        """Ever shorter circuits within the limit. Gives up if a `rival` count is far ahead."""

        def restoring_gates(search: LocalSearch) -> float:
            return self._layout(search).restoring_gates - 0.25  # Less the score's usual fraction.

        searches = [GateCountSearch(*self._starter(start), self._limit) for start in self._starts]
        rounds = successive_halving(searches, self._budget, self._seed(), restoring_gates, rival)
        shown, due = rival, 0.0 if math.isinf(rival) else _BETWEEN_REPORTS
        for search, spent in rounds:
            layout, best = self.leader = self._layout(search), search.best
            gates = best.gates + layout.restoring_gates
            progress.status(f"fit: {gates} gates, infidelity {-math.expm1(-best.loss):.0e}")
            if best.loss <= self._limit and gates < len(layout.qubits):
                break  # No fewer can connect the qubits.
            if best.loss <= self._limit and gates < shown and spent >= due:
                shown, due = gates, spent + _BETWEEN_REPORTS
                yield layout.preparation(best)
        if best.loss <= self._limit and gates <= 1.15 * rival:
            yield layout.preparation(search.editor.fitted(best, _POLISHED, rounds=4))

    def completed(self) -> Iterator[Preparation]:
        """If the leader is still beyond the limit, gets it there with gates added in bulk."""
        layout, ansatz = self.leader
        editor, most = (
            AnsatzEditor(layout.problem, self._seed()),
            2 * layout.problem.generic_gates + 6,
        )
        while (
            ansatz.loss > self._limit
            and ansatz.gates < most
            and editor.work < _COMPLETING * self._budget.work
        ):
            for _ in range(1 + ansatz.gates // 10):
                ansatz = editor.with_two_gates(ansatz, MAX_CHOICES)
            ansatz = editor.fitted(ansatz, self._limit)
            progress.status(
                f"fit: {ansatz.gates} gates, infidelity {-math.expm1(-ansatz.loss):.0e}"
            )
            if ansatz.loss <= self._limit:
                self.leader = layout, ansatz
                yield layout.preparation(ansatz)

    def least_error(self, rival: float = math.inf) -> Iterator[Preparation]:
        """The best few circuits under noise. Gives up if a `rival` error is far ahead."""

        def restoring_error(search: LocalSearch) -> float:
            layout = self._layout(search)
            return layout.restoring_gates * layout.problem.typical_cost

        searches = [FidelitySearch(*self._starter(start), self._limit) for start in self._starts]
        rounds = successive_halving(searches, self._budget, self._seed(), restoring_error, rival)
        due = 0.0 if math.isinf(rival) else _BETWEEN_REPORTS
        for search, spent in rounds:
            layout, best = self.leader = self._layout(search), search.best
            self.error = search.score + restoring_error(search)
            gates = best.gates + layout.restoring_gates
            progress.status(f"fit: {gates} gates, about {math.exp(-self.error):.3f} under noise")
            if best.loss <= self._limit and spent >= due:
                due = spent + _BETWEEN_REPORTS
                yield layout.preparation(best)
        most = 1.2 * min(rival, self.error) - restoring_error(search)
        for ansatz in sorted(search.elite.values(), key=search.energy):
            if ansatz.loss <= self._limit and search.energy(ansatz) <= most:
                yield layout.preparation(ansatz)

    def curve(self) -> Iterator[Preparation]:
        """A few circuits on each side of the leader, to show what the trade looks like."""
        layout, best = self.leader
        editor, stride = AnsatzEditor(layout.problem, self._seed()), 1 + best.gates // 6
        budget, points, ansatz = 0.1 * self._budget.work, [], best
        while ansatz.gates and ansatz.loss < min(self._limit, 2) and editor.work < budget:
            for _ in range(min(stride, ansatz.gates)):
                ansatz = editor.fitted(editor.without_gate(ansatz, MAX_CHOICES), 0.0, rounds=1)
            points.append(ansatz := editor.fitted(ansatz, 0.0, rounds=15))
        ansatz = best
        for _ in range(3):
            if ansatz.loss > 1e-8 and editor.work < budget:
                for _ in range((stride + 1) // 2):
                    ansatz = editor.with_two_gates(ansatz, MAX_CHOICES)
                points.append(ansatz := editor.fitted(ansatz, 0.0, rounds=15))
        yield from (layout.preparation(point) for point in points if point.loss <= self._limit)

    def _starter(self, start: Start) -> tuple[AnsatzEditor, Ansatz]:
        layout, first = start
        editor = AnsatzEditor(layout.problem, self._seed())
        return editor, first if isinstance(first, Ansatz) else editor.brickwork(first)

    def _layout(self, search: LocalSearch) -> Layout:
        return self._layouts[search.problem]

    def _seed(self) -> int:
        return self._seeds.getrandbits(64)


def in_every_kind_of_gate(layout: Layout) -> list[Layout]:
    """A real layout, and its twin in complex gates if it is narrow: they are slower, but freer."""
    twin = dataclasses.replace(layout, problem=layout.problem.in_complex_gates())
    return [layout, twin] if layout.problem.real and len(twin.problem.sites) <= 7 else [layout]
