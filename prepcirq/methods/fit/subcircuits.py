"""A few qubits' stretch of an ansatz as a problem of its own, which is far cheaper to refit.

The rest of the circuit enters through its environment: the state that reaches the stretch, and
the target carried back to where it ends. Their overlap is the whole circuit's, exactly.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from prepcirq.methods.fit.evolution import trajectories
from prepcirq.methods.fit.problem import Ansatz, Problem
from prepcirq.methods.fit.rewriting import spliced

_NEGLIGIBLE = 1e-13


@dataclasses.dataclass(frozen=True)
class Subcircuit:
    """The steps `first` to `first + ansatz.gates` of `whole`, which act on `sites` alone.

    Attributes:
        floor: The loss of the whole when that of `ansatz` is zero. The two add up.
    """

    whole: Ansatz
    first: int
    sites: Sequence[int]
    problem: Problem
    ansatz: Ansatz
    floor: float

    @classmethod
    def of(
        cls, problem: Problem, ansatz: Ansatz, sites: Sequence[int], earliest: int, most: int
    ) -> "Subcircuit":
        """Up to `most` gates on `sites`, from step `earliest` on, that can be moved together."""
        before, inside, after = list(range(earliest)), list[int](), list[int]()
        entered, left = set[int](), set[int]()
        for step, pair in enumerate(ansatz.pairs.tolist()[earliest:], earliest):
            fits = pair[0] in sites and pair[1] in sites and len(inside) < most
            if step >= ansatz.gates or not left.isdisjoint(pair):
                group = after
            else:
                group = inside if fits else before if entered.isdisjoint(pair) else after
            group.append(step)
            (entered if group is inside else left if group is after else set()).update(pair)
        order = before + inside + after
        whole = Ansatz(ansatz.pairs[order], ansatz.turns[order], ansatz.gates, ansatz.loss)
        kets, bras = trajectories(problem.kernel_form(whole), whole.turns, problem.kernel_states)
        ket, bra = (
            _by_sites(problem, state, sites)
            for state in (kets[len(before)], bras[len(before) + len(inside)])
        )
        reaching, weights, wanted = np.linalg.svd(ket @ bra.conj().T)
        rank = max(np.count_nonzero(weights > _NEGLIGIBLE), 1)
        start, target = (
            (basis * np.sqrt(weights))[:, :rank] for basis in (reaching, wanted.conj().T)
        )
        qubits = [problem.sites[site] for site in reversed(sites)]
        part = Problem.of_window(start, target, qubits, problem.device, problem.real)
        pairs = part.with_closing(
            (sites.index(a), sites.index(b)) for a, b in ansatz.pairs[inside].tolist()
        )
        turns = np.tile(np.eye(2, dtype=complex), (len(pairs), 2, 1, 1))
        turns[: len(inside)] = ansatz.turns[inside]
        floor = -2 * math.log(max(weights[:rank].sum(), 1e-100))
        return cls(whole, len(before), sites, part, Ansatz(pairs, turns, len(inside)), floor)

    def replaced_by(self, part: Ansatz) -> Ansatz:
        pairs = np.array(self.sites)[part.pairs]
        return spliced(
            self.whole, self.first, self.ansatz.gates, Ansatz(pairs, part.turns, part.gates)
        )


def _by_sites(problem: Problem, state: np.ndarray, sites: Sequence[int]) -> np.ndarray:
    """A matrix whose row has the bits of `sites`, the first one lowest."""
    width = len(problem.target).bit_length() - 1
    amplitudes = (state if problem.real else state.view(complex))[: 1 << width]
    axes = [width - 1 - site for site in reversed(sites)]
    tensor = np.moveaxis(amplitudes.reshape((2,) * width), axes, range(len(sites)))
    return tensor.reshape(1 << len(sites), -1)
