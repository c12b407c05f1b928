"""Ideal simulation on a list of terms, each qubit in whichever basis keeps the list short.

Lowering to native gates hides a reversible circuit's sparsity behind one-qubit rotations, and
choosing the bases anew after each block finds it again. A poor choice costs terms, never accuracy.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prepcirq.errors import TooLargeError
from prepcirq.simulation import memory
from prepcirq.simulation.blocks import Blocks, Frontier
from prepcirq.simulation.ideal import frames
from prepcirq.simulation.ideal.state import IdealState, Work
from prepcirq.simulation.register import Register
from prepcirq.targets import Target

MAX_TERMS = 2**20
# Squared amplitudes to drop. The fine floor suits long circuits, which would lose too much to the
# coarse one. That suits gates with numerical errors, each of which would add a copy of the terms.
FINE, COARSE = 1e-21, 1e-15
_IDENTITY = np.eye(4, dtype=complex)
_STANDARD_BASES = (1, 0, 1, 0)


class _Trial(NamedTuple):
    """The state as it would be after one block."""

    a: int
    b: int
    bases: np.ndarray
    words: np.ndarray
    amplitudes: np.ndarray
    dropped: float


class _Terms:
    def __init__(self, blocks: Blocks, width: int, floor: float) -> None:
        self.floor = floor
        # A spare axis gives every qubit a partner.
        self.bases = np.array([blocks.loners.get(a, _IDENTITY[:2, :2]) for a in range(width + 1)])
        self.words = np.zeros((1, width // 64 + 1), np.int64)
        self.amplitudes = np.ones(1, complex)
        self.discarded = 0.0

    def __len__(self) -> int:
        return len(self.amplitudes)

    def work(self) -> int:
        """That of one block."""
        return 15_000 + 60 * len(self)

    def trial(self, a: int, b: int, matrix: np.ndarray, *, standard: bool = False) -> _Trial:
        if len(self) > MAX_TERMS or not memory.fits(len(self) * (200 + 50 * self.words.shape[1])):
            raise TooLargeError(f"it passes through {len(self):,} terms")
        matrix = matrix.dot(frames.product_basis(self.bases, a, b))
        rests, vectors = frames.gather(self.words, self.amplitudes, a, b, matrix)
        u0, u1, v0, v1 = _STANDARD_BASES if standard else frames.sparsest_bases(vectors, self.floor)
        entries = (u0, -u1.conjugate(), u1, u0.conjugate(), v0, -v1.conjugate(), v1, v0.conjugate())
        bases = np.array(entries, complex).reshape(2, 2, 2)
        basis = frames.product_basis(bases, 0, 1)
        return _Trial(a, b, bases, *frames.scatter(rests, vectors, a, b, basis, self.floor))

    def accept(self, trial: _Trial) -> None:
        self.bases[trial.a], self.bases[trial.b] = trial.bases
        self.words, self.amplitudes = trial.words, trial.amplitudes
        self.discarded += trial.dropped

    def rebase(self, *, standard: bool = False) -> Work[None]:
        """Lets every qubit choose again, or returns them all to the computational basis."""
        for a in range(0, len(self.bases) - 1, 2):
            trial = self.trial(a, a + 1, _IDENTITY, standard=standard)
            if standard or len(trial.amplitudes) < len(self):
                self.accept(trial)
            yield self.work()

    def evolve(self, blocks: Blocks) -> Work[None]:
        """Puts off blocks that add terms, so that one Toffoli closes before the next opens."""
        frontier = Frontier(blocks.pairs)
        untried = frontier.first
        put_off: list[int] = []
        alarm, since_rebase, peak = 4, 0, 1
        while untried or put_off:
            forced = not untried
            index = heapq.heappop(put_off) if forced else untried.pop()
            trial = self.trial(*blocks.pairs[index], blocks.matrices[index])
            yield self.work()
            if not forced and len(trial.amplitudes) > len(self) and (untried or put_off):
                heapq.heappush(put_off, index)
                continue
            self.accept(trial)
            untried += frontier.finish(index)
            since_rebase, peak = since_rebase + 1, max(peak, len(self))
            if len(self) > alarm or since_rebase > 4 * len(self.bases):
                yield from self.rebase()
                usual = len(self) if len(self) > alarm else min(peak, alarm)
                alarm, since_rebase, peak = max(4, usual * 3 // 2), 0, len(self)


class _Listed(IdealState):
    def __init__(self, terms: _Terms, register: Register) -> None:
        bits = np.unpackbits(terms.words.astype("<i8").view(np.uint8), axis=1, bitorder="little")
        clean = ~bits[:, register.outputs :].any(axis=1)
        rows = np.packbits(bits[clean, : register.outputs], axis=1)
        indices = (int.from_bytes(row.tobytes()) >> -register.outputs % 8 for row in rows)
        self._prepared = dict(zip(indices, terms.amplitudes[clean].tolist(), strict=True))
        self._heralded = terms.amplitudes[~bits[:, register.herald_axes].any(axis=1)]
        self.discarded = terms.discarded

    def success_probability(self) -> float:
        return float(np.linalg.norm(self._heralded) ** 2)

    def amplitudes(self, indices: Sequence[int]) -> np.ndarray:
        return np.array([self._prepared.get(index, 0) for index in indices], complex)

    def overlap(self, target: Target) -> Work[complex]:
        total = 0j
        for index, amplitude in self._prepared.items():
            total += target.amplitude(index).conjugate() * amplitude
            yield 3_000 if target.holds_terms or target.holds_dicke_coefficients else 200_000
        return total


def simulate(blocks: Blocks, register: Register, floor: float = FINE) -> Work[IdealState]:
    """Raises `TooLargeError` if the terms get too many."""
    terms = _Terms(blocks, register.width, floor)
    yield from terms.evolve(blocks)
    yield from terms.rebase(standard=True)
    return _Listed(terms, register)
