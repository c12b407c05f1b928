"""Readout correction, one qubit at a time, from shots of all zeros and of all ones."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from prepcirq.jobs.batch import as_arrays
from prepcirq.jobs.record import Counts

# Below this gap between reading 1 for 1 and reading 1 for 0, inverting only amplifies noise.
_MIN_CONTRAST = 0.1


@dataclasses.dataclass(frozen=True, eq=False)
class Readout:
    """How often each measured qubit was misread.

    Attributes:
        errors: One row per qubit: the chance of reading 1 for 0, and of reading 0 for 1.
        shots: How many shots each chance was estimated from.
    """

    errors: np.ndarray
    shots: int

    @classmethod
    def measured(cls, zeros: Counts, ones: Counts) -> "Readout":
        (zero_bits, zero_shares), (one_bits, one_shares) = as_arrays(zeros), as_arrays(ones)
        errors = np.stack([zero_shares @ zero_bits, one_shares @ (1 - one_bits)], axis=1)
        return cls(errors.clip(0, 1), min(sum(zeros.values()), sum(ones.values())))

    @classmethod
    def perfect(cls, width: int) -> "Readout":
        return cls(np.zeros((width, 2)), 1)

    def unreadable(self) -> list[int]:
        """The positions whose readings say too little to be corrected."""
        return np.flatnonzero(1 - self.errors.sum(axis=1) < _MIN_CONTRAST).tolist()

    def redrawn(self, random: np.random.Generator) -> "Readout":
        """What another calibration with as many shots might have found."""
        return Readout(random.binomial(self.shots, self.errors) / self.shots, self.shots)

    @functools.cached_property
    def inverses(self) -> np.ndarray:
        """Indexed [qubit, true bit, bit read]: what one reading contributes to each truth."""
        zero, one = self.errors.T
        return np.moveaxis(np.array([[1 - one, -one], [-zero, 1 - zero]]) / (1 - zero - one), 2, 0)

    def heralded(self, counts: Counts, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The first `width` bits of each outcome, and its weight among heralded shots."""
        bits, shares = as_arrays(counts)
        heralds = np.arange(width, bits.shape[1])
        return bits[:, :width], shares * self.inverses[heralds, 0, bits[:, width:]].prod(axis=1)

    def distributions(self, samples: Sequence[Counts], width: int) -> np.ndarray:
        """The corrected share of every outcome, a row for each of `samples`.

        A row sums to the chance of the herald. It is unbiased, so entries may be negative.
        """
        table = np.empty((len(samples), 2**width))
        for row, counts in zip(table, samples, strict=True):
            bits, weights = self.heralded(counts, width)
            row[:] = np.bincount(bits @ 2 ** np.arange(width)[::-1], weights, 2**width)
        return on_each_qubit(self.inverses[:width], table)

    def products(self, factors: np.ndarray, counts: Counts) -> np.ndarray:
        """The corrected means of products of one-bit functions, at any width.

        `factors` is indexed [product, qubit, true bit]. Shots that fail the herald count as 0.
        """
        width = factors.shape[1]
        bits, weights = self.heralded(counts, width)
        by_reading = np.einsum("pqt,qtr->pqr", factors, self.inverses[:width])
        values = np.ones((len(factors), len(bits)))
        for qubit in range(width):
            values *= by_reading[:, qubit, bits[:, qubit]]
        return values @ weights


def on_each_qubit(matrices: Sequence[np.ndarray] | np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Applies one 2 x 2 matrix per qubit, leftmost first, to a vector or to rows of vectors."""
    result = vectors
    for start in range(0, len(matrices), 4):  # Four at once keeps the products large and few.
        block = functools.reduce(np.kron, matrices[start : start + 4])
        leading = result.reshape(-1, len(block), vectors.shape[-1] // len(block))
        result = leading.transpose(0, 2, 1) @ block.T  # These qubits move to the end.
    return result.reshape(vectors.shape)
