"""How much work a search gets, in about processor cycles summed over all threads."""

from prepcirq.runtime.effort import Effort

# The most qubits that are fitted as one state.
WIDEST = 12

_BY_WIDTH = {2: 1e7, 3: 1.5e8, 4: 1.5e9, 5: 5e9, 6: 1.2e10, 7: 3e10, 8: 5e10}
_FOR_WIDER = 9e10
_BY_EFFORT = {"fast": 0.01, "normal": 1.0, "high": 6.0}


def work_for(width: int, effort: Effort) -> float:
    return _BY_WIDTH.get(width, _FOR_WIDER) * _BY_EFFORT[effort]
