"""How much work a search gets, in about processor cycles summed over all threads."""

import dataclasses

from prepcirq.methods.fit.problem import Problem
from prepcirq.runtime.effort import FIT, Effort

# The most qubits that are fitted as one state.
WIDEST = 12

_BY_WIDTH = {2: 1e7, 3: 1.5e8, 4: 1.5e9, 5: 1.5e9, 6: 1.8e9, 7: 3.5e9, 8: 7e9}
_FOR_WIDER = 1.2e10
# Up to here trials are so quick, and one gate counts for so much, that a search tries for longer.
_QUICK_WIDTH = 4


@dataclasses.dataclass(frozen=True)
class WorkLimit:
    """What a search may spend. One that keeps gaining gets up to twice as much.

    Attributes:
        trials_per_gate: How many are worth making for each gate that is in question.
        patience: The rounds without a gain after which it ends.
        patience_if_ahead: The same once it has beaten its rival, if that is more.
    """

    work: float
    trials_per_gate: float
    patience: int
    patience_if_ahead: int = 0

    @classmethod
    def of(cls, width: int, effort: Effort) -> "WorkLimit":
        row = cls(**FIT[effort])
        trials, patience = row.trials_per_gate, row.patience
        if width <= _QUICK_WIDTH:
            trials, patience = 0.6 * trials, 3 * patience
        return cls(row.work * _BY_WIDTH.get(width, _FOR_WIDER), trials, patience)

    def times(self, share: float) -> "WorkLimit":
        work, trials = share * self.work, share * self.trials_per_gate
        return dataclasses.replace(self, work=work, trials_per_gate=trials)

    def for_shortening(self, width: int) -> "WorkLimit":
        """Gates come out in bursts, so it waits longer after a gain, or wherever trials are quick.

        The narrowest searches are patient already.
        """
        if width in (5, 6):
            return dataclasses.replace(self.times(1.5), patience=2 * self.patience)
        if width > 6:
            return dataclasses.replace(self, patience_if_ahead=2 * self.patience)
        return self

    def work_on(self, problem: Problem, gates: int) -> float:
        """The most to spend once a circuit of this size is known to do: short ones settle soon."""
        in_question = max(gates - len(problem.sites) + 1, gates / 3, 1)
        return min(self.work, self.trials_per_gate * in_question * problem.trial_work(gates))
