"""The moves of a search over where the entanglers go, and the account of what they cost."""

import dataclasses
import math
import random

import numpy as np

from prepcirq.methods.fit.exposure import felt_noise
from prepcirq.methods.fit.optimiser import optimised
from prepcirq.methods.fit.problem import Ansatz, Problem
from prepcirq.methods.fit.rewriting import Edit, rewritten

_POOL = 512
_CALL_WORK = 1e5
# The share of moves that keep the gate near where it was.
_NEAR = 0.6


class AnsatzEditor:
    """Edits and refits circuits for one problem, with a random stream of its own.

    Attributes:
        work: What it has spent, in about processor cycles.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.random = random.Random(seed)
        self.work = 0.0
        self._generator = np.random.default_rng(self.random.getrandbits(64))
        self._pool = self.random_turns(_POOL)

    def random_turns(self, steps: int) -> np.ndarray:
        parts = self._generator.normal(size=(2, 2, steps, 2))
        u, v = parts[0] + (0j if self.problem.real else 1j) * parts[1]
        matrices = np.stack([u, -v.conj(), v, u.conj()], axis=-1)
        return (matrices / np.hypot(abs(u), abs(v))[..., None]).reshape(steps, 2, 2, 2)

    def fitted(
        self, ansatz: Ansatz, goal: float, to_beat: float = math.inf, rounds: int = 60
    ) -> Ansatz:
        """With its turns optimised down to `goal`, or until beating `to_beat` looks hopeless."""
        fitted, work = optimised(self.problem, ansatz, goal, to_beat, rounds)
        self.work += work + _CALL_WORK
        return fitted

    def assessed(self, ansatz: Ansatz) -> Ansatz:
        """With its noise."""
        self.work += _CALL_WORK + 4 * self.problem.size * len(ansatz.pairs)
        return dataclasses.replace(ansatz, noise=felt_noise(self.problem, ansatz))

    def brickwork(self, gates: int) -> Ansatz:
        """Random turns around layers that each take the least used couplers that fit together."""
        problem = self.problem
        uses = {pair: self.random.random() for pair in problem.couplers}
        pairs: list[tuple[int, int]] = []
        last: dict[int, tuple[int, int]] = {}
        while len(pairs) < gates:
            busy: set[int] = set()
            fresh = [p for p in uses if last.get(p[0]) != p or last.get(p[1]) != p] or list(uses)
            for pair in sorted(fresh, key=uses.__getitem__):
                if busy.isdisjoint(pair):
                    busy.update(pair)
                    pairs.append(pair)
                    uses[pair] += 1
                    last[pair[0]] = last[pair[1]] = pair
        steps = problem.with_closing(pairs[:gates])
        if gates == 0:  # Random product states can miss a sparse one.
            likeliest = int(np.argmax(abs(problem.target)))
            turns = np.tile(np.eye(2, dtype=complex), (len(steps), 2, 1, 1))
            for site in range(len(problem.sites)):
                if likeliest >> site & 1:
                    turns[site // 2, site % 2] = [[0, -1], [1, 0]]
            return Ansatz(steps, turns, 0)
        return Ansatz(steps, self.random_turns(len(steps)), gates)

    def without_gate(self, ansatz: Ansatz, choices: int) -> Ansatz:
        """Less the entangler, of some drawn at random, that the state misses least."""
        steps = self.random.sample(range(ansatz.gates), min(choices, ansatz.gates))
        return self._edited(ansatz, [self._replacing(ansatz, step, 0) for step in steps])

    def with_gate(self, ansatz: Ansatz, choices: int) -> Ansatz:
        """With one more entangler, at the best of some places drawn at random."""
        edits = []
        for _ in range(choices):
            step = self.random.randint(0, ansatz.gates)
            if step < ansatz.gates and self.random.random() < 0.2:
                edits.append(self._replacing(ansatz, step, 2))
            else:
                edits.append((step, 0, *self.random.choice(self.problem.couplers), 1))
        return self._edited(ansatz, edits)

    def with_two_gates(self, ansatz: Ansatz, choices: int) -> Ansatz:
        """With two more entanglers on one coupler: unlike one, they can start as the identity."""
        couplers = self.random.choices(self.problem.couplers, k=choices)
        edits = [(self.random.randint(0, ansatz.gates), 0, a, b, 2) for a, b in couplers]
        return self._edited(ansatz, edits)

    def rearranged(self, ansatz: Ansatz) -> Ansatz:
        """With as many entanglers, but one of them moved or some turns drawn afresh."""
        draw = self.random.random()
        if ansatz.gates == 0 or draw < 0.1:
            first = self.random.randrange(len(ansatz.pairs))
            turns = ansatz.turns.copy()
            shaken = turns[first : first + self.random.randint(2, 6)]
            shaken[:] = self._drawn(len(shaken))
            return Ansatz(ansatz.pairs, turns, ansatz.gates)
        if draw > _NEAR:
            smaller = self.without_gate(ansatz, self.random.randint(1, 4))
            return self.with_gate(smaller, self.random.randint(1, 6))
        step = self.random.randrange(ansatz.gates)
        removal = self._replacing(ansatz, step, 0)
        smaller = self._edited(ansatz, [removal])
        near = [pair for pair in self.problem.couplers if removal[2] in pair or removal[3] in pair]
        reach = len(self.problem.sites)
        places = range(max(step - reach, 0), min(step + reach, smaller.gates) + 1)
        return self._edited(
            smaller, [(self.random.choice(places), 0, *self.random.choice(near), 1)]
        )

    def neighbourhood(self, ansatz: Ansatz, width: int) -> tuple[list[int], int]:
        """Up to `width` sites that the gates near some step connect, and a step before those."""
        step, pairs = self.random.randrange(ansatz.gates), ansatz.pairs[: ansatz.gates].tolist()
        sites = list(pairs[step])
        while len(sites) < width:
            leaving = [s for s, (a, b) in enumerate(pairs) if (a in sites) != (b in sites)]
            if not leaving:
                break
            near = min(leaving, key=lambda s: abs(s - step) * self.random.expovariate(1))
            sites += [site for site in pairs[near] if site not in sites]
        return sites, max(step - self.random.randrange(4 * width), 0)

    def _replacing(self, ansatz: Ansatz, step: int, added: int) -> Edit:
        a, b = ansatz.pairs[step].tolist()
        return (step, 1, a, b, added)

    def _drawn(self, steps: int) -> np.ndarray:
        first = self.random.randrange(_POOL - steps)
        return self._pool[first : first + steps].copy()

    def _edited(self, ansatz: Ansatz, edits: list[Edit]) -> Ansatz:
        self.work += _CALL_WORK + 2.5 * self.problem.size * (len(ansatz.pairs) + len(edits))
        self.work += sum(1e3 * (edit[4] + 1) ** 2 for edit in edits)
        guesses = self._drawn(3 * len(edits)).reshape(-1, 3, 2, 2, 2)
        return rewritten(self.problem, ansatz, edits, guesses)
