"""Where a circuit can go wrong, and how to draw those faults before anything is simulated.

Each step has two places for a fault: a Pauli error after its gate, which takes in dephasing, and
a decay during its wait. Without a decay the wait shrinks |1> a little, so a trajectory's operators
are not unitary, and its squared norm is part of its probability.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from prepcirq.simulation.noisy.timeline import Timeline

# Codes 1 to 15 are Paulis: I, X, Y, Z as 0 to 3, and on a pair the first qubit's times four.
DECAY = 16
_NUMBERS_PER_DRAW = 2**20


class Faults(NamedTuple):
    """What befalls one trajectory.

    Attributes:
        steps, codes: Where and what.
        thresholds: A decay happens only if its qubit's excited population is above this.
        detunings: Each axis's, in standard deviations; empty on a chip without detuning.
    """

    steps: np.ndarray
    codes: np.ndarray
    thresholds: np.ndarray
    detunings: np.ndarray


NO_FAULTS = Faults(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class FaultModel:
    """The chances of a timeline's faults.

    Attributes:
        paulis: That of each Pauli error, as [step, code]; 0 for code 0.
        decays: That of each step's decay, if its qubit is excited.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._detuned_axes = len(timeline.qubits) if timeline.drift.any() else 0
        self.decays = 1 - timeline.excited
        dephased = np.divide(
            timeline.coherent,
            np.sqrt(timeline.excited),
            out=np.ones(len(timeline)),
            where=timeline.excited > 0,
        )
        flips, errors = np.clip(1 - dephased, 0, 1) / 2, timeline.depolarizing
        self.paulis = np.zeros((len(timeline), 16))
        self.paulis[:, 1:3] = errors[:, None] / 3
        self.paulis[:, 3] = errors / 3 * (1 - flips) + (1 - errors) * flips
        self.paulis[~timeline.alone, 1:] = errors[~timeline.alone, None] / 15
        self._by_code = self.paulis.cumsum(axis=1)
        self.chances = np.concatenate([self._by_code[:, -1], self.decays])

    def shots(self, count: int, random: np.random.Generator) -> Iterator[Faults]:
        """Faults with their true chances.

        Whether a qubit decays depends on its state. So a decay is drawn as if it were excited,
        with a threshold that the simulator holds against the state once it gets there.
        """
        batch = max(1, _NUMBERS_PER_DRAW // max(1, len(self.chances)))
        for start in range(0, count, batch):
            size = min(batch, count - start)
            shots, places = np.nonzero(random.random((size, len(self.chances))) < self.chances)
            steps, codes = self._coded(places, random)
            thresholds = (1 - random.random(len(places))) * (codes == DECAY)
            edges = np.searchsorted(shots, np.arange(size + 1)).tolist()
            for a, b in itertools.pairwise(edges):
                yield Faults(steps[a:b], codes[a:b], thresholds[a:b], self._detunings(random))

    def at(self, places: np.ndarray, random: np.random.Generator) -> Faults:
        """A fault at each of these places, which count the Pauli errors and then the decays."""
        return Faults(*self._coded(places, random), np.zeros(len(places)), self._detunings(random))

    def _coded(
        self, places: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        decays, steps = np.divmod(places.astype(np.int64), max(1, len(self.decays)))
        sums = self._by_code[steps]
        codes = np.sum(sums <= random.random((len(steps), 1)) * sums[:, -1:], axis=1)
        return steps, np.where(decays, DECAY, np.minimum(codes, 15))

    def _detunings(self, random: np.random.Generator) -> np.ndarray:
        if not self._detuned_axes:
            return NO_FAULTS.detunings
        return random.standard_normal(self._detuned_axes)


class Strata:
    """Splits independent events by how many of them happen: none, one, or more.

    Attributes:
        shares: The chance of each of the three.
    """

    def __init__(self, chances: np.ndarray) -> None:
        self._chances = chances
        # The logarithm of the chance that nothing happens before each place, and at all.
        self._quiet = np.concatenate([[0], np.cumsum(np.log1p(-chances))])
        first = np.exp(self._quiet[:-1]) * chances
        more = -np.expm1(self._quiet[-1] - self._quiet[1:])
        self._first = [None, np.cumsum(first * (1 - more)), np.cumsum(first * more)]
        self.shares = np.array([np.exp(self._quiet[-1]), first @ (1 - more), first @ more])

    def draw(self, stratum: int, random: np.random.Generator) -> np.ndarray:
        """The places of the events, given the stratum."""
        if (sums := self._first[stratum]) is None:
            return np.zeros(0, np.int64)
        places = [_pick(sums, random)]
        if stratum == 2:
            start = places[0] + 1
            sums = -np.expm1(self._quiet[start + 1 :] - self._quiet[start])
            places.append(start + _pick(sums, random))
            later = self._chances[places[1] + 1 :]
            places += list(places[1] + 1 + np.flatnonzero(random.random(len(later)) < later))
        return np.array(places)


def _pick(sums: np.ndarray, random: np.random.Generator) -> int:
    return int(np.searchsorted(sums, (1 - random.random()) * sums[-1]))
