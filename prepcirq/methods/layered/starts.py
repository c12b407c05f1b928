"""Where fits start: the nearest product state, or a cat state of the two nearest."""

import numpy as np

from prepcirq.linalg.su2 import with_first_column
from prepcirq.methods.layered.ansatz import IDENTITY, TO_PLUS, Ansatz, Pair
from prepcirq.methods.layered.problem import Problem

_PRODUCT_STATES = 8


class Starts:
    """A state with long-range order is a sum of two branches, each near a product state."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem = problem
        guesses = [_likely_product(problem, rng) for _ in range(_PRODUCT_STATES)]
        fitter = problem.fitter(guesses[0])
        fits = sorted((fitter.fit(guess, 100, 1e-5) for guess in guesses), key=lambda f: f.loss)
        self._nearest, self.loss = fits[0].ansatz.rotations, fits[0].loss
        others = (fit.ansatz.rotations for fit in fits)
        other = min(others, key=lambda states: np.abs(np.vecdot(states, self._nearest)).sum())
        overlaps = np.vecdot(other, self._nearest) + 1e-12
        both = np.stack([self._nearest, other * (overlaps / np.abs(overlaps))[:, None]], axis=2)
        left, _, right = np.linalg.svd(both)
        self._branches = (left @ right)[:, :, 0]

    def product(self, pairs: list[Pair]) -> Ansatz:
        """These entanglers, all acting on |00>, where they do nothing."""
        return _idle(self._nearest, pairs)

    def cat(self, tree: tuple[Pair, ...], pairs: list[Pair]) -> list[Ansatz]:
        """CNOTs that spread a tree's root, then CZs; with each phase between the branches."""
        ansatz = preceded(_idle(self._branches, pairs), tree, self._problem)
        options = []
        for phase in (1, -1) if self._problem.real else (1, 1j, -1, -1j):
            rotations = ansatz.rotations.copy()
            rotations[ansatz.width + (tree[0][0] > tree[0][1])] = TO_PLUS * (1, phase)
            options.append(ansatz.with_rotations(rotations))
        return options


def preceded(ansatz: Ansatz, pairs: tuple[Pair, ...], problem: Problem) -> Ansatz:
    """The same state, with entanglers in front. CZs become CNOTs, which a small turn sets going."""
    basis = TO_PLUS if problem.diagonal else IDENTITY
    return ansatz.inserted(0, [(pair, IDENTITY, basis) for pair in pairs])


def _idle(states: np.ndarray, pairs: list[Pair]) -> Ansatz:
    sites = np.sort(np.array(pairs, np.int64).reshape(-1, 2))
    return Ansatz(sites, np.concatenate([states, np.tile(IDENTITY, (sites.size, 1))]))


def _likely_product(problem: Problem, rng: np.random.Generator) -> Ansatz:
    """Each qubit in its likeliest state given those before it, except that a few are random."""
    states, carried = [], np.ones(1)
    for site, tensor in enumerate(problem.tensors):
        branches = np.tensordot(carried, tensor, 1)
        state = np.linalg.eigh(branches @ branches.conj().T)[1][:, 1]
        state = with_first_column(state) @ (
            IDENTITY + (3 if site == 0 else 0.1) * rng.normal(size=2)
        )
        states.append(state / np.linalg.norm(state))
        carried = state.conj() @ branches
        carried /= np.linalg.norm(carried)
    return Ansatz.product(np.array(states, float if problem.real else complex))
