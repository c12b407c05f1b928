"""The public names of `prepcirq.papers.chi_kim_lee`."""

from prepcirq.papers.chi_kim_lee import (
    Oracle,
    Solution,
    find_period,
    period_circuit,
    simon_circuit,
    solve_simon,
)

__all__ = ["Oracle", "Solution", "find_period", "period_circuit", "simon_circuit", "solve_simon"]
