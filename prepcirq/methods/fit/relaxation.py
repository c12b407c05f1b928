"""Uses the freedom left in a fitted CZ circuit to keep its qubits out of |1>, which decays."""

import cirq
import numpy as np

from prepcirq.methods.fit.evolution import trajectories
from prepcirq.methods.fit.problem import Ansatz, Problem, has_cz

_X, _Z = cirq.unitary(cirq.X), cirq.unitary(cirq.Z)


def mostly_in_zero(ansatz: Ansatz, problem: Problem) -> Ansatz:
    """The same state, with each qubit flipped around every CZ that finds it mostly in |1>."""
    if not has_cz(problem.device):
        return ansatz
    states, _ = trajectories(problem.kernel_form(ansatz), ansatz.turns, problem.kernel_states)
    turns, flipped = ansatz.turns.copy(), set[int]()
    for step, side in np.ndindex(len(turns), 2):
        site = int(ansatz.pairs[step, side])
        if site in flipped:
            turns[step, side] = turns[step, side] @ _X
            flipped.remove(site)
        excited = np.linalg.norm(states[step + 1].reshape(-1, 2, problem.axes << site)[:, 1]) ** 2
        if step < ansatz.gates and excited > 0.51:
            turns[step, side] = _X @ turns[step, side]
            turns[step, 1 - side] = _Z @ turns[step, 1 - side]  # CZ turns that X into X and Z.
            flipped.add(site)
    return Ansatz(ansatz.pairs, turns, ansatz.gates, ansatz.loss)
