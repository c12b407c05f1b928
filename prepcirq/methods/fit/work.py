"""How much work a search gets, in about processor cycles summed over all threads."""

import dataclasses

from prepcirq.methods.fit.problem import Problem
from prepcirq.runtime.effort import Effort

# The most qubits that are fitted as one state.
WIDEST = 12

_BY_WIDTH = {2: 1e7, 3: 1.5e8, 4: 1.5e9, 5: 5e9, 6: 1.2e10, 7: 3e10, 8: 5e10}
_FOR_WIDER = 9e10
_TRIALS_PER_GATE = 500
_BY_EFFORT = {"fast": 0.005, "normal": 0.4, "high": 6.0}


@dataclasses.dataclass(frozen=True)
class WorkLimit:
    """The work in all, and how many trials are worth making for each gate that is in question."""

    work: float
    trials_per_gate: float

    @classmethod
    def of(cls, width: int, effort: Effort) -> "WorkLimit":
        normal = cls(_BY_WIDTH.get(width, _FOR_WIDER), _TRIALS_PER_GATE)
        return normal.times(_BY_EFFORT[effort])

    def times(self, share: float) -> "WorkLimit":
        return WorkLimit(share * self.work, share * self.trials_per_gate)

    def work_on(self, problem: Problem, gates: int) -> float:
        """The most to spend once a circuit of this size is known to do: short ones settle soon."""
        in_question = max(gates - len(problem.sites) + 1, gates / 3, 1)
        trial = 6 * problem.round_work(gates) + (gates + 2) * (200 * len(problem.target) + 1e5)
        return min(self.work, self.trials_per_gate * in_question * trial)
