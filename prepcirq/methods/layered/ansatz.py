"""Entanglers between numbered sites, with a free rotation before each and at the end."""

import dataclasses
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from prepcirq.linalg.su2 import with_first_column

Pair = tuple[int, int]
# A rotation is the first column (a, b) of the matrix [[a, -b*], [b, a*]].
IDENTITY = np.array([1.0, 0.0])
TO_PLUS = np.array([1.0, 1.0]) / np.sqrt(2)


@dataclasses.dataclass(frozen=True, eq=False)
class Ansatz:
    """Rotations are real (about Y) or complex, according to their array's type.

    Attributes:
        pairs: The sites of each entangler, the lower first, in an order in which they can run.
        rotations: The last one of each site, then the two that precede each entangler.
    """

    pairs: np.ndarray
    rotations: np.ndarray

    @staticmethod
    def product(states: np.ndarray) -> "Ansatz":
        return Ansatz(np.zeros((0, 2), np.int64), states)

    @property
    def width(self) -> int:
        return len(self.rotations) - self.pairs.size

    def __len__(self) -> int:
        return len(self.pairs)

    def sites(self) -> np.ndarray:
        """The site of each rotation."""
        return np.concatenate([np.arange(self.width), self.pairs.ravel()])

    def with_rotations(self, rotations: np.ndarray) -> "Ansatz":
        return Ansatz(self.pairs, rotations / np.linalg.norm(rotations, axis=1, keepdims=True))

    def shaken(self, size: float | np.ndarray, rng: np.random.Generator) -> "Ansatz":
        """Each rotation moved at random by about `size`, which may be given for each."""
        parts = self.rotations.view(float)
        moved = parts + np.reshape(size, (-1, 1)) * rng.normal(size=parts.shape)
        return self.with_rotations(moved.view(self.rotations.dtype))

    def inserted(self, time: int, gates: Iterable[tuple[Pair, np.ndarray, np.ndarray]]) -> "Ansatz":
        """With entanglers before the one at `time`, each in a basis of its own for both sites."""
        rotations, undo = self.rotations.copy(), dict[int, np.ndarray]()
        pairs, added = [], []
        for pair, *bases in gates:
            pairs.append(sorted(pair))
            for site, basis in sorted(zip(pair, bases, strict=True), key=lambda end: end[0]):
                added.append(with_first_column(basis) @ undo.get(site, IDENTITY))
                undo[site] = with_first_column(basis).conj()[0]
        for site, inverse in undo.items():
            following = self._next_rotation(site, time)
            rotations[following] = with_first_column(rotations[following]) @ inverse
        at = self.width + 2 * time
        return Ansatz(
            np.concatenate([self.pairs[:time], pairs, self.pairs[time:]]),
            np.concatenate([rotations[:at], added, rotations[at:]]),
        )

    def without(self, gate: int, flips: Sequence[bool] = (False, False)) -> "Ansatz":
        """With a Z, or nothing, on each site in place of an entangler."""
        rotations, at = self.rotations.copy(), self.width + 2 * gate
        for end, (site, flip) in enumerate(zip(self.pairs[gate], flips, strict=True)):
            if flip:  # Z is no rotation, but it passes back through CZs to |0>, where it vanishes.
                earlier = self.width + np.flatnonzero(self.pairs[: gate + 1] == site)
                rotations[earlier, 1] *= -1
            following = self._next_rotation(site, gate + 1)
            rotations[following] = with_first_column(rotations[following]) @ rotations[at + end]
        return Ansatz(
            np.concatenate([self.pairs[:gate], self.pairs[gate + 1 :]]),
            np.concatenate([rotations[:at], rotations[at + 2 :]]),
        )

    def circuit(self, qubits: Sequence[cirq.Qid], entangler: cirq.Gate) -> cirq.FrozenCircuit:
        def turn(index: int, site: int) -> cirq.Operation:
            return cirq.MatrixGate(with_first_column(self.rotations[index]), unitary_check=False)(
                qubits[site]
            )

        operations = []
        for gate, (a, b) in enumerate(self.pairs.tolist()):
            at = self.width + 2 * gate
            operations += [turn(at, a), turn(at + 1, b), entangler(qubits[a], qubits[b])]
        return cirq.FrozenCircuit(operations, [turn(site, site) for site in range(self.width)])

    def _next_rotation(self, site: int, time: int) -> int:
        later = np.flatnonzero(self.pairs[time:].ravel() == site)
        return self.width + 2 * time + int(later[0]) if len(later) else site
