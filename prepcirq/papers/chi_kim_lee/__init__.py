"""Simon's problem and period finding, with and without initialising the auxiliary register.

Source: Chi, Kim and Lee, "Quantum algorithms without initializing the auxiliary qubits".
"""

from prepcirq.papers.chi_kim_lee.circuits import period_circuit, simon_circuit
from prepcirq.papers.chi_kim_lee.oracle import Oracle
from prepcirq.papers.chi_kim_lee.solving import Solution, find_period, solve_simon

__all__ = ["Oracle", "Solution", "find_period", "period_circuit", "simon_circuit", "solve_simon"]
